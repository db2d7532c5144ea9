//! All that has arrived for one role.
//!
//! Everything in an inbox is under one lock. A sender looks for room, and a receiver for mail,
//! under the same lock under which it leaves its waker, so no wake-up can be lost. Nobody holds two
//! inboxes' locks at once. Wakers are called and dropped, and payloads are dropped, only after the
//! lock has been released, because they run the user's code, which may come back to this inbox.

mod choose;
mod inlet;
mod mail;

use std::sync::PoisonError;
use std::task::Waker;

pub(super) use choose::{Choice, Same};
pub(crate) use inlet::Inlet;
pub(super) use mail::{Letter, Mail, Standing};

use crate::sync::{Mutex, MutexGuard};

pub(super) struct Inbox(Mutex<Mail>);

impl Inbox {
    pub(super) fn new(mail: Mail) -> Self {
        Self(Mutex::new(mail))
    }

    #[inline]
    pub(super) fn lock(&self) -> MutexGuard<'_, Mail> {
        // The only user's code that runs under the lock is a waker's `clone`, between changes.
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Leaves `waker` in `place`, and gives the one that it displaces, to be dropped after the lock.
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
