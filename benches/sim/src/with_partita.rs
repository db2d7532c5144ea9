//! The queue as a session. The simulator chooses the crashes and delays.

use std::cell::Cell;

use jobs::boss::{self, ServeBranch};
use jobs::worker::{self, IdleBranch};
use partita::Error;
use partita::prelude::*;
use partita_sim::Simulation;

use crate::WORKERS;
use crate::queue::Queue;

partita::session! {
    mod jobs;
    unreliable worker;
    role boss = Serve;
    Serve = {
        worker[any]?output(u64) . Serve,
        worker[waiting]!{ job(u64) . Serve, stop . Serve },
        gone worker[any] . Serve,
        gone worker[all],
    };
    role worker[1..] = boss!output(u64) . Idle;
    Idle = boss?{ job(u64) . boss!output(u64) . Idle, stop };
}

async fn lead(mut s: boss::Start) -> Result<Queue, Error> {
    let mut queue = Queue::new();
    loop {
        while let Some((worker, job)) = queue.next_order() {
            s = match job {
                Some(job) => s.send_job(worker, job).await?,
                None => s.send_stop(worker).await?,
            };
        }
        s = match s.recv_only().await? {
            ServeBranch::Output(worker, output, s) => {
                queue.hear(worker, output);
                s
            }
            ServeBranch::WorkerGone(worker, s) => {
                queue.lose(worker);
                s
            }
            ServeBranch::AllWorkerGone(_end) => return Ok(queue),
        };
    }
}

async fn work(s: worker::Start) -> Result<(), Error> {
    let mut s = s.send_output(0).await?;
    while let IdleBranch::Job(job, busy) = s.recv().await? {
        s = busy.send_output(job * job).await?;
    }
    Ok(())
}

pub fn simulate(seed: u64, runs: u64) -> u64 {
    let troubled = &Cell::new(0);
    let outcome = Simulation::new().seed(seed).runs(runs).run(|_| async move {
        let session = jobs::connect(jobs::Sizes { worker: WORKERS }).unwrap();
        for member in session.worker {
            tokio::spawn(work(member));
        }
        let queue = lead(session.boss).await.unwrap();
        queue.check();
        troubled.set(troubled.get() + u64::from(queue.has_lost_a_worker));
    });
    outcome.unwrap();
    troubled.get()
}
