//! The side that empties the slots.

use std::task::{Poll, Waker};

use super::header::{Header, Status};
use super::side::Side;
use super::{Ending, Stall, Tag};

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
    ) -> Poll<Result<&'static Tag, Ending>> {
        self.side.poll_slot(waker).map_ok(|status| tag_in(status).expect(NO_MESSAGE))
    }

    /// The usual way for [`Self::poll_peek`] to be pending: nothing has arrived, and the waker is
    /// the same as last time. In any other case it does nothing and returns false.
    #[inline]
    pub(crate) fn try_wait(&self, waker: &Waker) -> bool {
        self.side.knows(waker) && self.side.header().wait(Status::IDLE, false).is_ok()
    }

    /// Takes the message that has arrived.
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
            self.handle_flags(before, header);
        }
    }

    /// Acts on the flags of a slot that it has just freed.
    #[cold]
    fn handle_flags(&mut self, before: Status, header: &Header) {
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
