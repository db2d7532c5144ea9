//! When to send a heartbeat, and when a peer has been silent for too long.
//!
//! Time is cut into ticks. A tick counts as silence only if nothing arrived in it and the role was
//! seen waiting on the link. A role that waits is running, and so is the runtime that its link
//! belongs to. So time in which this process was stopped, or its executor blocked, is not held
//! against the peer.

use std::io;
use std::time::{Duration, Instant};

const TICKS_PER_TIMEOUT: u32 = 8;
/// A live peer is heard in almost every tick, so after this many without it is probably not there.
const SUSPICIOUS_TICKS: u64 = 2;
/// Also how late the keeper may notice a goodbye when nothing wakes it.
const LONGEST_PERIOD: Duration = Duration::from_secs(1);

pub(super) struct Pulse {
    timeout: Duration,
    period: Duration,
    timeout_in_ticks: u64,
    next_tick: Instant,
    /// Whether the role has had to wait on the link since the last tick.
    role_waited: bool,
    silent_ticks: u64,
    /// In how many ticks the role has waited since it said goodbye.
    ticks_since_goodbye: u64,
}

impl Pulse {
    pub(super) fn new(timeout: Duration, their_timeout: Duration) -> Self {
        let period = (timeout.min(their_timeout) / TICKS_PER_TIMEOUT).min(LONGEST_PERIOD);
        Self {
            timeout,
            period,
            timeout_in_ticks: timeout.as_nanos().div_ceil(period.as_nanos()) as u64,
            next_tick: Instant::now() + period,
            role_waited: false,
            silent_ticks: 0,
            ticks_since_goodbye: 0,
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
        }
        due
    }

    pub(super) fn note_role_waits(&mut self) {
        self.role_waited = true;
    }

    /// Ends a tick, in which something was `heard` from the peer or not. Fails once the peer has
    /// been silent for the whole timeout.
    pub(super) fn judge(&mut self, heard: bool) -> io::Result<()> {
        let counted = u64::from(std::mem::take(&mut self.role_waited));
        self.ticks_since_goodbye += counted;
        self.silent_ticks = if heard { 0 } else { self.silent_ticks + counted };
        if self.silent_ticks < self.timeout_in_ticks {
            return Ok(());
        }
        let message = format!("the peer has been silent for {:?}", self.timeout);
        Err(io::Error::new(io::ErrorKind::TimedOut, message))
    }

    pub(super) fn peer_seems_absent(&self) -> bool {
        self.silent_ticks >= SUSPICIOUS_TICKS
    }

    pub(super) fn note_goodbye(&mut self) {
        self.ticks_since_goodbye = 0;
    }

    /// Whether the role has waited so long since its goodbye that a dead peer would have timed out.
    pub(super) fn peer_outlived_goodbye(&self) -> bool {
        self.ticks_since_goodbye > self.timeout_in_ticks + 1
    }
}
