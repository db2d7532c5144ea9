//! Sends the messages of a buffered protocol's role to one peer in another process.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Poll, Waker};
use std::time::Instant;

use super::incoming::{Incoming, ending};
use crate::buffered::remote::{Ending, RemoteInlet, RemoteLink, Unsent};
use crate::net::background::Task;
use crate::net::connection::DIRECT_SENDS;
use crate::net::frame::Goodbye;
use crate::net::line::{Line, aborted};
use crate::net::party::{Size, Who};
use crate::net::queue::{KEPT_WHILE_BUSY, recycle};
use crate::net::setup::{Admission, Record};

pub(super) struct LineToPeer {
    line: Line,
    /// The buffer in which each message is encoded.
    encoded: Vec<u8>,
    /// How many messages have been sent since one last arrived from this peer.
    sends_in_a_row: Arc<AtomicU32>,
    /// Whether a `ready()` call since the last send has found that the peer received every message.
    settled: bool,
    /// When the role began to leave, if it should wait only briefly for a peer that is known to
    /// have every message. See `Connection::poll_departed`.
    in_a_hurry_since: Option<Instant>,
    _incoming: Task<()>,
    _record: Option<Record>,
}

impl LineToPeer {
    /// Wraps `line`, and starts the task that passes the peer's messages to `inlet`. `admission` is
    /// given if the peer is a member of a `[..]` family, and counts it against `max_members`.
    pub(super) fn new(line: Line, inlet: RemoteInlet, admission: Option<Admission>) -> Self {
        let (seat, record) = admission.map(|Admission { seat, record }| (seat, record)).unzip();
        let sends_in_a_row = Arc::<AtomicU32>::default();
        let channel = line.channel.clone();
        let incoming = Incoming { channel, inlet, sends_in_a_row: sends_in_a_row.clone() };
        Self {
            line,
            encoded: Vec::new(),
            sends_in_a_row,
            settled: false,
            in_a_hurry_since: None,
            _incoming: Task::spawn(async {
                let _seat = seat;
                incoming.run().await;
            }),
            _record: record,
        }
    }
}

impl RemoteLink for LineToPeer {
    fn poll_room(&mut self, waker: Option<&Waker>) -> Poll<()> {
        self.line.channel.connection.poll_room(waker)
    }

    fn send(&mut self, message: usize, payload: &dyn Any) -> Result<(), Unsent> {
        let channel = &self.line.channel;
        channel.encode(message, payload, &mut self.encoded).map_err(Unsent::Invalid)?;
        let may_gather = self.sends_in_a_row.fetch_add(1, Relaxed) >= DIRECT_SENDS;
        let queued = channel.connection.send(&self.encoded, may_gather);
        recycle(&mut self.encoded, KEPT_WHILE_BUSY);
        self.settled = false;
        queued.map(drop).map_err(|end| Unsent::Closed(ending(channel, end)))
    }

    fn note_taken(&mut self, count: u64) {
        self.line.channel.connection.note_taken(count);
    }

    fn close(&mut self, ending: &Ending) {
        let (channel, party) = (&self.line.channel, &self.line.channel.party);
        let goodbye = match *ending {
            Ending::Finished => Goodbye::Finished,
            Ending::Aborted { origin } => {
                let member = (party.size_of(origin.role) != Size::One).then_some(origin.index);
                aborted(party.participant(Who { role: origin.role, member }))
            }
            Ending::GivenUp | Ending::Failed(_) => Goodbye::GaveUp,
        };
        // A role that failed, or that has already confirmed delivery in `ready()`, waits only
        // briefly for a peer that is known to have every message.
        let in_a_hurry = self.settled || !matches!(goodbye, Goodbye::Finished);
        self.in_a_hurry_since = in_a_hurry.then(Instant::now);
        channel.connection.leave(goodbye);
    }

    fn poll_delivered(&mut self, waker: Option<&Waker>) -> Poll<()> {
        let polled = self.line.channel.connection.poll_delivered(waker);
        self.settled = polled.is_ready();
        polled
    }

    fn skip_closing_wait(&mut self) {
        self.line.channel.connection.skip_closing_wait();
    }

    fn poll_closed(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Ending>> {
        let channel = &self.line.channel;
        let departed = channel.connection.poll_departed(self.in_a_hurry_since, waker);
        departed.map_err(|end| ending(channel, end))
    }
}
