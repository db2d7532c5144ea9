//! Panics, shortages and slow links hurt only the session that meets them.

use std::cell::Cell;
use std::convert::Infallible;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use futures::channel::mpsc;
use futures::{SinkExt, StreamExt};
use partita::net::{Link, SetupErrorKind};

use crate::allocations::ALLOCATED;
use crate::in_memory::on_paused_clock;
use crate::protocols::*;
use crate::{BRIEF, cause, listener, on_tokio, over_tcp, within_deadline};

#[test]
fn a_panic_in_a_dial_fails_one_session_and_frees_its_place() {
    partita::global! { #[wire] mod chain; Chain = first -> middle: word . middle -> last: word; }
    on_tokio(async move {
        let (listener, address) = listener();
        let middle = chain::middle::net().listen(listener).max_pending(1);
        let mut server =
            middle.dial_with("last", || async { panic!("on purpose") }).serve().unwrap();
        for _ in 0..3 {
            let client = tokio::spawn(chain::first::net().dial("middle", address).connect());
            let error = server.accept().await.unwrap_err();
            assert_eq!((error.kind(), error.peer()), (SetupErrorKind::Transport, Some("last")));
            assert!(!error.is_closed());
            client.abort();
        }
    });
}

#[derive(serde::Serialize)]
struct Explosive;

impl<'de> serde::Deserialize<'de> for Explosive {
    fn deserialize<D: serde::Deserializer<'de>>(_: D) -> Result<Self, D::Error> {
        panic!("on purpose")
    }
}

