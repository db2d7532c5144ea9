//! The futures that generated methods return.

use std::fmt;
use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};
use std::time::{Duration, Instant};

use crate::block::block_on;
use crate::endpoint::{Endpoint, Failed, Machine};
use crate::{Error, Output};

/// A send, a receive or a stub, which gives a `T`: `.await` it on any executor, or
/// [`wait`](Self::wait) for it on a thread.
///
/// It does nothing until then. It owns the role's endpoint, so dropping it aborts the role; to wait
/// for a message under a timeout or in `select!`, use the state's `ready()`.
#[must_use = "an operation does nothing until `.await` or `.wait()`, and dropping it aborts the role"]
pub struct Operation<T> {
    /// `None` once the operation has completed.
    endpoint: Option<Endpoint>,
    task: Task,
    /// The branch to send, or the state in which to receive.
    place: u32,
    output: PhantomData<fn() -> T>,
}

#[derive(Clone, Copy)]
pub(crate) enum Task {
    Send,
    Receive,
    ReceiveEmpty,
    Stub,
}

impl Task {
    /// Gives the branch that the output is to be made for.
    #[inline(never)]
    fn poll(
        self,
        machine: &mut Machine,
        place: usize,
        waker: Option<&Waker>,
    ) -> Poll<Result<usize, Failed>> {
        match self {
            Self::Send => machine.poll_send(place, waker).map_ok(|()| place),
            Self::Receive => machine.poll_arrival(place, waker),
            Self::ReceiveEmpty => machine.poll_arrival(place, waker).map_ok(|branch| {
                machine.take::<()>(branch);
                branch
            }),
            Self::Stub => machine.poll_stub(waker).map_ok(|()| place),
        }
    }

    /// The part of [`Operation::wait`] that is the same for every output.
    fn wait(self, machine: &mut Machine, place: usize) -> Result<usize, Failed> {
        match block_on(None, |waker| self.poll(machine, place, waker)) {
            Poll::Ready(outcome) => outcome,
            Poll::Pending => unreachable!("there is no deadline"),
        }
    }
}

impl<T> Operation<T> {
    #[inline]
    pub(crate) fn new(endpoint: Endpoint, task: Task, place: u32) -> Self {
        Self { endpoint: Some(endpoint), task, place, output: PhantomData }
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
        let mut endpoint = self.endpoint.expect(COMPLETED);
        let outcome = self.task.wait(&mut endpoint.0, self.place as usize);
        complete(endpoint, outcome)
    }
}

const COMPLETED: &str = "the operation has already completed";

#[cfg_attr(not(debug_assertions), inline(always))]
fn complete<T: Output>(endpoint: Endpoint, outcome: Result<usize, Failed>) -> Result<T, Error> {
    match outcome {
        Ok(branch) => Ok(T::open(endpoint, branch)),
        Err(failed) => Err(*endpoint.0.error(failed)),
    }
}

impl<T: Output> Future for Operation<T> {
    type Output = Result<T, Error>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { endpoint, task, place, .. } = &mut *self;
        let machine = &mut endpoint.as_mut().expect(COMPLETED).0;
        let (place, waker) = (*place as usize, Some(context.waker()));
        let outcome = ready!(match task {
            _ if T::ONLY_RECEIVED => machine.poll_arrival(place, waker),
            Task::Send => machine.poll_send(place, waker).map_ok(|()| place),
            _ => task.poll(machine, place, waker),
        });
        Poll::Ready(complete(endpoint.take().expect(COMPLETED), outcome))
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
    state: usize,
}

impl<'a> Ready<'a> {
    #[inline]
    pub(crate) fn new(endpoint: &'a mut Endpoint, state: usize) -> Self {
        Self { endpoint, state }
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
        match block_on(deadline, |waker| machine.poll_ready(self.state, waker)) {
            Poll::Ready(Err(failed)) => Err(*machine.error(failed)),
            polled => Ok(polled.is_ready()),
        }
    }
}

impl Future for Ready<'_> {
    type Output = Result<(), Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { endpoint: Endpoint(machine), state } = &mut *self;
        machine.poll_ready(*state, Some(context.waker())).map_err(|failed| *machine.error(failed))
    }
}

impl fmt::Debug for Ready<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Ready")
    }
}
