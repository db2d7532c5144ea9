//! What members cost.

use std::future::pending;

use crate::allocations::usage_of;
use crate::joining::{hub, store};
use crate::{Now, Outcome, received, variant};

partita::session! {
    mod map_reduce;
    role boss = Round;
    Round = worker[all]!{ task(u64) . worker[all]?result(u64) . Round, stop };
    role worker[1..] = Work;
    Work = boss?{ task(u64) . boss!result(u64) . Work, stop };
}

fn round(session: map_reduce::Endpoints) -> map_reduce::Endpoints {
    let boss = session.boss.send_task_each(|index| index as u64).wait().unwrap();
    let work = |worker: map_reduce::worker::Work| {
        let task = worker.recv().wait().unwrap();
        variant!(task, map_reduce::worker::WorkBranch::Task(it, s) => s.send_result(it).wait().unwrap())
    };
    let worker = Vec::from_iter(session.worker.into_iter().map(work));
    let (results, boss) = boss.recv_result().wait().unwrap();
    assert!(results.len() == worker.len() && results.iter().all(|(index, &it)| index as u64 == it));
    map_reduce::Endpoints { boss, worker }
}

#[test]
fn a_hundred_thousand_members_complete_and_an_idle_one_holds_at_most_a_kibibyte() -> Outcome {
    const MEMBERS: usize = 100_000;
    let (usage, session) =
        usage_of(|| round(map_reduce::connect(map_reduce::Sizes { worker: MEMBERS }).unwrap()));
    let each = usage.live_bytes as usize / MEMBERS;
    // The simulator turns `inspect` on for these tests. tests/downstream has this test without it.
    let for_inspect = if cfg!(feature = "inspect") { 320 } else { 0 };
    assert!(each <= 1024 + for_inspect, "a member holds {each} bytes");
    session.boss.send_stop().now()?;
    for worker in session.worker {
        variant!(worker.recv().wait()?, map_reduce::worker::WorkBranch::Stop(_) => ());
    }
    Ok(())
}

#[test]
fn a_small_message_allocates_nothing_and_a_session_frees_everything() {
    let store::Endpoints { client: clients, store } = store::connect();
    let ask = |(client, store): (store::client::Use, store::store::Serve)| {
        let client = client.send_get().wait().unwrap();
        let store =
            variant!(store.recv().wait().unwrap(), store::store::ServeBranch::Get(_, it) => it);
        let store = store.send_value(1).wait().unwrap();
        (client.recv_value().wait().unwrap().1, store)
    };
    let warm = ask(ask((clients.join(), store)));
    assert_eq!(usage_of(|| (0..100).fold(warm, |roles, _| ask(roles))).0.allocations, 0);

    let (usage, ()) = usage_of(|| {
        let store::Endpoints { client: clients, store } = store::connect();
        drop((ask((clients.join(), store)), clients.join()));
    });
    assert_eq!(usage.live_bytes, 0);
}

#[test]
fn members_come_and_go_in_constant_memory() {
    let store::Endpoints { client: clients, store } = store::connect();
    let visit = |mut store: store::store::Serve, visitor: usize| {
        // Some say goodbye, and some crash without a word.
        drop(clients.join());
        clients.join().send_bye().wait().unwrap();
        store = variant!(store.recv().wait().unwrap(), store::store::ServeBranch::Bye(it, s) => {
            assert_eq!(it, 2 * visitor + 1);
            s
        });
        store
    };
    let store = (0..100).fold(store, visit);
    assert_eq!(usage_of(|| (100..10_000).fold(store, visit)).0.live_bytes, 0);

    let hub::Endpoints { hub, reader: readers } = hub::connect();
    let next = |hub: hub::hub::Serve| {
        use hub::hub::ServeBranch::{Next, ReaderGone};
        let (Next(_, hub) | ReaderGone(_, hub)) =
            received(hub.recv_or(pending::<()>()).wait().unwrap());
        hub
    };
    let visit = |hub, _| {
        drop(readers.join().send_next().wait());
        next(next(hub))
    };
    let hub = (0..100).fold(hub, visit);
    assert_eq!(usage_of(|| (100..10_000).fold(hub, visit)).0.live_bytes, 0);
}
