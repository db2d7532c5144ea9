//! What a full slot says about the message in it.

use std::any::TypeId;

/// Says which message a slot holds and the type of its payload, so that the payload can be taken or
/// dropped later. There is one for each message of a protocol, and it lasts as long as the program.
///
/// A slot's header holds the address of a tag. The alignment keeps the three lowest bits of that
/// address zero, which lets the header use them as flags.
#[repr(align(8))]
pub(crate) struct Tag {
    pub(super) payload_type: TypeId,
    /// Drops the payload of a slot that was filled with this tag, given the address of the slot.
    pub(super) drop_payload: unsafe fn(*mut u8),
    /// The message's number in its protocol.
    pub(crate) message: usize,
}

impl Tag {
    /// Whether the message's payload is of this type.
    pub(crate) fn carries<Payload: 'static>(&self) -> bool {
        self.payload_type == TypeId::of::<Payload>()
    }
}
