//! The connection task, which runs on the background thread and looks after a link while its role
//! does not.
//!
//! The connection task sends heartbeats, notices a silent peer, and writes messages that the role
//! held back for batching. It reads ahead, so that a peer's goodbye is acknowledged at once. After
//! the role has left, the connection task delivers the messages that are still unsent.

use std::io;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::heartbeat::HeartbeatTimer;
use super::traffic::{LinkEnd, Traffic};
use super::wakers::{WakerSet, with_lock};
use crate::net::background::Clock;

/// How long a message may be held back, to be written together with later ones.
const BATCH_FOR: Duration = Duration::from_millis(1);
/// After a link has woken its role, the connection task reads the link within this time, in case the
/// role did not.
const FOLLOW_UP_AFTER: Duration = Duration::from_millis(20);
/// How long to wait for the peer to close its half of the link, once both sides have sent a goodbye
/// or acknowledged one.
const CLOSE_WITHIN: Duration = Duration::from_secs(10);
/// The same for a peer that has been told what it did wrong, or is unreliable and has left.
pub(super) const CLOSE_SOON_WITHIN: Duration = Duration::from_secs(1);

/// The state of a connection that the role and the background connection task share, under one lock.
pub(super) struct ConnectionState {
    pub(super) traffic: Traffic,
    pub(super) timer: HeartbeatTimer,
    pub(super) batching: Batching,
    /// When the connection task stops trying to deliver the unsent messages of a role that has left.
    pub(super) give_up_at: Option<Instant>,
    pub(super) waits: RoleWaits,
    /// When the role wants to be woken even if nothing has happened.
    pub(super) alarm: Option<Instant>,
    /// The total of messages sent and received at the last heartbeat tick. If it has not changed by
    /// the next tick, the link is idle and its buffers are shrunk.
    messages_at_tick: u64,
}

/// What the role has waited for since its last send.
#[derive(Default)]
pub(super) struct RoleWaits {
    /// When it first found no room for the next.
    pub(super) for_room_since: Option<Instant>,
    /// When it began to wait for the peer to confirm its messages.
    pub(super) for_delivery_since: Option<Instant>,
    /// Whether it has found that the peer has every message.
    pub(super) is_delivered: bool,
    /// Since when the role has been leaving, if it is to wait only briefly for a peer that is known
    /// to have every message: it has failed, was dropped, or has done its waiting in `ready()`.
    pub(super) briefly_since: Option<Instant>,
}

/// Whether the role is holding messages back to write several at once. While it is, the connection
/// task must run often to flush them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Batching {
    No,
    /// No message has been held back since the connection task last ran, but the task will run once
    /// more soon.
    Watched,
    /// A message has been held back since the connection task last ran.
    Active,
}

pub(super) async fn run(state: Arc<Mutex<ConnectionState>>, wakers: Arc<WakerSet>, clock: Clock) {
    loop {
        let (now, follow_up) = (clock.now(), wakers.needs_follow_up());
        let next_run = with_lock(&state, |state| {
            let tick = state.timer.next_tick();
            let next_run = state.service(now);
            if std::mem::take(&mut state.traffic.has_more_to_read) {
                wakers.task.notify_one();
            }
            if now >= tick || state.traffic.end.is_some() {
                wakers.wake_watcher();
            }
            next_run
        });
        wakers.wake_role();
        let Some(mut next_run) = next_run else { return };
        if follow_up {
            next_run = next_run.min(now + FOLLOW_UP_AFTER);
        }
        // Yield, so that a link which is always ready cannot starve the other links on this thread.
        tokio::task::yield_now().await;
        let _ = tokio::time::timeout_at(next_run.into(), wakers.task.notified()).await;
    }
}

impl ConnectionState {
    pub(super) fn new(traffic: Traffic, timer: HeartbeatTimer) -> Self {
        let (give_up_at, waits, alarm, messages_at_tick) = Default::default();
        Self { traffic, timer, batching: Batching::No, give_up_at, waits, alarm, messages_at_tick }
    }

    /// Does one round of the connection task's work: reads, writes, and checks the timers. Returns
    /// when to run next, or `None` if the link is closed.
    fn service(&mut self, now: Instant) -> Option<Instant> {
        self.traffic.read();
        if self.timer.tick(now) {
            self.end_tick();
        }
        self.traffic.write();
        let is_rejected = matches!(self.traffic.end, Some(LinkEnd::Failed(_)));
        let close_within = if is_rejected { CLOSE_SOON_WITHIN } else { CLOSE_WITHIN };
        let close_by = self.traffic.closing_since.map(|since| since + close_within);
        let deadline = self.give_up_at.into_iter().chain(close_by).min();
        if deadline.is_some_and(|deadline| now >= deadline) {
            let message = "the peer did not take the last messages in time";
            self.traffic.fail(io::Error::new(io::ErrorKind::TimedOut, message));
        }
        if self.traffic.is_closed() {
            return None;
        }
        let active = self.batching == Batching::Active;
        self.batching = if active { Batching::Watched } else { Batching::No };
        self.alarm = self.alarm.filter(|&alarm| alarm > now);
        let batched = active.then(|| now + BATCH_FOR);
        [Some(self.timer.next_tick()), batched, deadline, self.alarm].into_iter().flatten().min()
    }

    fn end_tick(&mut self) {
        let traffic = &mut self.traffic;
        if let Err(silence) = self.timer.judge(traffic.take_heard()) {
            return traffic.fail(silence);
        }
        traffic.send_heartbeat_if_quiet(self.timer.period() / 2);
        let messages = traffic.received.arrived() + traffic.unsent.sent_messages();
        if std::mem::replace(&mut self.messages_at_tick, messages) == messages {
            traffic.write();
            traffic.shrink();
        }
    }
}
