//! A link after its handshake, shared by its role and its keeper.
//!
//! The role reads and writes the link itself, so a message passes through no other thread. The
//! keeper, a task on the background thread, covers for the role while that does something else.

mod keeper;
mod pulse;
mod traffic;

use std::io;
use std::sync::{Arc, Mutex};
use std::task::{Poll, Wake, Waker};
use std::time::{Duration, Instant};

use tokio::sync::Notify;

use super::Link;
use super::background::{self, lock};
use super::frame::{PREFIX, Queue, Signal};
use super::party::Limits;
use pulse::Pulse;
pub(super) use traffic::End;
use traffic::Traffic;

/// Sends that follow a write this closely may be gathered into one.
const BURST_GAP: Duration = Duration::from_micros(200);
/// How many bytes are gathered before the role writes them.
const BATCH: usize = 32 << 10;
/// This many bytes fit the receive buffer of a system whose process is not reading.
const SMALL_BACKLOG: usize = 16 << 10;

/// The role's handle. Dropping it aborts the role, unless that has already left.
pub(super) struct Connection {
    shared: Arc<Shared>,
    /// The smaller of the two sides' limits.
    pub(super) max_frame: usize,
    linger: Duration,
    /// How many bytes of messages have been sent since the peer showed that it had all before them.
    unconfirmed: usize,
}

struct Shared {
    state: Mutex<State>,
    bell: Arc<Bell>,
}

struct State {
    traffic: Traffic,
    pulse: Pulse,
    gathering: Gathering,
    /// When the keeper gives up delivering what a departed role left behind.
    close_by: Option<Instant>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Gathering {
    No,
    /// The keeper is about to look again.
    Watched,
    /// A message has been held back since the keeper last looked.
    Active,
}

/// The link's waker. It wakes the role if that waits on the link, and otherwise the keeper.
#[derive(Default)]
struct Bell {
    role: Mutex<Option<Waker>>,
    keeper: Notify,
}

impl Bell {
    fn wake_role(&self) -> bool {
        let waiting = lock(&self.role).take();
        waiting.map(Waker::wake).is_some()
    }
}

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        if !self.wake_role() {
            self.keeper.notify_one();
        }
    }
}

/// What became of a message that [`Connection::send`] accepted.
#[derive(PartialEq, Eq)]
pub(super) enum Queued {
    /// The keeper will write it, unless the role does first.
    Gathered,
    /// The role must wait for [`Connection::poll_written`].
    Due,
}

impl Connection {
    pub(super) fn open(mut link: Link, ours: &Limits, theirs: (Duration, usize)) -> Self {
        let (their_timeout, their_max_frame) = theirs;
        link.set_limit(ours.max_frame);
        let bell = Arc::new(Bell::default());
        let state = State {
            traffic: Traffic::new(link, Waker::from(bell.clone())),
            pulse: Pulse::new(ours.peer_timeout, their_timeout),
            gathering: Gathering::No,
            close_by: None,
        };
        let shared = Arc::new(Shared { state: Mutex::new(state), bell });
        background::runtime().spawn(keeper::keep(shared.clone()));
        let max_frame = ours.max_frame.min(their_max_frame);
        Self { shared, max_frame, linger: ours.linger, unconfirmed: 0 }
    }

    /// Queues a message, unless the peer is known to be gone.
    pub(super) fn send(&mut self, frame: &[u8], may_gather: bool) -> Result<Queued, End> {
        let state = &mut *lock(&self.shared.state);
        if let Some(end) = state.traffic.end() {
            return Err(end.clone());
        }
        let gathered = state.traffic.unwritten();
        state.traffic.queue_message(frame);
        self.unconfirmed = self.unconfirmed.saturating_add(PREFIX + frame.len());
        let in_burst = || gathered > 0 || state.traffic.last_write().elapsed() < BURST_GAP;
        if !(may_gather && gathered + frame.len() < BATCH && in_burst()) {
            return Ok(Queued::Due);
        }
        if std::mem::replace(&mut state.gathering, Gathering::Active) == Gathering::No {
            self.shared.bell.keeper.notify_one();
        }
        Ok(Queued::Gathered)
    }

