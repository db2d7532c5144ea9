//! Sizes, and the selectors that pick one member.

use std::future::{pending, ready};

use partita::{ErrorKind, Participant};

use crate::{Now, Outcome, interrupted, members, received, variant};

partita::session! {
    mod queue;
    unreliable worker;
    role boss = Serve;
    role worker[1..] = boss!ready . Idle;
    Serve = {
        worker[any]?{ ready . Serve, done(u32) . Serve },
        worker[waiting]!{ job(u32) . Serve, stop . Serve },
        gone worker[any] . Serve,
        gone worker[all],
    };
    Idle = boss?{ job(u32) . boss!done(u32) . Idle, stop };
}
use queue::boss::{Serve, ServeBranch};

fn next(boss: Serve) -> ServeBranch {
    received(boss.recv_or(pending::<()>()).now().unwrap())
}

#[test]
fn members_wait_in_the_order_in_which_they_were_heard() -> Outcome {
    let queue::Endpoints { mut boss, worker } = queue::connect(queue::Sizes { worker: 3 }).unwrap();
    let [first, second, third] = members(worker);
    assert_eq!((third.index(), third.sizes().worker, boss.sizes().worker), (2, 3, 3));
    let (third, first) = (third.send_ready().now()?, first.send_ready().now()?);
    let _second = second.send_ready().now()?;
    for index in [2, 0, 1] {
        boss =
            variant!(next(boss), ServeBranch::Ready(it, boss) => { assert_eq!(it, index); boss });
    }
    assert_eq!(Vec::from_iter(boss.waiting()), [2, 0, 1]);
    boss = boss.send_job(0, 21).now()?;
    assert_eq!(Vec::from_iter(boss.waiting()), [2, 1]);
    let first = variant!(first.recv().now()?, queue::worker::IdleBranch::Job(21, first) => first);
    let _first = first.send_done(42).now()?;
    drop(third);
    boss = variant!(next(boss), ServeBranch::Done(0, 42, boss) => boss);
    boss = variant!(next(boss), ServeBranch::WorkerGone(2, boss) => boss);
    assert_eq!(Vec::from_iter(boss.waiting()), [1, 0]);
    // The iterator does not keep the state borrowed.
    if let Some(longest) = boss.waiting().next() {
        let _boss = boss.send_stop(longest).now()?;
    }
    Ok(())
}

#[test]
fn each_going_is_reported_once_and_then_that_all_have_gone() -> Outcome {
    let queue::Endpoints { mut boss, worker } = queue::connect(queue::Sizes { worker: 2 }).unwrap();
    let [first, second] = members(worker);
    drop(second);
    boss = variant!(next(boss), ServeBranch::WorkerGone(1, boss) => boss);
    boss = interrupted(boss.recv_or(ready(())).now()?);
    drop(first);
    boss = variant!(next(boss), ServeBranch::WorkerGone(0, boss) => boss);
    variant!(next(boss), ServeBranch::AllWorkerGone(_) => Ok(()))
}

#[test]
fn a_member_that_is_not_waiting_or_not_there_is_an_error() {
    for index in [0, 1, usize::MAX] {
        let queue::Endpoints { boss, worker } = queue::connect(queue::Sizes { worker: 1 }).unwrap();
        let error = boss.send_stop(index).now().unwrap_err();
        assert_eq!((error.kind(), error.peer_index()), (ErrorKind::InvalidMember, Some(index)));
        let reason = match index {
            0 => "is not waiting for a reply",
            _ => "is out of range: the family has no such member",
        };
        assert_eq!(error.to_string(), format!("`boss` cannot go on: `worker[{index}]` {reason}"));
        let [worker] = members(worker);
        let error = worker.send_ready().now().unwrap().recv().now().unwrap_err();
        assert_eq!((error.role_index(), error.origin()), (Some(0), "boss".into()));
    }
}

