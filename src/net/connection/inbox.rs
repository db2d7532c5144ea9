//! The messages that have arrived on a link, and how much more the peer may send.
//!
//! A receiver that stopped reading to hold a fast sender back would also stop hearing heartbeats,
//! goodbyes and acknowledgements. So it keeps reading, and gives the sender an *allowance* instead:
//! the number of bytes, counted from the start of the link, up to which it may begin messages. The
//! allowance stays one buffer ahead of what the role has fetched.

use std::io;

use crate::net::link::oversized;
use crate::net::queue::{KEPT_WHILE_BUSY, KEPT_WHILE_IDLE, PREFIX, Queue, recycle};

/// How much an inbox holds.
#[derive(Clone, Copy)]
pub(in crate::net) struct Capacity {
    /// It is full once it has at least this many bytes...
    pub(in crate::net) bytes: usize,
    /// ...and at least this many messages, which is what a protocol's proof counts on.
    pub(in crate::net) messages: usize,
    pub(in crate::net) max_message: usize,
}

pub(super) struct Inbox {
    capacity: Capacity,
    messages: Queue,
    /// The pieces so far of the next message, after [`PREFIX`] spare bytes.
    pieces: Vec<u8>,
    arrived: Amount,
    /// What the role has fetched, of all that has arrived.
    fetched: Amount,
    /// The latest allowance that the peer was given.
    allowance: u64,
    /// Whether the peer began its latest message beyond that allowance.
    overran: bool,
}

#[derive(Clone, Copy, Default)]
struct Amount {
    messages: u64,
    bytes: u64,
}

impl Inbox {
    /// `allowance` is the one that the handshake gave the peer.
    pub(super) fn new(capacity: Capacity, allowance: u64) -> Self {
        Self {
            capacity,
            messages: Queue::default(),
            pieces: Vec::new(),
            arrived: Amount::default(),
            fetched: Amount::default(),
            allowance,
            overran: false,
        }
    }

    /// How many messages have arrived since the link was opened.
    pub(super) fn arrived(&self) -> u64 {
        self.arrived.messages
    }

    /// Adds a message, or a piece of one.
    #[inline]
    pub(super) fn add(&mut self, bytes: &[u8], ends_message: bool) -> io::Result<()> {
        let length = self.pieces.len().saturating_sub(PREFIX) + bytes.len();
        if length > self.capacity.max_message {
            return Err(oversized(self.capacity.max_message));
        }
        if ends_message && self.pieces.is_empty() {
            self.messages.push(bytes);
        } else {
            self.pieces.resize(self.pieces.len().max(PREFIX), 0);
            self.pieces.extend_from_slice(bytes);
            if !ends_message {
                return Ok(());
            }
            self.messages.push_buffer(&mut self.pieces);
        }
        self.overran = self.arrived.bytes >= self.allowance;
        self.arrived.messages += 1;
        self.arrived.bytes += length as u64;
        Ok(())
    }

    /// Trades all the messages for a `batch` that is used up, and returns whether there were any.
    pub(super) fn fetch(&mut self, batch: &mut Queue) -> bool {
        if self.messages.is_empty() {
            return false;
        }
        batch.recycle_if_empty(KEPT_WHILE_BUSY);
        std::mem::swap(&mut self.messages, batch);
        self.fetched = self.arrived;
        true
    }

    /// Drops the messages, for a role that has left.
    pub(super) fn discard(&mut self) {
        (self.messages, self.pieces) = Default::default();
        self.fetched = self.arrived;
    }

    /// Whether to stop reading, which is the only way to hold back a peer that ignores its
    /// allowance. A peer that speaks version 1 has none.
    #[inline]
    pub(super) fn must_stop_reading(&self) -> bool {
        self.overran && self.arrived.bytes >= self.deserved_allowance()
    }

    /// Whether the peer should be told a new allowance now: it has used up the last, or the new one
    /// is larger by a good part of the buffer.
    pub(super) fn allowance_is_due(&self) -> bool {
        let gain = self.deserved_allowance().saturating_sub(self.allowance);
        let used_up = self.arrived.bytes >= self.allowance;
        gain > 0 && (used_up || gain >= self.capacity.bytes as u64 / 4)
    }

    /// The allowance for a report that is about to be sent.
    pub(super) fn renew_allowance(&mut self) -> u64 {
        self.allowance = self.allowance.max(self.deserved_allowance());
        self.allowance
    }

    fn deserved_allowance(&self) -> u64 {
        let by_bytes = self.fetched.bytes + self.capacity.bytes as u64;
        let waiting = self.arrived.messages - self.fetched.messages;
        let one_more_message = self.arrived.bytes + 1;
        if waiting < self.capacity.messages as u64 {
            by_bytes.max(one_more_message)
        } else {
            by_bytes
        }
    }

    /// Frees the memory that an idle link does not need.
    pub(super) fn shrink(&mut self) {
        self.messages.recycle_if_empty(KEPT_WHILE_IDLE);
        if self.pieces.is_empty() {
            recycle(&mut self.pieces, KEPT_WHILE_IDLE);
        }
    }
}