    /// Writes what it can without waiting. The keeper sees to the rest.
    pub(super) fn write(&self) {
        lock(&self.shared.state).traffic.write();
    }

    /// Waits until the link has taken every queued message.
    pub(super) fn poll_written(&self, waker: Option<&Waker>) -> Poll<Result<(), End>> {
        self.poll(waker, |State { traffic, .. }| {
            traffic.write();
            if !traffic.holds_messages() {
                return Some(Ok(()));
            }
            traffic.read();
            traffic.end().filter(|_| traffic.is_over()).cloned().map(Err)
        })
    }

    /// Waits for messages, and moves all that have arrived to `batch`, which must be used up.
    pub(super) fn poll_receive(
        &mut self,
        batch: &mut Queue,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), End>> {
        self.poll(waker, |State { traffic, .. }| {
            traffic.read();
            if traffic.take_messages(batch) {
                return Some(Ok(()));
            }
            traffic.end().cloned().map(Err)
        })
    }

    /// Notes that the role has received a message. The protocol lets a peer send only once it has
    /// received all that was sent to it before.
    pub(super) fn confirm(&mut self) {
        self.unconfirmed = 0;
    }

    pub(super) fn has_unconfirmed(&self) -> bool {
        self.unconfirmed > 0
    }

    /// Says goodbye. An abort is given only a limited time to get through.
    pub(super) fn leave(&self, goodbye: Signal) {
        let state = &mut *lock(&self.shared.state);
        state.traffic.leave(goodbye);
        state.pulse.restart();
        if goodbye == Signal::Aborted {
            state.close_by.get_or_insert(Instant::now() + self.linger);
        }
    }

    /// After [`Self::leave`], waits until the process may exit without harm to the peer.
    ///
    /// Written is not enough. A system resets a closed socket when a heartbeat arrives for it, and
    /// discards what it has yet to transmit.
    pub(super) fn poll_delivered(&self, waker: Option<&Waker>) -> Poll<Result<(), Undelivered>> {
        self.poll(waker, |State { traffic, pulse, .. }| {
            traffic.write();
            traffic.read();
            let written = !traffic.holds_messages();
            match traffic.end() {
                Some(End::Failed(cause)) => {
                    Some(Err(Undelivered { cause: cause.clone(), written }))
                }
                Some(_) => traffic.is_over().then_some(Ok(())),
                // The peer lives but does not read. Its system holds a small backlog for it.
                None => (written && self.unconfirmed <= SMALL_BACKLOG && pulse.outlasted_timeout())
                    .then_some(Ok(())),
            }
        })
    }

    /// Tries `attempt`. If that must wait, judges the peer's silence and arranges a wake.
    fn poll<T>(
        &self,
        waker: Option<&Waker>,
        mut attempt: impl FnMut(&mut State) -> Option<T>,
    ) -> Poll<T> {
        let state = &mut *lock(&self.shared.state);
        loop {
            if let Some(outcome) = attempt(state) {
                return Poll::Ready(outcome);
            }
            match state.pulse.judge(state.traffic.heard()) {
                Ok(()) => break,
                Err(silence) => state.traffic.fail(silence),
            }
        }
        // If the link has rung in the meantime, the keeper passes that on once it has the lock.
        *lock(&self.shared.bell.role) = waker.cloned();
        Poll::Pending
    }
}

/// The link failed before the peer had acknowledged a goodbye.
pub(super) struct Undelivered {
    pub(super) cause: Arc<io::Error>,
    /// Whether it had taken every message.
    pub(super) written: bool,
}

impl Drop for Connection {
    fn drop(&mut self) {
        lock(&self.shared.bell.role).take();
        self.leave(Signal::Aborted);
        self.shared.bell.keeper.notify_one();
    }
}
