//! A time limit for tests that would hang if they failed.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::task::Poll;
use std::time::{Duration, Instant};

/// How long a test may run, at the usual [`effort`].
pub const DEADLINE: Duration = Duration::from_secs(300);

/// The variable `PARTITA_TEST_EFFORT`, which multiplies the deadline and the number of random cases.
pub fn effort() -> u32 {
    std::env::var("PARTITA_TEST_EFFORT").map_or(1, |effort| effort.parse().unwrap())
}

/// Runs `test` on a thread of its own, and panics if it passes the deadline. That thread is then
/// left behind, so the other tests go on.
///
/// Its stack is a quarter the size of rustc's, which shows up deep recursion in the macros' code.
#[track_caller]
pub fn within_deadline<T: Send + 'static>(test: impl FnOnce() -> T + Send + 'static) -> T {
    within(DEADLINE * effort(), test)
}

#[track_caller]
fn within<T: Send + 'static>(limit: Duration, test: impl FnOnce() -> T + Send + 'static) -> T {
    let (running, finished) = channel::<()>();
    let name = std::thread::current().name().unwrap_or_default().to_owned();
    let thread = std::thread::Builder::new().name(name).stack_size(2 << 20).spawn(move || {
        let _running = running;
        test()
    });
    assert_ne!(finished.recv_timeout(limit), Err(RecvTimeoutError::Timeout), "the test hangs");
    thread.unwrap().join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// The same limit for a future that borrows, or is not `Send`. It is in real time, so a paused
/// clock does not affect it, but it cannot interrupt a future that blocks its thread.
pub async fn before_deadline<T>(test: impl Future<Output = T>) -> T {
    before(DEADLINE * effort(), test).await
}

async fn before<T>(limit: Duration, test: impl Future<Output = T>) -> T {
    let (mut test, started) = (pin!(test), Instant::now());
    let waker = poll_fn(|context| Poll::Ready(context.waker().clone())).await;
    let (_running, finished) = channel::<()>();
    std::thread::spawn(move || {
        if finished.recv_timeout(limit) == Err(RecvTimeoutError::Timeout) {
            waker.wake();
        }
    });
    poll_fn(|context| {
        assert!(started.elapsed() < limit, "the test hangs");
        test.as_mut().poll(context)
    })
    .await
}

#[test]
#[should_panic = "the test hangs"]
fn a_future_that_waits_for_ever_is_woken_to_fail() {
    futures::executor::block_on(before(Duration::from_millis(20), std::future::pending()))
}

#[test]
#[should_panic = "the test hangs"]
fn a_hang_fails_only_its_own_test() {
    let (_silent, message) = channel::<()>();
    let _ = within(Duration::from_millis(1), move || message.recv());
}

#[test]
#[should_panic = "its own words"]
fn a_failure_is_passed_on() {
    within_deadline(|| panic!("its own words"));
}
