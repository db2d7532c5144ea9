//! The table by which generated code tells a handle what each state allows.

/// One role's state machine.
pub struct HandleTable {
    /// The role's name.
    pub role: &'static str,
    /// The role's states, with the start state first.
    pub states: &'static [StateRow],
}

/// One state of a role's state machine.
pub struct StateRow {
    /// The name of the state's generated struct.
    pub name: &'static str,
    /// The steps that the role can take in this state. Only the end state has none.
    pub turns: &'static [Turn],
}

/// One option of a state.
pub struct Turn {
    /// The name of the handle's method that takes this option.
    pub method: &'static str,
    /// Whether this option is a send, a receive, a gather or a timeout.
    pub kind: TurnKind,
    /// Identifies the action, such as sending one label to one peer. Options of different states
    /// have the same number if they do the same thing.
    pub action: usize,
    /// The number by which the endpoint knows this option of this state.
    pub transition: usize,
    /// The number of the state that follows.
    pub next: usize,
}

/// What sort of option a [`Turn`] is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TurnKind {
    /// A send, with or without `try`.
    Send,
    /// A receive of one message, a `gone` or a `no`.
    Receive,
    /// A receive from all members of the family with this number.
    Gather(usize),
    /// A `timeout`.
    Timeout,
}

impl Turn {
    /// Whether this option depends on a peer (a receive, a gather or a `gone`), and is not the
    /// role's own choice.
    pub(super) fn is_incoming(&self) -> bool {
        match self.kind {
            TurnKind::Receive | TurnKind::Gather(_) => true,
            TurnKind::Send | TurnKind::Timeout => false,
        }
    }
}
