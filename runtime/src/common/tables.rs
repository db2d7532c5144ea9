//! The tables that describe a protocol, basic or buffered, to the runtime and to the network.
//!
//! Roles, messages, states and transitions are known by their positions in these tables, which are
//! the numbers that the macro gave them.

use std::ops::Range;

use crate::Participant;

/// A protocol.
#[derive(Clone, Copy, Debug)]
pub struct Tables {
    /// The roles. A family is one entry.
    pub roles: &'static [RoleTable],
    /// The messages, sorted by sender, receiver and label.
    pub messages: &'static [MessageTable],
    /// The capacities that the proof covers.
    pub capacity: Capacity,
}

impl Tables {
    /// The role or family that `action` involves.
    pub fn peer_in(&self, action: Action) -> Option<usize> {
        match action {
            Action::Send(message, _) | Action::Try(message, _) => {
                Some(self.messages[message].receiver)
            }
            Action::Receive(message, _) => Some(self.messages[message].sender),
            Action::Mixed(role) | Action::Gone(role, _) | Action::No(role) => Some(role),
            Action::Timeout => None,
        }
    }

    /// The roles that `role` has a link to, in ascending order. Two roles have one if either has an
    /// option that involves the other. Even a `gone` needs one, because the end of the link is how a
    /// role learns that its peer has gone.
    pub(crate) fn peers_of(&self, role: usize) -> Vec<usize> {
        let involves = |one: usize, other| {
            self.roles[one].transitions.iter().any(|it| self.peer_in(it.action) == Some(other))
        };
        (0..self.roles.len()).filter(|&peer| involves(role, peer) || involves(peer, role)).collect()
    }

    /// The name and index by which errors refer to a member of `role`, or to a plain role.
    pub(crate) fn participant(&self, role: usize, index: usize) -> Participant {
        let role = &self.roles[role];
        Participant::new(role.name, (role.size != Size::One).then_some(index))
    }
}

/// A role, or a family of roles, with its state machine.
#[derive(Clone, Copy, Debug)]
pub struct RoleTable {
    /// The role's name.
    pub name: &'static str,
    /// Whether the role is listed under `ignore`.
    pub ignored: bool,
    /// Whether the role is listed under `unreliable`.
    pub unreliable: bool,
    /// How many members the role has.
    pub size: Size,
    /// The number of the role's end state. The start state is number 0.
    pub end: usize,
    /// The transitions of the role's state machine: one for each option, state by state.
    pub transitions: &'static [Transition],
}

impl RoleTable {
    /// The numbers of the transitions out of `state`.
    pub fn options(&self, state: usize) -> Range<usize> {
        let first_of = |state| self.transitions.partition_point(|it| it.from < state);
        first_of(state)..first_of(state + 1)
    }
}

/// How many members a role has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    /// A single role, not a family.
    One,
    /// `[N]`: a family with a fixed number of members.
    Exactly(usize),
    /// `[N..]` or `[N..=M]`: a family whose size the program chooses when it starts a session.
    Chosen(usize, Option<usize>),
    /// `[..]`: members join while the session runs.
    Joining,
}

/// One option of a state.
#[derive(Clone, Copy, Debug)]
pub struct Transition {
    /// The state that has the option.
    pub from: usize,
    /// What happens.
    pub action: Action,
    /// The state that follows.
    pub next: usize,
    /// The statuses to which the selector is limited, if any. A role numbers the statuses of each
    /// family apart, and 0 is `new`.
    pub among: &'static [usize],
    /// The status after `as`.
    pub becomes: Option<usize>,
    /// If the option begins a call of a part that the role must choose first, the state in which
    /// that choice leaves it. That state has just the call's first options, so a receive goes there
    /// and takes nothing yet.
    pub entry: Option<usize>,
}

/// What happens in a transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Sends the message with this number.
    Send(usize, Selector),
    /// Sends the message with this number, if there is room for it.
    Try(usize, Selector),
    /// Receives the message with this number.
    Receive(usize, Selector),
    /// The `_` branch of a gather from the family with this role number. It is taken when the
    /// members do not all send the same label.
    Mixed(usize),
    /// The `gone` option for the role with this number, taken when that peer will send nothing
    /// more.
    Gone(usize, Selector),
    /// The `no` option for the family with this role number, taken when no member has the statuses.
    No(usize),
    /// The `timeout` option, by which the role stops waiting.
    Timeout,
}

/// Which members of the peer an action means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selector {
    /// The peer is a single role, so there is no selector.
    Only,
    /// `[all]`: every member.
    All,
    /// `[any]`: any one member.
    Any,
    /// `[same]`: the member that was last picked.
    Same,
    /// `[waiting]`: a member that has sent a message and not been answered.
    Waiting,
}

/// A label between one sender and one receiver.
#[derive(Clone, Copy, Debug)]
pub struct MessageTable {
    /// The number of the role that sends the message.
    pub sender: usize,
    /// The number of the role that receives the message.
    pub receiver: usize,
    /// The label.
    pub label: &'static str,
    /// Whether the label is listed under `droppable`.
    pub droppable: bool,
}

/// The buffer capacities, in messages per link, for which a protocol was proved correct.
#[derive(Clone, Copy, Debug)]
pub enum Capacity {
    /// The given capacity and every greater one.
    AtLeast(usize),
    /// Only the given capacity, as set by `#[buffered(N)]`.
    Exactly(usize),
}

impl Capacity {
    /// The capacity to run at, when the program asks for `wanted`.
    pub(crate) fn nearest(self, wanted: usize) -> usize {
        match self {
            Self::AtLeast(least) => wanted.max(least),
            Self::Exactly(capacity) => capacity,
        }
        .max(1)
    }
}
