//! Questions about a generated module's state machines.

use partita_core::module::{Action, Branch, Message, State};

use crate::wording::applied;

pub fn branches(state: &State) -> &[Branch] {
    match &state.action {
        Action::Send { branches, .. } | Action::Receive { branches, .. } => branches,
        Action::End | Action::Unknown => &[],
    }
}

/// The label with its payload.
pub fn signature(message: &Message) -> String {
    applied(&message.label, message.payload.iter().map(|payload| &payload.text))
}
