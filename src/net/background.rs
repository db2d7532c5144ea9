//! The one thread that keeps connections alive, whatever the user's threads are doing.

use std::pin::Pin;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};

use tokio::runtime::{Builder, Handle};
use tokio::task::JoinHandle;

/// The thread's runtime, started at the first call.
pub(super) fn runtime() -> &'static Handle {
    static HANDLE: LazyLock<Handle> = LazyLock::new(|| {
        let runtime = Builder::new_current_thread().enable_all().build();
        let runtime = runtime.expect("the system lets partita start its network runtime");
        let handle = runtime.handle().clone();
        std::thread::Builder::new()
            .name("partita-net".into())
            .spawn(move || runtime.block_on(std::future::pending::<()>()))
            .expect("the system lets partita start its network thread");
        handle
    });
    &HANDLE
}

/// Prefers the caller's runtime, so that a socket opened on it wakes its role directly and not by
/// way of another thread.
pub(super) fn current() -> Handle {
    Handle::try_current().unwrap_or_else(|_| runtime().clone())
}

pub(super) fn inside_users_runtime() -> bool {
    Handle::try_current().is_ok_and(|current| current.id() != runtime().id())
}

/// A task that is cancelled when dropped.
pub(super) struct Task<T>(JoinHandle<T>);

impl<T: Send + 'static> Task<T> {
    pub(super) fn spawn(work: impl Future<Output = T> + Send + 'static) -> Self {
        Self(current().spawn(work))
    }

    pub(super) fn is_finished(&self) -> bool {
        self.0.is_finished()
    }
}

impl<T> Future for Task<T> {
    /// `None` if its runtime has shut down. A panic is passed on.
    type Output = Option<T>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<T>> {
        Pin::new(&mut self.0).poll(context).map(|outcome| match outcome {
            Err(error) if error.is_panic() => std::panic::resume_unwind(error.into_panic()),
            outcome => outcome.ok(),
        })
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.0.abort();
    }
}

/// Ignores poison: only a user's transport can panic under a lock, and a role must still be able
/// to leave while that unwinds.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
