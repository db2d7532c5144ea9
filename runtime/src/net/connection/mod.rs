//! An established connection to one peer, shared by the role and a background task.
//!
//! The role reads and writes the link itself, so a message passes through no other thread. The
//! *connection task*, on the background thread, services the link while the role does something else.
//!
//! The `poll` methods take an optional waker. A thread that is spinning passes `None`, to check for
//! progress without asking to be woken.

mod block;
mod delivery;
mod heartbeat;
mod receive_buffer;
mod send_buffer;
mod task;
mod traffic;
mod wakers;

use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

pub(super) use block::MessageBlock;
use heartbeat::HeartbeatTimer;

use task::{Batching, ConnectionState, RoleWaits};
pub(super) use traffic::LinkEnd;
use traffic::{RoleStage, Traffic};
use wakers::{Waiter, WakerSet, with_lock};

use super::background::Clock;
use super::events;
use super::frame::{Goodbye, Version};
use super::link::Link;
use super::queue::PREFIX;
use super::settings::Settings;

/// A message that is sent within this time of the previous write may be held back, and written
/// together with later ones.
const BURST_GAP: Duration = Duration::from_micros(200);
/// How many consecutive sends are each written immediately. Further sends may be batched into one
/// write, until the role next waits for a message.
pub(super) const DIRECT_SENDS: u32 = 16;
/// The most bytes of messages that are held back for batching before the role writes them.
const MAX_BATCHED: usize = 32 << 10;

/// The parameters of a connection that come from the handshake and from the protocol.
pub(super) struct Agreement {
    pub(super) version: Version,
    pub(super) their_timeout: Duration,
    pub(super) their_allowance: u64,
    /// The number of unread messages that the link must always have room for, however large they
    /// are.
    pub(super) min_capacity: usize,
    /// Whether the compile-time check guarantees that a peer which finishes has read every message
    /// sent to it.
    pub(super) peer_reads_all: bool,
    /// Whether either end is `unreliable`, so that the protocol allows for lost messages.
    pub(super) may_break: bool,
    pub(super) linger: Duration,
    /// Set if the peer is `unreliable`.
    pub(super) limits: Option<UnreliableLimits>,
    /// Whether the local role is a member of a `[..]` family. It joins with its first frame, so it is
    /// silent until the program has its `Start`, and then sends a heartbeat at once.
    pub(super) is_joining: bool,
    pub(super) clock: Clock,
}

/// What an `unreliable` peer can cost the role. Past a limit the role goes on without it.
pub(super) struct UnreliableLimits {
    /// How long the role waits for room.
    pub(super) room: Option<Duration>,
    /// How long the role waits for the peer to confirm its last messages.
    pub(super) delivery: Duration,
    /// The largest message that the peer accepts.
    pub(super) max_message: usize,
}

pub(super) struct Connection {
    state: Arc<Mutex<ConnectionState>>,
    wakers: Arc<WakerSet>,
    agreed: Agreement,
    /// How many messages the role has received from this connection.
    taken: AtomicU64,
    /// How many bytes the role has sent since a reply last proved that the peer had received
    /// everything. See [`Self::confirm`].
    unconfirmed: AtomicUsize,

    /// Whether `skip_closing_wait` has been called.
    skips_closing_wait: AtomicBool,
}

/// What became of a message that [`Connection::poll_send`] accepted.
#[derive(PartialEq, Eq)]
pub(super) enum Queued {
    /// The message is held back briefly, to be written together with later ones. The connection task
    /// will write it, unless the role does first.
    Batched,
    Written,
    /// Only part of the queued data could be written so far. See [`Connection::poll_written`].
    Writing,
}

impl Connection {
    /// Starts a connection on `link`, and spawns its connection task. `hello` is our handshake frame,
    /// if that still has to be written.
    pub(super) fn open(
        link: Link,
        ours: &Settings,
        agreed: Agreement,
        hello: Option<&[u8]>,
    ) -> Self {
        let wakers = Arc::new(WakerSet::default());
        let traffic = Traffic::new(link, wakers.clone().into(), ours, &agreed, hello);
        let timer =
            HeartbeatTimer::new(ours.peer_timeout, agreed.their_timeout, agreed.clock.now());
        let state = Arc::new(Mutex::new(ConnectionState::new(traffic, timer)));
        with_lock(&state, |state| state.traffic.write());
        agreed.clock.spawn(task::run(state.clone(), wakers.clone(), agreed.clock));
        let (taken, unconfirmed, skips_closing_wait) = Default::default();
        Self { state, wakers, agreed, taken, unconfirmed, skips_closing_wait }
    }