#[test]
fn after_a_panic_in_deserialize_the_receive_gives_an_error() {
    partita::global! { #[wire] mod post; Post = a -> b: parcel(Explosive) . b -> a: thanks; }
    within_deadline(move || {
        let (a, mut b) = smol::block_on(over_tcp(post::a::net(), "b", post::b::net()));
        let a = a.send_parcel(Explosive).wait().unwrap();
        assert!(catch_unwind(AssertUnwindSafe(|| b.ready().wait())).is_err());
        let error = b.recv_parcel().wait().map(drop).unwrap_err();
        assert_eq!(cause(&error).1, "the decoding of a payload panicked");
        assert!(a.recv_thanks().wait().is_err());
    });
}

type Frame = Vec<u8>;

fn frame_link(to: mpsc::Sender<Frame>, from: mpsc::Receiver<Frame>) -> Link {
    let sink = to.with(|frame| std::future::ready(Ok::<_, mpsc::SendError>(Frame::from(frame))));
    Link::frames(sink, from.map(Ok::<_, Infallible>))
}

/// The message takes three times the peer timeout to arrive.
#[test]
fn a_large_message_on_a_slow_link_of_frames_is_a_sign_of_life() {
    on_paused_clock(async move {
        let ((to_relay, mut unrelayed), (mut relay, relayed)) =
            (mpsc::channel(0), mpsc::channel(0));
        let (back, from_sink) = mpsc::channel(8);
        tokio::spawn(async move {
            while let Some(frame) = unrelayed.next().await {
                let frame: Frame = frame;
                tokio::time::sleep(3 * BRIEF * frame.len() as u32 / (1 << 20)).await;
                let _ = relay.send(frame).await;
            }
        });
        let source =
            feed::source::net().on_runtime_clock().link("sink", frame_link(to_relay, from_sink));
        let sink = feed::sink::net()
            .on_runtime_clock()
            .link("source", frame_link(back, relayed))
            .peer_timeout(BRIEF);
        let (source, sink) = tokio::try_join!(source.connect(), sink.connect()).unwrap();
        let sending = async { pour(source, 1, 1 << 20).await?.send_done().await };
        assert!(matches!(tokio::join!(sending, drain(sink)), (Ok(_), (1, Ok(())))));
    });
}

thread_local! {
    static INSIDE_TRANSPORT: Cell<bool> = const { Cell::new(false) };
}

/// Notes whether it was woken from within a transport's method, which runs under a connection's lock.
#[derive(Default)]
struct Suspicious {
    woken: AtomicBool,
    under_lock: AtomicBool,
}

impl Wake for Suspicious {
    fn wake(self: Arc<Self>) {
        self.under_lock.fetch_or(INSIDE_TRANSPORT.get(), Relaxed);
        self.woken.store(true, Relaxed);
    }
}

#[test]
fn a_role_is_not_woken_under_a_connections_lock() {
    within_deadline(move || {
        let ((to_sink, from_source), (back, from_sink)) =
            (mpsc::unbounded::<Frame>(), mpsc::channel(8));
        let marking = futures::sink::unfold(to_sink, |to_sink, frame| async move {
            INSIDE_TRANSPORT.set(true);
            let _ = to_sink.unbounded_send(Frame::from(frame));
            INSIDE_TRANSPORT.set(false);
            Ok::<_, Infallible>(to_sink)
        });
        let near = Link::frames(marking, from_sink.map(Ok::<Frame, Infallible>));
        let back =
            back.with(|frame| std::future::ready(Ok::<_, mpsc::SendError>(Frame::from(frame))));
        let far = Link::frames(back, from_source.map(Ok::<_, Infallible>));
        let (source, sink) =
            (feed::source::net().link("sink", near), feed::sink::net().link("source", far));
        let connected = smol::block_on(futures::future::try_join(source.connect(), sink.connect()));
        let (mut source, mut sink) = connected.unwrap();
        for number in 0..10 {
            let suspicious = Arc::new(Suspicious::default());
            let waker = Waker::from(suspicious.clone());
            let mut receiving = sink.recv();
            let polled = Pin::new(&mut receiving).poll(&mut Context::from_waker(&waker));
            assert!(matches!(polled, Poll::Pending));
            source = source.send_item(number, String::new()).wait().unwrap();
            while !suspicious.woken.load(Relaxed) {
                std::thread::yield_now();
            }
            assert!(!suspicious.under_lock.load(Relaxed));
            let Ok(feed::sink::FeedBranch::Item(.., next)) = receiving.wait() else { panic!() };
            sink = next;
        }
    });
}

/// Runs in a child, which has not started the background thread yet.
#[cfg(unix)]
pub async fn run_out_of_descriptors() -> String {
    let lower_limit = format!("--pid={} --nofile=64:", std::process::id());
    // Where there is no such command the limit is higher, and takes a little longer to reach.
    let _ = std::process::Command::new("prlimit").args(lower_limit.split(' ')).status();
    let hoard: Vec<_> = std::iter::from_fn(|| std::fs::File::open("/dev/null").ok()).collect();
    let client = tally::client::net().link("server", crate::pipe(64).0);
    let error = client.connect().await.unwrap_err();
    drop(hoard);
    let (client, server) = over_tcp(tally::client::net(), "server", tally::server::net()).await;
    format!("{error}, then {:?}", tokio::try_join!(add_up(client, 2), keep_tally(server)))
}

#[cfg(unix)]
#[test]
fn running_out_of_descriptors_at_the_first_connection_is_an_error_that_passes() {
    let outcome =
        within_deadline(move || crate::child::Child::start("out-of-descriptors", None).outcome());
    let expected = "its background thread could not be started, then Ok((3, 3))";
    assert!(outcome.ends_with(expected), "{outcome}");
}

/// Runs in a child, so that no other test's memory is counted. Gives the KiB that each session holds.
#[cfg(unix)]
pub async fn measure_idle_sessions() -> String {
    let (before, mut sessions) = (ALLOCATED.load(Relaxed), Vec::new());
    for versions in [1..=1, 1..=2, 1..=1, 1..=2] {
        let source = feed::source::net().wire_versions(versions);
        let (source, sink) = over_tcp(source, "sink", feed::sink::net()).await;
        let (source, received) = tokio::try_join!(pour(source, 1, 7 << 20), sink.recv()).unwrap();
        let feed::sink::FeedBranch::Item(.., sink) = received else { panic!() };
        sessions.push((source, sink));
    }
    let held = || ((ALLOCATED.load(Relaxed) - before) / sessions.len()) >> 10;
    for _ in 0..300 {
        if held() >= 64 {
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
    }
    held().to_string()
}

#[cfg(unix)]
#[test]
fn an_idle_session_gives_back_the_memory_of_a_large_message() {
    let held = within_deadline(move || crate::child::Child::start("idle-sessions", None).outcome());
    assert!(held.parse::<usize>().unwrap() < 64, "{held} KiB each");
}
