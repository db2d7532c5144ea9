//! What makes a run fail, what does not, and what the report says.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use partita::prelude::*;
use partita::{Config, Tried};
use partita_sim::Simulation;
use tokio::time::{Instant, sleep};

use crate::planted::{lead, queue, work};
use crate::{assert_says, simulate};

partita::global! { #[handle] mod basic; G = a -> b: go; }
partita::session! { #[buffered] #[handle] mod buffered; role a = b!go; role b = a?go; }

const FEW: Simulation = Simulation::new().runs(100);

#[test]
fn a_panic_fails_the_run_in_a_task_that_nobody_awaits_and_after_the_test_is_done() {
    let failure = simulate(FEW, |_| async {
        tokio::spawn(async {
            sleep(Duration::from_secs(3600)).await;
            panic!("much later");
        });
    });
    assert_says(
        &failure.unwrap_err(),
        &["run 1 failed: a task panicked at sim/tests/sim/runs.rs:", "much later"],
    );
    let failure = simulate(FEW, |_| async {
        let _ = tokio::task::spawn_blocking(|| panic!("on another thread")).await;
    });
    assert_says(&failure.unwrap_err(), &["on another thread"]);
}

#[test]
fn blocking_on_a_session_is_refused() {
    let failures = [
        simulate(FEW, |_| async { drop(basic::connect().b.recv_go().wait()) }),
        simulate(FEW, |_| async {
            drop(buffered::connect().b.ready().wait_timeout(Duration::MAX))
        }),
        simulate(FEW, |_| async {
            drop(buffered::b::Handle::from(buffered::connect().b).recv_go().wait())
        }),
        simulate(FEW, |_| async {
            let basic::Endpoints { a: _a, b } = basic::connect();
            let _ = std::thread::spawn(|| b.recv_go().wait()).join();
        }),
    ];
    for failure in failures {
        assert_says(&failure.unwrap_err(), &["`b` blocks on a simulated session", "use `.await`"]);
    }
}

#[test]
fn other_sessions_run_as_ever_beside_a_simulation_and_after_it() {
    let escaped = Arc::new(Mutex::new(Vec::new()));
    let kept = escaped.clone();
    watchdog::within_deadline(move || {
        let mut outside = Vec::from_iter((0..100).map(|_| buffered::connect()));
        let exchange = |session: buffered::Endpoints| {
            session.a.send_go().wait().unwrap();
            assert!(buffered::b::Handle::from(session.b).try_recv().unwrap().is_some());
        };
        FEW.run(|_| {
            let (session, kept) = (outside.pop().unwrap(), kept.clone());
            async move {
                exchange(session);
                std::thread::spawn(move || exchange(buffered::connect())).join().unwrap();
                kept.lock().unwrap().push(buffered::connect());
            }
        })
        .unwrap();
        exchange(buffered::connect());
        escaped.lock().unwrap().drain(..).for_each(exchange);
    });
}

#[test]
fn a_role_that_never_waits_still_gets_its_message() {
    simulate(FEW, |_| async {
        let session = buffered::connect();
        tokio::spawn(async {
            sleep(Duration::from_secs(60)).await;
            session.a.send_go().await.unwrap();
        });
        let mut b = buffered::b::Handle::from(session.b);
        while b.try_recv().unwrap().is_none() {
            tokio::task::yield_now().await;
        }
    })
    .unwrap();
}

#[test]
fn a_loop_that_never_yields_is_cut_off() {
    let failure = simulate(FEW.max_steps(500), |_| async {
        let basic::Endpoints { a: _a, b } = basic::connect();
        let mut b = basic::b::Handle::from(b);
        while b.try_recv().unwrap().is_none() {}
    });
    assert_says(&failure.unwrap_err(), &["cut off after 500 steps", "a at G is in its own code"]);
}

#[test]
fn what_is_left_when_the_test_is_done_fails_only_if_it_was_promised_progress() {
    partita::session! { mod idle; ignore server; role client[..] = server!hi; role server = Serve; Serve = client[any]?hi . Serve; }
    simulate(FEW.runs(5), |_| async {
        let idle::Endpoints { client, server } = idle::connect();
        tokio::spawn(async move { (idle::server::stub(server, 0).await, client) });
    })
    .unwrap();
    simulate(FEW.runs(5), |_| async {
        tokio::spawn(async {
            loop {
                sleep(Duration::from_secs(1)).await;
            }
        });
    })
    .unwrap();
    let failure = simulate(FEW, |_| async {
        let basic::Endpoints { a, b } = basic::connect();
        tokio::spawn(async { (b.recv_go().await, a.send_go().await) });
    });
    assert_says(
        &failure.unwrap_err(),
        &["everything waits for ever", "b at G waits to hear from a"],
    );
}

#[test]
fn a_program_that_tries_until_it_succeeds_always_finishes() {
    partita::session! { mod attempt; unreliable a; role a = b!go; role b = Try; Try = { a?go, gone a }; }
    simulate(Simulation::new().runs(300), |_| async {
        loop {
            let attempt::Endpoints { a, b } = attempt::connect();
            let (_, heard) =
                tokio::join!(a.send_go(), b.recv_within(sleep(Duration::from_millis(1))));
            if let attempt::b::TryBranch::Go(_) = heard.unwrap() {
                break;
            }
        }
    })
    .unwrap();
}

#[test]
fn a_quick_timer_does_not_use_up_the_steps_during_a_delay() {
    simulate(FEW.max_steps(1000), |_| async {
        tokio::spawn(async {
            loop {
                sleep(Duration::from_millis(10)).await;
            }
        });
        let (basic, buffered) = (basic::connect(), buffered::connect());
        tokio::try_join!(basic.a.send_go(), basic.b.recv_go()).unwrap();
        tokio::try_join!(buffered.a.send_go(), buffered.b.recv_go()).unwrap();
    })
    .unwrap();
}

#[test]
fn tasks_that_outlast_the_test_by_many_steps_reach_their_assertions() {
    let failure = simulate(FEW, |sim| async move {
        let has_bug = sim.pick(0..10) == 9;
        tokio::spawn(async move {
            for _ in 0..1500 {
                sleep(Duration::from_millis(1)).await;
            }
            assert!(!has_bug, "at the very end");
        });
    });
    let text = failure.unwrap_err().to_string();
    assert!(text.contains("at the very end") && !text.contains("different run"), "{text}");
}

#[test]
fn a_wait_outside_any_session_is_told_as_such() {
    let failure = simulate(FEW, |_| sleep(Duration::MAX));
    assert_says(&failure.unwrap_err(), &["no role waits in a session", "a year of sleep"]);
}

#[test]
fn a_late_message_of_a_basic_protocol_is_named() {
    let failure = simulate(FEW, |_| async {
        let basic::Endpoints { a, b } = basic::connect();
        tokio::spawn(a.send_go());
        assert!(tokio::time::timeout(Duration::from_secs(1), b.recv_go()).await.is_ok());
    });
    assert_says(&failure.unwrap_err(), &["b waits for `go` from a, which takes 1"]);
}

#[test]
fn long_sleeps_are_not_taken_for_a_deadlock() {
    let month = Duration::from_secs(30 * 24 * 3600);
    simulate(FEW.runs(2), move |_| async move {
        for _ in 0..40 {
            sleep(month).await;
        }
    })
    .unwrap();
}

#[test]
fn the_capacity_varies_from_the_least_unless_it_is_fixed() {
    partita::session! { mod any; role a = Fill; Fill = { try b!x . Fill, timeout . b!y }; role b = Drain; Drain = a?{ x . Drain, y }; }
    let capacities = |config| {
        let seen = Arc::new(Mutex::new(BTreeSet::new()));
        let found = seen.clone();
        simulate(FEW, move |_| {
            let found = found.clone();
            async move {
                let (any::Endpoints { mut a, b: _b }, mut count) = (any::connect_with(config), 0);
                while let Tried::Sent(next) = a.try_send_x().unwrap() {
                    (a, count) = (next, count + 1);
                }
                found.lock().unwrap().insert(count);
            }
        })
        .unwrap();
        Vec::from_iter(seen.lock().unwrap().clone())
    };
    assert_eq!(capacities(Config::new()), [1, 2, 3, 4, 9, 64, 200]);
    assert_eq!(capacities(Config::new().capacity(5)), [5]);
}

#[test]
fn some_runs_are_calm_and_some_violent() {
    let outcomes = Arc::new(Mutex::new(Vec::new()));
    let seen = outcomes.clone();
    let report = simulate(Simulation::new().runs(400), move |_| {
        let seen = seen.clone();
        async move {
            let (session, start) =
                (queue::connect(queue::Sizes { worker: 3 }).unwrap(), Instant::now());
            session.worker.into_iter().for_each(|worker| drop(tokio::spawn(work(worker))));
            let is_done = lead(session.boss, 6, 9).await.unwrap().is_some();
            seen.lock().unwrap().push((is_done, start.elapsed().as_millis()));
        }
    });
    assert_eq!(
        report.unwrap().to_string(),
        "400 simulated runs passed, and every option was taken"
    );
    let count = |test: fn(&(bool, u128)) -> bool| {
        outcomes.lock().unwrap().iter().filter(|it| test(it)).count()
    };
    assert!(
        count(|&it| it == (true, 0)) >= 10
            && count(|it| !it.0) >= 10
            && count(|it| it.1 > 60_000) >= 10
    );
}

#[test]
fn the_report_lists_the_options_that_no_run_took() {
    let report = simulate(FEW, |_| async {
        let session = queue::connect(queue::Sizes { worker: 1 }).unwrap();
        session.worker.into_iter().for_each(|worker| drop(tokio::spawn(work(worker))));
        lead(session.boss, 0, 1).await.unwrap();
        drop(basic::connect());
    });
    let untaken = Vec::from_iter(report.unwrap().untaken.iter().map(ToString::to_string));
    let expected = [
        "`worker[any busy]?done as idle` in queue::boss::Serve",
        "`worker[any idle]!job as busy` in queue::boss::Serve",
        "`boss?job` in queue::worker::Idle",
        "`boss!done` in queue::worker::SendDone",
        "`b!go` in basic::a::G",
        "`a?go` in basic::b::G",
    ];
    assert_eq!(untaken, expected);
}

#[test]
fn picks_cover_their_items_and_shrink_to_the_first_that_fails() {
    let failure = simulate(Simulation::new(), |sim| async move {
        let (number, even) = (sim.pick(0..=u64::MAX), sim.pick((0..10).filter(|it| it % 2 == 0)));
        assert!(number < 1000 || even < 6, "{number} and {even}");
    });
    assert_says(&failure.unwrap_err(), &["\n1000 and 6\n"]);
    let failure = simulate(FEW, |sim| async move { sim.pick(Vec::<()>::new()) });
    assert_says(&failure.unwrap_err(), &["runs.rs", "`pick` needs at least one item"]);
}

#[tokio::test]
#[should_panic = "call it from a `#[test]`"]
async fn a_simulation_inside_a_runtime_is_refused() {
    partita_sim::check(|_| async {});
}
