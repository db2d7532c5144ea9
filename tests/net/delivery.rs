//! A role reaches its end only if its peers have what it sent.

use futures::FutureExt;
use futures::future::join_all;
use partita::net::SetupErrorKind;
use partita::{Error, ErrorKind};

use crate::in_memory::{Address, Foreign, is_stuck, on_paused_clock};
use crate::protocols::*;
use crate::raw::{Numbered, facing_v2, numbered, report};
use crate::{BRIEF, NEVER, on_tokio, over_tcp, pipe};

#[test]
fn an_abort_is_not_an_acknowledgement() {
    for versions in [1..=1, 1..=2] {
        on_tokio(async move {
            let source = feed::source::net().wire_versions(versions);
            let (source, sink) = over_tcp(source, "sink", feed::sink::net()).await;
            drop(sink);

            let error = source.send_done().await.unwrap_err();
            assert!(matches!(error, Error::Aborted { peer: "sink", .. }), "{error}");
        });
    }
}

partita::global! {
    #[wire]
    mod fan;
    Fan = a -> b: left(String) . a -> c: right;
}

async fn fan_out() -> (fan::a::Start, fan::b::Start, fan::c::Start) {
    let ((a_b, b_a), (a_c, c_a)) = (pipe(1 << 16), pipe(1 << 16));
    tokio::try_join!(
        fan::a::net().link("b", a_b).link("c", a_c).connect(),
        fan::b::net().link("a", b_a).connect(),
        fan::c::net().link("a", c_a).connect(),
    )
    .unwrap()
}

#[test]
fn an_earlier_message_that_its_receiver_left_unread_fails_the_last_send() {
    on_tokio(async move {
        let (a, mut b, _c) = fan_out().await;
        let a = a.send_left(String::new()).await.unwrap();
        b.ready().await.unwrap();
        drop(b);
        let error = a.send_right().await.unwrap_err();
        assert_eq!((error.kind(), error.peer()), (ErrorKind::Aborted, "b"));

        let (a, b, _c) = fan_out().await;
        let a = a.send_left(String::new()).await.unwrap();
        b.recv_left().await.unwrap();
        a.send_right().await.unwrap();
    });
}

#[test]
fn so_does_one_whose_receiver_was_killed() {
    on_tokio(async move {
        let (a_c, c_a) = pipe(1 << 16);
        let c = tokio::spawn(fan::c::net().link("a", c_a).connect());
        let a = fan::a::net().link("c", a_c);
        let connecting = tokio::task::spawn_blocking(|| facing_v2(a, "a", "b", u64::MAX));
        let ((a, mut b), _c) = (connecting.await.unwrap(), c.await.unwrap().unwrap());
        let a = a.send_left(String::new()).await.unwrap();
        // Its process had the message, and said so, but its role never took it.
        Numbered(0).receive(&mut b).unwrap();
        b.send(&numbered(0, 0, &report(1, u64::MAX)));
        drop(b);
        let error = a.send_right().await.unwrap_err();
        assert_eq!((error.kind(), error.peer()), (ErrorKind::Transport, "b"));
    });
}

#[test]
fn no_client_succeeds_in_a_session_that_was_never_handed_out() {
    for versions in [1..=1, 1..=2] {
        on_paused_clock(async move {
            let (server, address) = Address::of(feed::sink::net());
            let mut server = server.serve().unwrap();
            assert!(server.accept().now_or_never().is_none());
            let client =
                || address.dialled_by(feed::source::net(), "sink").wire_versions(versions.clone());
            let clients = join_all((0..8).map(|_| client().peer_timeout(NEVER).connect())).await;
            let finish = |s: Result<feed::source::Start, _>| tokio::spawn(s.unwrap().send_done());
            let finishing: Vec<_> = clients.into_iter().map(finish).collect();
            tokio::time::sleep(BRIEF / 2).await;
            assert!(!finishing.iter().any(|client| client.is_finished()));

            let _handed_out = server.accept().await.unwrap();
            drop(server);
            let ends = join_all(finishing).await;
            assert_eq!(ends.into_iter().flatten().filter(Result::is_ok).count(), 1);
        });
    }
}

partita::global! {
    #[wire]
    mod chain;
    Chain = first -> middle: word . middle -> last: word;
}

