//! The word at the start of each slot, through which the two sides hand the slot back and forth.

#![deny(unsafe_code)]

use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

use super::tag::Tag;
use crate::common::sync::AtomicPtr;

/// The side that does not own the slot is waiting for it, and must be woken when it is handed over.
const WAITING: usize = 0b001;
/// The waiting side has changed its waker, so the other side must fetch the new one from
/// `ChannelState::waker_slots` before waking it.
const NEW_WAKER: usize = 0b010;
/// One side has left the channel at this slot, and will never hand it over or take it.
const CLOSED: usize = 0b100;
const FLAGS: usize = WAITING | NEW_WAKER | CLOSED;

/// Says whether a slot is full, and with which message, and whether a side waits for it or has left.
///
/// Every change is a single atomic read-modify-write. So if one side sets a flag just as the other
/// hands the slot over, whichever comes second sees what the first did, and no wake-up is lost.
pub(super) struct Header(AtomicPtr<Tag>);

/// A value of a [`Header`]: the address of a tag, or null for an empty slot, and flags.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct SlotStatus(*mut Tag);

const _: () = assert!(align_of::<Tag>() > FLAGS);

impl Header {
    pub(super) fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    #[inline]
    pub(super) fn load(&self) -> SlotStatus {
        SlotStatus(self.0.load(Acquire))
    }

    /// Hands the slot to the other side: marked full with `tag`, or empty if `tag` is `None`.
    /// Clears the flags, and returns the previous status, whose flags the caller must act on.
    #[inline]
    pub(super) fn hand_over(&self, tag: Option<&'static Tag>) -> SlotStatus {
        SlotStatus(
            self.0.swap(tag.map_or(ptr::null_mut(), |tag| ptr::from_ref(tag).cast_mut()), AcqRel),
        )
    }

    /// Sets the flag that asks to be woken. If the header has changed since the caller saw `seen`,
    /// it sets nothing, and gives the new status for the caller to look at instead.
    #[inline]
    pub(super) fn wait(&self, seen: SlotStatus, new_waker: bool) -> Result<(), SlotStatus> {
        let waiting = seen.with(if new_waker { WAITING | NEW_WAKER } else { WAITING });
        self.0.compare_exchange(seen.0, waiting.0, AcqRel, Acquire).map(drop).map_err(SlotStatus)
    }

    /// Sets the flag that says a side has left the channel, unless it is already set. Returns the
    /// previous status.
    pub(super) fn close(&self) -> SlotStatus {
        let close = |old| (!SlotStatus(old).is_closed()).then(|| SlotStatus(old).with(CLOSED).0);
        SlotStatus(self.0.fetch_update(AcqRel, Acquire, close).unwrap_or_else(|old| old))
    }
}

impl SlotStatus {
    /// The status of an empty slot with no flags set.
    pub(super) const IDLE: Self = Self(ptr::null_mut());

    #[inline]
    fn with(self, flags: usize) -> Self {
        Self(self.0.map_addr(|address| address | flags))
    }

    /// The address of the tag of the message in the slot, or null if the slot is empty.
    #[inline]
    pub(super) fn tag(self) -> *const Tag {
        self.0.map_addr(|address| address & !FLAGS)
    }

    #[inline]
    pub(super) fn is_full(self) -> bool {
        self.0.addr() > FLAGS
    }

    #[inline]
    pub(super) fn has_flags(self) -> bool {
        self.0.addr() & FLAGS != 0
    }

    /// Whether the slot is empty, and the receiver waits for it with the waker that it used before.
    #[inline]
    pub(super) fn is_plain_wait(self) -> bool {
        self.0.addr() == WAITING
    }

    pub(super) fn is_waited_for(self) -> bool {
        self.0.addr() & WAITING != 0
    }

    pub(super) fn has_new_waker(self) -> bool {
        self.0.addr() & NEW_WAKER != 0
    }

    pub(super) fn is_closed(self) -> bool {
        self.0.addr() & CLOSED != 0
    }
}
