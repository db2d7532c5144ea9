//! A bounded channel with one sender and one receiver. All of the crate's `unsafe` is in this
//! module, behind a safe interface.
//!
//! It is a ring of slots, each with an atomic header. An empty slot belongs to the sender and a full
//! one to the receiver. The ring has one slot more than the capacity: a send first publishes its
//! message and then waits until the next slot is empty, which at capacity 0 is a rendezvous.

#![allow(unsafe_code)]

mod header;
mod receiver;
mod sender;
mod side;
mod slots;

pub(crate) use receiver::Receiver;
pub(crate) use sender::Sender;
use side::Side;
pub(crate) use side::Stall;
pub use slots::PayloadType;
use slots::Slots;
pub(crate) use slots::{Shape, Tag};

/// Why one side of a channel went away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Finished,
    Aborted,
    /// It met an error that began at the role with this number.
    Failed {
        origin: u32,
    },
    Deadlocked,
}

pub(crate) fn channel(shape: Shape, capacity: usize) -> (Sender, Receiver) {
    let [sender, receiver] = Side::pair(Slots::new(shape, capacity + 1));
    (Sender::new(sender), Receiver::new(receiver))
}
