//! How sessions behave when they run.

mod allocations;
mod buffers;
mod cast;
mod errors;
mod executors;
mod faults;
mod handles;
mod history;
mod ignored;
mod memory;
mod random_protocols;
mod ready;
mod simulator;
mod stubs;

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use partita::Config;

/// Rendezvous, the smallest buffer, and the default.
const CONFIGS: [Config; 3] = [Config::new().capacity(0), Config::new().capacity(1), Config::new()];

/// Runs a test that would hang if it failed.
fn without_hanging<T: Send + 'static>(test: impl FnOnce() -> T + Send + 'static) -> T {
    let (running, finished) = channel::<()>();
    let thread = std::thread::spawn(move || {
        let _running = running;
        test()
    });
    let waited = finished.recv_timeout(Duration::from_secs(120));
    assert_eq!(waited, Err(RecvTimeoutError::Disconnected), "the test hangs");
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