    /// Records that the program has been handed the session. Until then the peer is not told that
    /// its messages have arrived, since nobody might ever read them.
    pub(super) fn start(&self) {
        with_lock(&self.state, |state| state.traffic.start_role());
    }

    /// Waits for room, and queues a message. Fails if the peer is known to be gone.
    ///
    /// With `may_batch`, a message that closely follows another is held back for a moment, since
    /// one write of many messages costs little more than a write of one.
    #[inline]
    pub(super) fn poll_send(
        &self,
        message: &[u8],
        may_batch: bool,
        waker: Option<&Waker>,
    ) -> Poll<Result<Queued, LinkEnd>> {
        self.poll(Waiter::Sender, waker, |state| {
            self.has_room_or_has_ended(state).then(|| self.queue(state, message, may_batch, false))
        })
    }

    /// Waits until flow control leaves room for [`Self::send`], or the link has ended.
    pub(super) fn poll_room(&self, waker: Option<&Waker>) -> Poll<()> {
        self.poll(Waiter::Sender, waker, |state| self.has_room_or_has_ended(state).then_some(()))
    }

    /// Like [`Self::poll_send`], for a caller that has waited for room already. A leaving role
    /// waits for a `droppable` message to arrive like any other, but its loss is no error.
    pub(super) fn send(
        &self,
        message: &[u8],
        may_batch: bool,
        droppable: bool,
    ) -> Result<Queued, LinkEnd> {
        with_lock(&self.state, |state| self.queue(state, message, may_batch, droppable))
    }

    #[inline]
    fn has_room_or_has_ended(&self, state: &mut ConnectionState) -> bool {
        let traffic = &mut state.traffic;
        if traffic.unsent.has_room() {
            return true;
        }
        traffic.write();
        traffic.read();
        traffic.unsent.has_room()
            || traffic.end.is_some()
            || traffic.role == RoleStage::Left
            || self.breaks_if_stalled(state)
    }

    /// Breaks the link, and says so, if an unreliable peer has had no room for too long.
    fn breaks_if_stalled(&self, state: &mut ConnectionState) -> bool {
        let Some(UnreliableLimits { room: Some(limit), .. }) = self.agreed.limits else {
            return false;
        };
        let since = *state.waits.for_room_since.get_or_insert(self.agreed.clock.now());
        let is_stalled = self.has_passed(since + limit, &mut state.alarm);
        if is_stalled {
            break_link(
                &mut state.traffic,
                io::ErrorKind::TimedOut,
                format!("the peer has held up a send for {limit:?}"),
            );
        }
        is_stalled
    }

    /// Whether it is `deadline` yet. If not, the connection task wakes the role by then.
    fn has_passed(&self, deadline: Instant, alarm: &mut Option<Instant>) -> bool {
        let has_passed = self.agreed.clock.now() >= deadline;
        if !has_passed && alarm.is_none_or(|alarm| deadline < alarm) {
            *alarm = Some(deadline);
            self.wakers.task.notify_one();
        }
        has_passed
    }

    #[inline]
    fn queue(
        &self,
        state: &mut ConnectionState,
        message: &[u8],
        may_batch: bool,
        droppable: bool,
    ) -> Result<Queued, LinkEnd> {
        let traffic = &mut state.traffic;
        if let Some(UnreliableLimits { max_message, .. }) = self.agreed.limits
            && message.len() > max_message
            && traffic.end.is_none()
        {
            let reason = format!("a message is over the peer's frame limit of {max_message} bytes");
            break_link(traffic, io::ErrorKind::InvalidInput, reason);
        }
        if let Some(end) = end_for_role(traffic) {
            return Err(end);
        }
        state.waits = RoleWaits::default();
        let batched = traffic.unsent.unwritten_bytes();
        traffic.unsent.add_message(message, droppable);
        let unconfirmed = self.unconfirmed.load(Relaxed).saturating_add(PREFIX + message.len());
        self.unconfirmed.store(unconfirmed, Relaxed);
        let in_burst = || batched > 0 || traffic.unsent.since_last_flush() < BURST_GAP;
        if may_batch && batched + message.len() < MAX_BATCHED && in_burst() {
            if std::mem::replace(&mut state.batching, Batching::Active) == Batching::No {
                self.wakers.task.notify_one();
            }
            return Ok(Queued::Batched);
        }
        traffic.write();
        Ok(if traffic.unsent.holds_message() { Queued::Writing } else { Queued::Written })
    }

    /// Writes as much queued data as the link accepts without waiting. The connection task writes the
    /// rest.
    pub(super) fn write(&self) {
        with_lock(&self.state, |state| state.traffic.write());
    }

