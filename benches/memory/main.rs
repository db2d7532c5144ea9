//! The memory that the members of a family hold, and what a short session allocates.

#[path = "../../tests/runtime/allocations.rs"]
mod allocations;
#[path = "../common/short_session.rs"]
mod short_session;

use std::time::Instant;

use allocations::usage_of;
use partita::Error;

const MEMBERS: usize = 100_000;
const VISITS: u64 = 1_000_000;

partita::session! {
    mod round;
    role boss = Round;
    Round = worker[all]!{ task(u64) . worker[all]?result(u64) . Round, stop };
    role worker[1..] = Work;
    Work = boss?{ task(u64) . boss!result(u64) . Work, stop };
}

partita::session! {
    mod store;
    ignore store;
    unreliable client;
    role client[..] = store!get(u64) . store?value(u64);
    role store = Serve;
    Serve = client[any]?get(u64) . client[same]!value(u64) . Serve;
}

fn one_round(session: round::Endpoints) -> Result<round::Endpoints, Error> {
    let boss = session.boss.send_task(1).wait()?;
    let work = |worker: round::worker::Work| match worker.recv().wait()? {
        round::worker::WorkBranch::Task(task, next) => next.send_result(task).wait(),
        round::worker::WorkBranch::Stop(_) => unreachable!("the boss sent a task"),
    };
    let worker = session.worker.into_iter().map(work).collect::<Result<_, _>>()?;
    let (results, boss) = boss.recv_result().wait()?;
    assert_eq!(results.values().sum::<u64>(), MEMBERS as u64);
    Ok(round::Endpoints { boss, worker })
}

fn idle_members() -> Result<(), Error> {
    let start = Instant::now();
    let (connected, session) =
        usage_of(|| round::connect(round::Sizes { worker: MEMBERS }).unwrap());
    let (used, session) = usage_of(|| one_round(session));
    let round::Endpoints { boss, worker } = session?;
    boss.send_stop().wait()?;
    worker.into_iter().try_for_each(|worker| worker.recv().wait().map(drop))?;
    let [new, idle] =
        [0, used.live_bytes].map(|more| (connected.live_bytes + more) as usize / MEMBERS);
    println!("{MEMBERS} members connect, run a round and finish in {:.0?}", start.elapsed());
    println!(
        "a member holds {new} bytes when new and {idle} after a round, its share of the boss included"
    );
    Ok(())
}

fn joins_and_departures() -> Result<(), Error> {
    let store::Endpoints { client: clients, store } = store::connect();
    let visit = |store: store::store::Serve, key| {
        let client = clients.join().send_get(key).wait()?;
        let (_, key, store) = store.recv_get().wait()?;
        let store = store.send_value(key).wait()?;
        client.recv_value().wait().map(|_| store)
    };
    let store = (0..100).try_fold(store, visit)?;
    let start = Instant::now();
    let (usage, store) = usage_of(|| (0..VISITS).try_fold(store, visit));
    println!(
        "{VISITS} members join, ask and leave in {:.0?}, with {} allocations each; memory grows by {} bytes",
        start.elapsed(),
        usage.allocations as u64 / VISITS,
        usage.live_bytes,
    );
    store.map(drop)
}

fn short_sessions() {
    let [ours, theirs] = [short_session::with_partita, short_session::with_rumpsteak].map(|run| {
        run(); // the first session of a protocol also works out its plan
        usage_of(run).0.allocations
    });
    println!(
        "connect(), a round trip and the drop allocate {ours} times, and rumpsteak's {theirs}"
    );
}

fn main() -> Result<(), Error> {
    short_sessions();
    idle_members()?;
    joins_and_departures()
}
