//! The main cases of the network tests, for any transport that is plugged in from outside.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use futures::future::{BoxFuture, join, join_all};
use futures::stream::BoxStream;
use partita::Error;
use partita::net::{Link, Setup, SetupErrorKind};
use tokio::time::sleep;

pub type Opening = BoxFuture<'static, io::Result<Link>>;

pub trait Transport: Clone + Send + Sync + 'static {
    /// Listens on a loopback port. The value that it gives can dial that port.
    fn listen() -> (Self, SocketAddr, BoxStream<'static, io::Result<Opening>>);
    /// Opens a connection of its own, which closes when the link is dropped.
    fn dial(&self, address: SocketAddr) -> Opening;
    /// A relay to `address` that carries about so many bytes a second towards it, until it is dropped.
    fn relay(address: SocketAddr, bytes_per_second: u32) -> Relay;
}

pub struct Relay {
    pub address: SocketAddr,
    pub task: tokio::task::JoinHandle<io::Result<()>>,
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.task.abort();
    }
}

/// Makes a test of each case.
macro_rules! cases_over {
    ($transport:ty) => {
        crate::cases::cases_over! { $transport:
            round_trips
            a_slow_reader_loses_nothing
            a_large_message_on_a_slow_link_is_not_taken_for_silence
            one_way_sessions_succeed_although_the_sender_leaves_at_once
            an_abort_arrives_after_the_messages_before_it
            a_cut_link_is_an_error_on_both_sides
            a_stale_build_is_refused
        }
    };
    ($transport:ty: $($case:ident)*) => {$(
        #[test]
        fn $case() {
            crate::on_tokio(crate::cases::$case::<$transport>());
        }
    )*};
}
pub(crate) use cases_over;

partita::global! {
    #[wire]
    mod upload;
    Upload = client -> server: { chunk(u32, Vec<u8>) . Upload, ask . server -> client: count(u32) . Upload, done };
}

partita::global! {
    #[wire]
    mod stale_upload;
    Upload = client -> server: { chunk(u64, Vec<u8>) . Upload, done };
}

use upload::{client, server};

/// Long enough for a heartbeat on a loaded machine.
const SHORT_TIMEOUT: Duration = Duration::from_secs(3);
const UNTHROTTLED: u32 = u32::MAX;

fn dialling<S>(setup: Setup<S>, transport: impl Transport, address: SocketAddr) -> Setup<S> {
    setup.dial_with("server", move || transport.dial(address))
}

async fn connect<T: Transport>(bytes_per_second: u32) -> (client::Start, server::Start, Relay) {
    let (transport, address, incoming) = T::listen();
    let relay = T::relay(address, bytes_per_second);
    let client = dialling(client::net(), transport, relay.address).peer_timeout(SHORT_TIMEOUT);
    let server = server::net().listen_with(incoming).peer_timeout(SHORT_TIMEOUT);
    let (client, server) = join(client.connect(), server.connect()).await;
    (client.unwrap(), server.unwrap(), relay)
}

async fn send_chunks(
    mut s: client::Start,
    count: u32,
    size: usize,
) -> Result<client::Start, Error> {
    for number in 0..count {
        s = s.send_chunk(number, vec![number as u8; size]).await?;
    }
    Ok(s)
}

/// Gives how many chunks arrived, in order and whole, and how the role ended.
async fn count_chunks(mut s: server::Start, size: usize) -> (u32, Result<(), Error>) {
    let mut count = 0;
    let outcome = async {
        loop {
            s = match s.recv().await? {
                server::UploadBranch::Chunk(number, bytes, s) => {
                    assert!(number == count && bytes == vec![count as u8; size]);
                    count += 1;
                    s
                }
                server::UploadBranch::Ask(s) => s.send_count(count).await?,
                server::UploadBranch::Done(_) => return Ok(()),
            };
        }
    };
    let outcome = outcome.await;
    (count, outcome)
}

