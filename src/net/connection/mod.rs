//! A link after its handshake, shared by its role and its keeper.
//!
//! The role reads and writes the link itself, so a message passes through no other thread. The
//! keeper, a task on the background thread, covers for the role while that does something else.
//! A `poll` method gets no waker from a thread that is spinning, and then only looks.

mod bell;
mod delivery;
mod inbox;
mod keeper;
mod outbox;
mod pulse;
mod traffic;

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};
use std::time::Duration;

use super::background;
use super::frame::Version;
use super::link::Link;
use super::queue::{PREFIX, Queue};
use super::settings::Settings;
use bell::{Bell, Waiter, with_lock};
use inbox::{Capacity, Inbox};
use keeper::{Gathering, State};
use outbox::Outbox;
use pulse::Pulse;
pub(super) use traffic::End;
use traffic::Traffic;

/// Sends that follow a write this closely may be gathered into one write.
const BURST_GAP: Duration = Duration::from_micros(200);
/// So many sends in a row, with no wait for a message between them, are each written at once. Later
/// ones may be gathered.
pub(super) const DIRECT_SENDS: u32 = 16;
/// How many bytes are gathered before the role writes them.
const MAX_GATHERED: usize = 32 << 10;

/// What the two sides settled in the handshake, and what the protocol needs of the link.
pub(super) struct Agreement {
    pub(super) version: Version,
    pub(super) their_timeout: Duration,
    pub(super) their_allowance: u64,
    /// For how many messages the link must always have room, however large they are.
    pub(super) min_capacity: usize,
    /// Whether the protocol's proof shows that a peer which finishes has read all that it was sent.
    pub(super) peer_reads_all: bool,
    /// Whether either end is `unreliable`, so that the protocol allows for lost messages.
    pub(super) may_break: bool,
}

pub(super) struct Connection {
    state: Arc<Mutex<State>>,
    bell: Arc<Bell>,
    linger: Duration,
    peer_reads_all: bool,
    may_break: bool,
    /// How many messages the role has taken.
    taken: AtomicU64,
    /// How many bytes the role has sent since [`Self::confirm`].
    unconfirmed: AtomicUsize,
    /// How many messages had been sent when the peer was last asked what has arrived.
    asked_about: AtomicU64,
}

/// What became of a message that [`Connection::poll_send`] accepted.
#[derive(PartialEq, Eq)]
pub(super) enum Queued {
    /// It is held back for a moment. The keeper will write it, unless the role does first.
    Gathered,
    Written,
    /// The link has not taken all of it yet. See [`Connection::poll_written`].
    Writing,
}

impl Connection {
    /// `hello` is this side's, if it has yet to be written.
    pub(super) fn open(
        link: Link,
        ours: &Settings,
        agreed: Agreement,
        hello: Option<&[u8]>,
    ) -> Self {
        let Agreement { version, their_timeout, their_allowance, .. } = agreed;
        let (bytes, max_message) = (ours.receive_buffer, ours.max_message);
        let capacity = Capacity { bytes, messages: agreed.min_capacity, max_message };
        let our_allowance = if version == Version::V1 { 0 } else { bytes as u64 };
        let boxes =
            (Inbox::new(capacity, our_allowance), Outbox::new(version, hello, their_allowance));
        let bell = Arc::new(Bell::default());
        let waker = Waker::from(bell.clone());
        let traffic = Traffic::new(link, waker, version, version.max_frame(max_message), boxes);
        let state = State::new(traffic, Pulse::new(ours.peer_timeout, their_timeout));
        let state = Arc::new(Mutex::new(state));
        with_lock(&state, |state| state.traffic.write());
        background::runtime().spawn(keeper::keep(state.clone(), bell.clone()));
        Self {
            state,
            bell,
            linger: ours.linger,
            peer_reads_all: agreed.peer_reads_all,
            may_break: agreed.may_break,
            taken: AtomicU64::new(0),
            unconfirmed: AtomicUsize::new(0),
            asked_about: AtomicU64::new(0),
        }
    }

    /// Notes that the program has been given the session. Only now are messages acknowledged.
    pub(super) fn start(&self) {
        with_lock(&self.state, |state| state.traffic.start_role());
    }

