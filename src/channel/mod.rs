//! A bounded channel with one sender and one receiver. All of the crate's `unsafe` is in this
//! module, behind a safe interface.
//!
//! It is a ring and two counters, of messages sent and messages taken. The slots from `taken` up to
//! `sent` belong to the receiver and the others to the sender. The ring has one slot more than the
//! capacity: a send first publishes its message and then waits until no more than `capacity` are
//! unread, which at capacity 0 is a rendezvous.

#![allow(unsafe_code)]

mod counter;
mod slots;

use std::task::{Poll, Waker, ready};

use crate::sync::Arc;
use counter::{Counter, Reader};
use slots::{Cursor, Slots};
pub(crate) use slots::{PayloadType, Shape, Tag};

/// Why one side of a channel went away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Finished = 1,
    Aborted = 2,
    Deadlocked = 3,
}

#[repr(C)]
struct Shared {
    sent: Counter,
    taken: Counter,
    _slots: Slots,
}

// SAFETY: the slots hold only `Send` types, and the counters hand each slot and each waker cell
// to one side at a time.
unsafe impl Send for Shared {}
// SAFETY: as above; no payload is ever reached from two threads at once.
unsafe impl Sync for Shared {}

pub(crate) fn channel(shape: Shape, capacity: usize) -> (Sender, Receiver) {
    let (_slots, cursor) = Slots::new(shape, capacity + 1);
    let shared = Arc::new(Shared { sent: Counter::new(), taken: Counter::new(), _slots });
    let side = |shared| Side {
        shared,
        count: 0,
        cursor: cursor.clone(),
        other: Reader::default(),
        ending: Ending::Aborted,
    };
    (
        Sender { side: side(shared.clone()), capacity: capacity as u64, staged: false },
        Receiver { side: side(shared) },
    )
}

/// What each side keeps to itself.
struct Side {
    shared: Arc<Shared>,
    /// How many messages it has sent or taken.
    count: u64,
    /// The slot of the next one.
    cursor: Cursor,
    /// Its view of the other side's counter.
    other: Reader,
    /// What the other side is told when this one is dropped.
    ending: Ending,
}

impl Side {
    #[inline]
    fn step(&mut self) {
        self.count += 1;
        self.cursor.step();
    }
}

pub(crate) struct Sender {
    side: Side,
    capacity: u64,
    /// Whether the next slot holds a message that is not yet published.
    staged: bool,
}

impl Sender {
    #[inline]
    fn has_free_slot(&self) -> bool {
        self.side.count - self.side.other.seen <= self.capacity
    }

    /// Stores a message for [`Self::poll_send`]. The send before it must have succeeded.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn stage<T: 'static>(&mut self, tag: &'static Tag, payload: T) {
        assert!(!self.staged && self.has_free_slot(), "the previous send has not completed");
        // SAFETY: the slot is free, and so the sender's.
        unsafe { self.side.cursor.put(tag, payload) };
        self.staged = true;
    }

    /// Publishes the staged message, then waits until the unread ones are within the capacity.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn poll_send(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Ending>> {
        if self.staged {
            self.staged = false;
            self.side.step();

            // SAFETY: only the sender writes `sent`.
            if unsafe { self.side.shared.sent.write(self.side.count, None) } {
                return Poll::Ready(Err(self.take_back()));
            }
        }
        if self.has_free_slot() {
            return Poll::Ready(Ok(()));
        }
        // SAFETY: the sender's reader is the only one of `taken`.
        unsafe { self.side.shared.taken.poll(&mut self.side.other, waker) }
    }

    /// Undoes a publication that found the receiver gone.
    #[cold]
    fn take_back(&mut self) -> Ending {
        let mut slot = self.side.cursor.clone();
        slot.step_back();
        // SAFETY: the receiver left before this message was counted, so it never touches it.
        unsafe { slot.discard() };
        self.side.shared.taken.ending().unwrap_or(Ending::Aborted)
    }

    /// What a pending [`Self::poll_send`] waits for.
    pub(crate) fn stall(&self) -> Stall {
        Stall::Full { taken: self.side.other.seen }
    }

    pub(crate) fn probe(&self) -> Probe {
        Probe(self.side.shared.clone())
    }

    pub(crate) fn set_ending(&mut self, ending: Ending) {
        self.side.ending = ending;
    }
}

impl Drop for Sender {
    fn drop(&mut self) {
        let Side { shared, count, cursor, ending, .. } = &self.side;
        // SAFETY: only the sender writes `sent`.
        unsafe { shared.sent.write(*count, Some(*ending)) };
        if self.staged {
            // SAFETY: the slot is full and was never published.
            unsafe { cursor.discard() };
        }
    }
}

pub(crate) struct Receiver {
    side: Side,
}

impl Receiver {
    /// Waits for a message and gives its tag, leaving it in place.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn poll_peek(
        &mut self,
        waker: Option<&Waker>,
    ) -> Poll<Result<&'static Tag, Ending>> {
        let side = &mut self.side;
        if side.count == side.other.seen {
            // SAFETY: the receiver's reader is the only one of `sent`.
            ready!(unsafe { side.shared.sent.poll(&mut side.other, waker) })?;
        }
        // SAFETY: more were sent than taken, so the slot is full and the receiver's.
        Poll::Ready(Ok(unsafe { side.cursor.tag() }))
    }

    /// Takes the message that [`Self::poll_peek`] found.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn take<T: 'static>(&mut self) -> T {
        assert!(self.side.count < self.side.other.seen, "no message has arrived");
        // SAFETY: more were sent than taken, so the slot is full and the receiver's.
        let payload = unsafe { self.side.cursor.take() };
        self.side.step();
        // SAFETY: only the receiver writes `taken`.
        unsafe { self.side.shared.taken.write(self.side.count, None) };
        payload
    }

    /// Drops the message that [`Self::poll_peek`] found.
    pub(crate) fn skip(&mut self) {
        assert!(self.side.count < self.side.other.seen, "no message has arrived");
        let slot = self.side.cursor.clone();
        // Step first, so that a payload whose destructor panics is not dropped again.
        self.side.step();
        // SAFETY: the slot is full, and the receiver's until the write that follows. Only the
        // receiver writes `taken`.
        unsafe {
            slot.discard();
            self.side.shared.taken.write(self.side.count, None);
        }
    }

    /// What a pending [`Self::poll_peek`] waits for.
    pub(crate) fn stall(&self) -> Stall {
        Stall::Empty { sent: self.side.other.seen }
    }

    pub(crate) fn set_ending(&mut self, ending: Ending) {
        self.side.ending = ending;
    }
}

impl Drop for Receiver {
    /// Drops unread messages now, not with the sender: one may hold something that is waited on.
    fn drop(&mut self) {
        let side = &mut self.side;
        // SAFETY: only the receiver writes `taken`.
        unsafe { side.shared.taken.write(side.count, Some(side.ending)) };
        let sent = side.shared.sent.abandon();
        while side.count < sent {
            // SAFETY: the message was published and not taken, and `taken` never frees its slot.
            unsafe { side.cursor.discard() };
            side.step();
        }
    }
}

/// A wait on a channel, which is over once the counter has moved on.
#[derive(Clone, Copy)]
pub(crate) enum Stall {
    Empty { sent: u64 },
    Full { taken: u64 },
}

/// Lets a third party look at a channel.
pub(crate) struct Probe(Arc<Shared>);

impl Probe {
    pub(crate) fn still_holds(&self, stall: Stall) -> bool {
        match stall {
            Stall::Empty { sent } => self.0.sent.rests_at(sent),
            Stall::Full { taken } => self.0.taken.rests_at(taken),
        }
    }
}
