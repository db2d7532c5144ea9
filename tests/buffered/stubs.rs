//! Stubs play every kind of option, on schedules that come from a seed.

use std::collections::BTreeSet;
use std::pin::Pin;

use partita::{Error, ErrorKind, Operation, Output};

use crate::simulator::results;
use crate::{Now, Outcome, TIGHT};

type Role = Pin<Box<dyn Future<Output = Outcome> + Send>>;

fn role<End: Output + 'static>(stub: Operation<End>) -> Role {
    Box::pin(async { stub.await.map(drop) })
}

/// A role that is dropped after being polled a few times.
fn crashing(mut role: Role, polls: u64) -> Role {
    let mut polls = 0..polls;
    Box::pin(std::future::poll_fn(move |context| {
        context.waker().wake_by_ref();
        if polls.next().is_some() {
            return role.as_mut().poll(context);
        }
        role = Box::pin(async { Ok(()) });
        Ok(()).into()
    }))
}

partita::session! {
    mod queue;
    unreliable worker;
    role boss = Serve;
    role worker[1..] = boss!ready . Idle;
    Serve = {
        worker[any]?{ ready . Serve, done(u32) . Serve },
        worker[waiting]!{ job(String) . Serve, stop . Serve },
        gone worker[any] . Serve,
        gone worker[all],
    };
    Idle = boss?{ job(String) . boss!done(u32) . Idle, stop };
}

partita::session! {
    mod commit;
    unreliable site;
    role boss = site[all]!prepare(u8) . {
        site[all]?{ yes(u8, u8) . site[all]!commit, no . Abort, _ . Abort },
        timeout . site[all]!abort . site[all]?{ yes(u8, u8), no, _ },
    };
    Abort = site[all]!abort;
    role site[1..] = boss?prepare(u8) . boss!{ yes(u8, u8) . boss?{ commit, abort }, no . boss?abort };
}

partita::session! {
    mod balancer;
    role front = Route;
    Route = { backend[any]!request . backend[same]?response . Route, backend[all]!stop };
    role backend[1..] = Serve;
    Serve = front?{ request . front!response . Serve, stop };
}

/// Runs `$boss` and its `$family` at several sizes, with the even members crashing if `$crashes`.
macro_rules! assert_all_finish {
    ($protocol:ident, $boss:ident, $family:ident, $crashes:expr) => {
        for seed in 0..150 {
            let sizes = $protocol::Sizes { $family: 1 + seed as usize % 4 };
            let session = $protocol::connect_with(sizes, TIGHT).unwrap();
            let mut roles = vec![role($protocol::$boss::stub(session.$boss, seed))];
            for member in session.$family {
                let crashes = $crashes && member.index() % 2 == 0;
                let stub = role($protocol::$family::stub(member, seed));
                roles.push(if crashes { crashing(stub, seed % 7) } else { stub });
            }
            let errors = Vec::from_iter(results(seed, roles).into_iter().filter_map(Result::err));
            assert!(errors.is_empty(), "seed {seed}: {errors:?}");
        }
    };
}

#[test]
fn every_role_finishes_on_every_schedule() {
    assert_all_finish!(queue, boss, worker, false);
    assert_all_finish!(commit, boss, site, false);
    assert_all_finish!(balancer, front, backend, false);
}

#[test]
fn the_others_finish_when_unreliable_members_crash() {
    assert_all_finish!(queue, boss, worker, true);
    assert_all_finish!(commit, boss, site, true);
}

partita::session! {
    mod choices;
    ignore observer;
    role chooser = { observer?hint . observer!heard, observer!left, observer!right, timeout . observer!late };
    role observer = chooser!hint . Watch;
    Watch = chooser?{ heard, left, right, late };
}

#[test]
fn a_stub_takes_each_of_its_options_for_some_seed() -> Outcome {
    let seen = |seed| {
        let choices::Endpoints { chooser, observer } = choices::connect();
        let observer = observer.send_hint().now()?;
        choices::chooser::stub(chooser, seed).wait()?;
        Ok::<_, Error>(format!("{:?}", observer.recv().now()?))
    };
    let seen = (0..64).map(seen).collect::<Result<BTreeSet<_>, _>>()?;
    assert_eq!(Vec::from_iter(seen), ["Heard(..)", "Late(..)", "Left(..)", "Right(..)"]);
    Ok(())
}

#[test]
fn a_stub_reports_the_error_that_ends_it() {
    let session = balancer::connect(balancer::Sizes { backend: 1 }).unwrap();
    drop(session.backend);
    let error = balancer::front::stub(session.front, 0).wait().unwrap_err();
    assert_eq!((error.kind(), error.peer_index()), (ErrorKind::Aborted, Some(0)));
}
