//! The sending side of a channel, which puts messages into the ring's slots.

use std::task::{Poll, Waker};

use super::header::SlotStatus;
use super::side::Side;
use super::{ChannelEnding, Stall, Tag};

pub(crate) struct Sender {
    side: Side,
    /// A send has two steps. *Staging* writes the payload into the sender's slot, and *publishing*
    /// marks that slot full. Between the two, this holds the message's tag.
    staged: Option<&'static Tag>,
}

impl Sender {
    pub(super) fn new(side: Side) -> Self {
        Self { side, staged: None }
    }

    /// Stores a message for [`Self::poll_send`]. The send before it must have succeeded.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn stage<T: 'static>(&mut self, tag: &'static Tag, payload: T) {
        assert!(!self.side.header().load().is_full(), "the previous send has not completed");
        // SAFETY: an empty slot belongs to the sender.
        unsafe { self.side.cursor.put(tag, payload) };
        self.staged = Some(tag);
    }

    /// Hands the message stored by `stage` to the receiver, and returns whether that completes the
    /// send. If not, [`Self::poll_send`] carries on with it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn try_send(&mut self) -> bool {
        self.publish() && !self.side.header().load().is_full()
    }

    /// Hands the staged message to the receiver, and returns whether there was one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn publish(&mut self) -> bool {
        let Some(tag) = self.staged.take() else { return false };
        // SAFETY: the sender may step off any slot, and its side keeps the ring alive.
        let before = unsafe { self.side.cursor.step() }.hand_over(Some(tag));
        if before.is_plain_wait() {
            self.side.wake();
        } else if before != SlotStatus::IDLE {
            self.handle_flags(before, tag);
        }
        true
    }

    /// Hands the message stored by `stage` to the receiver, and then waits until the number of
    /// unread messages is within the capacity.
    pub(crate) fn poll_send(&mut self, waker: Option<&Waker>) -> Poll<Result<(), ChannelEnding>> {
        self.publish();
        self.side.poll_slot(waker).map_ok(drop)
    }

    /// Acts on the flags that the receiver had set on a slot which has just been marked full.
    #[cold]
    fn handle_flags(&mut self, before: SlotStatus, tag: &Tag) {
        if !before.is_closed() {
            return self.side.wake_if_waiting(before);
        }
        // The receiver has left. Go back to the slot and close it again. The sender then finds
        // itself at a full and closed slot, which `poll_send` reports as the receiver's leaving.
        self.side.cursor.step_back();
        self.side.header().close();
        // SAFETY: the receiver left while this slot was empty, so it never touches the payload.
        unsafe { self.side.cursor.discard(tag) };
    }

    /// A record of the slot that a pending [`Self::poll_send`] waits for, for the deadlock
    /// detector.
    pub(crate) fn stall(&self) -> Stall {
        self.side.stall()
    }

    pub(crate) fn set_ending(&mut self, ending: ChannelEnding) {
        self.side.set_ending(ending);
    }
}

impl Drop for Sender {
    fn drop(&mut self) {
        self.side.close_slot();
        if let Some(tag) = self.staged {
            // SAFETY: the slot was never marked full, so it still belongs to the sender.
            unsafe { self.side.cursor.discard(tag) };
        }
    }
}
