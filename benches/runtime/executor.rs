//! Runs each role as a tokio task of its own.

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use tokio::runtime::{Builder, Runtime};

pub struct Executor(Runtime);

impl Executor {
    pub fn current_thread() -> Self {
        Self(Builder::new_current_thread().build().unwrap())
    }

    pub fn two_workers() -> Self {
        Self(Builder::new_multi_thread().worker_threads(2).build().unwrap())
    }

    /// Starts a role whose result is not needed.
    pub fn spawn(&self, role: impl Future<Output: Send> + Send + 'static) {
        self.0.spawn(role);
    }

    pub fn finish<T: Send + 'static>(&self, role: impl Future<Output = T> + Send + 'static) -> T {
        self.0.block_on(self.0.spawn(role)).unwrap()
    }
}

/// Runs one request and its answer without an executor, whose cost would hide that of the session.
pub fn round_trip<T>(client: impl Future<Output = T>, server: impl Future) -> T {
    let (mut client, context) = (pin!(client), &mut Context::from_waker(Waker::noop()));
    assert!(client.as_mut().poll(context).is_pending());
    assert!(pin!(server).poll(context).is_ready());
    let Poll::Ready(answer) = client.poll(context) else { panic!("the server has answered") };
    answer
}
