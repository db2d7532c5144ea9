//! When to send a heartbeat, and when a peer has been silent for too long.
//!
//! Silence is counted in ticks at which the role itself looked and found nothing, not by the clock.
//! So time in which this process was stopped, or its executor blocked, is not held against the peer.

use std::io;
use std::time::{Duration, Instant};

const TICKS_PER_TIMEOUT: u32 = 8;
/// Also how late the keeper may notice a goodbye when nothing wakes it.
const LONGEST_PERIOD: Duration = Duration::from_secs(1);

pub(super) struct Pulse {
    timeout: Duration,
    period: Duration,
    /// The timeout in ticks.
    patience: u64,
    next_tick: Instant,
    /// Whether there has been a tick since the role last looked.
    ticked: bool,
    silent_ticks: u64,
    ticks_since_restart: u64,
}

impl Pulse {
    pub(super) fn new(timeout: Duration, their_timeout: Duration) -> Self {
        let period = (timeout.min(their_timeout) / TICKS_PER_TIMEOUT).min(LONGEST_PERIOD);
        Self {
            timeout,
            period,
            patience: (timeout.as_nanos() / period.as_nanos()) as u64,
            next_tick: Instant::now() + period,
            ticked: false,
            silent_ticks: 0,
            ticks_since_restart: 0,
        }
    }

    pub(super) fn period(&self) -> Duration {
        self.period
    }

    pub(super) fn next_tick(&self) -> Instant {
        self.next_tick
    }

    /// Returns whether a tick was due. Missed ones are not made up for.
    pub(super) fn tick(&mut self, now: Instant) -> bool {
        let due = now >= self.next_tick;
        if due {
            self.next_tick = (self.next_tick + self.period).max(now + self.period / 2);
            self.ticked = true;
        }
        due
    }

    /// Called by a role that must wait. `heard` is whether anything has arrived since the last call.
    pub(super) fn judge(&mut self, heard: bool) -> io::Result<()> {
        let ticks = u64::from(std::mem::take(&mut self.ticked));
        self.ticks_since_restart += ticks;
        self.silent_ticks = if heard { 0 } else { self.silent_ticks + ticks };
        if self.silent_ticks < self.patience {
            return Ok(());
        }
        let message = format!("the peer has been silent for {:?}", self.timeout);
        Err(io::Error::new(io::ErrorKind::TimedOut, message))
    }

    pub(super) fn restart(&mut self) {
        self.ticks_since_restart = 0;
    }

    /// Whether the role has waited, since the restart, for longer than a silent peer would last.
    pub(super) fn outlasted_timeout(&self) -> bool {
        self.ticks_since_restart > self.patience + 1
    }
}
