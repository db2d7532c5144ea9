//! The futures that generated methods return.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use crate::Error;
use crate::block::block_on;
use crate::endpoint::{Endpoint, Failed};

/// A send, a receive or a stub, which gives a `T`: `.await` it on any executor, or
/// [`wait`](Self::wait) for it on a thread.
///
/// It does nothing until then. It owns the role's endpoint, so dropping it aborts the role; to wait
/// for a message under a timeout or in `select!`, use the state's `ready()`.
#[must_use = "an operation does nothing until `.await` or `.wait()`, and dropping it aborts the role"]
pub struct Operation<T> {
    /// `None` once the operation has completed.
    endpoint: Option<Endpoint>,
    output: fn(Endpoint) -> T,
}

impl<T> Operation<T> {
    #[inline]
    pub(crate) fn new(endpoint: Endpoint, output: fn(Endpoint) -> T) -> Self {
        Self { endpoint: Some(endpoint), output }
    }

    /// Blocks this thread until the operation completes.
    ///
    /// The thread spins briefly and then sleeps. In async code use `.await`, as blocking would hold
    /// up the executor's other tasks, which may include the peer.
    ///
    /// # Errors
    /// See [`Error`].
    pub fn wait(mut self) -> Result<T, Error> {
        let outcome = self.endpoint().wait();
        self.complete(outcome)
    }

    #[inline]
    fn endpoint(&mut self) -> &mut Endpoint {
        self.endpoint.as_mut().expect("the operation has already completed")
    }

    #[inline]
    fn complete(&mut self, outcome: Result<(), Failed>) -> Result<T, Error> {
        let endpoint = self.endpoint.take().expect("the operation has already completed");
        match outcome {
            Ok(()) => Ok((self.output)(endpoint)),
            Err(failed) => Err(endpoint.0.error(failed)),
        }
    }
}

impl Endpoint {
    /// The part of [`Operation::wait`] that is the same for every output.
    fn wait(&mut self) -> Result<(), Failed> {
        match block_on(None, |waker| self.0.poll_operation(waker)) {
            Poll::Ready(outcome) => outcome,
            Poll::Pending => unreachable!("there is no deadline"),
        }
    }
}

impl<T> Future for Operation<T> {
    type Output = Result<T, Error>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let outcome = ready!(self.endpoint().0.poll_operation(Some(context.waker())));
        Poll::Ready(self.complete(outcome))
    }
}

impl<T> fmt::Debug for Operation<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Operation<{}>", std::any::type_name::<T>())
    }
}

/// Waits until a state's message has arrived, without receiving it: `.await` it on any executor, or
/// [`wait`](Self::wait) for it on a thread.
///
/// It only borrows the state, and dropping it loses nothing, so it suits `select!` and timeouts.
/// After `Ok` the receive does not wait for the peer. After an error the receive gives that error.
///
/// ```
/// use std::time::Duration;
///
/// partita::global! { mod job; Job = worker -> boss: result(u32); }
///
/// let job::Endpoints { mut boss, worker } = job::connect();
/// assert!(!boss.ready().wait_timeout(Duration::from_millis(1))?);
/// worker.send_result(42).wait()?;
/// assert!(boss.ready().wait_timeout(Duration::from_millis(1))?);
/// assert_eq!(boss.recv_result().wait()?.0, 42);
/// # Ok::<(), partita::Error>(())
/// ```
#[must_use = "`ready()` does nothing until `.await` or `.wait()`"]
pub struct Ready<'a> {
    endpoint: &'a mut Endpoint,
}

impl<'a> Ready<'a> {
    #[inline]
    pub(crate) fn new(endpoint: &'a mut Endpoint) -> Self {
        Self { endpoint }
    }

    /// Blocks this thread until the message has arrived.
    ///
    /// # Errors
    /// Whichever [`Error`] the receive would give.
    pub fn wait(self) -> Result<(), Error> {
        self.wait_until(None).map(drop)
    }

    /// Blocks this thread until the message has arrived or `timeout` has passed, and returns
    /// whether it has arrived.
    ///
    /// # Errors
    /// Whichever [`Error`] the receive would give.
    pub fn wait_timeout(self, timeout: Duration) -> Result<bool, Error> {
        self.wait_until(Instant::now().checked_add(timeout))
    }

    fn wait_until(self, deadline: Option<Instant>) -> Result<bool, Error> {
        let machine = &mut self.endpoint.0;
        match block_on(deadline, |waker| machine.poll_ready(waker)) {
            Poll::Ready(Err(failed)) => Err(machine.error(failed)),
            polled => Ok(polled.is_ready()),
        }
    }
}

impl Future for Ready<'_> {
    type Output = Result<(), Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let machine = &mut self.endpoint.0;
        machine.poll_ready(Some(context.waker())).map_err(|failed| machine.error(failed))
    }
}

impl fmt::Debug for Ready<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Ready")
    }
}
