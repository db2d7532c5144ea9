//! The messages that have arrived on a link, and how much more the peer may send.
//!
//! A receiver that stopped reading to hold a fast sender back would also stop hearing heartbeats,
//! goodbyes and acknowledgements. So it keeps reading, and gives the sender an *allowance* instead:
//! the number of bytes, counted from the start of the link, up to which it may begin messages. The
//! allowance stays one buffer ahead of what the role has fetched.

use std::io;

use super::Agreement;
use crate::net::frame::Version;
use crate::net::link::oversized;
use crate::net::queue::{KEPT_WHILE_BUSY, KEPT_WHILE_IDLE, PREFIX, Queue, recycle};
use crate::net::settings::Settings;

pub(super) struct ReceiveBuffer {
    /// How many bytes of unread messages there is room for.
    capacity: u64,
    /// How many unread messages there is always room for, however large they are. The compile-time
    /// check of the protocol assumes this much buffering.
    min_messages: u64,
    max_message: usize,
    messages: Queue,
    /// The bytes received so far of a message that is split over several frames. They follow
    /// [`PREFIX`] spare bytes, which will hold its length.
    pieces: Vec<u8>,
    arrived: Amount,
    /// How many of the arrived messages and bytes the role has taken out with `fetch`.
    fetched: Amount,
    /// The flow-control limit last sent to the peer: it may begin a message while it has sent fewer
    /// bytes than this in total.
    allowance: u64,
    /// Whether the peer broke flow control, by beginning its latest message after it had used up
    /// `allowance`.
    overran: bool,
}

#[derive(Clone, Copy, Default)]
struct Amount {
    messages: u64,
    bytes: u64,
}

impl ReceiveBuffer {
    pub(super) fn new(ours: &Settings, agreed: &Agreement) -> Self {
        let capacity = ours.receive_buffer as u64;
        Self {
            capacity,
            min_messages: agreed.min_capacity as u64,
            max_message: ours.max_message,
            messages: Queue::default(),
            pieces: Vec::new(),
            arrived: Amount::default(),
            fetched: Amount::default(),
            allowance: if agreed.version == Version::V1 { 0 } else { capacity },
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
        if length > self.max_message {
            return Err(oversized(self.max_message));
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

    /// Moves all waiting messages into `batch`, which must be empty, and returns whether there were
    /// any. The two buffers are swapped, so nothing is copied.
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

    /// Whether to stop reading the link, which is the only way to slow down a peer that ignores
    /// flow control. Wire format 1 has no flow control, so its peers are always slowed this way.
    #[inline]
    pub(super) fn must_stop_reading(&self) -> bool {
        self.overran && self.arrived.bytes >= self.deserved_allowance()
    }

    /// Whether the peer should be sent a higher flow-control limit now: either it has used up the
    /// current limit, or the limit can rise by at least a quarter of the buffer.
    pub(super) fn allowance_is_due(&self) -> bool {
        let gain = self.deserved_allowance().saturating_sub(self.allowance);
        let used_up = self.arrived.bytes >= self.allowance;
        gain > 0 && (used_up || gain >= self.capacity / 4)
    }

    /// Raises the peer's flow-control limit as far as there is room, and returns it. The caller
    /// must send the new limit to the peer.
    pub(super) fn renew_allowance(&mut self) -> u64 {
        self.allowance = self.allowance.max(self.deserved_allowance());
        self.allowance
    }

    fn deserved_allowance(&self) -> u64 {
        let by_bytes = self.fetched.bytes + self.capacity;
        let waiting = self.arrived.messages - self.fetched.messages;
        let one_more_message = self.arrived.bytes + 1;
        if waiting < self.min_messages { by_bytes.max(one_more_message) } else { by_bytes }
    }

    /// Frees the memory that an idle link does not need.
    pub(super) fn shrink(&mut self) {
        self.messages.recycle_if_empty(KEPT_WHILE_IDLE);
        if self.pieces.is_empty() {
            recycle(&mut self.pieces, KEPT_WHILE_IDLE);
        }
    }
}
