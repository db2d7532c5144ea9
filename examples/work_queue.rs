//! A work queue with any number of workers, which hands a dead worker's job to another.
//!
//! A worker that has nothing to do is kept waiting until every job is done, and only then stopped.
//! So there is someone to take over even the last job. A worker that was only slow may have done
//! its job all the same, so a job must be safe to run twice.
//!
//! In the protocol, `!` sends, `?` receives, `.` is "and then", and braces hold options.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use partita::Raced;
use queue::boss::{self, ServeBranch};
use queue::worker::{self, IdleBranch};
use tokio::time::{Instant, sleep, sleep_until};

/// How long the boss waits for a worker before it counts as dead.
const LEASE: Duration = Duration::from_millis(500);

partita::session! {
    mod queue;
    // Any worker may crash or be cut off, at any moment.
    unreliable worker;

    role boss = Serve;
    Serve = {
        worker[any]?{ ready . Serve, done(u64) . Serve },
        // `[waiting]` are the workers that have spoken, and have not been answered since.
        worker[waiting]!{ job(input: u64) . Serve, stop . Serve },
        gone worker[any] . Serve,
        gone worker[all],
    };

    // It is proved for every number of workers, from one up.
    role worker[1..] = boss!ready . Idle;
    Idle = boss?{ job(u64) . boss!done(output: u64) . Idle, stop };
}

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Gives each input's output, or `None` if the last worker died before it was done.
async fn lead(mut s: boss::Start, inputs: &[u64]) -> Outcome<Vec<Option<u64>>> {
    let mut outputs = vec![None; inputs.len()];
    let mut to_do: VecDeque<usize> = (0..inputs.len()).collect();
    // By worker: the job that it has, and when the boss must next hear from it.
    let mut running = BTreeMap::new();
    let mut due: BTreeMap<_, _> =
        (0..s.sizes().worker).map(|worker| (worker, Instant::now() + LEASE)).collect();
    loop {
        while let Some(idle) = s.waiting().next() {
            if let Some(job) = to_do.pop_front() {
                running.insert(idle, job);
                s = s.send_job(idle, inputs[job]).await?;
            } else if running.is_empty() {
                s = s.send_stop(idle).await?;
            } else {
                break; // a job may yet come back
            }
            due.insert(idle, Instant::now() + LEASE);
        }

        let deadline = due.values().min().copied().unwrap_or_else(|| Instant::now() + LEASE);
        s = match s.recv_or(sleep_until(deadline)).await? {
            Raced::Received(ServeBranch::Ready(worker, s)) => {
                due.remove(&worker);
                s
            }
            Raced::Received(ServeBranch::Done(worker, output, s)) => {
                due.remove(&worker);
                outputs[running.remove(&worker).ok_or("a worker had no job")?] = Some(output);
                s
            }
            Raced::Received(ServeBranch::WorkerGone(worker, s)) => {
                due.remove(&worker);
                to_do.extend(running.remove(&worker));
                s
            }
            Raced::Received(ServeBranch::AllWorkerGone(_end)) => return Ok(outputs),
            Raced::Other((), mut s) => {
                for (&worker, _) in due.iter().filter(|&(_, &time)| time <= deadline) {
                    s.give_up_on(worker); // it comes back as `WorkerGone`
                }
                s
            }
        };
    }
}

async fn work(s: worker::Start, mut job: impl AsyncFnMut(u64) -> Outcome<u64>) -> Outcome {
    let mut s = s.send_ready().await?;
    while let IdleBranch::Job(input, busy) = s.recv().await? {
        s = busy.send_done(job(input).await?).await?;
    }
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let session = queue::connect(queue::Sizes { worker: 4 })?;
    for s in session.worker {
        let index = s.index();
        tokio::spawn(work(s, async move |input| {
            println!("worker {index} takes {input}");
            match index {
                0 => return Err("crashed".into()),
                1 => sleep(10 * LEASE).await,
                _ => sleep(LEASE / 10).await,
            }
            Ok(input * input)
        }));
    }
    println!("Worker 0 will crash, and worker 1 will hang.");
    println!("The squares are {:?}", lead(session.boss, &[1, 2, 3, 4, 5, 6]).await?);
    Ok(())
}

/// The clock is simulated, so the deadlines do not depend on the machine.
#[cfg(test)]
mod tests {
    use futures::future::join_all;
    use tokio::time::timeout;

    use super::*;

    #[derive(Clone, Copy, Debug, PartialEq)]
    enum Fate {
        Well,
        NeverStarts,
        StartsLate,
        /// At its nth job.
        Crashes(usize),
        Hangs(usize),
    }

    /// The outputs, and each input that was taken, in order.
    async fn squares(inputs: &[u64], fates: &[Fate]) -> (Vec<Option<u64>>, Vec<u64>) {
        let session = queue::connect(queue::Sizes { worker: fates.len() }).unwrap();
        let taken = std::cell::RefCell::new(Vec::new());
        let workers = session.worker.into_iter().zip(fates).map(async |(s, &fate)| {
            match fate {
                Fate::NeverStarts => return Ok(()),
                Fate::StartsLate => sleep(2 * LEASE).await,
                Fate::Well | Fate::Crashes(_) | Fate::Hangs(_) => {}
            }
            let mut count = 0;
            let job = async |input| {
                taken.borrow_mut().push(input);
                count += 1;
                sleep(if fate == Fate::Hangs(count) { 2 * LEASE } else { LEASE / 10 }).await;
                if fate == Fate::Crashes(count) { Err("crashed".into()) } else { Ok(input * input) }
            };
            work(s, job).await
        });
        let all = async { tokio::join!(lead(session.boss, inputs), join_all(workers)) };
        let (outputs, ends) = timeout(1000 * LEASE, all).await.expect("nobody hangs");
        assert!(ends.iter().zip(fates).all(|(end, &fate)| end.is_ok() || fate != Fate::Well));
        (outputs.expect("the boss gets no error"), taken.take())
    }

    #[tokio::test(start_paused = true)]
    async fn every_job_is_done_while_one_worker_is_well() {
        let mut fates = vec![Fate::Well, Fate::NeverStarts, Fate::StartsLate];
        fates.extend((1..=3).flat_map(|job| [Fate::Crashes(job), Fate::Hangs(job)]));
        for jobs in 0..=7 {
            let inputs: Vec<u64> = (1..=jobs).collect();
            let expected: Vec<_> = inputs.iter().map(|input| Some(input * input)).collect();
            for (&a, &b) in fates.iter().flat_map(|a| fates.iter().map(move |b| (a, b))) {
                for fates in [[a, b, Fate::Well], [Fate::Well, a, b]] {
                    let (outputs, taken) = squares(&inputs, &fates).await;
                    assert_eq!(outputs, expected, "{fates:?}");
                    let failures = fates.iter().filter(|&&fate| fate != Fate::Well).count();
                    assert!(taken.len() <= inputs.len() + failures, "{fates:?}: {taken:?}");
                }
            }
        }
    }

    #[tokio::test(start_paused = true)]
    async fn even_the_last_job_is_run_again() {
        let fates = [Fate::Crashes(1), Fate::Hangs(1), Fate::Well];
        assert_eq!(squares(&[7], &fates).await, (vec![Some(49)], vec![7, 7, 7]));
    }

    #[tokio::test(start_paused = true)]
    async fn the_boss_says_what_is_undone_when_no_worker_is_left() {
        let (outputs, _) = squares(&[1, 2, 3], &[Fate::Crashes(2)]).await;
        assert_eq!(outputs, [Some(1), None, None]);
    }
}
