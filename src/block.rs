//! Waits on a thread: a short spin, some yields, then sleep.

use std::sync::Arc;
use std::task::{Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::Instant;

/// Enough to catch the answer of a peer that is running on another core.
const SPINS: u32 = 16;
/// Lets a peer that shares this core run, far more cheaply than sleeping and being woken.
const YIELDS: u32 = 32;

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.0.unpark();
    }
}

fn new_waker() -> Waker {
    Waker::from(Arc::new(Unpark(thread::current())))
}

thread_local!(static WAKER: Waker = new_waker());

/// Polls until ready, or `Pending` once past the deadline. `poll` gets a waker only before a sleep.
pub(crate) fn block_on<T>(
    deadline: Option<Instant>,
    mut poll: impl FnMut(Option<&Waker>) -> Poll<T>,
) -> Poll<T> {
    let expired = || deadline.is_some_and(|deadline| Instant::now() >= deadline);
    loop {
        for attempt in 0..SPINS + YIELDS {
            if let ready @ Poll::Ready(_) = poll(None) {
                return ready;
            }
            if attempt < SPINS {
                std::hint::spin_loop();
            } else if expired() {
                break;
            } else {
                thread::yield_now();
            }
        }
        // The thread-local is gone if this runs in the destructor of another.
        let polled = WAKER.try_with(|waker| poll(Some(waker)));
        let polled = polled.unwrap_or_else(|_| poll(Some(&new_waker())));
        if polled.is_ready() || expired() {
            return polled;
        }
        match deadline {
            Some(end) => thread::park_timeout(end.saturating_duration_since(Instant::now())),
            None => thread::park(),
        }
    }
}