#[test]
fn nor_in_one_whose_server_cannot_reach_its_own_peer() {
    on_paused_clock(async move {
        let (middle, address) = Address::of(chain::middle::net());
        let (_silent, nobody) = Address::of(chain::last::net());
        let middle = nobody.dialled_by(middle, "last");
        let first = async {
            address
                .dialled_by(chain::first::net(), "middle")
                .connect()
                .await
                .unwrap()
                .send_word()
                .await
        };
        let (first, middle) = tokio::join!(first, middle.connect_timeout(2 * BRIEF).connect());
        assert_eq!(middle.unwrap_err().kind(), SetupErrorKind::TimedOut);
        assert_eq!(first.unwrap_err().kind(), ErrorKind::Aborted);
    });
}

#[test]
fn an_error_names_the_role_where_the_failure_began() {
    on_tokio(async move {
        let ((first, before), (after, last)) = (pipe(1024), pipe(1024));
        let (first, middle, last) = tokio::try_join!(
            chain::first::net().link("middle", first).connect(),
            chain::middle::net().link("first", before).link("last", after).connect(),
            chain::last::net().link("middle", last).connect(),
        )
        .unwrap();
        drop(first);
        assert_eq!(middle.recv_word().await.unwrap_err().origin(), "first");
        let error = last.recv_word().await.unwrap_err();
        assert_eq!((error.peer(), error.origin().name()), ("middle", "first"));
    });
}

#[test]
fn an_awaited_abort_says_whether_its_messages_arrived() {
    on_tokio(async move {
        let (source, sink) = over_tcp(feed::source::net(), "sink", feed::sink::net()).await;
        partita::net::abort(pour(source, 100, 100).await.unwrap()).await.unwrap();
        assert!(matches!(drain(sink).await, (100, Err(Error::Aborted { .. }))));

        let (source, sink) = over_tcp(feed::source::net(), "sink", feed::sink::net()).await;
        let source = pour(source, 1, 1).await.unwrap();
        drop(sink);
        assert_eq!(partita::net::abort(source).await.unwrap_err().peer(), "sink");

        partita::net::abort(feed::connect().source).await.unwrap();
    });
}

partita::global! {
    #[wire]
    mod detour;
    Detour = a -> slow: data . a -> quick: ask . quick -> a: answer;
}

/// The slow peer never answers a goodbye, and the peer timeout is an hour.
#[test]
fn after_ready_a_last_receive_does_not_wait_for_a_slow_peer() {
    on_paused_clock(async move {
        let (near, far) = pipe(1024);
        let quick = tokio::spawn(async {
            let s = detour::quick::net().on_runtime_clock().link("a", far).connect().await.unwrap();
            s.recv_ask().await?.send_answer().await
        });
        let a = detour::a::net().link("quick", near).peer_timeout(NEVER);
        let (a, mut slow) = Foreign::facing(a, "slow", Some(u64::MAX)).await;
        let mut a = a.send_data().await.unwrap().send_ask().await.unwrap();
        quick.await.unwrap().unwrap();
        assert!(is_stuck(a.ready()).await, "`data` is not known to have arrived");

        let kinds = [slow.receive().await.unwrap()[0], slow.receive().await.unwrap()[0]];
        assert_eq!(kinds, [7, 5], "a question");
        slow.send(0, &report(1, u64::MAX)).await;
        a.ready().await.unwrap();
        a.recv_answer().await.unwrap();
    });
}

#[test]
fn a_sender_keeps_to_its_allowance() {
    on_paused_clock(async {
        let (s, mut sink) = Foreign::facing(feed::source::net(), "sink", Some(1)).await;
        let s = s.send_item(0, "x".repeat(1000)).await.unwrap();
        let mut second = tokio::spawn(s.send_item(1, String::new()));
        assert!(is_stuck(&mut second).await);
        sink.send(0, &report(1, 1007)).await;
        assert!(second.await.unwrap().is_ok());
    });
}

#[test]
fn a_stream_gets_through_any_size_of_buffer() {
    for (buffer, size) in [(1, 0), (1, 50_000), (100, 7), (30_000, 20_000)] {
        on_tokio(async move {
            let sink = feed::sink::net().receive_buffer(buffer);
            let (source, sink) = over_tcp(feed::source::net(), "sink", sink).await;
            let sending = async { pour(source, 300, size).await?.send_done().await };
            assert!(matches!(tokio::join!(sending, drain(sink)), (Ok(_), (300, Ok(())))));
        });
    }
}
