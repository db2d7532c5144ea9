//! Looks after a link while its role does not.
//!
//! The keeper sends heartbeats, writes messages that the role has held back, reads ahead so that a
//! peer's goodbye is acknowledged at once, and delivers what a departed role left behind.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Gathering, Shared, State};
use crate::net::background::lock;

/// How often held-back messages are written.
const GATHER_FOR: Duration = Duration::from_millis(1);

pub(super) async fn keep(shared: Arc<Shared>) {
    let _guard = FailOnPanic(&shared);
    loop {
        let next_visit = lock(&shared.state).visit(Instant::now());
        shared.bell.wake_role();
        let Some(next_visit) = next_visit else { return };
        // A link that is always ready must not keep the thread from the others.
        tokio::task::yield_now().await;
        let _ = tokio::time::timeout_at(next_visit.into(), shared.bell.keeper.notified()).await;
    }
}

impl State {
    /// Does what is due, and says when to come back, if ever.
    fn visit(&mut self, now: Instant) -> Option<Instant> {
        if self.pulse.tick(now) && now - self.traffic.last_write() >= self.pulse.period() / 2 {
            self.traffic.queue_heartbeat();
        }
        self.traffic.write();
        self.traffic.read();
        if self.close_by.is_some_and(|deadline| now >= deadline) {
            let message = "the peer did not take the last messages in time";
            self.traffic.fail(io::Error::new(io::ErrorKind::TimedOut, message));
        }
        if self.traffic.is_over() {
            self.traffic.close();
            return None;
        }
        let active = self.gathering == Gathering::Active;
        self.gathering = if active { Gathering::Watched } else { Gathering::No };
        Some(if active { now + GATHER_FOR } else { self.pulse.next_tick() })
    }
}

/// Without its keeper a role could wait for ever.
struct FailOnPanic<'a>(&'a Shared);

impl Drop for FailOnPanic<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            lock(&self.0.state).traffic.fail(io::Error::other("the transport panicked"));
            self.0.bell.wake_role();
        }
    }
}
