//! The table by which generated code tells a handle what each state allows.

/// One role's state machine.
pub struct HandleTable {
    /// The role's name.
    pub role: &'static str,
    /// Its states, the start first.
    pub states: &'static [StateRow],
}

/// One state.
pub struct StateRow {
    /// The name of its struct.
    pub name: &'static str,
    /// Its options. Only the end has none.
    pub turns: &'static [Turn],
}

/// One option of a state.
pub struct Turn {
    /// The method of the handle that takes it.
    pub method: &'static str,
    /// What sort of option it is.
    pub kind: TurnKind,
    /// What happens, as a number that all the states with the same option share.
    pub action: usize,
    /// The number by which the endpoint knows this option of this state.
    pub transition: usize,
    /// The number of the state that follows.
    pub next: usize,
}

/// What sort of option a [`Turn`] is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TurnKind {
    /// A send.
    Send,
    /// A receive of one message, or a `gone`.
    Receive,
    /// A receive from all members of the family with this number.
    Gather(usize),
    /// A `timeout`.
    Timeout,
}

impl Turn {
    /// Whether the role has to wait for it, rather than choose it.
    pub(super) fn is_incoming(&self) -> bool {
        match self.kind {
            TurnKind::Receive | TurnKind::Gather(_) => true,
            TurnKind::Send | TurnKind::Timeout => false,
        }
    }
}
