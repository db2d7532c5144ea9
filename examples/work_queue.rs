//! A work queue with any number of workers, which report their progress and can be cancelled.
//!
//! A job that runs for too long is cancelled. A worker that dies or falls silent loses its job to
//! another, so a job must be safe to run twice. Nobody is stopped while a job is still out, so
//! there is someone to take over even the last one.
//!
//! In the protocol, `!` sends, `?` receives, `.` is "and then", and braces hold options.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use partita::{Exchanged, Raced};
use queue::boss::{self, ServeBranch, Status};
use queue::worker::{self, IdleBranch};
use tokio::time::{Instant, sleep, sleep_until};

/// How long a worker with a job may be silent before it counts as dead.
const LEASE: Duration = Duration::from_millis(500);
/// How long a job may run before it is cancelled.
const TIME_LIMIT: Duration = Duration::from_secs(1);

partita::session! {
    mod queue;
    // Any worker may crash or be cut off, at any moment.
    unreliable worker;

    // The boss keeps a status for each worker. It is `new` at first, and `as` changes it.
    role boss = Serve;
    Serve = {
        worker[any new]!job(input: u64) as busy . Serve,
        worker[any busy]!cancel as cancelling . Serve,
        worker[any busy | cancelling]?{
            progress(u64) . Serve,
            done(u64) as new . Serve,
            cancelled as new . Serve,
        },
        gone worker[any] . Serve,
        // The only way to stop is to wait until no job is out.
        no worker[busy | cancelling] . worker[all]!stop,
    };

    // It is proved for every number of workers, from one up.
    role worker[1..] = Idle;
    // A `cancel` can cross a `done`, and then finds the worker idle.
    Idle = boss?{ job(u64) . Busy, cancel . Idle, stop };
    // With `try`, the worker still hears a `cancel` while it waits for room to send.
    Busy = {
        try boss!{ progress(percent: u64) . Busy, done(output: u64) . Idle },
        boss?cancel . boss!cancelled . Idle,
    };
}

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

struct Running {
    job: usize,
    started: Instant,
    last_heard: Instant,
}

/// Starts no job after `closing`, but sees those through that it has started. Gives each input's
/// output, or `None` if its job was cancelled or no worker took it.
async fn lead(mut s: boss::Serve, inputs: &[u64], closing: Instant) -> Outcome<Vec<Option<u64>>> {
    let mut outputs = vec![None; inputs.len()];
    let mut to_do: VecDeque<usize> = (0..inputs.len()).collect();
    let mut running = BTreeMap::new(); // by worker
    loop {
        let now = Instant::now();
        while now < closing
            && let Some(worker) = s.members(Status::New).next()
            && let Some(job) = to_do.pop_front()
        {
            running.insert(worker, Running { job, started: now, last_heard: now });
            s = s.send_job(worker, inputs[job]).await?;
        }

        let quiet_since = running.values().map(|it| it.last_heard).min().unwrap_or(now);
        s = match s.recv_or(sleep_until(quiet_since + LEASE)).await? {
            Raced::Received(ServeBranch::Progress(worker, percent, s)) => {
                let it = running.get_mut(&worker).ok_or("a worker had no job")?;
                it.last_heard = Instant::now();
                if it.started.elapsed() > TIME_LIMIT && s.status(worker) == Some(Status::Busy) {
                    println!("cancelling {}, which is only {percent}% done", inputs[it.job]);
                    s.send_cancel(worker).await?
                } else {
                    s
                }
            }
            Raced::Received(ServeBranch::Done(worker, output, s)) => {
                outputs[running.remove(&worker).ok_or("a worker had no job")?.job] = Some(output);
                s
            }
            Raced::Received(ServeBranch::Cancelled(worker, s)) => {
                running.remove(&worker);
                s
            }
            Raced::Received(ServeBranch::WorkerGone(worker, s)) => {
                to_do.extend(running.remove(&worker).map(|it| it.job));
                s
            }
            Raced::Received(ServeBranch::NoWorkerBusyOrCancelling(s)) => {
                s.send_stop().await?;
                return Ok(outputs);
            }
            Raced::Other((), mut s) => {
                for (&worker, _) in running.iter().filter(|(_, it)| it.last_heard <= quiet_since) {
                    s.give_up_on(worker); // it comes back as `WorkerGone`
                }
                s
            }
        };
    }
}

/// `step` stands for one piece of a job's work. It is given the input and the piece's number.
async fn work(mut s: worker::Idle, mut step: impl AsyncFnMut(u64, u64) -> Outcome) -> Outcome {
    loop {
        s = match s.recv().await? {
            IdleBranch::Job(input, s) => square(s, input, &mut step).await?,
            IdleBranch::Cancel(s) => s,
            IdleBranch::Stop(_end) => return Ok(()),
        };
    }
}

