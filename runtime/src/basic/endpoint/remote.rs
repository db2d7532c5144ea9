//! Forwards a role's operations to the network, when its peers are in other processes.
//!
//! Such a role has no in-process channels. An operation comes here when it finds its channel
//! missing. It has to make that test anyway, so network support costs an in-process role nothing.

use std::any::Any;
use std::task::{Poll, Waker, ready};

use super::{BasicEndpoint, BasicMachine, BasicSession, Failed};
use crate::Error;
use crate::basic::plan::{BranchPlan, ChannelPlan, MessageRoute};
use crate::common::session_tag::SessionTag;

/// The network's side of a role. Roles and messages are named by their numbers in the protocol, and
/// an error ends the role.
pub(crate) trait Remote: Send + Sync {
    /// Encodes a message for [`Self::poll_send`].
    fn stage(&mut self, receiver: usize, message: usize, payload: &dyn Any);

    /// Sends the message that `stage` encoded. `last` is whether this is the role's final
    /// operation.
    fn poll_send(&mut self, last: bool, waker: Option<&Waker>) -> Poll<Result<(), Box<Error>>>;

    /// Waits for a message from `sender`, and returns its number. It is an error if `offers` is
    /// false for that number. Repeated calls return the same message until [`Self::take`].
    fn poll_arrival(
        &mut self,
        sender: usize,
        offers: &dyn Fn(usize) -> bool,
        waker: Option<&Waker>,
    ) -> Poll<Result<usize, Box<Error>>>;

    /// Once the role's last message has arrived, waits until the peers have received everything
    /// that the role sent, so that [`Self::poll_finish`] need not wait for that. It does not
    /// receive the message or end the role.
    fn poll_settled(&mut self, waker: Option<&Waker>) -> Poll<()>;

    /// Ends a role that has nothing more to send, before it takes its last message if it has one.
    fn poll_finish(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Box<Error>>>;

    /// If the role is leaving, lets it do so as soon as its result is known, without waiting for
    /// its peers to answer its goodbyes. Returns whether it is leaving.
    fn skip_closing_wait(&mut self) -> bool;

    /// Consumes the message that has arrived, and returns the box that holds its payload as an
    /// `Option<Payload>`.
    fn take(&mut self) -> &mut Option<Box<dyn Any + Send>>;
}

impl BasicEndpoint {
    pub(crate) fn remote(
        plan: &'static ChannelPlan,
        role: usize,
        session: Option<u128>,
        remote: Box<dyn Remote>,
    ) -> Self {
        let session = BasicSession {
            tag: SessionTag::unsimulated(session),
            #[cfg(feature = "inspect")]
            gauges: super::LinkGauges::new(plan, None),
        };
        let mut machine = BasicMachine::new(plan, role, &session);
        machine.remote = Some(remote);
        Self(machine)
    }

    pub(super) fn is_remote(&self) -> bool {
        self.0.remote.is_some()
    }

    /// See [`Remote::skip_closing_wait`].
    pub(crate) fn skip_closing_wait(&mut self) -> bool {
        self.0.remote.as_mut().is_some_and(|remote| remote.skip_closing_wait())
    }

    /// Waits until a newly connected role can be handed to the program. A role with no operations
    /// has no last one in which to say goodbye to its peers, so it does that here.
    pub(crate) fn poll_started(&mut self, waker: &Waker) -> Poll<()> {
        if !self.0.starts_at_end() {
            return Poll::Ready(());
        }
        self.0.remote().poll_finish(Some(waker)).map(drop)
    }
}

impl BasicMachine {
    /// Like `poll_arrival`, but it does not commit the role to receiving the message.
    #[inline]
    pub(crate) fn poll_ready(
        &mut self,
        first: &BranchPlan,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Failed>> {
        ready!(self.steps.poll_step(waker));
        if self.remote.is_some() && self.failure.is_none() {
            return self.poll_remote_ready(first, waker);
        }
        self.poll_arrival(first, waker).map_ok(drop)
    }

    #[cold]
    pub(super) fn stage_remote<Payload: Any>(&mut self, route: &MessageRoute, payload: Payload) {
        let message = route.tag.message;
        let receiver = self.plan.tables.messages[message].receiver;
        self.remote().stage(receiver, message, &payload);
    }

    #[cold]
    pub(super) fn take_remote<Payload: 'static>(&mut self) -> Payload {
        let held = self.remote().take().as_mut();
        let payload = held.and_then(|held| held.downcast_mut::<Option<Payload>>()?.take());
        payload.expect("a message of this type has arrived")
    }

    #[cold]
    pub(super) fn skip_remote(&mut self) {
        *self.remote().take() = None;
    }

    #[cold]
    pub(super) fn poll_remote_send(
        &mut self,
        branch: &BranchPlan,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Failed>> {
        let sent = self.remote().poll_send(branch.next.is_none(), waker);
        ready!(self.settle(sent, branch, waker))?;
        self.trace(branch.route.tag.message);
        Poll::Ready(Ok(()))
    }

    #[cold]
    pub(super) fn poll_remote_arrival(
        &mut self,
        first: &BranchPlan,
        waker: Option<&Waker>,
    ) -> Poll<Result<&'static BranchPlan, Failed>> {
        let branch = ready!(self.poll_offered(first, waker))?;
        if branch.next.is_some() {
            return Poll::Ready(Ok(branch));
        }
        let finished = self.remote().poll_finish(waker);
        self.settle(finished, first, waker).map_ok(|()| branch)
    }

    #[cold]
    fn poll_remote_ready(
        &mut self,
        first: &BranchPlan,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Failed>> {
        let ends_role = ready!(self.poll_offered(first, waker))?.next.is_none();
        if ends_role { self.remote().poll_settled(waker).map(Ok) } else { Poll::Ready(Ok(())) }
    }

    /// Waits for a message that the current state accepts, and returns its branch. `first` is that
    /// state's first branch.
    fn poll_offered(
        &mut self,
        first: &BranchPlan,
        waker: Option<&Waker>,
    ) -> Poll<Result<&'static BranchPlan, Failed>> {
        let (sender, state) = (self.peer(first), &self.branches[first.state.clone()]);
        let offers = |message| state.iter().any(|branch| branch.route.tag.message == message);
        let arrived = self.remote().poll_arrival(sender, &offers, waker);
        let message = ready!(self.settle(arrived, first, waker))?;
        Poll::Ready(Ok(self.branch_of(first, message).expect("the message is on offer")))
    }

    /// Converts the result of a network poll, recording an error as the role's failure.
    #[cfg_attr(not(feature = "inspect"), expect(unused_variables))]
    fn settle<T>(
        &mut self,
        polled: Poll<Result<T, Box<Error>>>,
        branch: &BranchPlan,
        waker: Option<&Waker>,
    ) -> Poll<Result<T, Failed>> {
        if polled.is_pending() {
            self.steps = super::YieldCounter::FULL;
            #[cfg(feature = "inspect")]
            self.observe_wait(branch, waker);
        }
        polled.map_err(|error| self.fail(*error))
    }

    fn remote(&mut self) -> &mut dyn Remote {
        self.remote.as_deref_mut().expect("a role without links has a network")
    }
}
