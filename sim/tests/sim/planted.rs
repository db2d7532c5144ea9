//! Programs with a bug that the protocol's proof cannot see. Each must fail within 1,000 runs, and
//! pass without its bug. `--nocapture` shows the failures, and how many runs each took.

use std::collections::{BTreeMap, VecDeque};
use std::future::pending;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use partita::prelude::*;
use partita::{Error, Raced, Tried};
use partita_sim::{Failure, Sim, Simulation};
use tokio::spawn;
use tokio::time::{sleep, timeout};

use crate::{assert_says, simulate};

const SECOND: Duration = Duration::from_secs(1);

/// `program` is told whether to have its bug.
#[track_caller]
fn find<Test: Future<Output = Result<(), Error>> + 'static>(
    program: fn(Sim, bool) -> Test,
) -> Failure {
    let test = |has_bug| move |sim| async move { program(sim, has_bug).await.unwrap() };
    simulate(Simulation::new().runs(300 * watchdog::effort() as u64), test(false)).unwrap();
    let failure =
        simulate(Simulation::new().max_steps(5000), test(true)).expect_err("the bug is found");
    println!("{failure}");
    failure
}

partita::session! {
    pub mod queue;
    unreliable worker;
    role boss = Serve;
    Serve = {
        worker[any new]?ready as idle . Serve,
        worker[any busy]?done(u64) as idle . Serve,
        worker[any idle]!{ job(u64) as busy . Serve, stop as stopped . Serve },
        gone worker[any] . Serve,
        gone worker[all],
    };
    role worker[1..] = boss!ready . Idle;
    Idle = boss?{ job(u64) . boss!done(u64) . Idle, stop };
}

pub async fn work(s: queue::worker::Start) -> Result<(), Error> {
    let mut s = s.send_ready().await?;
    while let queue::worker::IdleBranch::Job(input, busy) = s.recv().await? {
        s = busy.send_done(input * input).await?;
    }
    Ok(())
}

/// The outputs in the order of their arrival, or `None` if no worker was left. A job is tried at most `tries` times.
pub async fn lead(
    mut s: queue::boss::Start,
    jobs: u64,
    tries: u32,
) -> Result<Option<Vec<u64>>, Error> {
    use queue::boss::{ServeBranch, Status};
    let mut to_do = VecDeque::from_iter((1..=jobs).map(|input| (input, 1)));
    let (mut running, mut outputs) = (BTreeMap::new(), Vec::new());
    loop {
        while let Some(idle) = s.members(Status::Idle).next() {
            if let Some(job) = to_do.pop_front() {
                running.insert(idle, job);
                s = s.send_job(idle, job.0).await?;
            } else if running.is_empty() {
                s = s.send_stop(idle).await?;
            } else {
                break;
            }
        }
        s = match s.recv_only().await? {
            ServeBranch::Ready(_, s) => s,
            ServeBranch::Done(worker, output, s) => {
                running.remove(&worker);
                outputs.push(output);
                s
            }
            ServeBranch::WorkerGone(worker, s) => {
                let again = running.remove(&worker).filter(|&(_, tried)| tried < tries);
                to_do.extend(again.map(|(input, tried)| (input, tried + 1)));
                s
            }
            ServeBranch::AllWorkerGone(_) => return Ok(to_do.is_empty().then_some(outputs)),
        };
    }
}

fn start_queue(workers: usize) -> queue::boss::Start {
    let session = queue::connect(queue::Sizes { worker: workers }).unwrap();
    session.worker.into_iter().for_each(|worker| drop(spawn(work(worker))));
    session.boss
}

#[test]
fn a_job_is_lost_after_a_second_crash() {
    let failure = find(|sim, has_bug| async move {
        let boss = start_queue(sim.pick(1..=4));
        let jobs = sim.pick(1..=5);
        if let Some(outputs) = lead(boss, jobs, if has_bug { 2 } else { u32::MAX }).await? {
            assert_eq!(outputs.len() as u64, jobs, "a job is lost");
        }
        Ok(())
    });
    assert_says(
        &failure,
        &["a job is lost", "counted from 0: [1, 0]", "boss finds that worker[1] is gone"],
    );
    assert_eq!(failure.to_string().matches("crashes or is cut off").count(), 2);
}