/// Takes `input` steps, so a large input makes a long job.
async fn square(
    mut s: worker::Busy,
    input: u64,
    step: &mut impl AsyncFnMut(u64, u64) -> Outcome,
) -> Outcome<worker::Idle> {
    for number in 1..=input {
        step(input, number).await?;
        s = match s.send_progress_or_recv(100 * number / input).await? {
            Exchanged::Sent(s) => s,
            Exchanged::Received(_, s) => return Ok(s.send_cancelled().await?),
        };
    }
    Ok(match s.send_done_or_recv(input * input).await? {
        Exchanged::Sent(s) => s,
        Exchanged::Received(_, s) => s.send_cancelled().await?,
    })
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let session = queue::connect(queue::Sizes { worker: 4 })?;
    for s in session.worker {
        let index = s.index();
        tokio::spawn(work(s, async move |input, number| {
            if number == 1 {
                println!("worker {index} takes {input}");
            }
            match index {
                0 => return Err("crashed".into()),
                1 => sleep(10 * LEASE).await,
                _ => sleep(LEASE / 10).await,
            }
            Ok(())
        }));
    }
    println!("Worker 0 will crash, worker 1 will hang, and 100 will take too long.");
    let closing = Instant::now() + Duration::from_secs(60);
    println!("The squares are {:?}", lead(session.boss, &[1, 2, 100, 4, 5, 6], closing).await?);
    Ok(())
}

/// The clock is simulated, so the deadlines do not depend on the machine.
#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use futures::future::join_all;

    use super::*;

    const STEP: Duration = Duration::from_millis(50);
    const NEVER: Duration = Duration::from_secs(30 * 24 * 3600);

    /// Gives the outputs, each input that was taken, and how many workers were lost. The queue closes
    /// after `open`. `step` is given a worker's index, and says how long its next step takes, or that it crashes.
    async fn squares(
        inputs: &[u64],
        workers: usize,
        open: Duration,
        step: impl Fn(usize) -> Option<Duration>,
    ) -> (Vec<Option<u64>>, Vec<u64>, usize) {
        let session = queue::connect(queue::Sizes { worker: workers }).unwrap();
        let taken = RefCell::new(Vec::new());
        let workers = session.worker.into_iter().map(async |s| {
            let index = s.index();
            let step = async |input, number| {
                taken.borrow_mut().extend((number == 1).then_some(input));
                sleep(step(index).ok_or("crashed")?).await;
                Ok(())
            };
            work(s, step).await
        });
        let (outputs, ends) =
            tokio::join!(lead(session.boss, inputs, Instant::now() + open), join_all(workers));
        let lost = ends.iter().filter(|end| end.is_err()).count();
        (outputs.expect("the boss gets no error"), taken.take(), lost)
    }

    /// The simulator crashes workers and holds up messages, differently in each of 1,000 runs.
    #[test]
    fn no_job_is_lost_whatever_happens() {
        partita_sim::check(|sim| async move {
            let (workers, inputs) = (sim.pick(1..=4), Vec::from_iter(1..=sim.pick(0..=6)));
            let (start, pace) = (Instant::now(), sim.pick([Duration::ZERO, STEP, 8 * STEP]));
            let (outputs, taken, lost) = squares(&inputs, workers, NEVER, |_| Some(pace)).await;

            assert!(
                taken.len() <= inputs.len() + lost,
                "a job is run again only if its worker is lost"
            );
            for (input, output) in inputs.into_iter().zip(outputs) {
                let may_be_cancelled = taken.contains(&input) && start.elapsed() > TIME_LIMIT;
                match output {
                    Some(output) => assert_eq!(output, input * input),
                    None => assert!(lost == workers || may_be_cancelled, "job {input} is lost"),
                }
            }
        });
    }

    #[tokio::test(start_paused = true)]
    async fn even_the_last_job_is_run_again() {
        let step = |worker| [None, Some(2 * LEASE), Some(STEP)][worker];
        assert_eq!(squares(&[7], 3, NEVER, step).await, (vec![Some(49)], vec![7, 7, 7], 2));
    }

    #[tokio::test(start_paused = true)]
    async fn the_boss_says_what_is_undone_when_no_worker_is_left() {
        let start = Instant::now();
        let (outputs, ..) =
            squares(&[1, 2, 3], 1, NEVER, |_| (start.elapsed() < STEP).then_some(STEP)).await;
        assert_eq!(outputs, [Some(1), None, None]);
    }

    /// 15 steps outlast the lease, and 100 the time limit. At 21 the cancel crosses the `done`.
    #[tokio::test(start_paused = true)]
    async fn progress_renews_the_lease_and_a_cancelled_worker_goes_on() {
        let (outputs, ..) = squares(&[15, 100, 21, 2], 1, NEVER, |_| Some(STEP)).await;
        assert_eq!(outputs, [Some(225), None, Some(441), Some(4)]);
    }

    #[tokio::test(start_paused = true)]
    async fn jobs_that_are_out_at_closing_time_are_finished() {
        let (outputs, taken, _) = squares(&[8, 9, 2], 2, STEP, |_| Some(STEP)).await;
        assert_eq!((outputs, taken), (vec![Some(64), Some(81), None], vec![8, 9]));
    }
}