    /// Waits for room, and queues a message. Fails if the peer is known to be gone.
    ///
    /// With `may_gather`, a message that closely follows another is held back for a moment, since
    /// one write of many messages costs little more than a write of one.
    #[inline]
    pub(super) fn poll_send(
        &self,
        message: &[u8],
        may_gather: bool,
        waker: Option<&Waker>,
    ) -> Poll<Result<Queued, End>> {
        self.poll(Waiter::Sender, waker, |state| {
            has_room_or_has_ended(&mut state.traffic)
                .then(|| self.queue(state, message, may_gather))
        })
    }

    /// Waits until [`Self::send`] would not go beyond what the peer allows, or the link is over.
    pub(super) fn poll_room(&self, waker: Option<&Waker>) -> Poll<()> {
        self.poll(Waiter::Sender, waker, |state| {
            has_room_or_has_ended(&mut state.traffic).then_some(())
        })
    }

    /// Like [`Self::poll_send`], for a caller that has waited for room already.
    pub(super) fn send(&self, message: &[u8], may_gather: bool) -> Result<Queued, End> {
        with_lock(&self.state, |state| self.queue(state, message, may_gather))
    }

    #[inline]
    fn queue(&self, state: &mut State, message: &[u8], may_gather: bool) -> Result<Queued, End> {
        let traffic = &mut state.traffic;
        if let Some(end) = &traffic.end {
            return Err(end.clone());
        }
        let gathered = traffic.outbox.unwritten_bytes();
        traffic.outbox.add_message(message);
        let unconfirmed = self.unconfirmed.load(Relaxed).saturating_add(PREFIX + message.len());
        self.unconfirmed.store(unconfirmed, Relaxed);
        let in_burst = || gathered > 0 || traffic.outbox.last_flush().elapsed() < BURST_GAP;
        if may_gather && gathered + message.len() < MAX_GATHERED && in_burst() {
            if std::mem::replace(&mut state.gathering, Gathering::Active) == Gathering::No {
                self.bell.keeper.notify_one();
            }
            return Ok(Queued::Gathered);
        }
        traffic.write();
        Ok(if traffic.outbox.holds_message() { Queued::Writing } else { Queued::Written })
    }

    /// Writes what it can without waiting. The keeper sees to the rest.
    pub(super) fn write(&self) {
        with_lock(&self.state, |state| state.traffic.write());
    }

    /// Waits until the link has taken every queued message.
    pub(super) fn poll_written(&self, waker: Option<&Waker>) -> Poll<Result<(), End>> {
        self.poll(Waiter::Sender, waker, |State { traffic, .. }| {
            traffic.write();
            if !traffic.outbox.holds_message() {
                return Some(Ok(()));
            }
            traffic.read();
            traffic.end.as_ref().map(|end| self.delivery(traffic, end))
        })
    }

    /// Waits for messages, and moves all that have arrived to `batch`, which must be used up.
    pub(super) fn poll_receive(
        &self,
        batch: &mut Queue,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), End>> {
        self.poll(Waiter::Receiver, waker, |State { traffic, .. }| {
            // The link may have woken this task because it has room for the rest of a large message.
            if traffic.outbox.is_writing() {
                traffic.write();
            }
            traffic.read();
            if !traffic.inbox.fetch(batch) {
                return traffic.end.clone().map(Err);
            }
            if traffic.owes_answer() {
                traffic.write();
            }
            Some(Ok(()))
        })
    }

    /// Tries `attempt`, and arranges a wake if it gives nothing.
    #[inline]
    fn poll<T>(
        &self,
        waiter: Waiter,
        waker: Option<&Waker>,
        attempt: impl FnOnce(&mut State) -> Option<T>,
    ) -> Poll<T> {
        with_lock(&self.state, |state| {
            let outcome = attempt(state);
            // The attempt may have read what the other waiter needs, before the link could wake it.
            let other = waiter.other();
            if std::mem::take(&mut state.traffic.news)[other as usize] {
                self.bell.wake_waiter(other);
            }
            if let Some(outcome) = outcome {
                return Poll::Ready(outcome);
            }
            state.pulse.note_role_waits();
            // If the link became ready a moment ago, it has woken the keeper, which wakes the role
            // once it has had the lock.
            self.bell.register(waiter, waker);
            Poll::Pending
        })
    }
}

#[inline]
fn has_room_or_has_ended(traffic: &mut Traffic) -> bool {
    if !traffic.outbox.has_room() {
        traffic.write();
        traffic.read();
    }
    traffic.outbox.has_room() || traffic.end.is_some()
}
