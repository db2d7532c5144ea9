//! A role's inbox, which holds the unread messages from all its peers.
//!
//! Everything in an inbox is under one lock. A sender checks for room, or a receiver for messages,
//! and stores its waker without releasing that lock, so no wake-up can be lost. Nobody holds two
//! inboxes' locks at once. Wakers are called and dropped, and payloads are dropped, only after the
//! lock has been released, because they run user code, which may use this inbox again.

mod choose;
mod inlet;
#[cfg_attr(all(test, loom), path = "../../models/lock.rs")]
mod lock;
#[cfg(feature = "inspect")]
mod probe;
mod state;

use std::task::Waker;

pub(super) use choose::{Choice, Same};
pub(crate) use inlet::Inlet;
pub(super) use state::{InboxState, LinkHead, QueuedMessage};

pub(super) type Inbox = lock::Lock<InboxState>;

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
