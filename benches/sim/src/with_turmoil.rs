//! The queue over turmoil's TCP, with a host for each role. A message is one number, and the job 0
//! means stop. In every other run one worker is crashed.
//!
//! Turmoil steps every host each millisecond, so short delays are in its favour. They are at most
//! 2 ms here, where its default is 100.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::sync::mpsc::unbounded_channel;
use tokio::time::timeout;
use turmoil::net::{TcpListener, TcpStream};

use crate::WORKERS;
use crate::queue::Queue;

/// The boss is not always told of a crash, so it gives up on a worker that is silent for this long.
const LEASE: Duration = Duration::from_millis(20);
const PORT: u16 = 1;
const HOSTS: [&str; WORKERS] = ["w0", "w1", "w2", "w3"];

async fn lead(has_connected: &Cell<bool>) -> turmoil::Result<Queue> {
    let listener = TcpListener::bind(("0.0.0.0", PORT)).await?;
    let ((sender, mut heard), mut writers) = (unbounded_channel(), Vec::new());
    for worker in 0..WORKERS {
        let (mut reader, writer) = listener.accept().await?.0.into_split();
        writers.push(writer);
        let sender = sender.clone();
        tokio::spawn(async move {
            while let Ok(Ok(output)) = timeout(LEASE, reader.read_u64()).await {
                sender.send((worker, Some(output))).unwrap();
            }
            sender.send((worker, None)).unwrap();
        });
    }
    drop(sender);
    has_connected.set(true);
    let mut queue = Queue::new();
    while let Some((worker, output)) = heard.recv().await {
        match output {
            Some(output) => queue.hear(worker, output),
            None => queue.lose(worker),
        }
        while let Some((worker, job)) = queue.next_order() {
            // If this fails, the worker's reader reports it.
            let _ = writers[worker].write_u64(job.unwrap_or(0)).await;
        }
    }
    Ok(queue)
}

async fn work() -> turmoil::Result {
    let mut boss = loop {
        // The boss may not be listening yet.
        if let Ok(stream) = TcpStream::connect(("boss", PORT)).await {
            break stream;
        }
    };
    boss.write_u64(0).await?;
    while let job @ 1.. = boss.read_u64().await? {
        boss.write_u64(job * job).await?;
    }
    Ok(())
}

/// Returns whether a worker was lost.
fn run(seed: u64) -> bool {
    let mut builder = turmoil::Builder::new();
    builder.rng_seed(seed).enable_random_order().max_message_latency(Duration::from_millis(2));
    let mut sim = builder.build();
    let flags = Rc::new([Cell::new(false), Cell::new(false)]);
    let (for_boss, [has_connected, is_troubled]) = (flags.clone(), &*flags);
    sim.client("boss", async move {
        let queue = lead(&for_boss[0]).await?;
        queue.check();
        for_boss[1].set(queue.has_lost_a_worker);
        Ok(())
    });
    HOSTS.into_iter().for_each(|host| sim.host(host, work));
    let mut steps_to_crash = (seed % 2 == 1).then_some(seed / 8 % 4);
    while !sim.step().unwrap() {
        if has_connected.get() {
            if steps_to_crash == Some(0) {
                sim.crash(HOSTS[seed as usize / 2 % WORKERS]);
            }
            steps_to_crash = steps_to_crash.and_then(|steps| steps.checked_sub(1));
        }
    }
    is_troubled.get()
}

pub fn simulate(seed: u64, runs: u64) -> u64 {
    (seed..seed + runs).filter(|&seed| run(seed)).count() as u64
}
