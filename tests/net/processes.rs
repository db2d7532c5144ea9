//! Real processes that start in any order, exit at once, are killed and are stopped.

#![cfg(unix)]

use std::io::ErrorKind;
use std::net::SocketAddr;
use std::thread::sleep;
use std::time::Duration;

use partita::Error;
use partita::net::SetupErrorKind;

use crate::child::{Child, Port, say};
use crate::protocols::*;
use crate::{BRIEF, NEVER, cause, listener, on_tokio, within_deadline};

/// What a child does. `pause` is the step before which it stops, to wait for its fate.
pub async fn play(part: &[&str]) -> String {
    let pausing = |pause: &str| {
        let mut steps = (0..).zip(std::iter::repeat(pause.parse::<usize>().ok()));
        move || {
            if steps.next().is_some_and(|(step, pause)| Some(step) == pause) {
                say("paused");
                sleep(NEVER);
            }
        }
    };
    let own_port = || Port::inherited().listen();
    match *part {
        ["buyer", pause, seller, carrier] => {
            let setup = trade::buyer::net().dial("seller", seller).dial("carrier", carrier);
            let s = setup.peer_timeout(NEVER).connect().await.unwrap();
            describe(buy(s, "tea", pausing(pause)).await)
        }
        ["seller", pause, _, carrier] => {
            let setup = trade::seller::net().listen(own_port()).dial("carrier", carrier);
            describe(sell(setup.peer_timeout(NEVER).connect().await.unwrap(), pausing(pause)).await)
        }
        ["carrier", pause, ..] => {
            let setup = trade::carrier::net().listen(own_port()).peer_timeout(NEVER);
            describe(carry(setup.connect().await.unwrap(), pausing(pause)).await)
        }
        ["source", sink, count, size, end] => {
            let s = feed::source::net().dial("sink", sink).peer_timeout(NEVER).connect().await;
            let s = pour(s.unwrap(), count.parse().unwrap(), size.parse().unwrap()).await.unwrap();
            match end {
                "finish" => return describe(s.send_done().await),
                "abort" => drop(s),
                "await-abort" => partita::net::abort(s).await.unwrap(),
                _ => pausing("0")(),
            }
            "aborted".to_owned()
        }
        ["idle-sink", source] => {
            let setup = feed::sink::net().dial("source", source).peer_timeout(NEVER);
            let _held = setup.connect().await.unwrap();
            pausing("0")();
            unreachable!("a paused child is killed")
        }
        ["stale-client", server] => {
            let error = stale_tally::client::net().dial("server", server).connect().await;
            let error = error.unwrap_err();
            format!("{:?}: {error}", error.kind())
        }
        ["out-of-descriptors"] => crate::resilience::run_out_of_descriptors().await,
        ["idle-sessions"] => crate::resilience::measure_idle_sessions().await,
        _ => panic!("no such part: {part:?}"),
    }
}

fn describe(outcome: Result<impl std::fmt::Debug, Error>) -> String {
    match outcome {
        Ok(value) => format!("ok {value:?}"),
        Err(Error::Transport { peer, .. }) => format!("lost {peer}"),
        Err(Error::Aborted { peer, .. }) => format!("aborted {peer}"),
        Err(error) => error.to_string(),
    }
}

const ROLES: [&str; 3] = ["buyer", "seller", "carrier"];

/// Starts the roles of `trade` in `order`, and gives them in the order of [`ROLES`].
fn start_trade(order: [usize; 3], gap: Duration, pause: Option<(usize, usize)>) -> Vec<Child> {
    let ((seller_port, seller), (carrier_port, carrier)) = (Port::reserve(), Port::reserve());
    let mut ports = [None, Some(seller_port), Some(carrier_port)];
    let mut children = order.map(|role| {
        let step = pause.filter(|&(paused, _)| paused == role);
        let step = step.map_or("never".to_owned(), |(_, step)| step.to_string());
        let part = format!("{} {step} {seller} {carrier}", ROLES[role]);
        let child = Child::start(&part, ports[role].take());
        sleep(gap);
        (role, child)
    });
    children.sort_by_key(|&(role, _)| role);
    children.into_iter().map(|(_, child)| child).collect()
}

#[test]
fn three_processes_start_in_any_order() {
    within_deadline(move || {
        for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
            let children = start_trade(order, Duration::from_millis(60), None);
            let outcomes: Vec<_> = children.into_iter().map(Child::outcome).collect();
            let parcel = r#"ok Parcel { item: "tea", price: 3 }"#;
            assert_eq!(outcomes, [parcel, "ok ()", "ok ()"], "in the order {order:?}");
        }
    });
}

/// The peer timeout is an hour, so only the kill itself can release the survivors.
#[test]
fn a_kill_at_each_step_is_noticed_at_once() {
    within_deadline(move || {
        for (victim, steps) in [4, 4, 2].into_iter().enumerate() {
            for step in 0..steps {
                let mut children = start_trade([2, 1, 0], Duration::ZERO, Some((victim, step)));
                let mut killed = children.remove(victim);
                assert_eq!(killed.hear(), "paused");
                drop(killed);

                let outcomes: Vec<_> = children.into_iter().map(Child::outcome).collect();
                let (victim, lost) = (ROLES[victim], format!("lost {}", ROLES[victim]));
                let context = format!("{victim} killed before step {step}: {outcomes:?}");
                for outcome in &outcomes {
                    let knock_on = outcome.starts_with("aborted") && !outcome.ends_with(victim);
                    assert!(outcome == "ok ()" || *outcome == lost || knock_on, "{context}");
                }
                let had_more_to_send = (victim, step) != ("buyer", 3);
                assert!(!had_more_to_send || outcomes.contains(&lost), "{context}");
            }
        }
    });
}