async fn upload_all(
    client: client::Start,
    server: impl Future<Output = server::Start>,
    count: u32,
    size: usize,
) {
    let client = async { send_chunks(client, count, size).await?.send_done().await };
    let (sent, (arrived, ended)) =
        join(client, async { count_chunks(server.await, size).await }).await;
    sent.unwrap();
    ended.unwrap();
    assert_eq!(arrived, count);
}

pub async fn round_trips<T: Transport>() {
    let (mut client, server, _relay) = connect::<T>(UNTHROTTLED).await;
    let server = tokio::spawn(count_chunks(server, 0));
    for number in 0..200 {
        let asked = client.send_chunk(number, Vec::new()).await.unwrap().send_ask().await;
        let count;
        (count, client) = asked.unwrap().recv_count().await.unwrap();
        assert_eq!(count, number + 1);
    }
    client.send_done().await.unwrap();
    assert!(matches!(server.await.unwrap(), (200, Ok(()))));
}

pub async fn a_slow_reader_loses_nothing<T: Transport>() {
    let (client, server, _relay) = connect::<T>(UNTHROTTLED).await;
    let late = async {
        sleep(SHORT_TIMEOUT + Duration::from_secs(1)).await;
        server
    };
    upload_all(client, late, 5000, 500).await;
}

pub async fn a_large_message_on_a_slow_link_is_not_taken_for_silence<T: Transport>() {
    // The message takes twice the timeout to arrive.
    let (client, server, _relay) = connect::<T>(350_000).await;
    upload_all(client, async { server }, 1, 2 << 20).await;
}

pub async fn one_way_sessions_succeed_although_the_sender_leaves_at_once<T: Transport>() {
    const SESSIONS: usize = 50;
    let (transport, address, incoming) = T::listen();
    let mut server = server::net().listen_with(incoming).serve().unwrap();
    let client = || async {
        let s = dialling(client::net(), transport.clone(), address).connect().await.unwrap();
        send_chunks(s, 3, 10).await.unwrap().send_done().await.unwrap();
    };
    let serve = async {
        let mut sessions = Vec::new();
        while sessions.len() < SESSIONS {
            sessions.push(tokio::spawn(count_chunks(server.accept().await.unwrap(), 10)));
        }
        join_all(sessions).await
    };
    let (_, served) = join(join_all((0..SESSIONS).map(|_| client())), serve).await;
    for outcome in served {
        assert!(matches!(outcome, Ok((3, Ok(())))), "{outcome:?}");
    }
}

pub async fn an_abort_arrives_after_the_messages_before_it<T: Transport>() {
    let (client, server, _relay) = connect::<T>(UNTHROTTLED).await;
    let server = tokio::spawn(count_chunks(server, 100));
    drop(send_chunks(client, 1000, 100).await.unwrap());
    let outcome = server.await.unwrap();
    assert!(matches!(outcome, (1000, Err(Error::Aborted { peer: "client", .. }))), "{outcome:?}");
}

pub async fn a_cut_link_is_an_error_on_both_sides<T: Transport>() {
    let (client, server, mut relay) = connect::<T>(UNTHROTTLED).await;
    relay.task.abort();
    assert!((&mut relay.task).await.unwrap_err().is_cancelled());
    let (sent, (_, ended)) = join(client.send_done(), count_chunks(server, 0)).await;
    assert!(matches!(sent, Err(Error::Transport { .. })), "{sent:?}");
    assert!(matches!(ended, Err(Error::Transport { .. })), "{ended:?}");
}

pub async fn a_stale_build_is_refused<T: Transport>() {
    let (transport, address, incoming) = T::listen();
    let mut server = server::net().listen_with(incoming).serve().unwrap();
    tokio::select! {
        outcome = dialling(stale_upload::client::net(), transport, address).connect() => {
            assert_eq!(outcome.unwrap_err().kind(), SetupErrorKind::Incompatible);
        }
        accepted = server.accept() => panic!("{accepted:?}"),
    }
}
