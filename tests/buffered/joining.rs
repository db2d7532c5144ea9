//! Families whose members join while the session runs.

use std::future::{pending, ready};

use partita::ErrorKind;

use crate::{Now, Outcome, interrupted, names, received, variant};

partita::session! {
    pub mod store;
    ignore store;
    unreliable client;
    role client[..] = Use;
    Use = store!{ get . store?value(usize) . Use, bye };
    role store = Serve;
    Serve = client[any]?{ get . client[same]!value(usize) . Serve, bye . Serve };
}
use store::store::ServeBranch;

#[test]
fn a_server_waits_for_members_until_the_last_joiner_is_dropped() -> Outcome {
    let store::Endpoints { client: clients, store } = store::connect();
    let clone = clients.clone();
    let mut serving = store.recv().waits();
    drop((clients.join(), clients));
    serving.still_waits();
    let second = clone.join().send_get().now()?;
    let store = variant!(serving.completes()?, ServeBranch::Get(1, store) => store);
    let store = store.send_value(7).now()?;
    let (value, second) = second.recv_value().now()?;
    assert_eq!((value, second.index()), (7, 1));
    drop(second);
    let serving = store.recv().waits();
    drop(clone);
    let error = serving.completes().unwrap_err();
    assert_eq!(error.to_string(), "`store` cannot go on: `client` has finished");
    Ok(())
}

#[test]
fn members_learn_that_their_host_has_left_whenever_they_joined() -> Outcome {
    let store::Endpoints { client: clients, store } = store::connect();
    let early = clients.join().send_get().now()?.recv_value().waits();
    drop(store);
    assert_eq!(early.completes().unwrap_err().kind(), ErrorKind::Aborted);
    let error = clients.join().send_get().now()?.recv_value().now().unwrap_err();
    assert_eq!(error.to_string(), "`client[1]` cannot go on: `store` left before its end");
    Ok(())
}

#[test]
fn a_member_that_was_given_up_on_cannot_speak_for_its_successor() -> Outcome {
    let store::Endpoints { client: clients, mut store } = store::connect();
    let evicted = clients.join();
    assert_eq!(names(store.waiting_for()), ["client[0]"]);
    assert!(store.give_up_on(0));
    // Looking for mail has the store forget the member, so that the next takes over its place.
    drop(store.ready().waits());
    let successor = clients.join();
    let evicted = evicted.send_get().now()?;
    drop(store.ready().waits());
    assert_eq!(evicted.recv_value().now().unwrap_err().kind(), ErrorKind::Disconnected);
    assert_eq!(names(store.waiting_for()), ["client[1]"]);
    successor.send_bye().now()?;
    variant!(store.recv().now()?, ServeBranch::Bye(1, _) => Ok(()))
}

#[test]
fn an_answer_for_a_member_that_has_gone_never_reaches_another() -> Outcome {
    let store::Endpoints { client: clients, store } = store::connect();
    drop(clients.join().send_get().now()?);
    let mut store = variant!(store.recv().now()?, ServeBranch::Get(0, store) => store);
    assert!(!store.give_up_on(0));
    let mut asking = clients.join().send_get().now()?.recv_value().waits();
    let store = store.send_value(0).now()?;
    asking.still_waits();
    let _store =
        variant!(store.recv().now()?, ServeBranch::Get(1, it) => it).send_value(1).now()?;
    assert_eq!(asking.completes()?.0, 1);
    Ok(())
}

#[test]
fn members_join_from_many_threads() -> Outcome {
    let store::Endpoints { client: clients, mut store } = store::connect();
    let visit = |clients: partita::Joiner<store::client::Start>| {
        for _ in 0..200 {
            let (value, client) = clients.join().send_get().wait()?.recv_value().wait()?;
            assert_eq!(value, client.index());
        }
        Outcome::Ok(())
    };
    let threads = [clients.clone(), clients.clone(), clients];
    let threads = threads.map(|clients| std::thread::spawn(move || visit(clients)));
    let mut served = 0;
    while let Ok(is_ready) = store.ready().wait_timeout(std::time::Duration::from_secs(120)) {
        assert!(is_ready, "it hangs");
        store = variant!(store.recv().wait()?, ServeBranch::Get(it, s) => s.send_value(it).wait()?);
        served += 1;
    }
    assert_eq!(served, 600);
    threads.into_iter().try_for_each(|thread| thread.join().unwrap())
}

partita::session! {
    pub mod hub;
    ignore hub;
    unreliable reader;
    role hub = Serve;
    Serve = { reader[any]?next . Serve, reader[waiting]!event(u64) . Serve, gone reader[any] . Serve };
    role reader[..] = Read;
    Read = hub!next . hub?event(u64) . Read;
}

#[test]
fn joined_members_wait_and_go_under_their_own_indices() -> Outcome {
    use hub::hub::ServeBranch;
    let hub::Endpoints { mut hub, reader: readers } = hub::connect();
    let next = |hub: hub::hub::Serve| received(hub.recv_or(pending::<()>()).now().unwrap());
    for index in 0..5 {
        let reader = readers.join().send_next().now()?;
        hub = variant!(next(hub), ServeBranch::Next(_, hub) => hub);
        assert_eq!(Vec::from_iter(hub.waiting()), [index]);
        hub = hub.send_event(index, 9).now()?;
        assert_eq!(reader.recv_event().now()?.0, 9);
        hub =
            variant!(next(hub), ServeBranch::ReaderGone(it, hub) => { assert_eq!(it, index); hub });
    }
    let hub = interrupted(hub.recv_or(ready(())).now()?);
    // Nobody is waiting and nobody can come, so none of its options can ever be taken.
    drop(readers);
    assert_eq!(hub.recv_or(pending::<()>()).now().unwrap_err().kind(), ErrorKind::Finished);
    Ok(())
}

partita::session! {
    mod count;
    role guest[..] = host!hello;
    role host = Greet;
    Greet = { guest[any]?hello . Greet, gone guest[all] };
}

#[test]
fn all_are_gone_only_once_nobody_can_join() -> Outcome {
    use count::host::GreetBranch;
    let count::Endpoints { guest: guests, host } = count::connect();
    guests.join().send_hello().now()?;
    let host = variant!(host.recv().now()?, GreetBranch::Hello(0, host) => host);
    let greeting = host.recv().waits();
    drop(guests);
    variant!(greeting.completes()?, GreetBranch::AllGuestGone(_) => Ok(()))
}
