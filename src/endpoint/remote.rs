//! Leads the operations of a role to the network, when its peers are in other processes.
//!
//! Such a role has no links within this process. It gets here from the bounds check on looking one
//! up, so a role that does have them pays nothing for the choice.

use std::any::Any;
use std::task::{Poll, Waker, ready};

use super::{Endpoint, Failed, Machine};
use crate::Error;
use crate::net::Remote;
use crate::plan::{Branch, Plan, Route};

impl Endpoint {
    pub(crate) fn remote(plan: &'static Plan, role: usize, remote: Remote) -> Self {
        let mut machine = Machine::new(plan, role);
        machine.remote = Some(Box::new(remote));
        Self(Box::new(machine))
    }

    /// A role that starts at its end has no last operation in which to say goodbye.
    pub(crate) fn poll_started(&mut self, waker: &Waker) -> Poll<()> {
        if !self.0.starts_at_end() {
            return Poll::Ready(());
        }
        self.0.remote().poll_finish(Some(waker)).map(drop)
    }
}

impl Machine {
    /// Like `poll_arrival`, but it does not commit the role to receiving the message.
    #[inline]
    pub(crate) fn poll_ready(
        &mut self,
        first: &Branch,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Failed>> {
        ready!(self.poll_turn(waker));
        if self.remote.is_some() && self.failure.is_none() {
            return self.poll_remote_ready(first, waker);
        }
        self.poll_arrival(first, waker).map_ok(drop)
    }

    #[cold]
    pub(super) fn stage_remote<Payload: Any>(&mut self, route: &Route, payload: Payload) {
        self.remote().stage(route.tag.message, &payload);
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
    pub(super) fn poll_remote_send(
        &mut self,
        branch: &Branch,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Failed>> {
        let sent = self.remote().poll_send(branch.next.is_none(), waker);
        ready!(self.settle(sent))?;
        self.trace(branch.route.tag.message);
        Poll::Ready(Ok(()))
    }

    #[cold]
    pub(super) fn poll_remote_arrival(
        &mut self,
        first: &Branch,
        waker: Option<&Waker>,
    ) -> Poll<Result<&'static Branch, Failed>> {
        let branch = ready!(self.poll_offered(first, waker))?;
        if branch.next.is_some() {
            return Poll::Ready(Ok(branch));
        }
        let finished = self.remote().poll_finish(waker);
        self.settle(finished).map_ok(|()| branch)
    }

    #[cold]
    fn poll_remote_ready(
        &mut self,
        first: &Branch,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Failed>> {
        self.poll_offered(first, waker).map_ok(drop)
    }

    /// Waits for a message that the state of `first` offers, and gives its branch.
    fn poll_offered(
        &mut self,
        first: &Branch,
        waker: Option<&Waker>,
    ) -> Poll<Result<&'static Branch, Failed>> {
        let mut remote = self.remote.take().expect("a role without links has a network");
        let arrived = remote.poll_arrival(
            self.peer(first),
            |sent| self.branch_of(first, sent).is_some(),
            waker,
        );
        self.remote = Some(remote);
        let message = ready!(self.settle(arrived))?;
        Poll::Ready(Ok(self.branch_of(first, message).expect("the message is on offer")))
    }

    fn settle<T>(&mut self, polled: Poll<Result<T, Box<Error>>>) -> Poll<Result<T, Failed>> {
        if polled.is_pending() {
            self.steps_left = super::STEPS_PER_TURN;
        }
        polled.map_err(|error| self.fail(*error))
    }

    fn remote(&mut self) -> &mut Remote {
        self.remote.as_mut().expect("a role without links has a network")
    }
}
