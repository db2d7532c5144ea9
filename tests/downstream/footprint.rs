//! What a member costs in a program that has neither `inspect` nor the simulator.

#[allow(dead_code, reason = "the runtime's tests use the rest")]
#[path = "../runtime/allocations.rs"]
mod allocations;

partita::session! {
    mod map_reduce;
    role boss = Round;
    Round = worker[all]!{ task(u64) . worker[all]?result(u64) . Round, stop };
    role worker[1..] = Work;
    Work = boss?{ task(u64) . boss!result(u64) . Work, stop };
}

#[test]
#[ignore = "other packages turn on `inspect`, so this one must be tested alone"]
fn an_idle_member_holds_at_most_a_kibibyte() {
    const MEMBERS: usize = 10_000;
    let (usage, _roles) = allocations::usage_of(|| {
        let session = map_reduce::connect(map_reduce::Sizes { worker: MEMBERS }).unwrap();
        let boss = session.boss.send_task(1).wait().unwrap();
        let work = |worker: map_reduce::worker::Work| match worker.recv().wait().unwrap() {
            map_reduce::worker::WorkBranch::Task(it, s) => s.send_result(it).wait().unwrap(),
            map_reduce::worker::WorkBranch::Stop(_) => unreachable!("it was sent a task"),
        };
        let workers = Vec::from_iter(session.worker.into_iter().map(work));
        (boss.recv_result().wait().unwrap().1, workers)
    });
    let each = usage.live_bytes as usize / MEMBERS;
    assert!(each <= 1024, "a member holds {each} bytes");
}
