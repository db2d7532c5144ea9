//! One role's side of a session: its links and its place in its state machine.
//!
//! Every generated state is a wrapper of an [`Endpoint`]. The wrapper's type decides which calls
//! compile; the endpoint knows from the plan which link and label each one means.

mod connect;
mod failure;
#[cfg_attr(not(feature = "net"), path = "no_remote.rs")]
mod remote;
mod stub;

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::task::{Poll, Waker, ready};

use crate::channel::{Ending, Receiver, Sender, Stall};
use crate::deadlock::Detector;
use crate::plan::{self, Action, Plan, State};
use crate::sync::Arc;
use crate::{Error, Operation, Ready};
pub use connect::Endpoints;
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
    states: &'static [State],
    state: &'static State,
    /// The branch of `state` being sent, or found to have arrived.
    branch: usize,
    /// Indexed by [`State::port`], and empty once the role has finished or failed.
    outgoing: Vec<Sender>,
    incoming: Vec<Receiver>,
    steps_left: u32,
    failure: Option<Error>,
    detector: Option<Arc<Detector>>,
    stub: Option<Stub>,
    /// Takes the place of the links when the peers are in other processes.
    #[cfg(feature = "net")]
    remote: Option<Box<crate::net::Remote>>,
}

impl Endpoint {
    /// Sends the message of a branch of the current state.
    #[inline]
    pub fn send<Payload: 'static, Next>(
        mut self,
        branch: usize,
        payload: Payload,
        next: fn(Self) -> Next,
    ) -> Operation<Next> {
        self.0.stage(branch, payload);
        Operation::new(self, next)
    }

    /// Waits for a message that the current state offers. `open` must then call [`Self::take`].
    #[inline]
    pub fn receive<Output>(self, open: fn(Self) -> Output) -> Operation<Output> {
        Operation::new(self, open)
    }

    /// Waits for a message without taking it.
    #[inline]
    pub fn ready(&mut self) -> Ready<'_> {
        Ready::new(self)
    }

    /// The branch whose message has arrived.
    #[inline]
    pub fn branch(&self) -> usize {
        self.0.branch
    }

    /// Takes the message that has arrived, and moves on to the next state.
    #[inline]
    pub fn take<Payload: 'static>(&mut self) -> Payload {
        let machine = &mut *self.0;
        let payload = match machine.incoming.get_mut(machine.state.port) {
            Some(receiver) => receiver.take(),
            None => machine.take_remote(),
        };
        machine.advance();
        payload
    }
}

/// The `poll` methods take no waker from a thread that is spinning and will ask again by itself.
impl Machine {
    fn new(plan: &'static Plan, role: usize) -> Self {
        let plan::Role { states, outgoing, incoming, .. } = &plan.roles[role];
        Self {
            plan,
            role,
            states,
            state: &states[0],
            branch: 0,
            outgoing: Vec::with_capacity(*outgoing),
            incoming: Vec::with_capacity(*incoming),
            steps_left: STEPS_PER_TURN,
            failure: None,
            detector: None,
            stub: None,
            #[cfg(feature = "net")]
            remote: None,
        }
    }

    #[inline]
    fn stage<Payload: 'static>(&mut self, branch: usize, payload: Payload) {
        self.branch = branch;
        match self.outgoing.get_mut(self.state.port) {
            Some(sender) => sender.stage(self.state.branches[branch].tag, payload),
            None => self.stage_remote(payload),
        }
    }

    /// Drives the operation under way. A receive stops short of taking its message.
    pub(crate) fn poll_operation(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        match self.state.action {
            _ if self.stub.is_some() => self.poll_stub(waker),
            Action::Send => self.poll_send(waker),
            Action::Receive => self.poll_arrival(waker),
            Action::End => Poll::Ready(Ok(())),
        }
    }

    #[inline]
    fn poll_send(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        ready!(self.poll_turn(waker));
        let Some(sender) = self.outgoing.get_mut(self.state.port) else {
            return self.poll_remote_send(waker);
        };
        match sender.poll_send(waker) {
            Poll::Ready(Ok(())) => {
                self.advance();
                Poll::Ready(Ok(()))
            }
            Poll::Ready(Err(ending)) => Poll::Ready(Err(self.peer_left(ending))),
            Poll::Pending => {
                let stall = sender.stall();
                self.stalled(stall, waker)
            }
        }
    }

    /// Waits for a message on offer, and notes its branch.
    #[inline]
    pub(crate) fn poll_arrival(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        // `ready()` leaves the user a state that has failed.
        if self.failure.is_some() {
            return Poll::Ready(Err(Failed));
        }
        ready!(self.poll_turn(waker));
        let Some(receiver) = self.incoming.get_mut(self.state.port) else {
            return self.poll_remote_arrival(waker);
        };
        match receiver.poll_peek(waker) {
            Poll::Ready(Ok(tag)) => {
                let offered = self.state.branches.iter().position(|branch| branch.tag == tag);
                self.branch = offered.ok_or_else(|| self.not_offered(tag))?;
                Poll::Ready(Ok(()))
            }
            Poll::Ready(Err(ending)) => Poll::Ready(Err(self.peer_left(ending))),
            Poll::Pending => {
                let stall = receiver.stall();
                self.stalled(stall, waker)
            }
        }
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
    fn stalled(&mut self, stall: Stall, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        self.steps_left = STEPS_PER_TURN;
        if self.state.may_deadlock && waker.is_some() {
            self.check_for_deadlock(stall)?;
        }
        Poll::Pending
    }

    /// The number, in the protocol, of a branch's message.
    fn message(&self, branch: usize) -> usize {
        (self.plan.links[self.state.link].first_message + self.state.branches[branch].tag) as usize
    }

    /// Follows the branch just sent or taken.
    #[inline]
    fn advance(&mut self) {
        #[cfg(feature = "tracing")]
        crate::trace::step(|| (self.plan, self.role, self.message(self.branch)));
        self.state = &self.states[self.state.branches[self.branch].next as usize];
        self.finish_if_at_end();
    }

    #[inline]
    fn finish_if_at_end(&mut self) {
        if self.state.action == Action::End {
            self.close(Ending::Finished);
        }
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
