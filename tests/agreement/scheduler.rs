//! Runs tasks on one thread, in an order that comes from a seed, each only when it has been woken.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::{Context, Wake, Waker};

use fastrand::Rng;
use futures::task::AtomicWaker;

pub type Task<'a> = Pin<Box<dyn Future<Output = ()> + 'a>>;

pub struct Scheduler<'a> {
    random: Rng,
    entries: Vec<Entry<'a>>,
    /// Woken along with any task.
    pub alarm: Arc<AtomicWaker>,
}

struct Entry<'a> {
    task: Task<'a>,
    flag: Arc<Flag>,
    /// How likely it is to be picked. Equal chances would seldom let one role fall far behind.
    speed: usize,
}

struct Flag {
    is_woken: AtomicBool,
    alarm: Arc<AtomicWaker>,
}

impl Flag {
    fn new(is_woken: bool, alarm: &Arc<AtomicWaker>) -> Arc<Self> {
        Arc::new(Self { is_woken: AtomicBool::new(is_woken), alarm: alarm.clone() })
    }
}

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.is_woken.store(true, SeqCst);
        self.alarm.wake();
    }
}

impl<'a> Scheduler<'a> {
    pub fn new(mut random: Rng, tasks: Vec<Task<'a>>) -> Self {
        let alarm = Arc::default();
        let entry =
            |task| Entry { task, flag: Flag::new(true, &alarm), speed: 1 << random.u8(..5) };
        let entries = tasks.into_iter().map(entry).collect();
        Self { random, entries, alarm }
    }

    pub fn is_finished(&self) -> bool {
        self.entries.is_empty()
    }

    /// Polls one task that has been woken, and returns whether there was one.
    pub fn step(&mut self) -> bool {
        let woken = self.woken();
        let chances = woken.iter().flat_map(|&at| std::iter::repeat_n(at, self.entries[at].speed));
        let Some(at) = self.random.choice(Vec::from_iter(chances)) else { return false };
        // Now and then the task gets a new waker, after which the old one no longer counts.
        if self.random.u8(..4) == 0 {
            self.entries[at].flag = Flag::new(false, &self.alarm);
        }
        self.poll(at);
        true
    }

    /// Polls the tasks that have not been woken. If one of them gets anywhere, its wake-up was lost,
    /// even though other tasks may keep the session busy. `progress` counts what all have done.
    pub fn probe_sleepers(&mut self, progress: impl Fn() -> usize) {
        let before = (self.entries.len(), self.woken(), progress());
        for at in (0..self.entries.len()).filter(|at| !before.1.contains(at)) {
            self.poll(at);
            let after = (self.entries.len(), self.woken(), progress());
            assert_eq!(before, after, "a role could go on, but had not been woken");
        }
    }

    fn woken(&self) -> Vec<usize> {
        (0..self.entries.len()).filter(|&at| self.entries[at].flag.is_woken.load(SeqCst)).collect()
    }

    fn poll(&mut self, at: usize) {
        let Entry { task, flag, .. } = &mut self.entries[at];
        flag.is_woken.store(false, SeqCst);
        if task.as_mut().poll(&mut Context::from_waker(&Waker::from(flag.clone()))).is_ready() {
            self.entries.remove(at);
        }
    }
}

/// Lets other tasks run, this many times.
pub async fn pause(mut turns: usize) {
    std::future::poll_fn(|context| {
        let Some(fewer) = turns.checked_sub(1) else { return std::task::Poll::Ready(()) };
        turns = fewer;
        context.waker().wake_by_ref();
        std::task::Poll::Pending
    })
    .await;
}
