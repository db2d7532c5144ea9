//! How a role leaves a connection, and finds out whether the peer got all that it sent.
//!
//! A leaving role sends a *goodbye* frame, and must not report success if a message was lost. Any
//! of three things proves delivery: the peer acknowledges the goodbye; the peer's own goodbye says
//! that its role took every message; or the peer sends a reply that the protocol allows only after
//! it has taken them. An abort or a closed link proves nothing by itself.
//!
//! A link with an `unreliable` end needs no proof. The role still waits for one, so that an exit does
//! not cut off its last messages, but only while the peer shows signs of life. An `unreliable`
//! peer is waited for only up to a limit.

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Poll, Waker};
use std::time::Duration;

use super::Connection;
use super::task::{CLOSE_SOON_WITHIN, ConnectionState};
use super::traffic::{LinkEnd, RoleStage, Traffic};
use super::wakers::{Waiter, with_lock};
use crate::net::frame::{Goodbye, Signal, Version};

/// A number of bytes that is assumed to fit in the peer's socket buffer, even if the peer's process
/// is not reading.
const SMALL_BACKLOG: usize = 16 << 10;
/// How long a leaving role waits for the rest of the closing exchange, once that can no longer
/// change whether its messages were delivered.
const COURTESY_WAIT: Duration = Duration::from_millis(100);

impl Connection {
    /// Waits until the peer's process has every message that was sent, or the link has ended. Wire
    /// format 1 cannot ask the peer, so there this only waits until the messages are written.
    pub(in crate::net) fn poll_delivered(&self, waker: Option<&Waker>) -> Poll<()> {
        self.poll(Waiter::Delivery, waker, |state| {
            let is_first_try = state.waits.for_delivery_since.is_none();
            state.waits.for_delivery_since.get_or_insert(self.agreed.clock.now());
            let traffic = &mut state.traffic;
            let waiting = |traffic: &Traffic| traffic.end.is_none() && !self.all_arrived(traffic);
            let can_ask = traffic.version == Version::V2;
            if can_ask && is_first_try && waiting(traffic) {
                traffic.signal(&Signal::Question);
            }
            traffic.write();
            traffic.read();
            let can_wait = can_ask || traffic.unsent.holds_message();
            state.waits.is_delivered =
                !(can_wait && waiting(traffic)) || self.has_waited_enough(state);
            state.waits.is_delivered.then_some(())
        })
    }

    /// Whether to stop waiting for a confirmation that the protocol does not need.
    fn has_waited_enough(&self, state: &mut ConnectionState) -> bool {
        let limit = self.agreed.limits.as_ref().zip(state.waits.for_delivery_since);
        (self.agreed.may_break && state.timer.peer_seems_absent())
            || limit.is_some_and(|(limit, since)| {
                self.has_passed(since + limit.delivery, &mut state.alarm)
            })
    }

    /// Records that the role has received `count` more messages. The total is sent to the peer when
    /// the role leaves, so that the peer can tell whether any were lost.
    #[inline]
    pub(in crate::net) fn note_taken(&self, count: u64) {
        self.taken.store(self.taken.load(Relaxed) + count, Relaxed);
    }

    /// Records that the peer has received every message sent so far. Call this when a reply arrives
    /// that the protocol lets the peer send only after it has received them.
    #[inline]
    pub(in crate::net) fn confirm(&self) {
        self.unconfirmed.store(0, Relaxed);
    }

    /// Tells the peer that the role is leaving, unless it has been told already. Afterwards the
    /// role cannot send or receive, and can only wait in [`Self::poll_departed`].
    pub(in crate::net) fn leave(&self, goodbye: Goodbye) {
        with_lock(&self.state, |state| self.say_goodbye(state, goodbye));
    }

    /// Breaks the link. Returns how many messages have arrived, all of which can still be received,
    /// and why the link had ended if it had.
    pub(in crate::net) fn give_up(&self) -> (u64, Option<LinkEnd>) {
        with_lock(&self.state, |state| {
            state.traffic.read();
            self.say_goodbye(state, Goodbye::GaveUp);
            self.wakers.wake_role();
            (state.traffic.received.arrived(), state.traffic.end.clone())
        })
    }

    fn say_goodbye(&self, state: &mut ConnectionState, goodbye: Goodbye) {
        if state.traffic.role == RoleStage::Left {
            return;
        }
        let (now, has_finished) = (self.agreed.clock.now(), matches!(goodbye, Goodbye::Finished));
        state.give_up_at = (!has_finished).then(|| now + self.agreed.linger);
        state.waits.briefly_since = (state.waits.is_delivered || !has_finished).then_some(now);
        state.waits.for_delivery_since.get_or_insert(now);
        state.traffic.leave(goodbye, self.taken.load(Relaxed));
        state.timer.note_goodbye();
    }

