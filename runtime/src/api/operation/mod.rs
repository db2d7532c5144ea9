//! The futures that generated methods return.

mod basic;
mod buffered;
mod held;
mod race;
mod ready;
mod timed;
mod tried;

use std::fmt;
use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll};

use held::Held;
pub use race::{Raced, RecvOr};
pub use ready::Ready;
pub use timed::TimedRecv;
pub use tried::{Exchanged, Tried};

use crate::{Error, Output};

const COMPLETED: &str = "the operation has already completed";

/// A send, a receive or a stub, which gives a `T`: `.await` it on any executor, or
/// [`wait`](Self::wait) for it on a thread.
///
/// It does nothing until then. It owns the role's endpoint, so dropping it aborts the role; to wait
/// for a message under a timeout or in `select!`, use the state's `ready()`.
#[must_use = "an operation does nothing until `.await` or `.wait()`, and dropping it aborts the role"]
pub struct Operation<T> {
    /// The role's endpoint. Empty once the operation has completed.
    endpoint: Held,
    output: PhantomData<fn() -> T>,
}

impl<T> Operation<T> {
    #[inline]
    fn new(endpoint: Held) -> Self {
        Self { endpoint, output: PhantomData }
    }
}

impl<T: Output> Operation<T> {
    /// Blocks this thread until the operation completes.
    ///
    /// The thread spins briefly and then sleeps. In async code use `.await`, as blocking would hold
    /// up the executor's other tasks, which may include the peer.
    ///
    /// # Errors
    /// See [`Error`].
    pub fn wait(self) -> Result<T, Error> {
        if T::IS_BUFFERED { self.wait_buffered() } else { self.wait_basic() }
    }
}

impl<T: Output> Future for Operation<T> {
    type Output = Result<T, Error>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let waker = context.waker();
        if T::IS_BUFFERED { self.poll_buffered(waker) } else { self.poll_basic(waker) }
    }
}

impl<T> fmt::Debug for Operation<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Operation<{}>", std::any::type_name::<T>())
    }
}
