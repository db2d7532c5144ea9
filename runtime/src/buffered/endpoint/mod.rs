//! One role's side of a buffered session.
//!
//! Every generated state wraps an [`Endpoint`]. The methods here all take `&mut self`, and one that
//! waits can be abandoned and called again at any time without losing anything.
//!
//! The `poll` methods take an optional waker. A thread that is spinning passes `None`, to check for
//! progress without asking to be woken.

mod calls;
mod leave;
mod members;
#[cfg(feature = "inspect")]
mod observe;
mod outbox;
mod ready;
mod receive;
mod release;
mod send;
mod stub;
mod try_send;

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::task::{Poll, Waker};

use outbox::Outbox;
pub(crate) use ready::Readiness;
pub use receive::Answer;
use receive::Received;
use stub::Stub;
pub use stub::{Blank, MakePayload};

use super::ending::{Ending, RoleId};
use super::inbox::Inbox;
use super::joining::JoinHandle;
use super::peers::PeerTable;
use super::plan::{RolePlan, StatePlan};
use super::sizes::LocalSession;
pub(crate) use crate::common::error::Failed;
#[cfg(feature = "inspect")]
use crate::common::observer::Observer;
use crate::common::yielding::YieldCounter;
#[cfg(feature = "sim")]
use crate::common::{simulation::RoleEvent, tables::Action};
use crate::{Error, Participant};

/// The runtime data inside every generated state of a buffered protocol. It is a single pointer,
/// because each operation moves it.
pub struct Endpoint(pub(crate) Box<Machine>);

// User code is called only between updates of the endpoint, so a panic leaves nothing half updated.
impl UnwindSafe for Endpoint {}
impl RefUnwindSafe for Endpoint {}

pub(crate) struct Machine {
    session: Arc<LocalSession>,
    role: &'static RolePlan,

    inbox: Arc<Inbox>,
    peers: PeerTable,
    /// The number of the role's current state. A send updates it when the send begins, before the
    /// message has been delivered.
    state: u32,

    steps: YieldCounter,
    /// Which kind of operation `poll_activity` is to continue.
    activity: Activity,
    has_left: bool,
    outbox: Outbox,
    received: Received,
    /// Whether the next `send_x_or_recv` looks for a message before it looks for room.
    receives_first: bool,
    failure: Option<Box<Error>>,
    stub: Option<Box<Stub>>,
    /// The state in which the latest send began.
    #[cfg(feature = "names")]
    sent_from: u32,
    #[cfg(feature = "inspect")]
    pub(crate) observer: Observer,
}

#[derive(Clone, Copy)]
enum Activity {
    Send,
    Receive,
    /// A receive by a role that will not take its state's other options.
    ReceiveOnly,
    /// A receive whose deadline has passed, and which gives up on those that hold it up.
    ReceiveOverdue,
    /// A `try` or a receive, whichever can be taken first.
    SendOrReceive,
    Stub,
}

impl Endpoint {
    pub(super) fn new(
        session: Arc<LocalSession>,
        who: RoleId,
        inbox: Arc<Inbox>,
        peers: PeerTable,
    ) -> Self {
        let mut machine = Box::new(Machine {
            #[cfg(feature = "names")]
            sent_from: 0,
            #[cfg(feature = "inspect")]
            observer: Observer::new(&session.tag, session.identity(who), inbox.clone()),
            role: &session.plan.roles[who.role],
            session,

            inbox,
            peers,
            state: 0,
            steps: YieldCounter::FULL,
            activity: Activity::Send,
            has_left: false,
            outbox: Outbox::default(),
            received: Received::default(),
            receives_first: false,
            failure: None,
            stub: None,
        });
        if machine.is_at_end() {
            machine.leave(&Ending::Finished);
        }
        Self(machine)
    }

    /// Makes the `JoinHandle` through which members of the `[..]` family numbered `family` link to
    /// this role.
    pub(super) fn join_handle(&self, family: usize) -> JoinHandle {
        let Machine { inbox, peers, role, .. } = &*self.0;
        // A role that starts at its end has already left and dropped its list of pending members. A fresh list does
        // no harm, as the handle admits nobody once the role has left.
        let pending = peers.pending().cloned().unwrap_or_default();
        let group = role.group_of(family);
        JoinHandle { inbox: inbox.clone(), pending, group, class: role.groups[group].classes.start }
    }

