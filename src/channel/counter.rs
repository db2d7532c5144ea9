//! A count that one side raises and the other waits on: the whole wake-up protocol.
//!
//! The count, the writer's [`Ending`] and the reader's flags share one word, so a reader that arms
//! and a writer that advances are ordered by that word alone, and one of them sees the other.
//!
//! The waker stays in its cell between waits, which saves a clone and a drop per message. Each
//! arming lends the cell to the writer for one wake. The reader replaces the waker only when every
//! loan has come back.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::task::{Poll, Waker};

use super::Ending;
use crate::sync::{AtomicU64, UnsafeCell};

/// The reader wants a wake at the next change.
const ARMED: u64 = 0b0001;
/// The reader is gone.
const ABANDONED: u64 = 0b0010;
const ENDING_SHIFT: u32 = 2;
/// The 60 bits above this last for 36 years at one message a nanosecond.
const COUNT_SHIFT: u32 = 4;

/// Padded, so that the two counters of a channel keep their words on different cache lines.
#[repr(C)]
pub(super) struct Counter {
    word: AtomicU64,
    /// How many wakes the writer has completed.
    loans_returned: AtomicU64,
    waker: UnsafeCell<Option<Waker>>,
    _padding: [u64; 4],
}

/// The reader's private half of a [`Counter`].
#[derive(Default)]
pub(super) struct Reader {
    /// The highest count it has seen.
    pub(super) seen: u64,
    /// How many times it has armed the counter without taking that back.
    loans: u64,
}

impl Counter {
    pub(super) fn new() -> Self {
        Self {
            word: AtomicU64::new(0),
            loans_returned: AtomicU64::new(0),
            waker: UnsafeCell::new(None),
            _padding: [0; 4],
        }
    }

    /// Sets the count, and the ending if there is one, and wakes the reader if it waits. Returns
    /// whether the reader has abandoned the counter since the last call.
    ///
    /// # Safety
    /// Calls on one counter must not overlap.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn write(&self, count: u64, ending: Option<Ending>) -> bool {
        let ending = ending.map_or(0, |ending| ending as u64);
        let before = self.word.swap(count << COUNT_SHIFT | ending << ENDING_SHIFT, AcqRel);
        if before & (ARMED | ABANDONED) == ARMED {
            // SAFETY: the swap took a loan, so the reader does not write the cell until the store
            // below returns it.
            self.waker.with(|waker| unsafe { (*waker).as_ref().map(Waker::wake_by_ref) });
            self.loans_returned.store(self.loans_returned.load(Relaxed) + 1, Release);
        }
        before & ABANDONED != 0
    }

    /// Waits for the count to pass `reader.seen` and updates that, or gives the writer's ending if
    /// it never will. Without a waker it only looks.
    ///
    /// # Safety
    /// Every call on one counter must pass the same `reader`, which serves no other counter.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn poll(
        &self,
        reader: &mut Reader,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Ending>> {
        let unchanged = reader.seen << COUNT_SHIFT;
        let mut word = self.word.load(Acquire);
        if let Some(waker) = waker.filter(|_| word & !ARMED == unchanged) {
            // SAFETY: as this function requires.
            word = unsafe { self.arm(reader, waker) };
        }
        if word >> COUNT_SHIFT != reader.seen {
            reader.seen = word >> COUNT_SHIFT;
            return Poll::Ready(Ok(()));
        }
        if word & !ARMED == unchanged {
            return Poll::Pending;
        }
        ending_in(word).map_or(Poll::Pending, |ending| Poll::Ready(Err(ending)))
    }

    /// Makes sure that `waker` is woken at the next change, unless the word it returns shows one.
    ///
    /// # Safety
    /// As for [`Self::poll`].
    #[cfg_attr(not(debug_assertions), inline(always))]
    unsafe fn arm(&self, reader: &mut Reader, waker: &Waker) -> u64 {
        let unchanged = reader.seen << COUNT_SHIFT;
        // SAFETY: only the reader writes the cell, and this is the reader.
        let known = self
            .waker
            .with(|cell| unsafe { (*cell).as_ref() }.is_some_and(|old| old.will_wake(waker)));
        // SAFETY: as this function requires.
        if !known && !unsafe { self.replace_waker(reader, waker) } {
            return self.word.load(Acquire);
        }
        let armed = self.word.compare_exchange(unchanged, unchanged | ARMED, AcqRel, Acquire);
        reader.loans += u64::from(armed.is_ok());
        armed.unwrap_or_else(|word| word)
    }

    /// Fails if the writer is in the middle of a wake, and has `waker` woken to try again.
    ///
    /// # Safety
    /// As for [`Self::poll`].
    #[cold]
    unsafe fn replace_waker(&self, reader: &mut Reader, waker: &Waker) -> bool {
        let unchanged = reader.seen << COUNT_SHIFT;
        if self.word.compare_exchange(unchanged | ARMED, unchanged, Relaxed, Relaxed).is_ok() {
            reader.loans -= 1;
        }
        if self.loans_returned.load(Acquire) != reader.loans {
            crate::sync::spin_loop();
            waker.wake_by_ref();
            return false;
        }
        let waker = Some(waker.clone());
        // SAFETY: every loan is back, and the writer gets no other until the reader arms.
        drop(self.waker.with_mut(|cell| unsafe { cell.replace(waker) }));
        true
    }

    /// Tells the writer that the reader is gone, and returns the count at that moment.
    pub(super) fn abandon(&self) -> u64 {
        self.word.fetch_or(ABANDONED, AcqRel) >> COUNT_SHIFT
    }

    pub(super) fn ending(&self) -> Option<Ending> {
        ending_in(self.word.load(Acquire))
    }

    /// Whether both sides are still there and the count is still `count`.
    pub(super) fn rests_at(&self, count: u64) -> bool {
        self.word.load(Acquire) & !ARMED == count << COUNT_SHIFT
    }
}

#[inline]
fn ending_in(word: u64) -> Option<Ending> {
    match word >> ENDING_SHIFT & 0b11 {
        0 => None,
        1 => Some(Ending::Finished),
        2 => Some(Ending::Aborted),
        _ => Some(Ending::Deadlocked),
    }
}
