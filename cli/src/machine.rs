//! Questions about a generated module's state machines.

use partita_core::internal::MessageDef;

use crate::wording::applied;

/// The label with its payload.
pub fn signature(message: &MessageDef) -> String {
    applied(&message.label, message.payload.iter().map(|payload| &payload.text))
}
