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
#[cfg(feature = "inspect")]
mod inspect;
mod memory;
mod random_protocols;
mod ready;
mod simulator;
mod stubs;

use partita::Config;
use watchdog::within_deadline;

/// Rendezvous, the smallest buffer, and the default.
const CONFIGS: [Config; 3] = [Config::new().capacity(0), Config::new().capacity(1), Config::new()];
