//! The tables by which generated code describes a buffered protocol.
//!
//! Roles, messages, states and transitions are known by their positions in these tables, which are
//! the numbers that the macro gave them. The tables name no payload type, so one `static` serves
//! every instance of a generic protocol.

/// A role, or a family of roles, with its state machine.
#[derive(Clone, Copy, Debug)]
pub struct RoleTable {
    /// Its name.
    pub name: &'static str,
    /// Whether it is listed under `ignore`.
    pub ignored: bool,
    /// Whether it is listed under `unreliable`.
    pub unreliable: bool,
    /// How many members it has.
    pub size: Size,
    /// The number of its end state. It starts in state 0.
    pub end: usize,
    /// The options of all its states.
    pub transitions: &'static [Transition],
}

/// How many members a role has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Size {
    /// It is a plain role.
    One,
    /// `[N]`
    Exactly(usize),
    /// `[N..]` or `[N..=M]`: the program chooses when it starts a session.
    Chosen(usize, Option<usize>),
    /// `[..]`: members join while the session runs.
    Joining,
}

/// One option of a state: the state, what happens, and the state that follows.
#[derive(Clone, Copy, Debug)]
pub struct Transition(pub usize, pub Action, pub usize);

/// What happens in a transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Sends the message with this number.
    Send(usize, Selector),
    /// Receives the message with this number.
    Receive(usize, Selector),
    /// The `_` of a gather from the family with this number.
    Mixed(usize),
    /// `gone`, of the role with this number.
    Gone(usize, Selector),
    /// `timeout`
    Timeout,
}

/// Which members of the peer an action means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selector {
    /// The peer is a plain role.
    Only,
    /// `[all]`
    All,
    /// `[any]`
    Any,
    /// `[same]`
    Same,
    /// `[waiting]`
    Waiting,
}

/// A label between one sender and one receiver.
#[derive(Clone, Copy, Debug)]
pub struct MessageTable {
    /// The number of the role that sends it.
    pub sender: usize,
    /// The number of the role that receives it.
    pub receiver: usize,
    /// The label.
    pub label: &'static str,
}

/// The capacities at which a protocol was proved.
#[derive(Clone, Copy, Debug)]
pub enum Capacity {
    /// This one and every greater one.
    AtLeast(usize),
    /// This one alone, under `#[buffered(N)]`.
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
