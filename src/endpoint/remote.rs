//! Leads the operations of a role to the network, when its peers are in other processes.
//!
//! Such a role has no links within this process. It gets here from the bounds check on looking one
//! up, so a role that does have them pays nothing for the choice.

use std::any::Any;
use std::task::{Poll, Waker, ready};

use super::{Endpoint, Failed, Machine};
use crate::Error;
use crate::net::Remote;
use crate::plan::{Action, Plan};

impl Endpoint {
    pub(crate) fn remote(plan: &'static Plan, role: usize, remote: Remote) -> Self {
        let mut machine = Machine::new(plan, role);
        machine.remote = Some(Box::new(remote));
        Self(Box::new(machine))
    }

    /// A role that starts at its end has no last operation in which to say goodbye.
    pub(crate) fn poll_started(&mut self, waker: &Waker) -> Poll<()> {
        match self.0.state.action {
            Action::End => self.0.remote().poll_finish(Some(waker)).map(drop),
            _ => Poll::Ready(()),
        }
    }
}

impl Machine {
    /// Like `poll_arrival`, but it does not commit the role to receiving the message.
    #[inline]
    pub(crate) fn poll_ready(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        if self.remote.is_some() && self.failure.is_none() {
            return self.poll_remote_ready(waker);
        }
        self.poll_arrival(waker)
    }

    #[cold]
    pub(super) fn stage_remote<Payload: Any>(&mut self, payload: Payload) {
        let message = self.message(self.branch);
        self.remote().stage(message, &payload);
    }

    #[cold]
    pub(super) fn take_remote<Payload: 'static>(&mut self) -> Payload {
        self.remote().take()
    }

    #[cold]
    pub(super) fn skip_remote(&mut self) {
        self.remote().skip();
    }

    #[cold]
    pub(super) fn poll_remote_send(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        let last = self.ends_after_branch();
        let sent = self.remote().poll_send(last, waker);
        ready!(self.settle(sent))?;
        self.advance();
        Poll::Ready(Ok(()))
    }

    #[cold]
    pub(super) fn poll_remote_arrival(
        &mut self,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Failed>> {
        ready!(self.poll_offered(waker))?;
        if !self.ends_after_branch() {
            return Poll::Ready(Ok(()));
        }
        let finished = self.remote().poll_finish(waker);
        self.settle(finished)
    }

    #[cold]
    fn poll_remote_ready(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        ready!(self.poll_turn(waker));
        self.poll_offered(waker)
    }

    /// Waits for a message on offer, and notes its branch.
    fn poll_offered(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        let mut remote = self.remote.take().expect("a role without links has a network");
        let arrived =
            remote.poll_arrival(self.peer(), |sent| self.branch_of(sent).is_some(), waker);
        self.remote = Some(remote);
        let message = ready!(self.settle(arrived))?;
        self.branch = self.branch_of(message).expect("the message is on offer");
        Poll::Ready(Ok(()))
    }

    fn settle<T>(&mut self, polled: Poll<Result<T, Box<Error>>>) -> Poll<Result<T, Failed>> {
        if polled.is_pending() {
            self.steps_left = super::STEPS_PER_TURN;
        }
        polled.map_err(|error| self.fail(*error))
    }

    fn branch_of(&self, message: usize) -> Option<usize> {
        (0..self.state.branches.len()).find(|&branch| self.message(branch) == message)
    }

    fn ends_after_branch(&self) -> bool {
        self.states[self.state.branches[self.branch].next as usize].action == Action::End
    }

    fn remote(&mut self) -> &mut Remote {
        self.remote.as_mut().expect("a role without links has a network")
    }
}
