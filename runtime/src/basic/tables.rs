//! The tables by which generated code describes a protocol.

use crate::basic::channel::PayloadType;

/// A role and its state machine.
pub struct RoleTable {
    /// The role's name.
    pub name: &'static str,
    /// Whether the role is listed under `ignore`.
    pub ignored: bool,
    /// The role's state machine, start state first. Each state is its number of branches, followed
    /// by the message number and next state of each branch. The end state has no branches. A flat
    /// array is used because rustc compiles it fastest.
    pub machine: &'static [u32],
}

/// A protocol's messages, sorted by sender and receiver. They are stored as flat arrays because
/// rustc compiles those fastest.
pub struct Messages {
    /// Three numbers for each message: its sender, its receiver, and the index of its type in
    /// `payloads`.
    pub numbers: &'static [u32],
    /// The labels of all the messages, separated by spaces.
    pub labels: &'static str,
    /// The distinct payload types of the protocol's messages.
    pub payloads: &'static [PayloadType],
}

impl Messages {
    pub(crate) fn unpack(&self) -> Vec<MessageEntry> {
        let message = |(numbers, label): (&[u32], _)| MessageEntry {
            sender: numbers[0] as usize,
            receiver: numbers[1] as usize,
            label,
            payload: self.payloads[numbers[2] as usize],
        };
        self.numbers.chunks(3).zip(self.labels.split(' ')).map(message).collect()
    }
}

/// A label between one sender and one receiver.
pub(crate) struct MessageEntry {
    pub(crate) sender: usize,
    pub(crate) receiver: usize,
    pub(crate) label: &'static str,
    pub(crate) payload: PayloadType,
}

/// Implemented for a protocol with arguments that meet its bounds, and for any protocol without
/// parameters.
pub trait WithinBounds: 'static {
    /// The protocol's messages, with these arguments in their payloads.
    const MESSAGES: Messages;
}

/// Carries a payload type from where the macro is written, where its name resolves, into the
/// generated module.
pub trait Payload<const NUMBER: usize> {
    /// The protocol's payload type with that number.
    type Type;
}

/// An alias that generated code wraps round a tuple type, to get a first and a last token whose
/// spans control what rustc underlines in an error.
pub type Itself<T> = T;

/// Given a payload's real type and the stand-in that rustdoc shows for it, expands to the real
/// type.
#[doc(hidden)]
#[macro_export]
macro_rules! __first_type {
    ($real:ty, $shown:ty) => {
        $real
    };
}

/// Given a payload's real type and the stand-in that rustdoc shows for it, expands to the stand-in.
/// Generated code uses this under `cfg(doc)`.
#[doc(hidden)]
#[macro_export]
macro_rules! __second_type {
    ($real:ty, $shown:ty) => {
        $shown
    };
}
