//! A bounded channel with one sender and one receiver, which links two roles of a protocol that is
//! not buffered. Its inside is `unsafe`, and its interface is safe.
//!
//! It is a ring of slots. Each slot has room for one payload, and an atomic header that says
//! whether it is full. The one rule that keeps this sound is about who may touch a payload: only
//! the sender while the slot is empty, and only the receiver while it is full. Each side has a
//! cursor that goes round the ring, and the receiver's follows the sender's.
//!
//! The ring has one slot more than the capacity. A send first fills its slot, and then waits until
//! the next slot is empty, so a send that has completed always leaves room for the next message.
//! At capacity 0 the next slot is the one just filled, so the send waits until it is received.

#![allow(unsafe_code)]

mod block;
mod ending;
mod header;
mod receiver;
mod sender;
mod side;
mod slots;
mod tag;

pub(crate) use ending::ChannelEnding;
pub(crate) use receiver::Receiver;
pub(crate) use sender::Sender;
use side::Side;
pub(crate) use side::Stall;
pub use slots::PayloadType;
pub(crate) use slots::SlotLayout;
pub(crate) use tag::Tag;

#[inline(always)]
pub(crate) fn channel(shape: SlotLayout, capacity: usize) -> (Sender, Receiver) {
    let [sender, receiver] = Side::pair(shape, capacity + 1);
    (Sender::new(sender), Receiver::new(receiver))
}
