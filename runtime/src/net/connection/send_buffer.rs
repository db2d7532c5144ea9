//! The frames that are waiting to be written to a link, and the peer's latest report of how many
//! messages have arrived.

use std::io;
use std::pin::pin;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use tokio::task::coop::unconstrained;

use super::Agreement;
use crate::net::background::Clock;
use crate::net::frame::{Framer, Report, Signal, violation};
use crate::net::link::Link;
use crate::net::queue::{KEPT_WHILE_BUSY, KEPT_WHILE_IDLE, Queue};

/// Once the buffer holds this many bytes, sends wait, even if the peer's flow control
/// would allow more.
const MAX_BACKLOG: usize = 256 << 10;

pub(super) struct SendBuffer {
    framer: Framer,
    frames: Queue,
    status: WriteStatus,
    /// Whether a message has been added since the last complete flush. `holds_signal` says the same
    /// for control frames, such as heartbeats.
    holds_message: bool,
    holds_signal: bool,
    /// Whether the messages since the last complete flush have reached `MAX_BACKLOG`.
    is_backlogged: bool,
    last_flush: Instant,
    clock: Clock,
    sent_messages: u64,
    /// How many messages had been sent up to the last one that is not `droppable`.
    needed_messages: u64,
    sent_bytes: u64,
    /// How many of our messages have arrived, according to the peer's latest report.
    arrived_messages: u64,
    allowance: u64,
}

enum WriteStatus {
    Flushed,
    Unflushed,
    /// Nothing more can be written. The link is still read for a while, as it may yet give messages
    /// and a goodbye.
    Broken(Option<io::Error>),
}

impl SendBuffer {
    /// `hello` is our handshake frame, if that still has to be written.
    pub(super) fn new(agreed: &Agreement, hello: Option<&[u8]>) -> Self {
        let mut frames = Queue::default();
        hello.into_iter().for_each(|hello| frames.push(hello));
        Self {
            framer: Framer::new(agreed.version),
            status: if frames.is_empty() { WriteStatus::Flushed } else { WriteStatus::Unflushed },
            frames,
            holds_message: false,
            holds_signal: false,
            is_backlogged: false,
            last_flush: agreed.clock.now(),
            clock: agreed.clock,
            sent_messages: 0,
            needed_messages: 0,
            sent_bytes: 0,
            arrived_messages: 0,
            allowance: agreed.their_allowance,
        }
    }

    #[inline]
    pub(super) fn has_room(&self) -> bool {
        self.sent_bytes < self.allowance && !self.is_backlogged
    }

    #[inline]
    pub(super) fn add_message(&mut self, message: &[u8], droppable: bool) {
        self.framer.write_message(&mut self.frames, message);
        self.sent_messages += 1;
        self.sent_bytes += message.len() as u64;
        if !droppable {
            self.needed_messages = self.sent_messages;
        }
        self.is_backlogged = self.frames.footprint() >= MAX_BACKLOG;
        self.holds_message = true;
        self.note_added();
    }

    pub(super) fn add_signal(&mut self, signal: &Signal, report: Report) {
        self.framer.write_signal(&mut self.frames, signal, report);
        self.holds_signal = true;
        self.note_added();
    }

    #[inline]
    fn note_added(&mut self) {
        if let WriteStatus::Flushed = self.status {
            self.status = WriteStatus::Unflushed;
        }
    }

    /// Records how many messages the peer says have arrived, and its new flow-control limit.
    pub(super) fn note_report(&mut self, report: Report) -> io::Result<()> {
        if report.messages > self.sent_messages {
            return Err(violation("the peer reported more messages than it was sent"));
        }
        self.arrived_messages = report.messages;
        self.allowance = self.allowance.max(report.allowance);
        Ok(())
    }

    /// Whether the peer has reported the arrival of every message sent so far.
    pub(super) fn all_reported(&self) -> bool {
        self.arrived_messages == self.sent_messages
    }

    /// Like [`Self::all_reported`], but messages that need not be read may be missing.
    pub(super) fn all_needed_reported(&self) -> bool {
        self.arrived_messages >= self.needed_messages
    }

    pub(super) fn all_were_droppable(&self) -> bool {
        self.needed_messages == 0
    }

    pub(super) fn sent_messages(&self) -> u64 {
        self.sent_messages
    }

    pub(super) fn holds_message(&self) -> bool {
        self.holds_message
    }

    pub(super) fn holds_signal(&self) -> bool {
        self.holds_signal
    }

    /// Whether there are unflushed frames, and the link can still be written to.
    pub(super) fn is_writing(&self) -> bool {
        matches!(self.status, WriteStatus::Unflushed)
    }

    pub(super) fn is_broken(&self) -> bool {
        matches!(self.status, WriteStatus::Broken(_))
    }

    pub(super) fn unwritten_bytes(&self) -> usize {
        self.frames.bytes().len()
    }

    pub(super) fn since_last_flush(&self) -> Duration {
        self.clock.now() - self.last_flush
    }

    /// Writes as many queued frames as the link accepts without waiting.
    pub(super) fn write(&mut self, link: &mut Link, context: &mut Context<'_>) {
        if !self.is_writing() {
            return;
        }
        let writing = std::future::poll_fn(|context| link.poll_write(context, &mut self.frames));
        // Bypass tokio's cooperative budget, which makes a busy task's I/O wait until the task
        // yields. This role might not yield for a long time, and its message would stay unsent
        // meanwhile.
        match pin!(unconstrained(writing)).poll(context) {
            Poll::Pending => {}
            Poll::Ready(Err(error)) => self.status = WriteStatus::Broken(Some(error)),
            Poll::Ready(Ok(())) => {
                self.frames.recycle_if_empty(KEPT_WHILE_BUSY);
                (self.status, self.last_flush) = (WriteStatus::Flushed, self.clock.now());
                (self.holds_message, self.holds_signal, self.is_backlogged) = Default::default();
            }
        }
    }

    /// Discards the unwritten frames and stops writing. If an earlier write failed, returns its
    /// error.
    pub(super) fn abandon(&mut self) -> Option<io::Error> {
        self.frames = Queue::default();
        match std::mem::replace(&mut self.status, WriteStatus::Broken(None)) {
            WriteStatus::Broken(error) => error,
            WriteStatus::Flushed | WriteStatus::Unflushed => None,
        }
    }

    /// Frees the memory that an idle link does not need.
    pub(super) fn shrink(&mut self) {
        self.frames.recycle_if_empty(KEPT_WHILE_IDLE);
    }
}
