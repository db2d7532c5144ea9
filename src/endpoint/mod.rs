//! One role's side of a session.
//!
//! Every generated state is a wrapper of an [`Endpoint`], and the wrapper's type is the only record
//! of where the role is. Each of its methods passes the number of its branch, a constant, by which
//! the endpoint looks up the link and the label in the plan.

mod connect;
mod failure;
mod ports;
#[cfg_attr(not(feature = "net"), path = "no_remote.rs")]
mod remote;
mod stub;

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::ptr;
use std::task::{Poll, Waker, ready};

use crate::channel::{Ending, Receiver, Sender, Stall};
use crate::deadlock::Detector;
use crate::operation::Task;
use crate::plan::{self, Branch, Plan};
use crate::sync::Arc;
use crate::{Error, Operation, Ready};
pub use connect::Endpoints;
use ports::Ports;
pub use stub::Blank;
use stub::Stub;

/// How many steps a role may take without waiting before it lets its executor run other tasks.
const STEPS_PER_TURN: u32 = 128;

/// The inside of every state. It is one pointer, because each operation moves it.
pub struct Endpoint(pub(crate) Box<Machine>);

// A panic cannot leave an endpoint half updated for anyone to see: operations consume it.
impl UnwindSafe for Endpoint {}
impl RefUnwindSafe for Endpoint {}

/// The role has failed, and [`Machine::error`] says why. This keeps results small on the way up.
pub(crate) struct Failed;

pub(crate) struct Machine {
    plan: &'static Plan,
    /// Indexes [`Plan::roles`].
    role: usize,
    branches: &'static [Branch],
    /// Indexed by [`Branch::port`], and empty once the role has finished or failed.
    outgoing: Ports<Sender>,
    incoming: Ports<Receiver>,
    steps_left: u32,
    failure: Option<Box<Error>>,
    detector: Option<Arc<Detector>>,
    stub: Option<Stub>,
    /// Takes the place of the links when the peers are in other processes.
    #[cfg(feature = "net")]
    remote: Option<Box<crate::net::Remote>>,
}

/// Branches are numbered through all the states of a role, and a state goes by its first.
impl Endpoint {
    /// Sends the message of a branch.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn send<Payload: 'static, Next>(
        mut self,
        branch: u32,
        payload: Payload,
    ) -> Operation<Next> {
        self.0.stage(branch as usize, payload);
        Operation::new(self, Task::Send, branch)
    }

    /// Waits for a message that the state offers, which the output then takes.
    #[inline]
    pub fn receive<Output>(self, state: u32) -> Operation<Output> {
        Operation::new(self, Task::Receive, state)
    }

    /// Receives the state's one message, which has no payload.
    #[inline]
    pub fn receive_empty<Next>(self, state: u32) -> Operation<Next> {
        Operation::new(self, Task::ReceiveEmpty, state)
    }

    /// Waits for a message that the state offers, without taking it.
    #[inline]
    pub fn ready(&mut self, state: u32) -> Ready<'_> {
        Ready::new(self, state as usize)
    }

    /// Takes the message that has arrived for a branch.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn take<Payload: 'static>(&mut self, branch: usize) -> Payload {
        self.0.take(branch)
    }
}

