//! Many sessions through one listener, among connections that belong to none.

use std::net::SocketAddr;
use std::time::Duration;

use futures::future::{join, join_all};
use partita::net::{Server, SetupErrorKind};

use crate::format::TALLY;
use crate::in_memory::{Address, Foreign, on_paused_clock};
use crate::protocols::*;
use crate::raw::{Raw, fingerprint, hello};
use crate::{BRIEF, NEVER, listener, on_tokio, within_deadline};

fn serve<Start: Send + 'static, Role: Future<Output: Send> + Send + 'static>(
    mut server: Server<Start>,
    role: fn(Start) -> Role,
) {
    tokio::spawn(async move {
        loop {
            tokio::spawn(role(server.accept().await.unwrap()));
        }
    });
}

/// The carrier gets each session's two links in any order, and mixed with the others'.
#[test]
fn sessions_never_cross() {
    on_tokio(async move {
        let ((for_seller, seller), (for_carrier, carrier)) = (listener(), listener());
        let sellers = trade::seller::net().listen(for_seller).dial("carrier", carrier);
        serve(sellers.serve().unwrap(), |s| sell(s, || ()));
        serve(trade::carrier::net().listen(for_carrier).serve().unwrap(), |s| carry(s, || ()));

        let mut random = fastrand::Rng::with_seed(6);
        let buyers = (0..60).map(|number| {
            let mut setup = trade::buyer::net();
            for (peer, address) in [("seller", seller), ("carrier", carrier)] {
                let delay = Duration::from_millis(random.u64(..50));
                setup = setup.dial_with(peer, move || async move {
                    tokio::time::sleep(delay).await;
                    tokio::net::TcpStream::connect(address).await.map(partita::net::Link::stream)
                });
            }
            async move {
                let item = format!("item {number}");
                let parcel = buy(setup.connect().await.unwrap(), &item, || ()).await.unwrap();
                assert_eq!(parcel.item, item);
            }
        });
        join_all(buyers).await;
    });
}

partita::global! {
    #[wire]
    mod meeting;
    Meeting = ann -> host: name(u32) . bob -> host: name(u32) . host -> ann: met(u32);
}

#[test]
fn roles_that_both_only_dial_meet_by_a_shared_identity() {
    on_tokio(async move {
        let (listener, host) = listener();
        serve(meeting::host::net().listen(listener).serve().unwrap(), |s| async {
            let (bob, s) = s.recv_name().await?.1.recv_name().await?;
            s.send_met(bob).await
        });
        let ann = |pair: u32| async move {
            let s = meeting::ann::net().dial("host", host).session(pair.into()).connect().await;
            s.unwrap().send_name(pair).await.unwrap().recv_met().await.unwrap().0
        };
        let bob = |pair: u32| async move {
            let s = meeting::bob::net().dial("host", host).session(pair.into()).connect().await;
            s.unwrap().send_name(pair).await.unwrap();
        };
        let (met, _) = join(join_all((0..20).map(ann)), join_all((0..20).rev().map(bob))).await;
        assert_eq!(met, Vec::from_iter(0..20));
    });
}

#[test]
fn without_that_identity_they_are_never_joined_and_the_error_says_why() {
    on_paused_clock(async move {
        let (host, address) = Address::of(meeting::host::net());
        let (ann, bob, host) = tokio::join!(
            address.dialled_by(meeting::ann::net(), "host").connect_timeout(3 * BRIEF).connect(),
            address.dialled_by(meeting::bob::net(), "host").connect_timeout(3 * BRIEF).connect(),
            host.connect_timeout(2 * BRIEF).connect(),
        );
        assert!(ann.is_err() && bob.is_err());
        let error = host.unwrap_err();
        assert_eq!(error.kind(), SetupErrorKind::TimedOut);
        assert!(error.to_string().ends_with("may need one `session(id)`"), "{error}");
    });
}

/// Silent, slow, foreign and mistaken connections, which stay open.
fn strays(address: SocketAddr) -> Vec<Raw> {
    let words: [&[u8]; 7] = [
        b"",
        b"\0\0",
        b"\0\0\0\x37partita",
        b"GET / HTTP/1.1\r\n\r\n",
        b"\0\0\0\x03abc",
        &crate::raw::framed(&hello(TALLY, "server", "server", 1)),
        &crate::raw::framed(&hello(!TALLY, "client", "server", 1)),
    ];
    let stray = |words: &&[u8]| {
        let mut raw = Raw::dial(address);
        raw.write(words);
        raw
    };
    words.iter().cycle().take(42).map(stray).collect()
}

