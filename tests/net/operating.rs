//! What someone who runs a server needs: to know its peers, to upgrade it, and to shut it down.

use std::io;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use futures::future::join_all;
use futures::{FutureExt, StreamExt};
use partita::net::{Link, Listener, SetupErrorKind};

use crate::protocols::*;
use crate::{BRIEF, listener, on_tokio, pipe};

#[test]
fn a_role_learns_its_session_and_its_peers_addresses() {
    on_tokio(async move {
        let (listener, address) = listener();
        let ((_client, at_client), (_server, at_server)) = tokio::try_join!(
            tally::client::net().dial("server", address).connect().with_session(),
            tally::server::net().listen(listener).connect().with_session(),
        )
        .unwrap();
        assert!(at_client.id().is_some() && at_client.id() == at_server.id());
        assert_eq!(at_client.peer("server").unwrap().address(), Some(address));
        let client = at_server.peer("client").unwrap().address().unwrap();
        assert!(client.ip().is_loopback() && client != address);
        assert!(at_server.peer("server").is_none());
    });
}

#[test]
fn a_peer_that_is_not_authorized_is_told_why_and_takes_no_session() {
    struct Certificate(&'static str);
    on_tokio(async move {
        let (arrive, arrivals) = futures::channel::mpsc::unbounded::<Link>();
        let server = tally::server::net().listen_with(arrivals.map(|link| Ok(async { Ok(link) })));
        let server = server.authorize(|peer| match peer.credentials::<Certificate>() {
            Some(Certificate(name)) if *name == peer.role() => Ok(()),
            _ => Err("wrong certificate".to_owned()),
        });
        let server = tokio::spawn(server.connect().with_session());
        let client = |name| {
            let (near, far) = pipe(1024);
            arrive.unbounded_send(far.with_credentials(Certificate(name))).unwrap();
            tally::client::net().link("server", near).connect()
        };
        let error = client("someone").await.unwrap_err();
        assert_eq!(error.kind(), SetupErrorKind::Refused);
        assert!(error.to_string().ends_with("did not authorize `client`: wrong certificate"));

        let _client = client("client").await.unwrap();
        let (_server, session) = server.await.unwrap().unwrap();
        let peer = session.peer("client").unwrap();
        assert_eq!(peer.credentials::<Certificate>().unwrap().0, "client");
    });
}

#[test]
fn a_dialler_can_refuse_the_listener() {
    on_tokio(async move {
        let (listener, address) = listener();
        let client = tally::client::net().dial("server", address).authorize(|_| Err("no".into()));
        let (client, server) =
            tokio::join!(client.connect(), tally::server::net().listen(listener).connect());
        assert_eq!(client.unwrap_err().kind(), SetupErrorKind::Refused);
        assert!(server.unwrap().recv().await.is_err());
    });
}

#[test]
fn one_listener_serves_two_versions_of_a_protocol() {
    on_tokio(async move {
        let (listener, address) = listener();
        let listener = Listener::tcp(listener);
        let mut new = tally::server::net().listen_on(&listener).serve().unwrap();
        let mut old = stale_tally::server::net().listen_on(&listener).serve().unwrap();
        drop(listener);
        // The old server has yet to call `accept`, and its client must not be refused meanwhile.
        let old_client = tokio::spawn(stale_tally::client::net().dial("server", address).connect());
        let new_client = || tally::client::net().dial("server", address).connect();
        let (client, server) = tokio::try_join!(new_client(), new.accept()).unwrap();
        assert_eq!(tokio::try_join!(add_up(client, 2), keep_tally(server)).unwrap(), (3, 3));

        let _old_session = old.accept().await.unwrap();
        old_client.await.unwrap().unwrap().send_bye().await.unwrap();
        let stranger = feed::source::net().dial("sink", address).connect().await;
        assert_eq!(stranger.unwrap_err().kind(), SetupErrorKind::Incompatible);

        drop(old);
        assert!(tokio::try_join!(new_client(), new.accept()).is_ok());
    });
}

#[test]
fn a_closed_server_hands_out_what_it_has_answered_and_then_says_so() {
    on_tokio(async move {
        let (listener, address) = listener();
        let mut server = tally::server::net().listen(listener).serve().unwrap();
        assert!(server.accept().now_or_never().is_none());
        let client = || tally::client::net().dial("server", address);
        let clients = join_all((0..5).map(|_| client().connect())).await;
        let clients: Vec<_> =
            clients.into_iter().map(|s| tokio::spawn(add_up(s.unwrap(), 3))).collect();

        server.close();
        for _ in 0..5 {
            assert_eq!(keep_tally(server.accept().await.unwrap()).await.unwrap(), 6);
        }
        for _ in 0..2 {
            assert!(server.accept().await.unwrap_err().is_closed());
        }
        assert!(join_all(clients).await.into_iter().all(|total| matches!(total, Ok(Ok(6)))));
    });
}

#[test]
fn a_listener_that_ends_closes_its_server() {
    on_tokio(async move {
        let nothing = futures::stream::empty::<io::Result<std::future::Ready<io::Result<Link>>>>();
        let mut server = tally::server::net().listen_with(nothing).serve().unwrap();
        let error = server.accept().await.unwrap_err();
        assert!(error.is_closed() && error.peer().is_none());
        assert!(server.accept().now_or_never().is_none(), "a careless loop must not spin");
    });
}

/// On tokio's paused clock, so the pauses are exactly those that were asked for.
#[test]
fn retries_are_spread_out() {
    on_tokio(async move {
        tokio::time::pause();
        let times = Arc::new(Mutex::new(Vec::<Instant>::new()));
        let seen = times.clone();
        let client = tally::client::net().dial_with("server", move || {
            seen.lock().unwrap().push(tokio::time::Instant::now().into_std());
            async { Err(io::ErrorKind::ConnectionRefused.into()) }
        });
        client.connect_timeout(20 * BRIEF).connect().await.unwrap_err();
        let times = times.lock().unwrap();
        let pauses: Vec<_> = times[10..].windows(2).map(|pair| pair[1] - pair[0]).collect();
        let spread = *pauses.iter().max().unwrap() - *pauses.iter().min().unwrap();
        assert!(spread > Duration::from_millis(100), "{pauses:?}");
    });
}
