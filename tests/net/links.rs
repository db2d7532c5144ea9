//! Transports other than TCP.

use std::convert::Infallible;
use std::io::{self, ErrorKind};

use futures::channel::mpsc;
use futures::future::join;
use futures::{SinkExt, StreamExt};
use partita::net::{Link, SetupError, SetupErrorKind};

use crate::in_memory::on_paused_clock;
use crate::protocols::*;
use crate::{BRIEF, cause, on_tokio, pipe};

async fn run_tally(near: Link, far: Link) {
    let client = tally::client::net().link("server", near).connect();
    let (client, server) = join(client, tally::server::net().link("client", far).connect()).await;
    let totals = join(add_up(client.unwrap(), 100), keep_tally(server.unwrap())).await;
    assert!(matches!(totals, (Ok(5050), Ok(5050))), "{totals:?}");
}

#[test]
fn a_byte_stream_with_any_size_of_buffer() {
    for buffer in [1, 7, 1 << 16] {
        let (near, far) = pipe(buffer);
        on_tokio(run_tally(near, far));
    }
}

#[cfg(unix)]
#[test]
fn a_unix_socket() {
    on_tokio(async move {
        let (near, far) = tokio::net::UnixStream::pair().unwrap();
        run_tally(Link::stream(near), Link::stream(far)).await;
    });
}

#[test]
fn a_sink_and_a_stream_of_frames() {
    let ((to_far, from_near), (to_near, from_far)) = (mpsc::channel(0), mpsc::channel(0));
    let near = Link::frames(to_far, from_far.map(Ok::<_, Infallible>));
    on_tokio(run_tally(near, Link::frames(to_near, from_near.map(Ok::<_, Infallible>))));
}

#[test]
fn frames_are_held_to_the_limit_and_their_errors_are_passed_on() {
    let too_large = (ErrorKind::InvalidData, "the peer sent a frame over the limit of 16 bytes");
    let broken = (ErrorKind::NetworkDown, "the broker is down");
    let items = [Ok(vec![4; 17]), Err(io::Error::new(broken.0, broken.1))];
    for (item, expected) in items.into_iter().zip([too_large, broken]) {
        on_tokio(async move {
            let hello = crate::raw::hello(crate::format::TALLY, "client", "server", 0);
            let incoming = futures::stream::iter([Ok(hello), item]);
            let link =
                Link::frames(futures::sink::drain().sink_map_err(io::Error::other), incoming);
            let s =
                tally::server::net().link("client", link).max_frame(16).connect().await.unwrap();
            let (kind, text) = cause(&s.recv().await.unwrap_err());
            assert_eq!((kind, &*text), expected);
        });
    }
}

#[test]
fn a_sink_that_fails_is_reported_although_heartbeats_still_arrive() {
    on_paused_clock(async move {
        let ((to_far, mut from_near), (to_near, from_far)) = (mpsc::channel(8), mpsc::channel(8));
        let (mut relay, relayed) = mpsc::channel(8);
        let near = Link::frames(to_far, from_far.map(Ok::<_, Infallible>));
        let far = Link::frames(to_near, relayed.map(Ok::<_, Infallible>));
        let (client, _server, ()) = tokio::join!(
            tally::client::net()
                .on_runtime_clock()
                .link("server", near)
                .peer_timeout(BRIEF)
                .connect(),
            tally::server::net().on_runtime_clock().link("client", far).connect(),
            async { relay.send(from_near.next().await.unwrap()).await.unwrap() },
        );
        drop(from_near);
        let error = client.unwrap().send_add(1, String::new()).await.unwrap_err();
        assert_eq!(cause(&error).1, "send failed because receiver is gone");
    });
}

#[test]
fn both_ends_of_a_link_see_a_mismatch() {
    let kinds = |near: Result<(), SetupError>, far: Result<(), SetupError>| {
        [near, far].map(|end| end.unwrap_err().kind())
    };
    on_tokio(async move {
        let (near, far) = pipe(1024);
        let client = stale_tally::client::net().link("server", near).connect();
        let ends = join(client, tally::server::net().link("client", far).connect()).await;
        assert_eq!(kinds(ends.0.map(drop), ends.1.map(drop)), [SetupErrorKind::Incompatible; 2]);

        let (near, far) = pipe(1024);
        let client = tally::client::net().link("server", near).session(1).connect();
        let ends =
            join(client, tally::server::net().link("client", far).session(2).connect()).await;
        assert_eq!(kinds(ends.0.map(drop), ends.1.map(drop)), [SetupErrorKind::Refused; 2]);
    });
}
