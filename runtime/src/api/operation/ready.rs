//! The future that `ready()` returns, which waits for a message while only borrowing the state.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use crate::Error;
use crate::basic::endpoint::BasicEndpoint;
use crate::basic::plan::BranchPlan;
use crate::buffered::endpoint::{Endpoint, Readiness};
use crate::common::block::block_on;
#[cfg(feature = "inspect")]
use crate::common::inspect::WaitGuard;

/// Waits until a state's message has arrived, without receiving it: `.await` it on any executor, or
/// [`wait`](Self::wait) for it on a thread.
///
/// It only borrows the state, and dropping it loses nothing, so it suits `select!` and timeouts.
/// After `Ok` the receive does not wait for the peer. After an error the receive gives that error.
///
/// In a buffered protocol, a state that only sends also has `ready()`, which waits for room in the
/// buffers. In a state with a `try` it waits for room or a message. A gather also has
/// `ready_count`, which waits for a given number of answers.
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
pub struct Ready<'a>(ReadyEndpoint<'a>, #[cfg(feature = "inspect")] WaitGuard);

pub(super) enum ReadyEndpoint<'a> {
    /// The endpoint of a basic protocol, with the first branch of its current state.
    Basic(&'a mut BasicEndpoint, &'static BranchPlan),
    Buffered(&'a mut Endpoint, Readiness),
}

impl<'a> Ready<'a> {
    #[inline]
    pub(super) fn new(endpoint: ReadyEndpoint<'a>) -> Self {
        Self(
            endpoint,
            #[cfg(feature = "inspect")]
            WaitGuard::default(),
        )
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

    fn wait_until(mut self, deadline: Option<Instant>) -> Result<bool, Error> {
        Ok(block_on(deadline, |waker| self.poll_ready(waker))?.is_ready())
    }

    fn poll_ready(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Error>> {
        match &mut self.0 {
            ReadyEndpoint::Basic(BasicEndpoint(machine), first) => {
                let polled = machine.poll_ready(first, waker);
                #[cfg(feature = "inspect")]
                self.1.follow(&machine.observer.record, polled.is_pending());
                polled.map_err(|failed| *machine.error(failed))
            }
            ReadyEndpoint::Buffered(endpoint, readiness) => {
                let polled = endpoint.poll_ready(*readiness, waker);
                #[cfg(feature = "inspect")]
                self.1.follow(&endpoint.0.observer.record, polled.is_pending());
                polled.map_err(|failed| *endpoint.0.error(failed))
            }
        }
    }
}

impl Future for Ready<'_> {
    type Output = Result<(), Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.poll_ready(Some(context.waker()))
    }
}

impl fmt::Debug for Ready<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Ready")
    }
}
