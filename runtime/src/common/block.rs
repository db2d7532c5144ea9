//! Blocks a thread until an operation is ready. Sleeping and being woken is slow, and the peer
//! often answers quickly. So the thread first spins briefly, then yields its core a number of
//! times, and only then sleeps.

use std::cell::Cell;
use std::sync::Arc;
use std::task::{Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::Instant;

/// How many times a blocking wait polls in a tight loop: enough to catch the answer of a peer on
/// another core.
const SPINS: u32 = 24;
/// How many times a blocking wait yields its core after spinning. Yielding lets a peer on the same
/// core run, and is far cheaper than sleeping and being woken.
const YIELDS: u32 = 64;
/// Once spinning has stopped paying off, only one wait in this many tries it again.
const SPIN_AGAIN_EVERY: u32 = 16;
/// Threads that only yield to each other stay on one core, even if another is idle. So one wait in
/// this many skips the yields and sleeps, which lets the kernel move the thread when it wakes.
const SLEEP_EVERY: u32 = 256;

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

thread_local! {
    static WAKER: Waker = new_waker();
    /// How many of this thread's waits in a row did not finish while spinning, modulo
    /// `SLEEP_EVERY`.
    static SLOW_WAITS: Cell<u32> = const { Cell::new(0) };
}

/// Spins and then yields for a short while, polling after each step.
fn poll_briefly<T>(expired: impl Fn() -> bool, mut poll: impl FnMut() -> Poll<T>) -> Poll<T> {
    if let ready @ Poll::Ready(_) = poll() {
        return ready;
    }
    let slow_waits = SLOW_WAITS.get();
    for _ in 0..if slow_waits.is_multiple_of(SPIN_AGAIN_EVERY) { SPINS } else { 0 } {
        std::hint::spin_loop();
        if let ready @ Poll::Ready(_) = poll() {
            SLOW_WAITS.set(0);
            return ready;
        }
    }
    SLOW_WAITS.set((slow_waits + 1) % SLEEP_EVERY);
    for _ in 0..if slow_waits + 1 == SLEEP_EVERY { 0 } else { YIELDS } {
        if expired() {
            break;
        }
        thread::yield_now();
        if let ready @ Poll::Ready(_) = poll() {
            return ready;
        }
    }
    Poll::Pending
}

/// [`block_on`] with no deadline.
#[inline(always)]
pub(crate) fn block_until_ready<T>(poll: impl FnMut(Option<&Waker>) -> Poll<T>) -> T {
    match block_on(None, poll) {
        Poll::Ready(outcome) => outcome,
        Poll::Pending => unreachable!("there is no deadline"),
    }
}

/// Blocks until `poll` is ready, or gives `Pending` once the deadline has passed. Registering a waker
/// has a cost, so `poll` is given one only when the thread is about to sleep.
pub(crate) fn block_on<T>(
    deadline: Option<Instant>,
    mut poll: impl FnMut(Option<&Waker>) -> Poll<T>,
) -> Poll<T> {
    #[cfg(feature = "sim")]
    let _blocking = super::simulation::Blocking::begin();
    let expired = || deadline.is_some_and(|deadline| Instant::now() >= deadline);
    loop {
        if let ready @ Poll::Ready(_) = poll_briefly(expired, || poll(None)) {
            return ready;
        }
        // `WAKER` may already be destroyed, if this runs in the destructor of another thread-local.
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
