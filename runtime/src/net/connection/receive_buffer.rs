//! The messages that have arrived on a link, and how much more the peer may send.
//!
//! A receiver that stopped reading to hold a fast sender back would also stop hearing heartbeats,
//! goodbyes and acknowledgements. So it keeps reading, and gives the sender an *allowance* instead:
//! the number of bytes, counted from the start of the link, up to which it may begin messages. The
//! allowance stays one buffer ahead of what the role has fetched.

use std::collections::VecDeque;
use std::io;
use std::mem::take;

use super::Agreement;
use super::block::{Amount, BLOCK_SIZE, LONG_PREFIX, MessageBlock};
use crate::net::frame::{Version, violation};
use crate::net::link::oversized;
use crate::net::queue::{KEPT_WHILE_BUSY, KEPT_WHILE_IDLE, recycle};
use crate::net::settings::Settings;

pub(super) struct ReceiveBuffer {
    /// How many bytes of unread messages there is room for.
    capacity: u64,
    /// How many unread messages there is always room for, however large they are. The compile-time
    /// check of the protocol assumes this much buffering.
    min_messages: u64,
    max_message: usize,
    /// The role fetches one block at a time, so it never holds much that flow control has let go of.
    blocks: VecDeque<MessageBlock>,
    /// The memory of blocks that have been read, kept so that a stream allocates nothing.
    spare: Vec<Vec<u8>>,
    /// The bytes received so far of a message that is split over several frames. They follow
    /// [`LONG_PREFIX`] spare bytes, which will hold its length.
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

impl ReceiveBuffer {
    pub(super) fn new(ours: &Settings, agreed: &Agreement) -> Self {
        let capacity = ours.receive_buffer as u64;
        Self {
            capacity,
            min_messages: agreed.min_capacity as u64,
            max_message: ours.max_message,
            blocks: VecDeque::new(),
            spare: Vec::new(),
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
        let length = self.pieces.len().saturating_sub(LONG_PREFIX) + bytes.len();
        if length > self.max_message {
            return Err(oversized(self.max_message));
        }
        if !ends_message {
            self.add_piece(bytes);
            return Ok(());
        } else if length == 0 {
            // It would use none of the allowance, so nothing would limit how many are kept.
            return Err(violation("the peer sent an empty message, and so an unknown tag"));
        } else if self.pieces.is_empty() {
            self.push(bytes);
        } else {
            self.add_piece(bytes);
            self.push_pieces();
        }
        self.overran = self.arrived.bytes >= self.allowance;
        self.arrived.messages += 1;
        self.arrived.bytes += length as u64;
        Ok(())
    }

    fn add_piece(&mut self, bytes: &[u8]) {
        if self.pieces.is_empty() {
            self.pieces = self.spare.pop().unwrap_or_default();
            self.pieces.resize(LONG_PREFIX, 0);
        }
        let (length, limit) = (self.pieces.len(), LONG_PREFIX + self.max_message);
        if length + bytes.len() > self.pieces.capacity() {
            self.pieces.reserve_exact(length.min(limit - length).max(bytes.len()));
        }
        self.pieces.extend_from_slice(bytes);
    }

    fn push_pieces(&mut self) {
        let pieces = take(&mut self.pieces);
        if pieces.len() < BLOCK_SIZE / 8 {
            self.push(&pieces[LONG_PREFIX..]);
            return self.keep_for_reuse(pieces);
        }
        let mut block = MessageBlock::of_one(pieces);
        block.trim();
        self.push_block(block);
    }

    #[inline]
    fn push(&mut self, message: &[u8]) {
        match self.blocks.back_mut() {
            Some(last) if last.has_room_for(message.len()) => last.push(message),
            _ => {
                let mut block = MessageBlock::reusing(self.spare.pop().unwrap_or_default());
                block.push(message);
                self.push_block(block);
            }
        }
    }

    fn push_block(&mut self, block: MessageBlock) {
        self.blocks.back_mut().into_iter().for_each(MessageBlock::trim);
        self.blocks.push_back(block);
    }

    fn keep_for_reuse(&mut self, mut bytes: Vec<u8>) {
        let kept: usize = self.spare.iter().map(Vec::capacity).sum();
        recycle(&mut bytes, KEPT_WHILE_BUSY - kept);
        if bytes.capacity() > 0 {
            self.spare.push(bytes);
        }
    }

    /// Replaces the empty `block` with the oldest messages, and returns whether there were any.
    pub(super) fn fetch(&mut self, block: &mut MessageBlock) -> bool {
        let Some(oldest) = self.blocks.pop_front() else { return false };
        self.fetched.messages += oldest.added.messages;
        self.fetched.bytes += oldest.added.bytes;
        self.keep_for_reuse(std::mem::replace(block, oldest).bytes);
        true
    }

    /// Drops the messages, for a role that has left.
    pub(super) fn discard(&mut self) {
        (self.blocks, self.spare, self.pieces) = Default::default();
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
        self.spare.truncate(1);
        self.spare.retain(|bytes| bytes.capacity() <= KEPT_WHILE_IDLE);
    }
}
