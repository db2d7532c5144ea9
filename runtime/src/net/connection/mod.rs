//! An established connection to one peer, shared by the role and a background task.
//!
//! The role reads and writes the link itself, so a message passes through no other thread. The
//! *connection task*, on the background thread, services the link while the role does something else.
//!
//! The `poll` methods take an optional waker. A thread that is spinning passes `None`, to check for
//! progress without asking to be woken.

mod delivery;
mod heartbeat;
mod receive_buffer;
mod send_buffer;
mod task;
mod traffic;
mod wakers;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};
use std::time::Duration;

use heartbeat::HeartbeatTimer;

use task::{Batching, ConnectionState};
pub(super) use traffic::LinkEnd;
use traffic::Traffic;
use wakers::{Waiter, WakerSet, with_lock};

use super::background;
use super::frame::Version;
use super::link::Link;
use super::queue::{PREFIX, Queue};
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
    /// How many messages had been sent when the peer was last asked to report what has arrived.
    /// This avoids asking twice about the same messages.
    asked_about: AtomicU64,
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
        let timer = HeartbeatTimer::new(ours.peer_timeout, agreed.their_timeout);
        let state = Arc::new(Mutex::new(ConnectionState::new(traffic, timer)));
        with_lock(&state, |state| state.traffic.write());
        background::runtime().spawn(task::run(state.clone(), wakers.clone()));
        let (taken, unconfirmed, asked_about, skips_closing_wait) = Default::default();
        Self { state, wakers, agreed, taken, unconfirmed, asked_about, skips_closing_wait }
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
            has_room_or_has_ended(&mut state.traffic).then(|| self.queue(state, message, may_batch))
        })
    }

    /// Waits until flow control leaves room for [`Self::send`], or the link has ended.
    pub(super) fn poll_room(&self, waker: Option<&Waker>) -> Poll<()> {
        self.poll(Waiter::Sender, waker, |state| {
            has_room_or_has_ended(&mut state.traffic).then_some(())
        })
    }

    /// Like [`Self::poll_send`], for a caller that has waited for room already.
    pub(super) fn send(&self, message: &[u8], may_batch: bool) -> Result<Queued, LinkEnd> {
        with_lock(&self.state, |state| self.queue(state, message, may_batch))
    }

    #[inline]
    fn queue(
        &self,
        state: &mut ConnectionState,
        message: &[u8],
        may_batch: bool,
    ) -> Result<Queued, LinkEnd> {
        let traffic = &mut state.traffic;
        if let Some(end) = &traffic.end {
            return Err(end.clone());
        }
        state.is_delivered = false;
        let batched = traffic.unsent.unwritten_bytes();
        traffic.unsent.add_message(message);
        let unconfirmed = self.unconfirmed.load(Relaxed).saturating_add(PREFIX + message.len());
        self.unconfirmed.store(unconfirmed, Relaxed);
        let in_burst = || batched > 0 || traffic.unsent.last_flush().elapsed() < BURST_GAP;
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

    /// Waits for messages, and moves all that have arrived to `batch`, which must be empty.
    pub(super) fn poll_receive(
        &self,
        batch: &mut Queue,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), LinkEnd>> {
        self.poll(Waiter::Receiver, waker, |ConnectionState { traffic, .. }| {
            // The link may have woken this task because it has room for the rest of a large message.
            if traffic.unsent.is_writing() {
                traffic.write();
            }
            traffic.read();
            if !traffic.received.fetch(batch) {
                return traffic.end.clone().map(Err);
            }
            if traffic.owes_answer() {
                traffic.write();
            }
            Some(Ok(()))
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
            // here.
            let other = waiter.other();
            if std::mem::take(&mut state.traffic.to_wake)[other as usize] {
                self.wakers.wake_waiter(other);
            }
            if let Some(outcome) = outcome {
                return Poll::Ready(outcome);
            }
            state.timer.note_role_waits();
            // No wake-up is lost if the link became ready just before this registration. The link
            // then woke the connection task, which waits for this lock and then wakes the role.
            self.wakers.register(waiter, waker);
            Poll::Pending
        })
    }
}

#[inline]
fn has_room_or_has_ended(traffic: &mut Traffic) -> bool {
    if !traffic.unsent.has_room() {
        traffic.write();
        traffic.read();
    }
    traffic.unsent.has_room() || traffic.end.is_some()
}