    /// Ends the link because the peer has sent something that cannot be used, and tells it so.
    pub(in crate::net) fn reject(&self, fault: Arc<io::Error>) {
        with_lock(&self.state, |state| {
            state.traffic.reject(fault);
            state.traffic.received.discard();
        });
        self.wakers.wake_role();
    }

    /// After [`Self::leave`], hands the link over to its background task, which keeps trying to
    /// deliver the last messages for at most the `linger` time.
    pub(in crate::net) fn release(&self) {
        with_lock(&self.state, |state| {
            let now = self.agreed.clock.now();
            // An unreliable peer that has left needs no more messages, and must not keep them in memory.
            let is_needed = self.agreed.limits.is_none() || state.traffic.end.is_none();
            let linger = if is_needed { self.agreed.linger } else { CLOSE_SOON_WITHIN };
            state.give_up_at = state.give_up_at.into_iter().chain([now + linger]).min();
            state.waits.briefly_since.get_or_insert(now);
        });
        self.wakers.task.notify_one();
    }

    /// After [`Self::leave`], waits until the process may exit without harm to the peer. An error
    /// means that the peer may not have got every message, and says why.
    ///
    /// Writing the messages is not enough: if a heartbeat arrives for a closed socket, the
    /// operating system resets the socket and discards the data that it has not transmitted.
    pub(in crate::net) fn poll_departed(&self, waker: Option<&Waker>) -> Poll<Result<(), LinkEnd>> {
        self.poll(Waiter::Sender, waker, |state| {
            state.traffic.write();
            state.traffic.read();
            if self.has_waited_enough(state) {
                return Some(Ok(()));
            }
            let ConnectionState { traffic, timer, alarm, waits, .. } = state;
            let (outcome, waiting_since) = match &traffic.end {
                Some(end) if traffic.is_closed() => return Some(self.delivery(traffic, end)),
                Some(end) => {
                    let since = traffic.closing_since.into_iter().chain(waits.briefly_since).min();
                    (self.delivery(traffic, end), since?)
                }
                None if self.all_arrived(traffic) => (Ok(()), waits.briefly_since?),
                // Wire format 1 cannot ask a peer that is alive but not reading what has arrived.
                // Assume that a small amount of written data is safe in its socket buffer.
                None => {
                    let held = traffic.version == Version::V1
                        && !traffic.unsent.holds_message()
                        && self.unconfirmed.load(Relaxed) <= SMALL_BACKLOG;
                    return (held && timer.peer_outlived_goodbye()).then_some(Ok(()));
                }
            };
            let is_done = self.skips_closing_wait.load(Relaxed)
                || self.has_passed(waiting_since + COURTESY_WAIT, alarm);
            is_done.then_some(outcome)
        })
    }

    /// Lets [`Self::poll_departed`] give its result without the `COURTESY_WAIT`. The rest of the
    /// closing exchange then happens in the background.
    pub(in crate::net) fn skip_closing_wait(&self) {
        self.skips_closing_wait.store(true, Relaxed);
    }

    /// Whether every message is known to have reached a peer that has not left.
    fn all_arrived(&self, traffic: &Traffic) -> bool {
        self.unconfirmed.load(Relaxed) == 0 || traffic.unsent.all_reported()
    }

    /// For a link that has ended for the reason `end`: `Ok` if the peer got every message, and
    /// otherwise that reason as the error.
    pub(super) fn delivery(&self, traffic: &Traffic, end: &LinkEnd) -> Result<(), LinkEnd> {
        let delivered = match (end, traffic.version) {
            (LinkEnd::Acknowledged, _) => true,
            (LinkEnd::Left(_), Version::V2) => traffic.unsent.all_needed_reported(),
            (LinkEnd::Left(Goodbye::Finished), Version::V1) => self.agreed.peer_reads_all,
            // Messages that reached the peer's process may never have been read by its role.
            (LinkEnd::Left(Goodbye::Aborted(_) | Goodbye::GaveUp), Version::V1)
            | (LinkEnd::Failed(_), _) => false,
        };
        let nothing_to_lose =
            self.unconfirmed.load(Relaxed) == 0 || traffic.unsent.all_were_droppable();
        if delivered || nothing_to_lose { Ok(()) } else { Err(end.clone()) }
    }
}
