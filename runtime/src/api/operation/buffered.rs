//! What the methods of a buffered protocol's states call. Each `transition` is the number of one of
//! the state's options, and each `family` is the number of a role.

use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use super::held::Held;
use super::race::{Raced, RecvOr};
use super::ready::{Ready, ReadyEndpoint};
use super::{COMPLETED, Operation, Tried};
use crate::buffered::endpoint::{Endpoint, Failed, MakePayload, Readiness};
use crate::common::block::{block_on, block_until_ready};
use crate::{Error, Output};

impl Endpoint {
    /// Sends to a role that is not a family, or to `[same]`, the member that was last picked.
    #[inline]
    pub fn send<Payload: Send + 'static, Next>(
        mut self,
        transition: usize,
        payload: Payload,
    ) -> Operation<Next> {
        self.begin_send(transition, payload);
        Operation::new(Held::buffered(self))
    }

    /// Sends to the member of `[any]` or `[waiting]` that has this index.
    #[inline]
    pub fn send_to<Payload: Send + 'static, Next>(
        mut self,
        transition: usize,
        index: usize,
        payload: Payload,
    ) -> Operation<Next> {
        self.begin_send_to(transition, index, payload);
        Operation::new(Held::buffered(self))
    }

    /// Broadcasts a clone of the payload to every member of a family (`[all]`).
    #[inline]
    pub fn send_clones<Payload: Clone + Send + 'static, Next>(
        self,
        transition: usize,
        payload: Payload,
    ) -> Operation<Next> {
        self.send_each(transition, |_| payload.clone())
    }

    /// Broadcasts to a family (`[all]`), calling `payload` with each member's index to get its
    /// message.
    #[inline]
    pub fn send_each<Payload: Send + 'static, Next>(
        mut self,
        transition: usize,
        payload: impl FnMut(usize) -> Payload,
    ) -> Operation<Next> {
        self.begin_broadcast(transition, payload);
        Operation::new(Held::buffered(self))
    }

    /// Takes a `try` if there is room. `index` is the receiver's, for `[any]` and `[waiting]`.
    #[inline]
    pub fn try_send<Payload: Send + 'static, Next: Output, State: Output>(
        mut self,
        transition: usize,
        index: Option<usize>,
        payload: Payload,
    ) -> Result<Tried<Next, Payload, State>, Error> {
        Ok(match self.try_send_in_place(transition, index, payload)? {
            None => Tried::Sent(Next::open_buffered(self)),
            Some(payload) => Tried::Full(payload, State::open_buffered(self)),
        })
    }

    /// Takes a `try` or an incoming option, whichever can be taken first.
    #[inline]
    pub fn send_or_receive<Payload: Send + 'static, Exchanged>(
        mut self,
        transition: usize,
        payload: Payload,
    ) -> Operation<Exchanged> {
        self.begin_send_or_receive(transition, payload);
        Operation::new(Held::buffered(self))
    }

    /// Receives in a state that could also send.
    #[inline]
    pub fn receive_only<Received>(mut self) -> Operation<Received> {
        self.begin_receive_only();
        Operation::new(Held::buffered(self))
    }

    /// Receives a message or a `gone` that the state offers.
    #[inline]
    pub fn receive<Received>(mut self) -> Operation<Received> {
        self.begin_receive();
        Operation::new(Held::buffered(self))
    }

    /// Receives a message or a `gone` that the state offers, unless the future `other` completes
    /// first.
    #[inline]
    pub fn receive_or<Received, Other: IntoFuture, State>(
        self,
        other: Other,
    ) -> RecvOr<Received, Other::IntoFuture, State> {
        RecvOr::new(self, other.into_future())
    }

    /// Blocks this thread for at most `timeout`, to receive a message or a `gone` that the state
    /// offers.
    pub fn receive_timeout<Received: Output, State: Output>(
        mut self,
        timeout: Duration,
    ) -> Result<Raced<Received, (), State>, Error> {
        let deadline = Instant::now().checked_add(timeout);
        let mut received = block_on(deadline, |waker| self.poll_receive(waker))?;
        if received.is_pending() && self.is_leaving() {
            received = block_on(None, |waker| self.poll_receive(waker))?;
        }
        Ok(Raced::open(self, received.is_pending().then_some(())))
    }

    /// Takes the current state's `timeout` option, and returns the state after it.
    #[inline]
    pub fn timed_out<Next: Output>(mut self) -> Next {
        self.time_out();
        Next::open_buffered(self)
    }

    /// Waits until the state's next operation would not wait.
    pub fn ready(&mut self) -> Ready<'_> {
        Ready::new(ReadyEndpoint::Buffered(self, Readiness::ToGoOn))
    }

    /// Waits until `count` members of `family` have answered, or no more can.
    pub fn ready_count(&mut self, family: usize, count: usize) -> Ready<'_> {
        Ready::new(ReadyEndpoint::Buffered(self, Readiness::Answers { family, count }))
    }

    /// Plays the role to its end, from whichever state it is in.
    pub fn stub<End>(mut self, seed: u64, make_payload: MakePayload) -> Operation<End> {
        self.begin_stub(seed, make_payload);
        Operation::new(Held::buffered(self))
    }
}

impl<T: Output> Operation<T> {
    pub(super) fn wait_buffered(mut self) -> Result<T, Error> {
        let mut endpoint = self.endpoint.take_buffered().expect(COMPLETED);
        let outcome = wait_for_activity(&mut endpoint);
        complete(endpoint, outcome)
    }

    #[inline]
    pub(super) fn poll_buffered(&mut self, waker: &Waker) -> Poll<Result<T, Error>> {
        let mut endpoint = self.endpoint.take_buffered().expect(COMPLETED);
        let Poll::Ready(outcome) = endpoint.poll_activity(Some(waker)) else {
            self.endpoint.refill(Held::buffered(endpoint));
            return Poll::Pending;
        };
        Poll::Ready(complete(endpoint, outcome))
    }
}

/// The part of [`Operation::wait`] that is the same for every output.
fn wait_for_activity(endpoint: &mut Endpoint) -> Result<(), Failed> {
    block_until_ready(|waker| endpoint.poll_activity(waker))
}

#[inline]
fn complete<T: Output>(endpoint: Endpoint, outcome: Result<(), Failed>) -> Result<T, Error> {
    match outcome {
        Ok(()) => Ok(T::open_buffered(endpoint)),
        Err(failed) => Err(endpoint.0.error(failed).unboxed()),
    }
}
