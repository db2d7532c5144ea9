//! The word at the start of each slot, through which the two sides hand the slot back and forth.

#![deny(unsafe_code)]

use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

use super::Tag;
use crate::sync::AtomicPtr;

/// The side that does not own the slot wants a wake when it gets it.
const WAITING: usize = 0b001;
/// It has also posted a waker that the other side has not had before.
const NEW_WAKER: usize = 0b010;
/// One side has left, and will not pass this slot.
const CLOSED: usize = 0b100;
const FLAGS: usize = WAITING | NEW_WAKER | CLOSED;

/// Every change to it is a read-modify-write, so of two sides that race, one sees the other.
pub(super) struct Header(AtomicPtr<Tag>);

/// A value of a [`Header`]: the address of a tag, or null for an empty slot, and flags.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Status(*mut Tag);

const _: () = assert!(align_of::<Tag>() > FLAGS);

impl Header {
    pub(super) fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()))
    }

    #[inline]
    pub(super) fn load(&self) -> Status {
        Status(self.0.load(Acquire))
    }

    /// Hands the slot to the other side, clearing the flags, and returns what was there.
    #[inline]
    pub(super) fn hand_over(&self, tag: Option<&'static Tag>) -> Status {
        Status(
            self.0.swap(tag.map_or(ptr::null_mut(), |tag| ptr::from_ref(tag).cast_mut()), AcqRel),
        )
    }

    /// Asks for a wake if the header still holds `seen`, and otherwise gives what it holds.
    #[inline]
    pub(super) fn wait(&self, seen: Status, new_waker: bool) -> Result<(), Status> {
        let waiting = seen.with(if new_waker { WAITING | NEW_WAKER } else { WAITING });
        self.0.compare_exchange(seen.0, waiting.0, AcqRel, Acquire).map(drop).map_err(Status)
    }

    /// Marks the slot as the place where a side left, and returns what was there.
    pub(super) fn close(&self) -> Status {
        let close = |old| Some(Status(old).with(CLOSED).0);
        Status(self.0.fetch_update(AcqRel, Acquire, close).unwrap_or_else(|old| old))
    }
}

impl Status {
    /// Empty, and without flags.
    pub(super) const IDLE: Self = Self(ptr::null_mut());

    #[inline]
    fn with(self, flags: usize) -> Self {
        Self(self.0.map_addr(|address| address | flags))
    }

    /// Null, or else it was a `&'static Tag`.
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