#[test]
fn results_are_taken_to_come_in_order() {
    let failure = find(|_, has_bug| async move {
        if let Some(mut outputs) = lead(start_queue(2), 2, u32::MAX).await? {
            if !has_bug {
                outputs.sort();
            }
            assert_eq!(outputs, [1, 4]);
        }
        Ok(())
    });
    assert!(!failure.to_string().contains("crashes"), "it needs no fault");
}

#[test]
fn a_late_answer_is_taken_for_a_fresh_one() {
    partita::session! {
        mod lookup;
        droppable answer;
        role client = server!ask(u32) . First;
        First = { server?answer(u32) . server!bye, timeout . server!ask(u32) . Second };
        Second = server?answer(u32) . Third;
        Third = { server?answer(u32) . server!bye, timeout . server!bye };
        role server = Serve;
        Serve = client?{ ask(u32) . client!answer(u32) . Serve, bye };
    }
    let failure = find(|_, has_bug| async move {
        let lookup::Endpoints { client, mut server } = lookup::connect();
        spawn(async move {
            while let lookup::server::ServeBranch::Ask(key, s) = server.recv().await.unwrap() {
                server = s.send_answer(key).await.unwrap();
            }
        });
        match client.send_ask(1).await?.recv_or(sleep(SECOND)).await? {
            Raced::Received((_, s)) => drop(s.send_bye().await?),
            Raced::Other((), s) => {
                let (first, s) = s.timed_out().send_ask(2).await?.recv_answer().await?;
                let Raced::Received((second, s)) = s.recv_or(pending::<()>()).await? else {
                    unreachable!()
                };
                assert_eq!(if has_bug { first } else { second }, 2);
                s.send_bye().await?;
            }
        }
        Ok(())
    });
    assert_says(&failure, &["at 1s, client times out"]);
}

#[test]
fn a_commit_follows_a_partial_vote() {
    partita::session! {
        mod vote;
        unreliable site;
        role coordinator = site[all]?{ here . Ask, _ . Ask };
        Ask = site[all]!prepare . Votes;
        Votes = site[all]?{ yes . Decide, no . Decide, _ . Decide };
        Decide = site[all]!{ commit, abort };
        role site[1..] = coordinator!here . coordinator?prepare . coordinator!{ yes . Wait, no . Wait };
        Wait = coordinator?{ commit, abort };
    }
    use vote::coordinator::{HereOrMixed, VotesBranch};
    let failure = find(|sim, has_bug| async move {
        let sites = sim.pick(2..=4);
        let session = vote::connect(vote::Sizes { site: sites }).unwrap();
        let ayes = Arc::new(AtomicUsize::new(0));
        for site in session.site {
            let (agrees, ayes) = (sim.pick([true, true, false]), ayes.clone());
            spawn(async move {
                let s = site.send_here().await?.recv_prepare().await?;
                ayes.fetch_add(agrees.into(), Relaxed);
                let s = if agrees { s.send_yes().await? } else { s.send_no().await? };
                s.recv().await.map(drop)
            });
        }
        let (HereOrMixed::Here(s) | HereOrMixed::Mixed(_, s)) = session.coordinator.recv().await?;
        match s.send_prepare().await?.recv().await? {
            // A gather leaves out those that were reported gone before.
            VotesBranch::Yes(s) if has_bug || s.present().len() == sites => {
                assert_eq!(ayes.load(Relaxed), sites, "it commits without everyone");
                s.send_commit().await?
            }
            VotesBranch::Yes(s) | VotesBranch::No(s) | VotesBranch::Mixed(_, s) => {
                s.send_abort().await?
            }
        };
        Ok(())
    });
    assert_says(&failure, &["it commits without everyone"]);
    assert_eq!(failure.to_string().matches("crashes or is cut off").count(), 1);
}

#[test]
fn two_locks_are_taken_in_opposite_orders() {
    partita::session! {
        mod mutex;
        role user[..] = lock!take . lock?yours . lock!give;
        role lock = Free;
        Free = { user[any]?take . user[same]!yours . Held, gone user[all] };
        Held = user[same]?give . Free;
    }
    let failure = find(|_, has_bug| async move {
        let [a, b] = [1, 2].map(|seed| {
            let session = mutex::connect();
            spawn(mutex::lock::stub(session.lock, seed));
            session.user
        });
        let with_both = async |[outer, inner]: [&partita::Joiner<mutex::user::Start>; 2], start| {
            sleep(start).await;
            let outer = outer.join().send_take().await?.recv_yours().await?;
            inner.join().send_take().await?.recv_yours().await?.send_give().await?;
            outer.send_give().await
        };
        let second = if has_bug { [&b, &a] } else { [&a, &b] };
        tokio::try_join!(with_both([&a, &b], Duration::ZERO), with_both(second, SECOND))?;
        Ok(())
    });
    assert_says(
        &failure,
        &[
            "everything waits for ever",
            "in `mutex` 1, lock at Held waits to hear from user[0]",
            "in `mutex` 1, user[1] at RecvYours waits to hear from lock",
            "in `mutex` 2, lock at Held waits to hear from user[1]",
            "in `mutex` 2, user[0] at RecvYours waits to hear from lock",
        ],
    );
}

