//! The one thread that keeps connections alive, whatever the user's threads are doing.

use std::io;
use std::pin::Pin;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError, mpsc};
use std::task::{Context, Poll};
use std::time::Instant;

use tokio::runtime::{Builder, Handle, Runtime};
use tokio::task::JoinHandle;

/// The most threads that decode payloads, and look up names, for roles that have no tokio runtime.
const MAX_HELPER_THREADS: usize = 64;

static RUNTIME: OnceLock<Handle> = OnceLock::new();

/// Starts the background thread unless it is running, and returns its tokio runtime.
///
/// This fails if the system is out of descriptors or threads. A later call then tries again.
pub(super) fn start() -> io::Result<&'static Handle> {
    static STARTING: Mutex<()> = Mutex::new(());
    let _starting = lock(&STARTING);
    if let Some(handle) = RUNTIME.get() {
        return Ok(handle);
    }
    // If tokio's `signal` feature is on, `build` panics when it cannot open the file descriptors
    // for signal handling.
    let built = std::panic::catch_unwind(|| {
        Builder::new_current_thread().max_blocking_threads(MAX_HELPER_THREADS).enable_all().build()
    });
    let runtime = built.map_err(|_| io::Error::other("tokio could not build a runtime"))??;
    let handle = runtime.handle().clone();
    // The runtime is sent only to a thread that exists. Had it been moved into the closure, a failed
    // `spawn` would drop it here, and dropping a runtime within async code panics.
    let (sender, receiver) = mpsc::channel::<Runtime>();
    let run = move || receiver.recv().map(|runtime| runtime.block_on(std::future::pending::<()>()));
    if let Err(error) = std::thread::Builder::new().name("partita-net".into()).spawn(run) {
        runtime.shutdown_background();
        return Err(error);
    }
    sender.send(runtime).expect("the thread waits for its runtime");
    Ok(RUNTIME.get_or_init(|| handle))
}

/// The background thread's runtime. Panics unless [`start`] has succeeded.
pub(super) fn runtime() -> &'static Handle {
    RUNTIME.get().expect("every set-up begins by starting the background thread")
}

/// The caller's tokio runtime if it has one, or else the background thread's. A socket that is
/// opened on the caller's runtime wakes its role directly, and not by way of another thread.
pub(super) fn current() -> Handle {
    Handle::try_current().unwrap_or_else(|_| runtime().clone())
}

pub(super) fn inside_users_runtime() -> bool {
    Handle::try_current().is_ok_and(|current| current.id() != runtime().id())
}

/// The clock by which a role's connections keep time.
#[derive(Clone, Copy, Debug)]
pub(super) enum Clock {
    /// The system's, with the connection tasks on the background thread.
    System,
    /// That of the caller's tokio runtime, which a test can pause. The tasks run there too.
    Runtime,
}

impl Clock {
    #[inline]
    pub(super) fn now(self) -> Instant {
        match self {
            Self::System => Instant::now(),
            Self::Runtime => tokio::time::Instant::now().into_std(),
        }
    }

    pub(super) fn spawn(self, task: impl Future<Output = ()> + Send + 'static) {
        match self {
            Self::System => runtime().spawn(task),
            Self::Runtime => current().spawn(task),
        };
    }
}

/// A task that is cancelled when dropped.
pub(super) struct AbortOnDrop<T>(JoinHandle<T>);

impl<T: Send + 'static> AbortOnDrop<T> {
    pub(super) fn spawn(work: impl Future<Output = T> + Send + 'static) -> Self {
        Self(current().spawn(work))
    }

    pub(super) fn is_finished(&self) -> bool {
        self.0.is_finished()
    }
}

impl<T> Future for AbortOnDrop<T> {
    /// The task's result, or `None` if its runtime has shut down. If the task panicked, polling
    /// resumes the panic.
    type Output = Option<T>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<T>> {
        Pin::new(&mut self.0).poll(context).map(|outcome| match outcome {
            Err(error) if error.is_panic() => std::panic::resume_unwind(error.into_panic()),
            outcome => outcome.ok(),
        })
    }
}

impl<T> Drop for AbortOnDrop<T> {
    fn drop(&mut self) {
        self.0.abort();
    }
}

/// Locks `mutex` even if it is poisoned. Only a user's transport can panic under one of these locks,
/// and that must not stop other sessions.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
