//! A feed hands jobs to a pool of workers, which pass their results to a sink. A run counts jobs.
//!
//! Where a library has channels with many receivers, the workers share one queue of jobs. Otherwise
//! each has its own, and the feed serves them in turn. All have the same room in total.

use std::thread;

use partita::Error;
use tokio::sync::mpsc;

use crate::{CAPACITY, Executor, sum_below};

partita::session! {
    mod pool;
    role feed = Feed;
    Feed = { w[any]!job(u64) . Feed, w[all]!stop };
    role w[1..] = Work;
    Work = feed?{ job(u64) . sink!result(u64) . Work, stop };
    role sink = Drain;
    Drain = { w[any]?result(u64) . Drain, gone w[all] };
}

fn checked(sum: u64, jobs: u64) -> u64 {
    assert_eq!(sum, sum_below(jobs) + jobs);
    jobs
}

pub fn with_partita(executor: &Executor, workers: usize, jobs: u64) -> u64 {
    let pool::Endpoints { mut feed, w, mut sink } =
        pool::connect(pool::Sizes { w: workers }).unwrap();
    for mut worker in w {
        executor.spawn(async move {
            while let pool::w::WorkBranch::Job(job, next) = worker.recv().await? {
                worker = next.send_result(job + 1).await?;
            }
            Ok::<_, Error>(())
        });
    }
    executor.spawn(async move {
        for (job, worker) in (0..jobs).zip((0..workers).cycle()) {
            feed = feed.send_job(worker, job).await?;
        }
        feed.send_stop().await
    });
    let sum = executor.finish(async move {
        let mut sum = 0;
        while let pool::sink::DrainBranch::Result(_, result, next) = sink.recv().await? {
            (sum, sink) = (sum + result, next);
        }
        Ok::<_, Error>(sum)
    });
    checked(sum.unwrap(), jobs)
}

pub fn with_tokio(executor: &Executor, workers: usize, jobs: u64) -> u64 {
    let (to_sink, mut results) = mpsc::channel(CAPACITY * workers);
    let start_worker = move |_| {
        let ((to_worker, mut queue), to_sink) = (mpsc::channel::<u64>(CAPACITY), to_sink.clone());
        executor.spawn(async move {
            while let Some(job) = queue.recv().await {
                to_sink.send(job + 1).await.unwrap();
            }
        });
        to_worker
    };
    let to_workers: Vec<_> = (0..workers).map(start_worker).collect();
    executor.spawn(async move {
        for (job, to_worker) in (0..jobs).zip(to_workers.iter().cycle()) {
            to_worker.send(job).await.unwrap();
        }
    });
    let sum = executor.finish(async move {
        let mut sum = 0;
        while let Some(result) = results.recv().await {
            sum += result;
        }
        sum
    });
    checked(sum, jobs)
}

macro_rules! with_shared_queue {
    ($name:ident, $bounded:path, $send:ident, $recv:ident) => {
        pub fn $name(executor: &Executor, workers: usize, jobs: u64) -> u64 {
            let [(to_workers, queue), (to_sink, results)] = [CAPACITY * workers; 2].map($bounded);
            for (queue, to_sink) in vec![(queue, to_sink); workers] {
                executor.spawn(async move {
                    while let Ok(job) = queue.$recv().await {
                        to_sink.$send(job + 1).await.unwrap();
                    }
                });
            }
            executor.spawn(async move {
                for job in 0..jobs {
                    to_workers.$send(job).await.unwrap();
                }
            });
            let sum = executor.finish(async move {
                let mut sum = 0;
                while let Ok(result) = results.$recv().await {
                    sum += result;
                }
                sum
            });
            checked(sum, jobs)
        }
    };
}
with_shared_queue!(with_flume, flume::bounded::<u64>, send_async, recv_async);
with_shared_queue!(with_kanal, kanal::bounded_async::<u64>, send, recv);

pub fn with_partita_on_threads(workers: usize, jobs: u64) -> u64 {
    let pool::Endpoints { mut feed, w, mut sink } =
        pool::connect(pool::Sizes { w: workers }).unwrap();
    thread::scope(|scope| {
        for mut worker in w {
            scope.spawn(move || {
                while let pool::w::WorkBranch::Job(job, next) = worker.recv().wait().unwrap() {
                    worker = next.send_result(job + 1).wait().unwrap();
                }
            });
        }
        scope.spawn(move || {
            for (job, worker) in (0..jobs).zip((0..workers).cycle()) {
                feed = feed.send_job(worker, job).wait().unwrap();
            }
            feed.send_stop().wait().unwrap();
        });
        let mut sum = 0;
        while let pool::sink::DrainBranch::Result(_, result, next) = sink.recv().wait().unwrap() {
            (sum, sink) = (sum + result, next);
        }
        checked(sum, jobs)
    })
}

pub fn with_crossbeam(workers: usize, jobs: u64) -> u64 {
    let [(to_workers, queue), (to_sink, results)] =
        [CAPACITY * workers; 2].map(crossbeam_channel::bounded::<u64>);
    thread::scope(|scope| {
        for (queue, to_sink) in vec![(queue, to_sink); workers] {
            scope.spawn(move || queue.iter().for_each(|job| to_sink.send(job + 1).unwrap()));
        }
        scope.spawn(move || (0..jobs).for_each(|job| to_workers.send(job).unwrap()));
        checked(results.iter().sum(), jobs)
    })
}
