//! The receiving side of a channel, which takes messages out of the ring's slots.

use std::task::{Poll, Waker};

use super::header::{Header, SlotStatus};
use super::side::Side;
use super::{ChannelEnding, Stall, Tag};

const NO_MESSAGE: &str = "no message has arrived";

pub(crate) struct Receiver {
    side: Side,
}

impl Receiver {
    pub(super) fn new(side: Side) -> Self {
        Self { side }
    }

    /// The tag of the message that has arrived, if any.
    #[inline]
    pub(crate) fn arrived(&self) -> Option<&'static Tag> {
        tag_in(self.side.header().load())
    }

    /// Waits for a message and gives its tag, leaving it in place.
    pub(crate) fn poll_peek(
        &mut self,
        waker: Option<&Waker>,
    ) -> Poll<Result<&'static Tag, ChannelEnding>> {
        self.side.poll_slot(waker).map_ok(|status| tag_in(status).expect(NO_MESSAGE))
    }

    /// A shortcut for the usual way in which [`Self::poll_peek`] is pending: nothing has arrived,
    /// and the waker is the same as last time. It then asks to be woken and returns true. In any
    /// other case it does nothing and returns false.
    #[inline]
    pub(crate) fn try_wait(&self, waker: &Waker) -> bool {
        self.side.has_posted(waker) && self.side.header().wait(SlotStatus::IDLE, false).is_ok()
    }

    /// Takes the message that has arrived.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn take<T: 'static>(&mut self) -> T {
        let tag = self.arrived().expect(NO_MESSAGE);
        // SAFETY: a full slot belongs to the receiver. It is marked empty next, so its payload is
        // not used again.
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
        // SAFETY: a full slot belongs to the receiver. It is marked empty next, so its payload is
        // not used again.
        unsafe { free.0.side.cursor.discard(tag) };
    }

    /// Hands a slot that was full back to the sender.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn free_slot(&mut self) {
        // SAFETY: the slot is full, so the sender has stepped off it. The side keeps the ring alive.
        let header = unsafe { self.side.cursor.step() };
        let before = header.hand_over(None);
        if before.has_flags() {
            self.handle_flags(before, header);
        }
    }

    /// Acts on the flags that the sender had set on a slot which has just been marked empty.
    #[cold]
    fn handle_flags(&mut self, before: SlotStatus, header: &Header) {
        if before.is_closed() {
            // The sender left while it waited for this slot to be emptied. Emptying it has cleared
            // that flag, so set it again: on its next lap the receiver must find the end here.
            header.close();
        } else {
            self.side.wake_if_waiting(before);
        }
    }

    /// A record of the slot that a pending [`Self::poll_peek`] waits for, for the deadlock
    /// detector.
    pub(crate) fn stall(&self) -> Stall {
        self.side.stall()
    }

    pub(crate) fn set_ending(&mut self, ending: ChannelEnding) {
        self.side.set_ending(ending);
    }
}

#[inline]
fn tag_in(status: SlotStatus) -> Option<&'static Tag> {
    // SAFETY: apart from its flags, a header only ever holds null or a `&'static Tag`.
    unsafe { status.tag().as_ref() }
}

impl Drop for Receiver {
    /// Drops the unread messages now, and not only when the sender goes too. A payload may hold
    /// something that another task is waiting for, such as a state of another session.
    fn drop(&mut self) {
        // The sender may be at any full slot, waiting for room, or at the first empty slot. So
        // close all of those slots. Do this before dropping any payload, since a destructor could
        // panic.
        let first = self.side.cursor.clone();
        let mut unread = 0;
        while self.side.close_slot() {
            unread += 1;
            // SAFETY: the slot is full, so the sender has stepped off it.
            unsafe { self.side.cursor.step() };
            if self.side.cursor.is_at(&first) {
                break;
            }
        }
        self.side.cursor = first;
        for _ in 0..unread {
            let tag = self.arrived().expect(NO_MESSAGE);
            // SAFETY: the slot is full, so it belongs to the receiver and the sender has stepped off
            // it. It is never marked empty, so nobody touches its payload again.
            unsafe {
                self.side.cursor.discard(tag);
                self.side.cursor.step();
            }
        }
    }
}