partita::session! {
    mod balancer;
    role front = Route;
    Route = { backend[any]!request(u8) . backend[same]?response(u8) . Route, backend[all]!stop };
    role backend[2..=4] = Serve;
    Serve = front?{ request(u8) . front!response(u8) . Serve, stop };
}

#[test]
fn same_means_the_member_that_was_sent_to() -> Outcome {
    use balancer::backend::ServeBranch;
    let balancer::Endpoints { front, backend } =
        balancer::connect(balancer::Sizes { backend: 2 }).unwrap();
    let [idle, picked] = members(backend);
    let front = front.send_request(1, 4).now()?;
    assert_eq!(front.waiting_for(), [Participant::member("backend", 1)]);
    let picked = variant!(picked.recv().now()?, ServeBranch::Request(4, picked) => picked);
    let _picked = picked.send_response(8).now()?;
    // It does not wait for the other member, and so does not fail with it.
    drop(idle);
    let (response, front) = front.recv_response().now()?;
    assert_eq!(response, 8);
    let error = front.send_stop().now().unwrap_err();
    assert_eq!(error.to_string(), "`front` cannot go on: `backend[0]` left before its end");
    Ok(())
}

#[test]
fn a_size_outside_the_proof_or_the_limit_is_refused() {
    let refusal =
        |backend| balancer::connect(balancer::Sizes { backend }).err().map(|it| it.to_string());
    assert_eq!(refusal(1).unwrap(), "`backend` cannot have 1 member: it must have 2 to 4");
    assert_eq!((refusal(2), refusal(4)), (None, None));
    assert!(refusal(5).is_some());
    let error = queue::connect(queue::Sizes { worker: usize::MAX }).unwrap_err();
    assert_eq!((error.family, error.min, error.max), ("worker", 1, 1 << 24));
}

partita::session! {
    mod lock;
    ignore lock;
    unreliable user;
    role user[2] = lock!acquire . lock?granted . lock!release;
    role lock = Free;
    Free = user[any]?acquire . user[same]!granted . Held;
    Held = { user[same]?release . Free, gone user[same] . Free };
}

#[test]
fn only_the_going_of_the_same_member_counts_for_it() -> Outcome {
    let lock::Endpoints { lock, user } = lock::connect();
    let [bystander, holder] = members::<_, { lock::user::SIZE }>(user);
    let holder = holder.send_acquire().now()?;
    let (index, lock) = lock.recv_acquire().now()?;
    assert_eq!(index, 1);
    let mut held = lock.send_granted().now()?.recv().waits();
    drop(bystander);
    held.still_waits();
    drop(holder);
    let lock = variant!(held.completes()?, lock::lock::HeldBranch::SameUserGone(lock) => lock);
    assert_eq!(lock.recv_acquire().now().unwrap_err().kind(), ErrorKind::Finished);
    Ok(())
}

partita::session! {
    mod pour;
    role source[1..] = Produce;
    Produce = sink!{ item(u8) . Produce, other . Produce, last };
    role sink = Take;
    Take = { source[any]?{ item(u8) . Take, other . Take, last . Take }, gone source[all] };
}

#[test]
fn members_take_turns_whatever_labels_they_send() -> Outcome {
    use pour::sink::TakeBranch;
    let pour::Endpoints { source, mut sink } = pour::connect(pour::Sizes { source: 3 }).unwrap();
    for mut member in source {
        for item in 0..3 {
            let is_odd = member.index() == 1;
            member =
                if is_odd { member.send_other().now()? } else { member.send_item(item).now()? };
        }
        member.send_last().now()?;
    }
    let mut order = Vec::new();
    while let TakeBranch::Item(index, _, next)
    | TakeBranch::Other(index, next)
    | TakeBranch::Last(index, next) = sink.recv().now()?
    {
        order.push(index);
        sink = next;
    }
    assert_eq!(order, [0, 1, 2].repeat(4));
    Ok(())
}
