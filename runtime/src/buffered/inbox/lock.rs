//! The lock of an inbox.
//!
//! A `Mutex` needs an atomic exchange to unlock, to learn whether anyone sleeps on it, and that would
//! be a fifth of a message's time. Nobody is woken from this lock, so a plain store releases it.

#![allow(unsafe_code)]

use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::panic::RefUnwindSafe;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::thread;
use std::time::{Duration, Instant};

/// How long a thread that finds the lock held waits before it tries again: time for some tens of
/// messages, and less than putting the thread to sleep would take.
const PAUSE: Duration = Duration::from_micros(2);
/// After this many pauses the thread yields its core instead, as the holder may not be running.
const PAUSES: u64 = 4;
/// After this many tries it sleeps instead, since a yield never lets a thread of lower priority run.
const TRIES_AWAKE: u64 = 16;
const SLEEP: Duration = Duration::from_micros(50);

pub(in crate::buffered) struct Lock<T> {
    is_held: AtomicBool,
    value: UnsafeCell<T>,
}

// SAFETY: the value is reached only through a `Guard`, of which there is one at a time.
unsafe impl<T: Send> Sync for Lock<T> {}

// The only user code that runs under the lock is a waker's `clone`, and the inbox is consistent then.
impl<T> RefUnwindSafe for Lock<T> {}

/// Like a `&mut T`, it can be shared between threads only if `T` can.
pub(in crate::buffered) struct Guard<'a, T>(&'a Lock<T>, PhantomData<&'a mut T>);

impl<T> Lock<T> {
    pub(in crate::buffered) fn new(value: T) -> Self {
        Self { is_held: AtomicBool::new(false), value: UnsafeCell::new(value) }
    }

    #[inline]
    pub(in crate::buffered) fn lock(&self) -> Guard<'_, T> {
        if self.is_held.swap(true, Acquire) {
            acquire_after_a_pause(&self.is_held);
        }
        Guard(self, PhantomData)
    }
}

/// Stays away from the lock for a moment before each try. Two busy threads that took turns message
/// by message would spend most of their time moving the inbox between their caches. With a pause,
/// each handles a run of messages while it has the inbox in its own.
#[cold]
#[inline(never)]
fn acquire_after_a_pause(is_held: &AtomicBool) {
    for tries in 0.. {
        if tries < PAUSES {
            let start = Instant::now();
            while start.elapsed() < PAUSE {
                std::hint::spin_loop();
            }
        } else if tries < TRIES_AWAKE {
            thread::yield_now();
        } else {
            thread::sleep(SLEEP);
        }
        if !is_held.load(Relaxed) && !is_held.swap(true, Acquire) {
            return;
        }
    }
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: a guard is made only by the thread that changed `is_held` to true, so it is the only one.
        unsafe { &*self.0.value.get() }
    }
}

impl<T> DerefMut for Guard<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: as for `deref`, and the result borrows the guard exclusively.
        unsafe { &mut *self.0.value.get() }
    }
}

impl<T> Drop for Guard<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.0.is_held.store(false, Release);
    }
}

#[cfg(test)]
mod tests {
    use super::{Lock, thread};

    #[test]
    fn no_update_is_lost_even_if_the_holder_gives_up_its_core() {
        let counter = Lock::new(0);
        let count = || {
            for step in 0..5_000 {
                let mut counter = counter.lock();
                let before = *counter;
                if step % 500 == 0 {
                    thread::yield_now();
                }
                *counter = before + 1;
            }
        };
        thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(count))));
        assert_eq!(*counter.lock(), 20_000);
    }
}
