//! The boss's bookkeeping, which is the same for both contenders.

use crate::WORKERS;

const JOBS: u64 = 10;

#[derive(Default)]
pub struct Queue {
    to_do: Vec<u64>,
    running: [Option<u64>; WORKERS],
    idle: Vec<usize>,
    sum: u64,
    pub has_lost_a_worker: bool,
    stopped: [bool; WORKERS],
}

impl Queue {
    pub fn new() -> Self {
        Self { to_do: (1..=JOBS).collect(), ..Self::default() }
    }

    /// An idle worker, with its next job or `None` to stop it.
    pub fn next_order(&mut self) -> Option<(usize, Option<u64>)> {
        if self.to_do.is_empty() && self.running.iter().any(Option::is_some) {
            return None; // a job may yet come back
        }
        let (worker, job) = (self.idle.pop()?, self.to_do.pop());
        (self.running[worker], self.stopped[worker]) = (job, job.is_none());
        Some((worker, job))
    }

    /// A worker's first message has the output 0.
    pub fn hear(&mut self, worker: usize, output: u64) {
        self.running[worker] = None;
        self.idle.push(worker);
        self.sum += output;
    }

    pub fn lose(&mut self, worker: usize) {
        self.to_do.extend(self.running[worker].take());
        self.idle.retain(|&idle| idle != worker);
        self.has_lost_a_worker |= !self.stopped[worker];
    }

    pub fn check(&self) {
        let undone: u64 = self.to_do.iter().map(|job| job * job).sum();
        assert_eq!(self.sum + undone, (1..=JOBS).map(|job| job * job).sum());
    }
}