#[test]
fn a_reading_is_forgotten_when_the_buffer_is_full() {
    partita::session! {
        mod feed;
        role sensor = Measure;
        Measure = { try log!value(u32) . Measure, timeout . log!bye };
        role log = Write;
        Write = sensor?{ value(u32) . Write, bye };
    }
    let failure = find(|_, has_bug| async move {
        let feed::Endpoints { mut sensor, mut log } = feed::connect();
        spawn(async move {
            for value in 0..4 {
                sleep(SECOND).await;
                if !has_bug {
                    sensor.ready().await.unwrap();
                }
                let (Tried::Sent(s) | Tried::Full(_, s)) = sensor.try_send_value(value).unwrap();
                sensor = s;
            }
            sensor.timed_out().send_bye().await.unwrap();
        });
        let mut values = Vec::new();
        while let feed::log::WriteBranch::Value(value, s) = log.recv().await? {
            values.push(value);
            log = s;
        }
        assert_eq!(values, [0, 1, 2, 3]);
        Ok(())
    });
    assert_says(&failure, &["the buffers of `feed` have room for 1"]);
}

#[test]
fn a_retry_charges_twice_when_the_receipt_is_lost() {
    partita::session! {
        mod payment;
        unreliable bank;
        role shop = bank!charge(u32) . Await;
        Await = { bank?receipt, gone bank };
        role bank = shop?charge(u32) . shop!receipt;
    }
    let failure = find(|_, has_bug| async move {
        let mut charged = Vec::new();
        for _ in 0..3 {
            let payment::Endpoints { shop, bank } = payment::connect();
            let bank = async {
                let (order, s) = bank.recv_charge().await?;
                if has_bug || !charged.contains(&order) {
                    charged.push(order);
                }
                s.send_receipt().await
            };
            let (told, _) = tokio::join!(async { shop.send_charge(7).await?.recv().await }, bank);
            if let payment::shop::AwaitBranch::Receipt(_) = told? {
                assert_eq!(charged, [7]);
                break;
            }
        }
        Ok(())
    });
    assert_says(
        &failure,
        &["in `payment` 1, bank crashes or is cut off", "in `payment` 2, shop receives `receipt`"],
    );
}

#[test]
fn an_update_is_lost_between_a_read_and_a_write() {
    partita::session! {
        #[handle]
        mod counter;
        role client[2] = store!get . store?value(u32) . store!swap(old: u32, new: u32) . Swapped;
        Swapped = store?{ ok, stale(u32) . store!swap(u32, u32) . Swapped };
        role store = Serve;
        Serve = {
            client[any]?{ get . client[same]!value(u32) . Serve, swap(u32, u32) . client[same]!{ ok . Serve, stale(u32) . Serve } },
            gone client[all],
        };
    }
    let failure = find(|_, has_bug| async move {
        let counter::Endpoints { client: clients, mut store } = counter::connect();
        for (start, client) in [Duration::ZERO, SECOND].into_iter().zip(clients) {
            spawn(async move {
                sleep(start).await;
                let mut client = counter::client::Handle::from(client);
                client.send_get().await.unwrap();
                let mut value = client.recv_value().await.unwrap();
                loop {
                    client.send_swap(value, value + 1).await.unwrap();
                    let counter::client::HandleMessage::Stale(newer) = client.recv().await.unwrap()
                    else {
                        break;
                    };
                    value = newer;
                }
            });
        }
        let mut value = 0;
        loop {
            store = match store.recv().await? {
                counter::store::ServeBranch::Get(_, s) => s.send_value(value).await?,
                counter::store::ServeBranch::Swap(_, old, new, s) if has_bug || old == value => {
                    value = new;
                    s.send_ok().await?
                }
                counter::store::ServeBranch::Swap(.., s) => s.send_stale(value).await?,
                counter::store::ServeBranch::AllClientGone(_) => break,
            };
        }
        assert_eq!(value, 2);
        Ok(())
    });
    assert_says(&failure, &["store receives `swap` from client[1]"]);
}

