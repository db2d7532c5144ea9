//! The operation that a role has begun, and the part of it that is inlined into the user's code.
//!
//! A message takes only a few nanoseconds, most of them spent writing to memory and following
//! pointers. So the usual cases get their numbers as constants from the generated code, instead of
//! looking them up. Every other case is left to the general code in `exchange.rs`.

use std::task::{Poll, Waker, ready};

use super::{BasicMachine, Failed, YieldCounter};
use crate::basic::plan::BranchPlan;

/// The send or receive under way. It is kept in the machine so that an operation is one pointer.
#[derive(Clone, Copy, Default)]
pub(super) struct CurrentStep {
    /// For a send, the number of the branch being sent. For a receive, the number of the state's
    /// first branch.
    pub(super) branch: u32,
    /// The number of the message of `branch`. Once a receive has a message, the number of the
    /// message that arrived.
    pub(super) message: u32,
}

impl BasicMachine {
    /// Stores the message of a branch, for [`Self::poll_step`] to send.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn begin_send<Payload: 'static>(
        &mut self,
        branch: u32,
        message: u32,
        peer: u32,
        payload: Payload,
    ) {
        if !self.outgoing.leads_to(peer) {
            self.select_numbered(branch);
        }
        self.step = CurrentStep { branch, message };
        self.stage(&self.routes[message as usize], payload);
    }

    /// Begins a receive, which [`Self::poll_step`] then carries out. `branch` is the number of the
    /// current state's first branch.
    #[inline]
    pub(crate) fn begin_receive(&mut self, branch: u32, message: u32, peer: u32) {
        if !self.incoming.leads_to(peer) {
            self.select_numbered(branch);
        }
        self.step = CurrentStep { branch, message };
    }

    /// Prepares for `ready()`: selects the link that the current state receives on. `branch` is the
    /// number of that state's first branch, which is returned.
    pub(crate) fn begin_ready(&mut self, branch: u32) -> &'static BranchPlan {
        let first = &self.branches[branch as usize];
        self.select(first);
        #[cfg(feature = "names")]
        {
            self.step.branch = branch;
        }
        first
    }

    #[cold]
    fn select_numbered(&mut self, branch: u32) {
        self.select(&self.branches[branch as usize]);
    }

    fn branch(&self) -> &'static BranchPlan {
        &self.branches[self.step.branch as usize]
    }

    /// Carries on with the send or receive under way, or with the stub.
    ///
    /// `output_takes` says whether the operation's output will take the message that arrives, for
    /// its payload or its label. If not, the message has no payload and is taken here.
    #[inline(never)]
    pub(crate) fn poll_step(
        &mut self,
        output_takes: bool,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Failed>> {
        if self.stub.is_some() {
            return self.poll_stub(waker);
        }
        ready!(self.steps.poll_step(waker));
        let branch = self.branch();
        if branch.sends {
            return self.poll_send(branch, waker);
        }
        let arrived = ready!(self.poll_arrival(branch, waker))?;
        self.step.message = arrived.route.tag.message as u32;
        if !output_takes {
            self.take::<()>();
        }
        Poll::Ready(Ok(()))
    }

    /// The fast path of a send, for when it completes at once. `None` means that the caller must
    /// fall back to [`Self::poll_step`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn try_send(&mut self) -> Option<Poll<()>> {
        #[cfg(feature = "sim")]
        if self.observer.simulated.is_some() {
            return None;
        }
        let sender = self.outgoing.current.as_mut()?;
        if self.steps.is_spent() || !sender.try_send() {
            return None;
        }
        self.steps.count();
        self.trace(self.step.message as usize);
        Some(Poll::Ready(()))
    }

    /// The fast path of a receive whose output takes the message, for when the state's first label
    /// has arrived or nothing has. `None` means that the caller must fall back to
    /// [`Self::poll_step`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn try_receive(&mut self, waker: &Waker) -> Option<Poll<()>> {
        #[cfg(feature = "sim")]
        if self.observer.simulated.is_some() {
            return None;
        }
        let receiver = self.incoming.current.as_mut()?;
        match receiver.arrived() {
            Some(tag) if tag.message == self.step.message as usize => {
                (!self.steps.is_spent()).then(|| self.steps.count())?;
                Some(Poll::Ready(()))
            }
            None if self.detector.is_none() && receiver.try_wait(waker) => {
                self.steps = YieldCounter::FULL;
                #[cfg(feature = "inspect")]
                self.observe_wait(self.branch(), Some(waker));
                Some(Poll::Pending)
            }
            _ => None,
        }
    }
}
