//! A bounded channel with one sender and one receiver. All of the crate's `unsafe` is in this
//! module, behind a safe interface.
//!
//! It is a ring of slots, each with an atomic header. An empty slot belongs to the sender and a full
//! one to the receiver. The ring has one slot more than the capacity: a send first publishes its
//! message and then waits until the next slot is empty, which at capacity 0 is a rendezvous.

#![allow(unsafe_code)]

mod header;
mod side;
mod slots;

use std::sync::Arc;
use std::task::{Poll, Waker};

use header::Status;
use side::{Shared, Side};
pub use slots::PayloadType;
use slots::{Cursor, Slots};
pub(crate) use slots::{Shape, Tag};

/// Why one side of a channel went away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Finished,
    Aborted,
    Deadlocked,
}

pub(crate) fn channel(shape: Shape, capacity: usize) -> (Sender, Receiver) {
    let [sender, receiver] = Side::pair(Slots::new(shape, capacity + 1));
    (Sender { side: sender, staged: None }, Receiver { side: receiver })
}

pub(crate) struct Sender {
    side: Side,
    /// The tag of the payload in its slot, which is not yet published.
    staged: Option<&'static Tag>,
}

impl Sender {
    /// Stores a message for [`Self::poll_send`]. The send before it must have succeeded.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn stage<T: 'static>(&mut self, tag: &'static Tag, payload: T) {
        assert!(!self.side.header().load().is_full(), "the previous send has not completed");
        // SAFETY: the slot is empty, and so the sender's.
        unsafe { self.side.cursor.put(tag, payload) };
        self.staged = Some(tag);
    }

    /// Publishes the staged message, and returns whether that completes the send. If not,
    /// [`Self::poll_send`] carries on with it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn try_send(&mut self) -> bool {
        self.publish() && !self.side.header().load().is_full()
    }

    /// Returns whether a message was staged.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn publish(&mut self) -> bool {
        let Some(tag) = self.staged.take() else { return false };
        // SAFETY: the sender's cursor leads, and its side keeps the slots alive.
        let before = unsafe { self.side.cursor.step() }.hand_over(Some(tag));
        if before.is_plain_wait() {
            self.side.wake();
        } else if before != Status::IDLE {
            self.heed(before, tag);
        }
        true
    }

    /// Publishes the staged message, then waits until the unread ones are within the capacity.
    pub(crate) fn poll_send(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Ending>> {
        self.publish();
        self.side.poll_slot(waker).map_ok(drop)
    }

    /// Acts on the flags of a slot that it has just filled.
    #[cold]
    fn heed(&mut self, before: Status, tag: &Tag) {
        if !before.is_closed() {
            return self.side.answer(before);
        }
        // Back at a slot that is full and closed, the send fails like one that waited in vain.
        self.side.cursor.step_back();
        self.side.header().close();
        // SAFETY: the receiver left while this slot was empty, so it never touches the payload.
        unsafe { self.side.cursor.discard(tag) };
    }

    /// What a pending [`Self::poll_send`] waits for.
    pub(crate) fn stall(&self) -> Stall {
        self.side.stall()
    }

    pub(crate) fn set_ending(&mut self, ending: Ending) {
        self.side.set_ending(ending);
    }
}

impl Drop for Sender {
    fn drop(&mut self) {
        self.side.close_slot();
        if let Some(tag) = self.staged {
            // SAFETY: the payload was never published, so the slot is still the sender's.
            unsafe { self.side.cursor.discard(tag) };
        }
    }
}

pub(crate) struct Receiver {
    side: Side,
}