#[test]
fn a_holder_goes_on_after_its_lease_has_run_out() {
    partita::session! {
        mod lease;
        unreliable holder;
        role granter = holder!grant . Await;
        Await = { holder?release, gone holder };
        role holder = granter?grant . granter!release;
    }
    let failure = find(|_, has_bug| async move {
        let lease::Endpoints { granter, holder } = lease::connect();
        let (users, expiry) =
            (Arc::new(AtomicUsize::new(0)), tokio::time::Instant::now() + 10 * SECOND);
        let in_use = users.clone();
        spawn(async move {
            let s = holder.recv_grant().await?;
            // The bug is to count the lease from when the grant arrives.
            if has_bug || tokio::time::Instant::now() + 5 * SECOND < expiry {
                in_use.fetch_add(1, Relaxed);
                sleep(5 * SECOND).await;
                in_use.fetch_sub(1, Relaxed);
            }
            s.send_release().await
        });
        let told =
            granter.send_grant().await?.recv_within(tokio::time::sleep_until(expiry)).await?;
        if let lease::granter::AwaitBranch::HolderGone(_) = told {
            tokio::time::sleep_until(expiry).await;
        }
        assert_eq!(users.load(Relaxed), 0, "the next holder would not be alone");
        Ok(())
    });
    assert_says(&failure, &["granter sends `grant` to holder, which takes 5"]);
}

#[test]
fn a_poller_never_stops_once_its_job_has_died() {
    partita::session! {
        mod watch;
        unreliable job;
        role job = monitor!finished;
        role monitor = Watch;
        Watch = { job?finished . Tell, gone job . Tell };
        Tell = client?poll . client!over;
        role client = monitor!poll . monitor?over;
    }
    let failure = find(|_, has_bug| async move {
        let watch::Endpoints { job, monitor, client } = watch::connect();
        let settled = Arc::new(AtomicUsize::new(0));
        let flag = settled.clone();
        spawn(job.send_finished());
        spawn(watch::client::stub(client, 0));
        spawn(async move {
            let (has_finished, s) = match monitor.recv().await? {
                watch::monitor::WatchBranch::Finished(s) => (true, s),
                watch::monitor::WatchBranch::JobGone(s) => (false, s),
            };
            flag.store((has_finished || !has_bug).into(), Relaxed);
            s.recv_poll().await?.send_over().await
        });
        while settled.load(Relaxed) == 0 {
            sleep(10 * SECOND).await;
        }
        Ok(())
    });
    assert_says(&failure, &["cut off after 5000 steps", "monitor finds that job is gone"]);
}

#[test]
fn a_basic_program_counts_on_room_in_its_buffers() {
    partita::global! { mod note; G = from -> to: text; }
    let failure = find(|_, has_bug| async move {
        let (there, back) = (note::connect(), note::connect());
        let (there_from, back_to) = (there.from, back.to);
        spawn(async move {
            (there_from.send_text().await.unwrap(), back_to.recv_text().await.unwrap())
        });
        if has_bug {
            back.from.send_text().await?;
            there.to.recv_text().await?;
        } else {
            there.to.recv_text().await?;
            back.from.send_text().await?;
        }
        Ok(())
    });
    assert_says(&failure, &["have room for 0", "in `note` 2, from at G waits for room at to"]);
}

#[test]
fn a_timeout_drops_the_state_that_it_waits_on() {
    partita::global! { mod slow; G = server -> client: reply . client -> server: thanks; }
    let failure = find(|_, has_bug| async move {
        let slow::Endpoints { server, mut client } = slow::connect();
        spawn(async move {
            server.send_reply().await.unwrap().recv_thanks().await.expect("the client stays")
        });
        while !has_bug && timeout(60 * SECOND, client.ready()).await.is_err() {}
        if let Ok(s) = timeout(SECOND, client.recv_reply()).await {
            s?.send_thanks().await?;
        }
        Ok(())
    });
    assert_says(
        &failure,
        &[
            "client waits for `reply` from server, which takes 1",
            "at 1s, client is dropped before its end",
        ],
    );
}