    /// The number of the role's state.
    #[inline]
    pub fn state(&self) -> usize {
        self.0.state as usize
    }

    /// The role's index in its family.
    #[inline]
    pub fn index(&self) -> usize {
        self.0.peers.own_index
    }

    /// The name and member index by which errors refer to this role.
    pub fn participant(&self) -> Participant {
        self.0.participant()
    }

    /// How many members the family with this number has.
    pub fn size_of(&self, family: usize) -> usize {
        self.0.session.sizes[family]
    }

    /// Takes the current state's `timeout` option, moving to the state after it.
    pub fn time_out(&mut self) {
        self.0.time_out();
    }

    /// Carries on with the send, receive or stub that was begun last.
    #[inline]
    pub(crate) fn poll_activity(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        self.poll_fairly(waker, |Self(machine)| match machine.activity {
            Activity::Send => machine.poll_settle(waker),
            Activity::Receive | Activity::ReceiveOnly => machine.poll_receive(waker),
            Activity::ReceiveOverdue => machine.poll_overdue(waker),
            Activity::SendOrReceive => machine.poll_send_or_receive(waker),
            Activity::Stub => machine.poll_stub(waker),
        })
    }

    /// `poll_activity`, with the error itself.
    pub fn poll_begun(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Error>> {
        self.poll_activity(waker).map_err(|failed| *self.0.error(failed))
    }

    /// Polls an operation, unless the role has run for so long without waiting that it should
    /// first yield to the other tasks of its executor.
    #[inline]
    pub fn poll_fairly<T>(
        &mut self,
        waker: Option<&Waker>,
        poll: impl FnOnce(&mut Self) -> Poll<T>,
    ) -> Poll<T> {
        #[cfg(feature = "sim")]
        std::task::ready!(self.0.observer.poll_turn(waker));
        let polled = self.0.steps.poll_step(waker);
        let polled = if polled.is_ready() { poll(self) } else { Poll::Pending };
        if polled.is_pending() {
            self.0.steps = YieldCounter::FULL;
        }
        #[cfg(feature = "inspect")]
        self.0.observe_poll(polled.is_pending(), waker);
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
        #[cfg(feature = "sim")]
        self.observe_option(|it| self.role.table.transitions[it].action == Action::Timeout);
        self.state = self.state_plan().timeout.expect("the state has a `timeout`") as u32;
        #[cfg(feature = "inspect")]
        self.observe_state();
        if self.is_at_end() && self.outbox.is_empty() {
            self.leave(&Ending::Finished);
        }
    }

    fn who(&self) -> RoleId {
        RoleId { role: self.role.number, index: self.peers.own_index }
    }

    fn participant(&self) -> Participant {
        self.session.plan.participant(self.who())
    }

    fn who_is_in(&self, slot: usize) -> RoleId {
        let peer = &self.peers.entries[slot];
        RoleId { role: self.role.groups[peer.group as usize].role, index: peer.index }
    }

    fn participant_in(&self, slot: usize) -> Participant {
        self.session.plan.participant(self.who_is_in(slot))
    }

    /// The name of a peer role or family, for an error that is about no member in particular.
    fn name_of(&self, group: usize) -> &'static str {
        self.session.plan.roles[self.role.groups[group].role].table.name
    }

    /// Reports a step, such as "sent", between the role and the peer in `slot`. `message` is the
    /// number of the message, if there is one.
    #[inline]
    #[cfg_attr(not(any(feature = "tracing", feature = "sim")), expect(unused_variables))]
    fn trace(&self, what: &'static str, slot: usize, message: Option<u32>) {
        #[cfg(any(feature = "tracing", feature = "sim"))]
        let label = || message.map(|it| self.session.plan.tables.messages[it as usize].label);
        #[cfg(feature = "tracing")]
        if crate::common::trace::wants_steps() {
            let state =
                if matches!(what, "sent" | "dropped") { self.sent_from } else { self.state };
            let (who, peer) = (self.session.identity(self.who()), self.participant_in(slot));
            crate::common::trace::step(what, who, state as usize, peer, label());
        }
        #[cfg(feature = "sim")]
        self.observer.note(|| RoleEvent::Step(what, self.participant_in(slot), label()));
    }
}
