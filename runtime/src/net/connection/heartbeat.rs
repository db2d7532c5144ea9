//! When to send a heartbeat, and when a peer has been silent for too long.
//!
//! Time is divided into equal *ticks*. A tick counts as silence only if nothing arrived during it
//! and the role was seen waiting on the link. Seeing the role wait shows that it is running, and so
//! is the runtime that its link belongs to. So the peer is not blamed for time in which this
//! process was stopped, or its executor blocked.

use std::io;
use std::time::{Duration, Instant};

const TICKS_PER_TIMEOUT: u32 = 8;
/// After this many silent ticks the peer is probably gone, since a live peer sends something in
/// almost every tick.
const SUSPICIOUS_TICKS: u64 = 2;
/// The longest time between ticks. It also bounds how late the background task notices a peer's
/// goodbye if nothing wakes the task.
const LONGEST_PERIOD: Duration = Duration::from_secs(1);

pub(super) struct HeartbeatTimer {
    timeout: Duration,
    period: Duration,
    timeout_in_ticks: u64,
    next_tick: Instant,
    /// Whether the role has had to wait on the link since the last tick.
    role_waited: bool,
    silent_ticks: u64,
    /// The number of ticks in which the role has waited on the link since it sent its goodbye.
    ticks_since_goodbye: u64,
}

impl HeartbeatTimer {
    pub(super) fn new(timeout: Duration, their_timeout: Duration, now: Instant) -> Self {
        let period = (timeout.min(their_timeout) / TICKS_PER_TIMEOUT).min(LONGEST_PERIOD);
        Self {
            timeout,
            period,
            timeout_in_ticks: timeout.as_nanos().div_ceil(period.as_nanos()) as u64,
            next_tick: now + period,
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

    /// Returns whether a tick is due, and if so schedules the next. Missed ticks are skipped.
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

    /// Ends a tick. `heard` says whether anything arrived from the peer during it. Fails once the
    /// peer has been silent for the whole timeout.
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

    /// Whether the peer must have been alive after our goodbye: the role has since waited longer
    /// than it takes a dead peer to time out.
    pub(super) fn peer_outlived_goodbye(&self) -> bool {
        self.ticks_since_goodbye > self.timeout_in_ticks + 1
    }
}