/// Plays the sink, with a brief timeout, to a child that is given the sink's address.
async fn sink_of(part: impl FnOnce(SocketAddr) -> String) -> (feed::sink::Start, Child) {
    let (listener, address) = listener();
    let child = Child::start(&part(address), None);
    (feed::sink::net().listen(listener).peer_timeout(BRIEF).connect().await.unwrap(), child)
}

#[test]
fn a_peer_that_blocks_its_runtime_lives_until_it_is_stopped() {
    on_tokio(async move {
        let (mut s, mut source) = sink_of(|sink| format!("source {sink} 0 0 pause")).await;
        assert_eq!(source.hear(), "paused");
        assert!(tokio::time::timeout(3 * BRIEF, s.ready()).await.is_err(), "it is only slow");

        source.stop();
        let (kind, text) = cause(&s.recv().await.unwrap_err());
        assert_eq!((kind, &*text), (ErrorKind::TimedOut, "the peer has been silent for 1s"));
    });
}

async fn source_for_idle_sink() -> (feed::source::Start, Child) {
    let (listener, address) = listener();
    let mut sink = Child::start(&format!("idle-sink {address}"), None);
    let s = feed::source::net().listen(listener).peer_timeout(BRIEF).connect().await.unwrap();
    assert_eq!(sink.hear(), "paused");
    (s, sink)
}

#[test]
fn a_stopped_receiver_releases_a_sender_that_it_holds_back() {
    on_tokio(async move {
        let (s, sink) = source_for_idle_sink().await;
        let mut pouring = std::pin::pin!(pour(s, 4_000, 64 << 10));
        assert!(tokio::time::timeout(3 * BRIEF, &mut pouring).await.is_err(), "it is held back");

        sink.stop();
        assert_eq!(cause(&pouring.await.unwrap_err()).0, ErrorKind::TimedOut);
    });
}

#[test]
fn a_last_send_to_a_stopped_peer_fails() {
    on_tokio(async move {
        let (s, sink) = source_for_idle_sink().await;
        sink.stop();
        assert_eq!(cause(&s.send_done().await.unwrap_err()).0, ErrorKind::TimedOut);
    });
}

/// The sink's thread, and so its runtime, is blocked until the source's process is gone.
#[test]
fn a_process_exits_straight_after_its_last_send_without_waiting_for_the_receiver() {
    on_tokio(async move {
        let (s, source) = sink_of(|sink| format!("source {sink} 1000 100 finish")).await;
        assert_eq!(source.outcome(), "ok source::End");
        assert!(matches!(drain(s).await, (1000, Ok(()))));
    });
}

/// Between them, the sizes leave the end of the stream in each buffer on the way, while the sink's
/// heartbeats would reset a socket that had been closed.
#[test]
fn nothing_is_lost_to_an_exit_however_far_behind_the_receiver_is() {
    std::thread::scope(|scope| {
        for count in [30, 60, 120, 300, 1200] {
            scope.spawn(move || {
                on_tokio(async move {
                    let part = |sink| format!("source {sink} {count} 10000 finish");
                    let (s, source) = sink_of(part).await;
                    sleep(2 * BRIEF);
                    let (received, end) = drain(s).await;
                    assert_eq!((received, end.map_err(|error| cause(&error))), (count, Ok(())));
                    assert_eq!(source.outcome(), "ok source::End");
                });
            });
        }
    });
}

#[test]
fn messages_before_an_abort_and_an_exit_arrive_and_then_the_abort() {
    on_tokio(async move {
        let (s, source) = sink_of(|sink| format!("source {sink} 500 10 abort")).await;
        assert_eq!(source.outcome(), "aborted");
        assert!(matches!(drain(s).await, (500, Err(Error::Aborted { peer: "source", .. }))));
    });
}

/// The sink reads nothing at first, so the messages fill every buffer on the way.
#[test]
fn an_awaited_abort_loses_nothing_to_the_exit() {
    on_tokio(async move {
        let (s, source) = sink_of(|sink| format!("source {sink} 1000 10000 await-abort")).await;
        sleep(BRIEF);
        assert!(matches!(drain(s).await, (1000, Err(Error::Aborted { peer: "source", .. }))));
        assert_eq!(source.outcome(), "aborted");
    });
}

#[test]
fn a_stale_build_is_refused_and_both_sides_say_so() {
    on_tokio(async {
        let (listener, address) = listener();
        let client = Child::start(&format!("stale-client {address}"), None);
        let server = tally::server::net().listen(listener).connect_timeout(NEVER);
        let server = tokio::spawn(server.connect());
        let outcome = tokio::task::spawn_blocking(|| client.outcome()).await.unwrap();
        // The client has been refused, so skip to the server's deadline.
        tokio::time::pause();
        let error = server.await.unwrap().unwrap_err();
        assert_eq!((error.kind(), error.peer()), (SetupErrorKind::TimedOut, Some("client")));

        assert!(outcome.starts_with("Incompatible: `client` cannot connect to `server`"));
        for text in [outcome, error.to_string()] {
            assert!(text.contains("`client` and `server` were built from different protocols"));
            assert!(text.ends_with("rebuild the stale one"), "{text}");
        }
    });
}
