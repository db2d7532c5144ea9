//! The general code for sends and receives; `step.rs` has shortcuts for the usual cases.
//!
//! The `poll` methods take an optional waker. A thread that is spinning passes `None`, to check for
//! progress without asking to be woken.

use std::task::{Poll, Waker};

use super::{BasicMachine, Failed, YieldCounter};
use crate::basic::plan::{BranchPlan, MessageRoute};

impl BasicMachine {
    /// Selects the link that `branch` sends or receives on. The methods below work on the selected
    /// link.
    pub(super) fn select(&mut self, branch: &BranchPlan) {
        let (route, peer) = (branch.route, self.peer(branch) as u32);
        if branch.sends {
            self.outgoing.select(route.sender_port, peer);
        } else {
            self.incoming.select(route.receiver_port, peer);
        }
    }

    /// Stores a message for [`Self::poll_send`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn stage<Payload: 'static>(
        &mut self,
        route: &'static MessageRoute,
        payload: Payload,
    ) {
        match &mut self.outgoing.current {
            Some(sender) => sender.stage(&route.tag, payload),
            None => self.stage_remote(route, payload),
        }
    }

    #[inline]
    pub(super) fn poll_send(
        &mut self,
        branch: &BranchPlan,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Failed>> {
        #[cfg(feature = "sim")]
        std::task::ready!(self.poll_simulator(branch, waker));
        let Some(sender) = &mut self.outgoing.current else {
            return self.poll_remote_send(branch, waker);
        };
        match sender.poll_send(waker) {
            Poll::Ready(Ok(())) => {
                self.trace(branch.route.tag.message);
                Poll::Ready(Ok(()))
            }
            Poll::Ready(Err(ending)) => Poll::Ready(Err(self.peer_left(branch, ending))),
            Poll::Pending => self.stalled(branch, waker),
        }
    }

    /// Waits for a message in the state whose first branch is `first`, and gives the branch that
    /// receives it. A message that the state does not offer fails the role.
    #[inline]
    pub(super) fn poll_arrival(
        &mut self,
        first: &BranchPlan,
        waker: Option<&Waker>,
    ) -> Poll<Result<&'static BranchPlan, Failed>> {
        #[cfg(feature = "sim")]
        std::task::ready!(self.poll_simulator(first, waker));
        let Some(receiver) = &mut self.incoming.current else {
            // A role that has failed has no links. The user can still hold its state, if the error
            // came from `ready()`, and must get the same error again.
            if self.failure.is_some() {
                return Poll::Ready(Err(Failed));
            }
            return self.poll_remote_arrival(first, waker);
        };
        match receiver.poll_peek(waker) {
            Poll::Ready(Ok(tag)) => Poll::Ready(
                self.branch_of(first, tag.message).ok_or_else(|| self.not_offered(first, tag)),
            ),
            Poll::Ready(Err(ending)) => Poll::Ready(Err(self.peer_left(first, ending))),
            Poll::Pending => self.stalled(first, waker),
        }
    }

    /// Finds the branch for `message` in the state that `sibling` belongs to. `None` if that state
    /// does not offer the message.
    pub(super) fn branch_of(
        &self,
        sibling: &BranchPlan,
        message: usize,
    ) -> Option<&'static BranchPlan> {
        let state = &self.branches[sibling.state.clone()];
        state.iter().find(|branch| branch.route.tag.message == message)
    }

    /// Takes the message that has arrived.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn take<Payload: 'static>(&mut self) -> Payload {
        let payload = match &mut self.incoming.current {
            Some(receiver) => receiver.take(),
            None => self.take_remote(),
        };
        self.trace(self.step.message as usize);
        payload
    }

    /// Drops the message that has arrived.
    pub(super) fn skip(&mut self, route: &MessageRoute) {
        match &mut self.incoming.current {
            Some(receiver) => receiver.skip(),
            None => self.skip_remote(),
        }
        self.trace(route.tag.message);
    }

    /// Called when an operation has to wait. Resets the count of steps before the next forced
    /// yield, and checks whether this wait completes a deadlock.
    fn stalled<T>(
        &mut self,
        branch: &BranchPlan,
        waker: Option<&Waker>,
    ) -> Poll<Result<T, Failed>> {
        self.steps = YieldCounter::FULL;
        #[cfg(feature = "inspect")]
        self.observe_wait(branch, waker);
        if branch.route.may_deadlock && waker.is_some() {
            self.check_for_deadlock(branch)?;
        }
        Poll::Pending
    }

    /// Tells those who watch the role that a message has been sent or received.
    #[inline]
    #[cfg_attr(not(feature = "names"), expect(unused_variables))]
    pub(super) fn trace(&self, message: usize) {
        #[cfg(feature = "tracing")]
        if crate::common::trace::wants_steps() {
            let tables = &self.plan.tables;
            let it = &tables.messages[message];
            let (what, peer) = if it.sender == self.role {
                ("sent", it.receiver)
            } else {
                ("received", it.sender)
            };
            let peer = tables.participant(peer, 0);
            crate::common::trace::step(what, self.identity, self.state(), peer, Some(it.label));
        }
        #[cfg(feature = "inspect")]
        self.observe_step(message);
    }

    /// The number of the state in which the latest operation began.
    #[cfg(feature = "tracing")]
    pub(super) fn state(&self) -> usize {
        self.plan.tables.roles[self.role].transitions[self.step.branch as usize].from
    }
}