/// The `poll` methods take no waker from a thread that is spinning and will ask again by itself.
impl Machine {
    fn new(plan: &'static Plan, role: usize) -> Self {
        let plan::Role { branches, outgoing, incoming, .. } = &plan.roles[role];
        Self {
            plan,
            role,
            branches,
            outgoing: Ports::with_capacity(*outgoing),
            incoming: Ports::with_capacity(*incoming),
            steps_left: STEPS_PER_TURN,
            failure: None,
            detector: None,
            stub: None,
            #[cfg(feature = "net")]
            remote: None,
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn stage<Payload: 'static>(&mut self, branch: usize, payload: Payload) {
        let branch = &self.branches[branch];
        match self.outgoing.get_mut(branch.port) {
            Some(sender) => sender.stage(branch.tag, payload),
            None => self.stage_remote(branch, payload),
        }
    }

    /// Sends the staged message.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn poll_send(
        &mut self,
        branch: usize,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Failed>> {
        ready!(self.poll_turn(waker));
        let branch = &self.branches[branch];
        let Some(sender) = self.outgoing.get_mut(branch.port) else {
            return self.poll_remote_send(branch, waker);
        };
        match sender.poll_send(waker) {
            Poll::Ready(Ok(())) => {
                self.follow(branch);
                Poll::Ready(Ok(()))
            }
            Poll::Ready(Err(ending)) => Poll::Ready(Err(self.peer_left(branch, ending))),
            Poll::Pending => {
                let stall = sender.stall();
                self.stalled(branch, stall, waker)
            }
        }
    }

    /// Waits for a message that the state offers, and gives its branch.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn poll_arrival(
        &mut self,
        state: usize,
        waker: Option<&Waker>,
    ) -> Poll<Result<usize, Failed>> {
        ready!(self.poll_turn(waker));
        let first = &self.branches[state];
        let Some(receiver) = self.incoming.get_mut(first.port) else {
            // `ready()` leaves the user a state that has failed.
            if self.failure.is_some() {
                return Poll::Ready(Err(Failed));
            }
            return self.poll_remote_arrival(first, waker);
        };
        match receiver.poll_peek(waker) {
            Poll::Ready(Ok(tag)) if ptr::eq(first.tag, tag) => Poll::Ready(Ok(state)),
            Poll::Ready(Ok(tag)) => Poll::Ready(
                self.branch_of(first, tag.message).ok_or_else(|| self.not_offered(first, tag)),
            ),
            Poll::Ready(Err(ending)) => Poll::Ready(Err(self.peer_left(first, ending))),
            Poll::Pending => {
                let stall = receiver.stall();
                self.stalled(first, stall, waker)
            }
        }
    }

    /// The branch that has this message, in the same state as `sibling`.
    #[inline]
    fn branch_of(&self, sibling: &Branch, message: usize) -> Option<usize> {
        sibling.state.clone().find(|&branch| self.branches[branch].tag.message == message)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn take<Payload: 'static>(&mut self, branch: usize) -> Payload {
        let branch = &self.branches[branch];
        let payload = match self.incoming.get_mut(branch.port) {
            Some(receiver) => receiver.take(),
            None => self.take_remote(),
        };
        self.follow(branch);
        payload
    }

    /// Yields to the executor when the role has run for a whole turn.
    #[inline]
    fn poll_turn(&mut self, waker: Option<&Waker>) -> Poll<()> {
        let Some(waker) = waker else { return Poll::Ready(()) };
        if self.steps_left == 0 {
            self.steps_left = STEPS_PER_TURN;
            waker.wake_by_ref();
            return Poll::Pending;
        }
        self.steps_left -= 1;
        Poll::Ready(())
    }

    #[inline]
    fn stalled<T>(
        &mut self,
        branch: &Branch,
        stall: Stall,
        waker: Option<&Waker>,
    ) -> Poll<Result<T, Failed>> {
        self.steps_left = STEPS_PER_TURN;
        if branch.may_deadlock && waker.is_some() {
            self.check_for_deadlock(branch, stall)?;
        }
        Poll::Pending
    }

    /// Completes a branch whose message has been sent or taken.
    #[inline]
    fn follow(&mut self, branch: &Branch) {
        #[cfg(feature = "tracing")]
        crate::trace::step(|| (self.plan, self.role, branch.tag.message));
        if branch.next.is_none() {
            self.close(Ending::Finished);
        }
    }

    fn starts_at_end(&self) -> bool {
        self.branches.is_empty()
    }

    /// Leaves the session. Dropping the links without this tells the peers [`Ending::Aborted`].
    #[cold]
    fn close(&mut self, ending: Ending) {
        self.outgoing.iter_mut().for_each(|sender| sender.set_ending(ending));
        self.incoming.iter_mut().for_each(|receiver| receiver.set_ending(ending));
        self.outgoing.clear();
        self.incoming.clear();
        self.detector = None;
    }
}
