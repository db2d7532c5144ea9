//! How a role leaves a connection, and finds out whether the peer got all that it sent.
//!
//! Three things count as proof. The peer acknowledges the role's goodbye. Or the peer's own goodbye
//! says that its role took every message. Or the peer has sent a reply that the protocol allows only
//! after it has taken them. An abort or a closed link proves nothing by itself.
//!
//! A link with an `unreliable` end needs no proof. The role still waits for one, so that an exit does
//! not cut off its last messages, but only while the peer shows signs of life.

use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use super::Connection;
use super::bell::{Waiter, with_lock};
use super::keeper::State;
use super::traffic::{End, RoleStage, Traffic};
use crate::net::frame::{Goodbye, Signal, Version};

/// This many bytes fit the receive buffer of a system whose process is not reading.
const SMALL_BACKLOG: usize = 16 << 10;
/// How long a role that is leaving waits for a step of the goodbye on which no message depends.
const COURTESY_WAIT: Duration = Duration::from_millis(100);

impl Connection {
    /// Waits until the peer's process has every message that was sent, or the link is over.
    /// Version 1 has no way to ask that, and only waits until they are written.
    pub(in crate::net) fn poll_delivered(&self, waker: Option<&Waker>) -> Poll<()> {
        self.poll(Waiter::Sender, waker, |State { traffic, pulse, .. }| {
            if self.may_break && pulse.peer_seems_absent() {
                return Some(());
            }
            let sent = traffic.outbox.sent_messages();
            let waiting = |traffic: &Traffic| traffic.end.is_none() && !self.all_arrived(traffic);
            let can_ask = traffic.version == Version::V2;
            if can_ask && waiting(traffic) && self.asked_about.swap(sent, Relaxed) != sent {
                traffic.signal(&Signal::Question);
            }
            traffic.write();
            traffic.read();
            (!waiting(traffic) || !(can_ask || traffic.outbox.holds_message())).then_some(())
        })
    }

    /// Counts more messages as taken by the role. The goodbye tells the peer how many were.
    #[inline]
    pub(in crate::net) fn note_taken(&self, count: u64) {
        self.taken.store(self.taken.load(Relaxed) + count, Relaxed);
    }

    /// Notes that the peer's role must have taken all that it was sent, since the protocol would not
    /// otherwise have let it send the message that has just arrived.
    #[inline]
    pub(in crate::net) fn confirm(&self) {
        self.unconfirmed.store(0, Relaxed);
    }

    /// Says goodbye, unless that has been done. From then on only [`Self::poll_departed`] is of use.
    pub(in crate::net) fn leave(&self, goodbye: Goodbye) {
        with_lock(&self.state, |state| {
            if state.traffic.role == RoleStage::Left {
                return;
            }
            if !matches!(goodbye, Goodbye::Finished) {
                state.give_up_at = Some(Instant::now() + self.linger);
            }
            state.traffic.leave(goodbye, self.taken.load(Relaxed));
            state.pulse.note_goodbye();
        });
    }

    /// Drops the link without a goodbye, because the peer has sent something that cannot be used.
    pub(in crate::net) fn cut(&self, reason: io::Error) {
        with_lock(&self.state, |state| state.traffic.fail(reason));
        self.bell.wake_role();
    }

    /// After [`Self::leave`], leaves the link to its keeper for at most the time to linger.
    pub(in crate::net) fn release(&self) {
        with_lock(&self.state, |state| {
            state.give_up_at.get_or_insert(Instant::now() + self.linger);
            self.bell.register(Waiter::Receiver, None);
            self.bell.register(Waiter::Sender, None);
        });
        self.bell.keeper.notify_one();
    }

    /// After [`Self::leave`], waits until the process may exit without harm to the peer. An error
    /// means that the peer may not have got every message, and says why.
    ///
    /// To have written the messages is not enough: a system resets a closed socket when a heartbeat
    /// arrives for it, and discards what it has yet to transmit. A role that has been in a hurry
    /// `since` some time waits only briefly for a peer that is known to have every message.
    pub(in crate::net) fn poll_departed(
        &self,
        in_a_hurry_since: Option<Instant>,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), End>> {
        self.poll(Waiter::Sender, waker, |State { traffic, pulse, alarm, .. }| {
            traffic.write();
            traffic.read();
            let (outcome, waiting_since) = match &traffic.end {
                None if self.may_break && pulse.peer_seems_absent() => return Some(Ok(())),
                Some(end) if traffic.is_closed() => return Some(self.delivery(traffic, end)),
                Some(end) => {
                    let since = traffic.closing_since.into_iter().chain(in_a_hurry_since).min();
                    (self.delivery(traffic, end), since?)
                }
                None if self.all_arrived(traffic) => (Ok(()), in_a_hurry_since?),
                // A peer of version 1 that lives but does not read cannot be asked. Its system holds
                // a small backlog for it.
                None => {
                    let held = traffic.version == Version::V1
                        && !traffic.outbox.holds_message()
                        && self.unconfirmed.load(Relaxed) <= SMALL_BACKLOG;
                    return (held && pulse.peer_outlived_goodbye()).then_some(Ok(()));
                }
            };
            let deadline = waiting_since + COURTESY_WAIT;
            if Instant::now() >= deadline {
                return Some(outcome);
            }
            if alarm.replace(deadline) != Some(deadline) {
                self.bell.keeper.notify_one();
            }
            None
        })
    }

    /// Whether every message is known to have reached a peer that has not left.
    fn all_arrived(&self, traffic: &Traffic) -> bool {
        self.unconfirmed.load(Relaxed) == 0 || traffic.outbox.all_reported()
    }

    /// Whether the peer has got every message, on a link that came to this `end`.
    pub(super) fn delivery(&self, traffic: &Traffic, end: &End) -> Result<(), End> {
        let delivered = match (end, traffic.version) {
            (End::Acknowledged, _) => true,
            (End::Left(_), Version::V2) => traffic.outbox.all_reported(),
            (End::Left(Goodbye::Finished), Version::V1) => self.peer_reads_all,
            // What had reached the peer's process may have died with it, unread.
            (End::Left(Goodbye::Aborted(_) | Goodbye::GaveUp), Version::V1)
            | (End::Failed(_), _) => false,
        };
        if delivered || self.unconfirmed.load(Relaxed) == 0 { Ok(()) } else { Err(end.clone()) }
    }
}
