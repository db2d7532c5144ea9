//! The futures that generated methods return.

use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};
use std::{fmt, mem};

use crate::block::block_on;
use crate::endpoint::{Endpoint, Failed, Fill, Machine};
use crate::plan::Branch;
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
    output: PhantomData<fn() -> T>,
}

/// What the methods of generated states call.
///
/// A role's branches are numbered through all its states. A send passes the number of the branch
/// that it takes, and a receive that of its state's first branch. `message` and `peer` are the
/// numbers of that branch's message and of the role at its other end. They could be looked up from
/// `branch`, but constants are faster.
impl Endpoint {
    /// Sends the message of a branch.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn send<Payload: 'static, Next>(
        mut self,
        branch: u32,
        message: u32,
        peer: u32,
        payload: Payload,
    ) -> Operation<Next> {
        self.0.begin_send(branch, message, peer, payload);
        Operation::new(self)
    }

    /// Receives a message that the state offers.
    #[inline]
    pub fn receive<Output>(mut self, branch: u32, message: u32, peer: u32) -> Operation<Output> {
        self.0.begin_receive(branch, message, peer);
        Operation::new(self)
    }

    /// Waits for a message that the state offers, without taking it.
    pub fn ready(&mut self, branch: u32) -> Ready<'_> {
        let first = self.0.begin_ready(branch);
        Ready::new(self, first)
    }

    /// Plays the role to its end.
    pub fn stub<End>(mut self, seed: u64, fill: Fill) -> Operation<End> {
        self.0.begin_stub(seed, fill);
        Operation::new(self)
    }
}

impl<T> Operation<T> {
    #[inline]
    pub(crate) fn new(endpoint: Endpoint) -> Self {
        Self { endpoint: Some(endpoint), output: PhantomData }
    }

    /// Overwrites a `None`, without the test for something to drop that an assignment would make.
    #[inline]
    fn set_endpoint(&mut self, endpoint: Option<Endpoint>) {
        mem::forget(mem::replace(&mut self.endpoint, endpoint));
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
        let outcome = wait_for_step(&mut endpoint.0, T::TAKES_MESSAGE);
        complete(endpoint, outcome)
    }
}

/// The part of [`Operation::wait`] that is the same for every output.
fn wait_for_step(machine: &mut Machine, output_takes: bool) -> Result<(), Failed> {
    match block_on(None, |waker| machine.poll_step(output_takes, waker)) {
        Poll::Ready(outcome) => outcome,
        Poll::Pending => unreachable!("there is no deadline"),
    }
}

/// Being cold, it keeps the usual case in a straight line.
#[cold]
#[inline(never)]
fn poll_unusual(
    machine: &mut Machine,
    output_takes: bool,
    waker: &Waker,
) -> Poll<Result<(), Failed>> {
    machine.poll_step(output_takes, Some(waker))
}

const COMPLETED: &str = "the operation has already completed";

#[cfg_attr(not(debug_assertions), inline(always))]
fn complete<T: Output>(endpoint: Endpoint, outcome: Result<(), Failed>) -> Result<T, Error> {
    match outcome {
        Ok(()) => Ok(T::open(endpoint)),
        Err(failed) => Err(endpoint.0.error(failed).unboxed()),
    }
}

impl<T: Output> Future for Operation<T> {
    type Output = Result<T, Error>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let mut endpoint = self.endpoint.take().expect(COMPLETED);
        let usual = if T::TAKES_MESSAGE {
            endpoint.0.try_receive(context.waker())
        } else {
            endpoint.0.try_send()
        };
        let polled = match usual {
            Some(polled) => polled.map(Ok),
            None => poll_unusual(&mut endpoint.0, T::TAKES_MESSAGE, context.waker()),
        };
        let Poll::Ready(outcome) = polled else {
            self.set_endpoint(Some(endpoint));
            return Poll::Pending;
        };
        let output = complete(endpoint, outcome);
        // Said again after the calls above, so that the compiler knows there is nothing to drop.
        self.set_endpoint(None);
        Poll::Ready(output)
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
    first: &'static Branch,
}

impl<'a> Ready<'a> {
    #[inline]
    pub(crate) fn new(endpoint: &'a mut Endpoint, first: &'static Branch) -> Self {
        Self { endpoint, first }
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
        match block_on(deadline, |waker| machine.poll_ready(self.first, waker)) {
            Poll::Ready(Err(failed)) => Err(*machine.error(failed)),
            polled => Ok(polled.is_ready()),
        }
    }
}

impl Future for Ready<'_> {
    type Output = Result<(), Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { endpoint: Endpoint(machine), first } = &mut *self;
        machine.poll_ready(first, Some(context.waker())).map_err(|failed| *machine.error(failed))
    }
}

impl fmt::Debug for Ready<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Ready")
    }
}
