//! The keeper: a task on the background thread that looks after a link while its role does not.
//!
//! The keeper sends heartbeats, notices a silent peer, and writes messages that the role held back
//! for batching. It reads ahead, so that a peer's goodbye is acknowledged at once. After the role
//! has left, the keeper delivers the messages that are still unsent.

use std::io;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::bell::{Bell, with_lock};
use super::pulse::Pulse;
use super::traffic::Traffic;

/// How long a message may be held back, to be written together with later ones.
const GATHER_FOR: Duration = Duration::from_millis(1);
/// After a link has woken its role, the keeper task reads the link within this time, in case the
/// role did not.
const FOLLOW_UP_AFTER: Duration = Duration::from_millis(20);
/// How long to wait for the peer to close its half of the link, once both sides have sent a goodbye
/// or acknowledged one.
const CLOSE_WITHIN: Duration = Duration::from_secs(10);

/// The state of a connection that the role and the background keeper task share, under one lock.
pub(super) struct State {
    pub(super) traffic: Traffic,
    pub(super) pulse: Pulse,
    pub(super) gathering: Gathering,
    /// When the keeper task stops trying to deliver the unsent messages of a role that has left.
    pub(super) give_up_at: Option<Instant>,
    /// When the role wants to be woken even if nothing has happened.
    pub(super) alarm: Option<Instant>,
    /// The total of messages sent and received at the last heartbeat tick. If it has not changed by
    /// the next tick, the link is idle and its buffers are shrunk.
    messages_at_tick: u64,
}

/// Whether the role is holding messages back to write several at once. While it is, the keeper task
/// must run often to flush them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Gathering {
    No,
    /// No message has been held back since the keeper task last ran, but the task will run once
    /// more soon.
    Watched,
    /// A message has been held back since the keeper task last ran.
    Active,
}

pub(super) async fn keep(state: Arc<Mutex<State>>, bell: Arc<Bell>) {
    loop {
        let (now, follow_up) = (Instant::now(), bell.needs_follow_up());
        let next_visit = with_lock(&state, |state| state.visit(now));
        bell.wake_role();
        let Some(mut next_visit) = next_visit else { return };
        if follow_up {
            next_visit = next_visit.min(now + FOLLOW_UP_AFTER);
        }
        // Yield, so that a link which is always ready cannot starve the other links on this thread.
        tokio::task::yield_now().await;
        let _ = tokio::time::timeout_at(next_visit.into(), bell.keeper.notified()).await;
    }
}

impl State {
    pub(super) fn new(traffic: Traffic, pulse: Pulse) -> Self {
        let gathering = Gathering::No;
        Self { traffic, pulse, gathering, give_up_at: None, alarm: None, messages_at_tick: 0 }
    }

    /// Does one round of the keeper's work: reads, writes, and checks the timers. Returns when to
    /// run next, or `None` if the link is closed.
    fn visit(&mut self, now: Instant) -> Option<Instant> {
        self.traffic.read();
        if self.pulse.tick(now) {
            self.end_tick();
        }
        self.traffic.write();
        let close_by = self.traffic.closing_since.map(|since| since + CLOSE_WITHIN);
        let deadline = self.give_up_at.into_iter().chain(close_by).min();
        if deadline.is_some_and(|deadline| now >= deadline) {
            let message = "the peer did not take the last messages in time";
            self.traffic.fail(io::Error::new(io::ErrorKind::TimedOut, message));
        }
        if self.traffic.is_closed() {
            return None;
        }
        let active = self.gathering == Gathering::Active;
        self.gathering = if active { Gathering::Watched } else { Gathering::No };
        self.alarm = self.alarm.filter(|&alarm| alarm > now);
        let gathered = active.then(|| now + GATHER_FOR);
        [Some(self.pulse.next_tick()), gathered, deadline, self.alarm].into_iter().flatten().min()
    }

    fn end_tick(&mut self) {
        let traffic = &mut self.traffic;
        if let Err(silence) = self.pulse.judge(traffic.take_heard()) {
            return traffic.fail(silence);
        }
        traffic.beat(self.pulse.period() / 2);
        let messages = traffic.inbox.arrived() + traffic.outbox.sent_messages();
        if std::mem::replace(&mut self.messages_at_tick, messages) == messages {
            traffic.write();
            traffic.shrink();
        }
    }
}
