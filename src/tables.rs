//! The tables by which generated code describes a protocol.

use crate::channel::PayloadType;

/// A role and its state machine.
pub struct RoleTable {
    /// Its name.
    pub name: &'static str,
    /// Whether it is listed under `ignore`.
    pub ignored: bool,
    /// Its states, the start first, each as a number of branches followed by the message and the
    /// next state of each. The end has no branches. It is flat because rustc checks that fastest.
    pub machine: &'static [u32],
}

/// The messages, sorted by sender and receiver. Like a role's machine, they are flat for rustc's sake.
pub struct Messages {
    /// The sender, the receiver and the index in `payloads` of each.
    pub numbers: &'static [u32],
    /// The label of each, with spaces between them.
    pub labels: &'static str,
    /// The distinct payloads.
    pub payloads: &'static [PayloadType],
}

impl Messages {
    pub(crate) fn unpack(&self) -> Vec<Message> {
        let message = |(numbers, label): (&[u32], _)| Message {
            sender: numbers[0] as usize,
            receiver: numbers[1] as usize,
            label,
            payload: self.payloads[numbers[2] as usize],
        };
        self.numbers.chunks(3).zip(self.labels.split(' ')).map(message).collect()
    }
}

/// A label between one sender and one receiver.
pub(crate) struct Message {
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

/// Gives a tuple a first and a last token, whose spans decide what rustc underlines.
pub type Itself<T> = T;

/// Of a payload's real type and the stand-in that rustdoc shows for it, gives the first.
#[doc(hidden)]
#[macro_export]
macro_rules! __first_type {
    ($real:ty, $shown:ty) => {
        $real
    };
}

/// Of the same two, gives the second. Generated code uses it under `cfg(doc)`.
#[doc(hidden)]
#[macro_export]
macro_rules! __second_type {
    ($real:ty, $shown:ty) => {
        $shown
    };
}
