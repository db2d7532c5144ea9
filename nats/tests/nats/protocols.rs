//! A stream of numbered chunks, which most of the tests run.

use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use partita::Error;
use partita_nats::Nats;
pub use upload::{sink, source};

partita::global! {
    #[wire]
    pub mod upload;
    Upload = source -> sink: { chunk(u32, String) . Upload, done . sink -> source: count(u32) };
}

fn content(number: u32, size: usize) -> String {
    char::from(b'a' + (number % 26) as u8).to_string().repeat(size)
}

pub async fn connect(
    from: &Nats,
    to: &Nats,
    peer_timeout: Duration,
) -> (source::Start, sink::Start) {
    let largest = 9 << 20;
    let source = source::net().peer_timeout(peer_timeout).max_frame(largest);
    let sink = sink::net().peer_timeout(peer_timeout).max_frame(largest);
    tokio::try_join!(from.role(source).dial("sink").connect(), to.role(sink).connect()).unwrap()
}

/// Sends `count` chunks, tallying them in `sent`, and gives the count that the sink reports.
pub async fn pour(
    mut s: source::Start,
    (count, size): (u32, usize),
    sent: &AtomicU32,
) -> Result<u32, Error> {
    for number in 0..count {
        s = s.send_chunk(number, content(number, size)).await?;
        sent.fetch_add(1, Ordering::Relaxed);
    }
    Ok(s.send_done().await?.recv_count().await?.0)
}

/// Checks that every chunk is whole and in its turn. `after_each` is told how many have come.
pub async fn drain(
    mut s: sink::Start,
    size: usize,
    mut after_each: impl AsyncFnMut(u32),
) -> Result<u32, Error> {
    let mut count = 0;
    loop {
        s = match s.recv().await? {
            sink::UploadBranch::Chunk(number, text, s) => {
                assert!(number == count && text == content(count, size), "chunk {count} is wrong");
                s
            }
            sink::UploadBranch::Done(s) => return s.send_count(count).await.map(|_| count),
        };
        count += 1;
        after_each(count).await;
    }
}

/// Runs a whole upload, which must succeed on both sides.
pub async fn upload_all(
    (source, sink): (source::Start, sink::Start),
    (count, size): (u32, usize),
    after_each: impl AsyncFnMut(u32),
) {
    let sent = AtomicU32::new(0);
    let counts = tokio::join!(pour(source, (count, size), &sent), drain(sink, size, after_each));
    assert_eq!((counts.0.unwrap(), counts.1.unwrap()), (count, count));
}