/// No timeout can clear the strays away, and there are more of them than places.
#[test]
fn strays_neither_spoil_nor_stall_a_set_up() {
    on_tokio(async move {
        let (listener, address) = listener();
        let _strays = strays(address);
        let server = tally::server::net().listen(listener).peer_timeout(NEVER).max_pending(4);
        let client = tally::client::net().dial("server", address);
        let (client, server) = tokio::try_join!(client.connect(), server.connect()).unwrap();
        assert!(matches!(join(add_up(client, 3), keep_tally(server)).await, (Ok(6), Ok(6))));
    });
}

#[test]
fn a_dialler_that_has_given_up_does_not_take_the_session() {
    on_tokio(async move {
        let (listener, address) = listener();
        Raw::dial(address).send(&hello(TALLY, "client", "server", 1));
        let server = tally::server::net().listen(listener);
        let client = tally::client::net().dial("server", address);
        let (client, server) = tokio::try_join!(client.connect(), server.connect()).unwrap();
        assert!(matches!(join(add_up(client, 3), keep_tally(server)).await, (Ok(6), Ok(6))));
    });
}

#[test]
fn silent_connections_are_bounded_in_number_and_in_time() {
    for (timeout, places, closed) in [(NEVER, 4, 16), (BRIEF / 4, 100, 20)] {
        within_deadline(move || {
            let (listener, address) = listener();
            let setup = tally::server::net().listen(listener).peer_timeout(timeout);
            let mut server = setup.max_pending(places).serve().unwrap();
            let accepting = std::thread::spawn(move || server.accept().wait());
            let mut silent: Vec<_> = (0..20).map(|_| Raw::dial(address)).collect();
            assert!(silent[..closed].iter_mut().all(|raw| raw.receive().is_none()));

            let _client = tally::client::net().dial("server", address).connect().wait().unwrap();
            assert!(accepting.join().unwrap().is_ok());
        });
    }
}

#[test]
fn sessions_that_never_complete_do_not_keep_out_one_that_does() {
    on_tokio(async move {
        let known = fingerprint(meeting::ann::net(), "host");
        let (listener, host) = listener();
        let halves = (100..120).map(|session| {
            let mut raw = Raw::dial(host);
            raw.send(&hello(known, "ann", "host", session));
            raw
        });
        let _halves: Vec<_> = halves.collect();
        let setup = meeting::host::net().listen(listener).connect_timeout(NEVER).max_pending(4);
        let mut server = setup.serve().unwrap();
        let (ann, _bob, host) = tokio::try_join!(
            meeting::ann::net().dial("host", host).session(1).connect(),
            meeting::bob::net().dial("host", host).session(1).connect(),
            server.accept(),
        )
        .unwrap();
        let _ann = ann.send_name(5).await.unwrap();
        assert_eq!(host.recv_name().await.unwrap().0, 5);
    });
}

#[test]
fn clients_beyond_the_limit_wait_their_turn() {
    on_tokio(async move {
        let (listener, address) = listener();
        let mut server = tally::server::net().listen(listener).max_pending(2).serve().unwrap();
        let one_by_one = async {
            let mut totals = Vec::new();
            for _ in 0..10 {
                totals.push(keep_tally(server.accept().await.unwrap()).await.unwrap());
            }
            totals
        };
        let clients = (0..10).map(|_| async {
            let s = tally::client::net().dial("server", address).connect().await.unwrap();
            add_up(s, 4).await.unwrap()
        });
        assert_eq!(join(one_by_one, join_all(clients)).await, (vec![10; 10], vec![10; 10]));
    });
}

#[test]
fn a_server_carries_on_after_a_session_that_fails_to_form() {
    on_paused_clock(async move {
        let (setup, address) = Address::of(meeting::host::net().connect_timeout(BRIEF));
        let mut server = setup.serve().unwrap();
        let hello = Foreign::hello_of(meeting::ann::net().session(9), "host").await;
        let mut lone = Foreign::greet(&address, &hello).await;
        let error = server.accept().await.unwrap_err();
        assert_eq!((error.kind(), error.peer()), (SetupErrorKind::TimedOut, Some("bob")));

        let (ann, bob, host) = tokio::join!(
            address.dialled_by(meeting::ann::net(), "host").session(1).connect(),
            address.dialled_by(meeting::bob::net(), "host").session(1).connect(),
            server.accept(),
        );
        assert!(ann.is_ok() && bob.is_ok() && host.is_ok());
        assert_eq!(lone.next_frame().await, None);
    });
}
