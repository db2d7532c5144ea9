//! A boss shares jobs among worker processes, which find it through NATS. One worker is killed half
//! way, and its job goes to another.
//!
//! Without arguments this starts a NATS server and all the processes on loopback. To add a worker by
//! hand: `cluster worker HOST:PORT`.

#[path = "../support/server.rs"]
mod server;

use std::collections::{BTreeMap, HashMap};
use std::future::pending;
use std::process::{Child, Command};
use std::time::Duration;

use partita::{Error, Raced};
use partita_nats::Nats;
use queue::boss::{self, ServeBranch};
use queue::worker::{self, IdleBranch};

partita::session! {
    #[wire]
    mod queue;
    unreliable worker;

    role boss = Serve;
    role worker[..] = boss!ready(process: u32) . Idle;

    Serve = {
        worker[any]?{ ready(u32) . Serve, done(u64) . Serve },
        worker[waiting]!{ job(u64) . Serve, stop . Serve },
        gone worker[any] . Serve,
        gone worker[all],
    };
    Idle = boss?{ job(u64) . boss!done(square: u64) . Idle, stop };
}

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

const JOBS: u64 = 40;
const WORKERS: usize = 4;
/// NATS does not say when a client dies, so this is how long the boss takes to notice.
const PEER_TIMEOUT: Duration = Duration::from_secs(2);

async fn work(s: worker::Start) -> Result<worker::End, Error> {
    let mut s = s.send_ready(std::process::id()).await?;
    loop {
        match s.recv().await? {
            IdleBranch::Job(number, next) => {
                tokio::time::sleep(Duration::from_millis(50)).await;
                s = next.send_done(number * number).await?;
            }
            IdleBranch::Stop(end) => return Ok(end),
        }
    }
}

/// Gives each job's result. `before_job` is told of each job, and the process that is to do it.
async fn lead(
    mut s: boss::Serve,
    session: partita::net::Session,
    mut before_job: impl FnMut(u64, u32),
) -> Result<BTreeMap<u64, u64>, Error> {
    let mut jobs = Vec::from_iter((0..JOBS).rev());
    let (mut running, mut processes, mut results) =
        (HashMap::new(), HashMap::new(), BTreeMap::new());
    loop {
        // An idle worker is kept until all is done, as a running job may yet come back.
        let is_done = jobs.is_empty() && running.is_empty();
        let idle = s.waiting().next();
        if let Some(idle) = idle.filter(|_| is_done) {
            session.stop_joining();
            s = s.send_stop(idle).await?;
        } else if let Some((idle, job)) = idle.and_then(|idle| Some((idle, jobs.pop()?))) {
            before_job(job, processes[&idle]);
            running.insert(idle, job);
            s = s.send_job(idle, job).await?;
        } else {
            let Raced::Received(event) = s.recv_or(pending::<()>()).await? else { unreachable!() };
            s = match event {
                ServeBranch::Ready(index, process, next) => {
                    println!("worker {index} is process {process}");
                    processes.insert(index, process);
                    next
                }
                ServeBranch::Done(index, square, next) => {
                    results.extend(running.remove(&index).map(|job| (job, square)));
                    next
                }
                ServeBranch::WorkerGone(index, next) => {
                    if let Some(job) = running.remove(&index) {
                        println!("worker {index} is gone, so job {job} goes to another");
                        jobs.push(job);
                    }
                    next
                }
                ServeBranch::AllWorkerGone(_) => return Ok(results),
            };
        }
    }
}

async fn connect(address: &str) -> Outcome<Nats> {
    Ok(Nats::connect(address, async_nats::ConnectOptions::new(), "example.queue").await?)
}

async fn run_everything() -> Outcome {
    let server = server::NatsServer::start(None, "");
    let address = server.address("nats");
    println!("NATS is at {address}");
    let start_worker = |_| Command::new(std::env::current_exe()?).args(["worker", address]).spawn();
    let mut workers: Vec<Child> = (0..WORKERS).map(start_worker).collect::<Result<_, _>>()?;

    let boss = connect(address)
        .await?
        .role(boss::net().peer_timeout(PEER_TIMEOUT).send_timeout(PEER_TIMEOUT));
    let (s, session) = boss.connect().with_session().await?;
    let mut has_killed = false;
    let results = lead(s, session, |job, process| {
        let victim = workers.iter_mut().find(|worker| worker.id() == process);
        if let Some(victim) = victim.filter(|_| job == JOBS / 2 && !has_killed) {
            println!("killing process {process}, which has job {job}");
            has_killed = victim.kill().is_ok();
        }
    })
    .await?;

    for mut worker in workers {
        worker.wait()?;
    }
    assert_eq!(results, BTreeMap::from_iter((0..JOBS).map(|job| (job, job * job))));
    println!("all {JOBS} jobs are done");
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    match &arguments[..] {
        [] => run_everything().await,
        [role, address] if role == "worker" => {
            work(connect(address).await?.role(worker::net()).dial("boss").connect().await?).await?;
            Ok(())
        }
        _ => Err("expected no arguments, or `worker HOST:PORT`".into()),
    }
}
