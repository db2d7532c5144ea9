//! An executor whose schedule comes from a seed, and which sees a hang instead of suffering it.

use std::cell::Cell;
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};

pub type Task<'a> = Pin<Box<dyn Future<Output = ()> + Send + 'a>>;

#[derive(Debug, PartialEq)]
pub enum Run {
    Finished,
    /// Some tasks are left, and none has been woken.
    Hung,
    /// The limit on polls was reached.
    StillGoing,
}

thread_local! {
    /// The index of the task being polled.
    pub static CURRENT: Cell<Option<usize>> = const { Cell::new(None) };
}

struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

/// Polls only tasks that have been woken, so a lost wake-up shows as [`Run::Hung`].
pub fn simulate(seed: u64, polls: usize, tasks: Vec<Task<'_>>) -> Run {
    let mut random = fastrand::Rng::with_seed(seed);
    let woken = || Arc::new(Woken(AtomicBool::new(true)));
    let mut tasks: Vec<_> = tasks.into_iter().map(|task| (task, woken())).enumerate().collect();
    for _ in 0..polls {
        let runnable: Vec<_> =
            (0..tasks.len()).filter(|&at| tasks[at].1.1.0.load(Relaxed)).collect();
        let Some(at) = random.choice(runnable) else {
            return if tasks.is_empty() { Run::Finished } else { Run::Hung };
        };
        let (index, (task, flag)) = &mut tasks[at];
        // Now and then the task gets a new waker, after which the old one no longer counts.
        if random.u8(..4) == 0 {
            *flag = woken();
        }
        flag.0.store(false, Relaxed);
        CURRENT.set(Some(*index));
        let polled = task.as_mut().poll(&mut Context::from_waker(&flag.clone().into()));
        CURRENT.set(None);
        if polled.is_ready() {
            drop(tasks.remove(at));
        }
    }
    Run::StillGoing
}

/// Lets other tasks run.
pub async fn yield_now() {
    let mut yielded = false;
    poll_fn(|context| {
        if std::mem::replace(&mut yielded, true) {
            return Poll::Ready(());
        }
        context.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
}

pub fn poll_once<F: Future>(future: F) -> Poll<F::Output> {
    pin!(future).poll(&mut Context::from_waker(Waker::noop()))
}

/// Runs futures that must all finish, and returns their results.
pub fn results<T: Send>(
    seed: u64,
    futures: Vec<Pin<Box<dyn Future<Output = T> + Send>>>,
) -> Vec<T> {
    let mut results: Vec<_> = futures.iter().map(|_| None).collect();
    let tasks = futures.into_iter().zip(&mut results).map(|(future, result)| -> Task<'_> {
        Box::pin(async move { *result = Some(future.await) })
    });
    assert_eq!(simulate(seed, 100_000, tasks.collect()), Run::Finished, "seed {seed}");
    results.into_iter().flatten().collect()
}
