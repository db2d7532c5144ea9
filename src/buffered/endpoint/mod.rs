//! One role's side of a buffered session.
//!
//! Every generated state wraps an [`Endpoint`]. The methods here all take `&mut self`, and one that
//! waits can be abandoned and called again at any time without losing anything. A `poll` method
//! gets no waker from a thread that is spinning, and then only looks.

mod leave;
mod outbox;
mod ready;
mod receive;
mod send;
mod stub;

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::task::{Poll, Waker};

use super::door::Entrance;
use super::ending::{Ending, Who};
use super::inbox::Inbox;
use super::plan::{RolePlan, StatePlan};
use super::roster::Roster;
use super::sizes::Session;
use crate::block::STEPS_PER_TURN;
use crate::{Error, Participant};
use outbox::Outbox;
pub(crate) use ready::Readiness;
pub use receive::Answer;
use receive::Received;
pub use stub::Blank;
pub(crate) use stub::MakePayload;
use stub::Stub;

/// The inside of every state of a buffered protocol. It is one pointer, as each operation moves it.
pub struct Endpoint(pub(crate) Box<Machine>);

// The user's code runs only between changes, so a panic leaves nothing half updated.
impl UnwindSafe for Endpoint {}
impl RefUnwindSafe for Endpoint {}

/// The role has failed, and [`Machine::error`] says why. This keeps results small on the way up.
pub(crate) struct Failed;

pub(crate) struct Machine {
    session: Arc<Session>,
    role: &'static RolePlan,
    /// Its index in its family.
    index: usize,
    inbox: Arc<Inbox>,
    roster: Roster,
    /// The number of its state. A send moves it on as soon as the role commits to that send.
    state: u32,
    /// How many more operations may complete before the role lets its executor run other tasks.
    steps_left: u8,
    /// What the operation that owns the endpoint is doing.
    task: Task,
    has_left: bool,
    outbox: Outbox,
    received: Received,
    failure: Option<Box<Error>>,
    stub: Option<Box<Stub>>,
}

#[derive(Clone, Copy)]
enum Task {
    Send,
    Receive,
    Stub,
}

impl Endpoint {
    pub(super) fn new(session: Arc<Session>, who: Who, inbox: Arc<Inbox>, roster: Roster) -> Self {
        let mut machine = Box::new(Machine {
            role: &session.plan.roles[who.role],
            session,
            index: who.index,
            inbox,
            roster,
            state: 0,
            steps_left: STEPS_PER_TURN as u8,
            task: Task::Send,
            has_left: false,
            outbox: Outbox::default(),
            received: Received::default(),
            failure: None,
            stub: None,
        });
        if machine.is_at_end() {
            machine.leave(&Ending::Finished);
        }
        Self(machine)
    }

    /// The way in for the members of the `[..]` family with this number.
    pub(super) fn entrance(&self, family: usize) -> Entrance {
        let Machine { inbox, roster, role, .. } = &*self.0;
        // A role that starts at its end has no lobby any more, and admits nobody to a new one.
        let lobby = roster.lobby().cloned().unwrap_or_default();
        Entrance { inbox: inbox.clone(), lobby, group: role.group_of(family) }
    }

    /// The number of the role's state.
    #[inline]
    pub fn state(&self) -> usize {
        self.0.state as usize
    }

    /// The role's index in its family.
    #[inline]
    pub fn index(&self) -> usize {
        self.0.index
    }

    /// How errors name this role or member.
    pub fn participant(&self) -> Participant {
        self.0.participant()
    }

    /// How many members the family with this number has.
    pub fn size_of(&self, family: usize) -> usize {
        self.0.session.sizes[family]
    }

    /// Takes the state's `timeout`.
    pub fn time_out(&mut self) {
        self.0.time_out();
    }

    /// Carries on with the send, receive or stub that was begun last.
    #[inline]
    pub(crate) fn poll_task(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        self.poll_fairly(waker, |Self(machine)| match machine.task {
            Task::Send => machine.poll_settle(waker),
            Task::Receive => machine.poll_receive(waker),
            Task::Stub => machine.poll_stub(waker),
        })
    }

    /// Polls an operation, unless the role has run for so long without waiting that it should
    /// first yield to the other tasks of its executor.
    #[inline]
    pub fn poll_fairly<T>(
        &mut self,
        waker: Option<&Waker>,
        poll: impl FnOnce(&mut Self) -> Poll<T>,
    ) -> Poll<T> {
        let polled = self.0.poll_turn(waker);
        let polled = if polled.is_ready() { poll(self) } else { Poll::Pending };
        if polled.is_pending() {
            self.0.steps_left = STEPS_PER_TURN as u8;
        }
        polled
    }
}

impl Machine {
    #[inline]
    fn state_plan(&self) -> &'static StatePlan {
        &self.role.states[self.state as usize]
    }

    #[inline]
    fn is_at_end(&self) -> bool {
        self.state as usize == self.role.table.end
    }

    fn time_out(&mut self) {
        self.state = self.state_plan().timeout.expect("the state has a `timeout`") as u32;
        if self.is_at_end() && self.outbox.is_empty() {
            self.leave(&Ending::Finished);
        }
    }

    /// Counts a step, or asks to be polled again later if the role has used up its turn.
    #[inline]
    fn poll_turn(&mut self, waker: Option<&Waker>) -> Poll<()> {
        match waker {
            Some(waker) if self.steps_left == 0 => {
                waker.wake_by_ref();
                return Poll::Pending;
            }
            Some(_) => self.steps_left -= 1,
            None => {}
        }
        Poll::Ready(())
    }

    fn who(&self) -> Who {
        Who { role: self.role.number, index: self.index }
    }

    fn participant(&self) -> Participant {
        self.session.plan.participant(self.who())
    }

    fn who_is_in(&self, slot: usize) -> Who {
        let peer = &self.roster.peers[slot];
        Who { role: self.role.groups[peer.group as usize].role, index: peer.index }
    }

    fn participant_in(&self, slot: usize) -> Participant {
        self.session.plan.participant(self.who_is_in(slot))
    }

    /// The name of a group, for an error that is about none of its members in particular.
    fn name_of(&self, group: usize) -> &'static str {
        self.session.plan.roles[self.role.groups[group].role].table.name
    }

    /// Reports what has happened between the role and the peer in `slot`, with the number of the
    /// message if there was one.
    #[inline]
    #[cfg_attr(not(feature = "tracing"), expect(unused_variables))]
    fn trace(&self, what: &'static str, slot: usize, message: Option<u32>) {
        #[cfg(feature = "tracing")]
        crate::trace::buffered_step(what, || {
            let label = message.map(|message| self.session.plan.messages[message as usize].label);
            (self.participant(), self.participant_in(slot), label)
        });
    }
}
