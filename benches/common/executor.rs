//! Runs each role as a tokio task of its own.

use tokio::runtime::{Builder, Runtime};

pub struct Executor(Runtime);

impl Executor {
    /// The executors on which each case runs, with their names.
    pub fn all() -> [(&'static str, Self); 2] {
        let one = Builder::new_current_thread().build();
        let two = Builder::new_multi_thread().worker_threads(2).build();
        [("current_thread", Self(one.unwrap())), ("two_workers", Self(two.unwrap()))]
    }

    /// Starts a role whose result is not needed.
    pub fn spawn(&self, role: impl Future<Output: Send> + Send + 'static) {
        self.0.spawn(role);
    }

    pub fn finish<T: Send + 'static>(&self, role: impl Future<Output = T> + Send + 'static) -> T {
        self.0.block_on(self.0.spawn(role)).unwrap()
    }
}
