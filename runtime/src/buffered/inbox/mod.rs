//! A role's inbox, which holds the unread messages from all its peers.
//!
//! Everything in an inbox is under one lock. A sender checks for room, or a receiver for messages,
//! and stores its waker without releasing that lock, so no wake-up can be lost. Nobody holds two
//! inboxes' locks at once. Wakers are called and dropped, and payloads are dropped, only after the
//! lock has been released, because they run user code, which may use this inbox again.

mod choose;
mod inlet;
#[cfg(feature = "inspect")]
mod probe;
mod state;
#[cfg(feature = "sim")]
mod transit;

use std::sync::PoisonError;
use std::task::Waker;
use std::time::{Duration, Instant};

pub(super) use choose::{Choice, Same};
pub(crate) use inlet::Inlet;
pub(super) use state::{InboxState, LinkHead, QueuedMessage};

use crate::common::sync::{Mutex, MutexGuard};

/// How long a thread that finds an inbox locked waits before it tries again: time for some tens of
/// messages, and less than putting the thread to sleep would take.
const PAUSE: Duration = Duration::from_micros(2);
/// After this many pauses the thread blocks instead, as the lock's holder may not be running. In
/// loom's models time does not matter, and each try would multiply the cases.
const PAUSES: u32 = if cfg!(loom) { 0 } else { 4 };

pub(super) struct Inbox(Mutex<InboxState>);

impl Inbox {
    pub(super) fn new(inbox: InboxState) -> Self {
        Self(Mutex::new(inbox))
    }

    #[inline]
    pub(super) fn lock(&self) -> MutexGuard<'_, InboxState> {
        self.0.try_lock().unwrap_or_else(|_| self.lock_after_a_pause())
    }

    /// Stays away from the lock for a moment before each try. Two busy threads that took turns
    /// message by message would spend most of their time moving the inbox between their caches. With
    /// a pause, each handles a run of messages while it has the inbox in its own.
    #[cold]
    #[inline(never)]
    fn lock_after_a_pause(&self) -> MutexGuard<'_, InboxState> {
        for _ in 0..PAUSES {
            let start = Instant::now();
            while start.elapsed() < PAUSE {
                std::hint::spin_loop();
            }
            if let Ok(inbox) = self.0.try_lock() {
                return inbox;
            }
        }
        // Poisoning is harmless: the only user code that runs under the lock is a waker's `clone`,
        // and the inbox is consistent at that point.
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Stores `waker` in `place`. Returns the waker that it replaces, which the caller must drop after
/// releasing the lock.
#[inline]
#[must_use]
pub(super) fn leave_waker(place: &mut Option<Waker>, waker: Option<&Waker>) -> Option<Waker> {
    let waker = waker?;
    if place.as_ref().is_some_and(|known| known.will_wake(waker)) {
        return None;
    }
    place.replace(waker.clone())
}

#[inline]
pub(super) fn wake(waker: Option<Waker>) {
    if let Some(waker) = waker {
        waker.wake();
    }
}
