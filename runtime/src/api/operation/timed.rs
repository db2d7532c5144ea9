//! A receive with a deadline, after which it gives up on unreliable peers.

use std::fmt;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker, ready};

use super::race::RecvOr;
use super::{COMPLETED, Operation};
use crate::common::block::block_until_ready;
use crate::{Error, Output};

/// The future of [`recv_within`](crate::prelude::RecvWithin::recv_within): `.await` it on any
/// executor, or [`wait`](Self::wait) for it on a thread. Dropping it aborts the role.
#[must_use = "`recv_within` does nothing until `.await` or `.wait()`, and dropping it aborts the role"]
pub struct TimedRecv<Received, Deadline>(RecvOr<Received, Deadline, ()>);

impl<Received, Deadline> TimedRecv<Received, Deadline> {
    pub(crate) fn new(mut receive: Operation<Received>, deadline: Deadline) -> Self {
        Self(RecvOr::new(receive.endpoint.take_buffered().expect(COMPLETED), deadline))
    }
}

impl<Received: Output, Deadline: Future> TimedRecv<Received, Deadline> {
    /// Blocks this thread until something has been received.
    ///
    /// # Errors
    /// See [`Error`].
    pub fn wait(self) -> Result<Received, Error> {
        let mut receive = pin!(self);
        block_until_ready(|waker| receive.as_mut().poll_timed(waker))
    }

    #[allow(unsafe_code)]
    fn poll_timed(self: Pin<&mut Self>, waker: Option<&Waker>) -> Poll<Result<Received, Error>> {
        // SAFETY: the field is never moved out of a pinned `TimedRecv`: this is the only way to it,
        // the type has no destructor of its own, and it is `Unpin` only if the field is.
        let (held, deadline) = unsafe { self.map_unchecked_mut(|it| &mut it.0) }.parts();
        let endpoint = held.as_mut().expect(COMPLETED);
        let mut outcome = Poll::Pending;
        if !endpoint.is_overdue() {
            outcome = endpoint.poll_fairly(waker, |it| it.poll_receive_in_place(waker));
            if let (Poll::Pending, Some(waker)) = (&outcome, waker) {
                ready!(deadline.poll(&mut Context::from_waker(waker)));
                endpoint.make_overdue();
            }
        }
        if outcome.is_pending() && endpoint.is_overdue() {
            outcome = endpoint.poll_begun(waker);
        }
        outcome.map(|outcome| {
            let endpoint = held.take().expect(COMPLETED);
            outcome.map(|()| Received::open_buffered(endpoint))
        })
    }
}

impl<Received: Output, Deadline: Future> Future for TimedRecv<Received, Deadline> {
    type Output = Result<Received, Error>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.poll_timed(Some(context.waker()))
    }
}

impl<Received, Deadline> fmt::Debug for TimedRecv<Received, Deadline> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "TimedRecv<{}>", std::any::type_name::<Received>())
    }
}
