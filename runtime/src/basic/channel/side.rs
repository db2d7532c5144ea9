//! What the sender and the receiver do alike: wait for a slot, wake the other, and leave.
//!
//! A task usually waits with the same waker again and again. So each side keeps a copy of the
//! other's waker, and a wake takes no lock and no clone. Only when a side waits with a different
//! waker does it put that in its *waker slot*, under a lock, and set a flag in the slot's header that
//! tells the other side to fetch it.

use std::sync::PoisonError;
use std::task::{Poll, Waker};

use super::block::Block;
use super::ending::{ChannelEnding, EndingCell};
use super::header::{Header, SlotStatus};
use super::slots::{Cursor, SlotLayout};
use crate::common::sync::Mutex;

/// The data that a channel's sender and receiver share, apart from the ring. Each array has the
/// receiver's entry first, then the sender's.
struct ChannelState {
    /// The waker that each side has left for the other to fetch.
    waker_slots: Mutex<[Option<Waker>; 2]>,
    /// Why each side left. The other side reads it only after finding a slot closed.
    endings: [EndingCell; 2],
}

pub(super) struct Side {
    /// The slot that this side will use next: to fill if it is the sender, or to empty if it is the
    /// receiver.
    pub(super) cursor: Cursor,
    /// The other side's waker, as last fetched from the waker slot.
    other_waker: Waker,
    /// A copy of the waker that the other side will use to wake this side. `None` if that is not
    /// known for certain.
    own_waker: Option<Waker>,
    /// The data shared with the other side. Holding it also keeps the ring's memory alive.
    shared: Block<ChannelState>,
    sends: bool,
}

impl Side {
    /// The two sides of a new channel: the sender's, then the receiver's.
    #[inline(always)]
    pub(super) fn pair(shape: SlotLayout, slots: usize) -> [Self; 2] {
        let endings = [EndingCell::new(), EndingCell::new()];
        let shared = ChannelState { waker_slots: Mutex::new([None, None]), endings };
        let side = |(shared, cursor), sends| Self {
            cursor,
            other_waker: Waker::noop().clone(),
            own_waker: None,
            shared,
            sends,
        };
        let [sender, receiver] = shape.ring(slots, shared);
        [side(sender, true), side(receiver, false)]
    }

    #[inline]
    pub(super) fn header(&self) -> &Header {
        // SAFETY: `shared` keeps the ring alive.
        unsafe { self.cursor.header() }
    }

    /// Whether the other side already has `waker`, so that a wait need not pass it through the
    /// waker slot.
    #[inline]
    pub(super) fn has_posted(&self, waker: &Waker) -> bool {
        self.own_waker.as_ref().is_some_and(|own| own.will_wake(waker))
    }

    /// Waits until this side owns the current slot: until it is empty for the sender, or full for
    /// the receiver. With no waker, this checks without asking to be woken.
    pub(super) fn poll_slot(
        &mut self,
        waker: Option<&Waker>,
    ) -> Poll<Result<SlotStatus, ChannelEnding>> {
        let mut status = self.header().load();
        while status.is_full() == self.sends {
            if status.is_closed() {
                return Poll::Ready(Err(self.other_ending()));
            }
            match waker.map(|waker| self.wait(status, waker)) {
                Some(Err(newer)) => status = newer,
                None | Some(Ok(())) => return Poll::Pending,
            }
        }
        Poll::Ready(Ok(status))
    }

    /// Arranges for `waker` to be woken when the slot is handed over. If the slot's header has
    /// changed from `seen`, returns the new status as an error instead.
    fn wait(&mut self, seen: SlotStatus, waker: &Waker) -> Result<(), SlotStatus> {
        if self.has_posted(waker) {
            return self.header().wait(seen, false);
        }
        // From here on the other side may fetch the new waker, even if the wait below fails. So
        // it can no longer be counted on to wake the old one.
        self.own_waker = None;
        let posted = waker.clone();
        drop(self.with_waker_slot(self.sends, |waker_slot| waker_slot.replace(posted)));
        self.header().wait(seen, true)?;
        self.own_waker = Some(waker.clone());
        Ok(())
    }

    #[inline]
    pub(super) fn wake(&self) {
        self.other_waker.wake_by_ref();
    }

    /// Given the status that a slot had before this side changed it, wakes the other side if that
    /// was waiting for the slot.
    pub(super) fn wake_if_waiting(&mut self, status: SlotStatus) {
        // The waker slot may be empty: if the other side posted twice in quick succession, this side
        // has already fetched the second waker when it acted on the flag for the first.
        if status.has_new_waker()
            && let Some(waker) = self.with_waker_slot(!self.sends, Option::take)
        {
            self.other_waker = waker;
        }
        if status.is_waited_for() {
            self.wake();
        }
    }

    /// Marks the current slot as closed, to tell the other side that this side has left. Returns
    /// whether the slot is full.
    pub(super) fn close_slot(&mut self) -> bool {
        let status = self.header().close();
        // The other side can be waiting only for a slot that belongs to this side. On any other
        // slot the flags were set by this side itself, and there is nobody to wake.
        if status.is_full() != self.sends && !status.is_closed() {
            self.wake_if_waiting(status);
        }
        status.is_full()
    }

    #[inline]
    pub(super) fn set_ending(&self, ending: ChannelEnding) {
        self.shared.endings[usize::from(self.sends)].set(ending);
    }

    fn other_ending(&self) -> ChannelEnding {
        self.shared.endings[usize::from(!self.sends)].get()
    }

    fn with_waker_slot<T>(
        &self,
        of_sender: bool,
        access: impl FnOnce(&mut Option<Waker>) -> T,
    ) -> T {
        let mut waker_slots =
            self.shared.waker_slots.lock().unwrap_or_else(PoisonError::into_inner);
        access(&mut waker_slots[usize::from(of_sender)])
    }

    pub(super) fn stall(&self) -> Stall {
        Stall { _shared: self.shared.clone(), slot: self.cursor.clone(), full: self.sends }
    }
}

/// Records which slot a side waits for, so that the deadlock detector can see if it still does.
#[derive(Clone)]
pub(crate) struct Stall {
    _shared: Block<ChannelState>,
    slot: Cursor,
    /// Whether it is the sender's wait, for a full slot to be freed.
    full: bool,
}

impl Stall {
    /// Whether the recorded wait is still going on, and neither side has left.
    pub(crate) fn holds(&self) -> bool {
        // SAFETY: `_shared` keeps the ring alive.
        let status = unsafe { self.slot.header() }.load();
        status.is_waited_for() && !status.is_closed() && status.is_full() == self.full
    }
}