    /// Waits until every queued message has been written to the link.
    pub(super) fn poll_written(&self, waker: Option<&Waker>) -> Poll<Result<(), LinkEnd>> {
        self.poll(Waiter::Sender, waker, |ConnectionState { traffic, .. }| {
            traffic.write();
            if !traffic.unsent.holds_message() {
                return Some(Ok(()));
            }
            traffic.read();
            traffic.end.as_ref().map(|end| self.delivery(traffic, end))
        })
    }

    /// Waits for messages, and replaces the empty `block` with the oldest.
    pub(super) fn poll_receive(
        &self,
        block: &mut MessageBlock,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), LinkEnd>> {
        self.poll(Waiter::Receiver, waker, |ConnectionState { traffic, .. }| {
            // The link may have woken this task because it has room for the rest of a large message.
            if traffic.unsent.is_writing() {
                traffic.write();
            }
            if !traffic.received.fetch(block) {
                traffic.read();
                if !traffic.received.fetch(block) {
                    return end_for_role(traffic).map(Err);
                }
            }
            if traffic.owes_answer() {
                traffic.write();
            }
            Some(Ok(()))
        })
    }

    /// Waits until the link has ended or cannot be written to, even if messages are still unread.
    pub(super) fn poll_ended(&self, waker: &Waker) -> Poll<()> {
        with_lock(&self.state, |ConnectionState { traffic, timer, .. }| {
            if traffic.end.is_some() || traffic.unsent.is_broken() {
                return Poll::Ready(());
            }
            // A peer that is not being read cannot be blamed for its silence.
            if !traffic.received.must_stop_reading() {
                timer.note_role_waits();
            }
            self.wakers.watch(waker);
            Poll::Pending
        })
    }

    /// Waits for the first frame after the handshake, and gives `false` if the link ends without one.
    pub(super) fn poll_first_frame(&self, waker: &Waker) -> Poll<bool> {
        self.poll(Waiter::Receiver, Some(waker), |ConnectionState { traffic, .. }| {
            traffic.read();
            (traffic.has_spoken || traffic.end.is_some()).then_some(traffic.has_spoken)
        })
    }

    /// Runs `attempt` with the connection locked. If it returns `None`, stores `waker` and returns
    /// `Pending`.
    #[inline]
    fn poll<T>(
        &self,
        waiter: Waiter,
        waker: Option<&Waker>,
        attempt: impl FnOnce(&mut ConnectionState) -> Option<T>,
    ) -> Poll<T> {
        with_lock(&self.state, |state| {
            let outcome = attempt(state);
            // The receiving and sending tasks share the link, so this task may have read a frame
            // that the other is waiting for. The link will not wake the other task then, so do it
            // here. A poll without a waker may likewise have overtaken one that left its waker.
            let [for_receiver, for_sender] = std::mem::take(&mut state.traffic.to_wake);
            for (task, has_news) in [
                (Waiter::Receiver, for_receiver),
                (Waiter::Sender, for_sender),
                (Waiter::Delivery, for_sender),
            ] {
                if has_news && (task != waiter || waker.is_none()) {
                    self.wakers.wake_waiter(task);
                }
            }
            // The role reads the rest itself, as another thread would only compete with it.
            let has_more_to_read = std::mem::take(&mut state.traffic.has_more_to_read);
            if has_more_to_read {
                self.wakers.request_follow_up();
            }
            if let Some(outcome) = outcome {
                return Poll::Ready(outcome);
            }
            state.timer.note_role_waits();
            // No wake-up is lost if the link became ready just before this registration. The link
            // then woke the connection task, which waits for this lock and then wakes the role.
            waker.into_iter().for_each(|waker| self.wakers.register(waiter, waker));
            if has_more_to_read {
                self.wakers.wake_waiter(waiter);
            }
            Poll::Pending
        })
    }
}

/// Why the role can neither send nor expect more: the link has ended, or the role has given up on it.
#[inline]
fn end_for_role(traffic: &Traffic) -> Option<LinkEnd> {
    let has_given_up = traffic.role == RoleStage::Left;
    traffic.end.clone().or_else(|| has_given_up.then_some(LinkEnd::Left(Goodbye::GaveUp)))
}

/// Ends the link to an unreliable peer. The role will only see the peer as gone, so this logs why.
#[cold]
fn break_link(traffic: &mut Traffic, kind: io::ErrorKind, reason: String) {
    events::warn("link broken", None, &reason);
    traffic.reject(Arc::new(io::Error::new(kind, reason)));
}
