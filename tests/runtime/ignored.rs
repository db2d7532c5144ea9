//! What becomes of ignored roles.

use std::task::Poll;

use futures::FutureExt;
use partita::Error;

use crate::CONFIGS;
use crate::simulator::{poll_once, results};

/// Plays the listed roles by their stubs under many schedules, and checks their results.
macro_rules! with_stubs {
    ($protocol:ident, [$($role:ident),*], $configs:expr, $check:expr) => {
        for (config, seed) in $configs.into_iter().flat_map(|config| (0..50).map(move |seed| (config, seed))) {
            let session = $protocol::connect_with(config);
            let stubs = vec![$($protocol::$role::stub(session.$role, seed).map(|end| end.map(drop)).boxed()),*];
            let check: fn(&[Result<(), Error>]) -> bool = $check;
            let results = results(seed, stubs);
            assert!(check(&results), "{config:?}, seed {seed}: {results:?}");
        }
    };
}

partita::session! {
    mod backed;
    ignore server, store;
    role client = server!ask . server?tell;
    role server = Serve;
    role store = Store;
    Serve = client?ask . store!get . store?value . client!tell . Serve;
    Store = server?get . server!value . Store;
}

#[test]
fn a_server_is_released_and_so_is_the_one_behind_it() {
    with_stubs!(backed, [client, server, store], CONFIGS, |results| matches!(
        results,
        [
            Ok(()),
            Err(Error::Finished { role: "server", peer: "client", .. }),
            Err(Error::Finished { role: "store", peer: "server", .. }),
        ]
    ));
}

#[test]
fn a_role_has_finished_while_its_end_is_still_held() {
    partita::session! { mod once; ignore sink; role source = sink!x; role sink = Sink; Sink = source?x . Sink; }
    let once::Endpoints { source, sink } = once::connect();
    let _end = source.send_x().wait().unwrap();
    let again = sink.recv_x().wait().unwrap().recv_x();
    assert!(matches!(poll_once(again), Poll::Ready(Err(Error::Finished { peer: "source", .. }))));
}

#[test]
fn a_producer_that_nobody_reads_any_more_is_released() {
    partita::session! {
        mod feed;
        ignore source;
        role source = Feed;
        role reader = source?x . source?x;
        Feed = reader!x . Feed;
    }
    with_stubs!(feed, [reader, source], CONFIGS, |results| {
        matches!(results, [Ok(()), Err(Error::Finished { peer: "reader", .. })])
    });
}

#[test]
fn private_work_outlives_the_typed_roles() {
    partita::session! {
        mod shop;
        ignore seller, carrier;
        role buyer = Browse;
        role seller = Serve;
        role carrier = seller?ship;
        Browse = seller!{ add . Browse, pay };
        Serve = buyer?{ add . Serve, pay . carrier!ship };
    }
    with_stubs!(shop, [buyer, seller, carrier], CONFIGS, |results| {
        matches!(results, [Ok(()), Ok(()), Ok(())])
    });
}

#[test]
fn a_label_that_is_not_offered_is_reported() {
    partita::session! {
        mod mismatch;
        ignore a, b;
        role host = a!go;
        role a = host?go . b!tea . b!coffee(u64) . b?thanks;
        role b = a?tea . a?{ tea, water(String) };
    }
    with_stubs!(mismatch, [host, a, b], CONFIGS, |results| matches!(
        results,
        [
            Ok(()),
            Err(Error::Aborted { peer: "b", .. }),
            Err(Error::UnexpectedLabel { role: "b", peer: "a", label: "coffee", .. }),
        ]
    ));
}

partita::session! {
    mod circle;
    ignore a, b, c, behind;
    role host = a!go;
    role a = host?go . b?x . behind!x;
    role b = c?x;
    role c = a?x;
    role behind = a?x;
}

fn deadlocked(result: &Result<(), Error>, roles: &[&str]) -> bool {
    let Err(Error::Deadlock { cycle, .. }) = result else { return false };
    cycle.len() == roles.len()
        && [roles, roles].concat().windows(roles.len()).any(|turn| turn == cycle)
}

#[test]
fn roles_that_wait_on_each_other_and_those_behind_them_get_the_deadlock() {
    with_stubs!(circle, [host, a, b, c, behind], CONFIGS, |results| {
        results[0].is_ok() && results[1..].iter().all(|result| deadlocked(result, &["a", "b", "c"]))
    });
}

#[test]
fn full_buffers_deadlock_too() {
    partita::session! {
        mod talkers;
        ignore a, b;
        role host = a!go;
        role a = host?go . A;
        role b = B;
        A = b!x . A;
        B = a!x . B;
    }
    with_stubs!(talkers, [host, a, b], CONFIGS, |results| {
        results[0].is_ok() && results[1..].iter().all(|result| deadlocked(result, &["a", "b"]))
    });
}

#[test]
fn a_deadlock_is_seen_through_a_cancelled_ready() {
    let circle::Endpoints { host, a, mut b, mut c, .. } = circle::connect();
    host.send_go().wait().unwrap();
    let mut a = a.recv_go().wait().unwrap();
    assert!(poll_once(a.ready()).is_pending() && poll_once(b.ready()).is_pending());
    let Poll::Ready(Err(error)) = poll_once(c.ready()) else { panic!("no deadlock") };
    assert_eq!(
        error.to_string(),
        "`c` cannot go on: it waits on `a`, and `c`, `a`, `b` wait on each other"
    );
}

#[test]
fn a_role_that_left_is_not_part_of_a_deadlock() {
    let circle::Endpoints { host, a, mut b, mut c, .. } = circle::connect();
    host.send_go().wait().unwrap();
    let mut a = a.recv_go().wait().unwrap();
    assert!(poll_once(a.ready()).is_pending() && poll_once(b.ready()).is_pending());
    drop(b);
    assert!(poll_once(c.ready()).is_pending());
    assert!(matches!(poll_once(a.ready()), Poll::Ready(Err(Error::Aborted { peer: "b", .. }))));
}

#[test]
fn a_wait_that_is_over_is_not_part_of_a_deadlock() {
    partita::global! { mod public; G = host -> a: go; }
    partita::session! {
        mod private: public;
        ignore a, b;
        role host = a!go;
        role a = host?go . b!ask . b?tell;
        role b = a?ask . a!tell;
    }
    let private::Endpoints { host, a, mut b } = private::connect();
    host.send_go().wait().unwrap();
    assert!(poll_once(b.ready()).is_pending());
    let mut a = a.recv_go().wait().unwrap().send_ask().wait().unwrap();
    assert!(poll_once(a.ready()).is_pending(), "`b` has its message, though it has not looked");
    let b = b.recv_ask().wait().unwrap();
    assert!(poll_once(a.ready()).is_pending(), "`b` is running");
    b.send_tell().wait().unwrap();
    a.recv_tell().wait().unwrap();
}