impl Receiver {
    /// The tag of the message that has arrived, if any.
    #[inline]
    pub(crate) fn arrived(&self) -> Option<&'static Tag> {
        tag_in(self.side.header().load())
    }

    /// Waits for a message and gives its tag, leaving it in place.
    pub(crate) fn poll_peek(
        &mut self,
        waker: Option<&Waker>,
    ) -> Poll<Result<&'static Tag, Ending>> {
        self.side.poll_slot(waker).map_ok(|status| tag_in(status).expect(NO_MESSAGE))
    }

    /// The usual way for [`Self::poll_peek`] to be pending: nothing has arrived, and the waker is
    /// the same as last time. In any other case it does nothing and returns false.
    #[inline]
    pub(crate) fn try_wait(&self, waker: &Waker) -> bool {
        self.side.knows(waker) && self.side.header().wait(Status::IDLE, false).is_ok()
    }

    /// Takes the message that has arrived, which must have this tag.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn take<T: 'static>(&mut self) -> T {
        let tag = self.arrived().expect(NO_MESSAGE);
        // SAFETY: the slot is full, and so the receiver's, and it is freed next.
        let payload = unsafe { self.side.cursor.take(tag) };
        self.free_slot();
        payload
    }

    /// Drops the message that has arrived.
    pub(crate) fn skip(&mut self) {
        /// Frees the slot even if the payload's destructor panics, so that it is not run again.
        struct Free<'a>(&'a mut Receiver);
        impl Drop for Free<'_> {
            fn drop(&mut self) {
                self.0.free_slot();
            }
        }
        let tag = self.arrived().expect(NO_MESSAGE);
        let free = Free(self);
        // SAFETY: the slot is full, and so the receiver's, and it is freed next.
        unsafe { free.0.side.cursor.discard(tag) };
    }

    /// Hands a slot that was full back to the sender.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn free_slot(&mut self) {
        // SAFETY: the sender has left a slot that it has filled, and the side keeps the slots alive.
        let header = unsafe { self.side.cursor.step() };
        let before = header.hand_over(None);
        if before.has_flags() {
            self.heed(before, header);
        }
    }

    /// Acts on the flags of a slot that it has just freed.
    #[cold]
    fn heed(&mut self, before: Status, header: &header::Header) {
        if before.is_closed() {
            // The sender left while it waited for this slot, so its messages end here next time round.
            header.close();
        } else {
            self.side.answer(before);
        }
    }

    /// What a pending [`Self::poll_peek`] waits for.
    pub(crate) fn stall(&self) -> Stall {
        self.side.stall()
    }

    pub(crate) fn set_ending(&mut self, ending: Ending) {
        self.side.set_ending(ending);
    }
}

#[inline]
fn tag_in(status: Status) -> Option<&'static Tag> {
    // SAFETY: a header holds null or a `&'static Tag`.
    unsafe { status.tag().as_ref() }
}

const NO_MESSAGE: &str = "no message has arrived";

impl Drop for Receiver {
    /// Drops unread messages now, not with the sender: one may hold something that is waited on.
    fn drop(&mut self) {
        // The sender may be at any slot up to the first empty one. All are closed before any
        // payload is dropped, as that may panic.
        let first = self.side.cursor.clone();
        let mut unread = 0;
        while self.side.close_slot() {
            unread += 1;
            // SAFETY: the sender has left a slot that it has filled.
            unsafe { self.side.cursor.step() };
            if self.side.cursor.is_at(&first) {
                break;
            }
        }
        self.side.cursor = first;
        for _ in 0..unread {
            let tag = self.arrived().expect(NO_MESSAGE);
            // SAFETY: the slot is full, and stays so, which keeps the sender from it.
            unsafe {
                self.side.cursor.discard(tag);
                self.side.cursor.step();
            }
        }
    }
}

/// A wait for a slot, which a third party can look at.
#[derive(Clone)]
pub(crate) struct Stall {
    _shared: Arc<Shared>,
    slot: Cursor,
    /// Whether it is the sender's wait, for a full slot to be freed.
    full: bool,
}

impl Stall {
    /// Whether the same side now waits for the same slot, and both are still there.
    pub(crate) fn holds(&self) -> bool {
        // SAFETY: `_shared` keeps the slots alive.
        let status = unsafe { self.slot.header() }.load();
        status.is_waited_for() && !status.is_closed() && status.is_full() == self.full
    }
}
