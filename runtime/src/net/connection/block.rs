//! A run of received messages in one buffer, which is how they are handed to the role.

use crate::net::queue::recycle;

/// Small messages share a block of up to this many bytes. A large one has a block to itself.
pub(super) const BLOCK_SIZE: usize = 64 << 10;
/// Each message follows its length: one byte, or else this byte and a `u32`. So even the smallest
/// messages take at most twice the bytes that flow control counts for them.
const LONG: u8 = u8::MAX;
pub(super) const LONG_PREFIX: usize = 1 + size_of::<u32>();

#[derive(Default)]
pub(in crate::net) struct MessageBlock {
    pub(super) bytes: Vec<u8>,
    /// Where the next message's length starts in `bytes`.
    start: usize,
    /// All that was added, whether or not it has been popped.
    pub(super) added: Amount,
}

/// A number of messages, and the sum of their lengths.
#[derive(Clone, Copy, Default)]
pub(super) struct Amount {
    pub(super) messages: u64,
    pub(super) bytes: u64,
}

impl MessageBlock {
    /// An empty block that reuses the memory of the empty `bytes`.
    pub(super) fn reusing(bytes: Vec<u8>) -> Self {
        Self { bytes, ..Self::default() }
    }

    /// A block of the one message in `bytes`, which starts with [`LONG_PREFIX`] spare bytes.
    pub(super) fn of_one(mut bytes: Vec<u8>) -> Self {
        let length = bytes.len() - LONG_PREFIX;
        bytes[..LONG_PREFIX].copy_from_slice(&long_prefix(length));
        Self { bytes, start: 0, added: Amount { messages: 1, bytes: length as u64 } }
    }

    #[inline]
    pub(super) fn has_room_for(&self, length: usize) -> bool {
        self.bytes.len() + LONG_PREFIX + length <= BLOCK_SIZE
    }

    #[inline]
    pub(super) fn push(&mut self, message: &[u8]) {
        self.bytes.reserve(LONG_PREFIX + message.len());
        match u8::try_from(message.len()) {
            Ok(length) if length != LONG => self.bytes.push(length),
            _ => self.bytes.extend_from_slice(&long_prefix(message.len())),
        }
        self.bytes.extend_from_slice(message);
        self.added.messages += 1;
        self.added.bytes += message.len() as u64;
    }

    /// Frees unused memory, unless there is little. A peer could otherwise choose sizes that leave
    /// most of each block unused.
    pub(super) fn trim(&mut self) {
        if self.bytes.capacity() - self.bytes.len() > self.bytes.len() / 8 {
            self.bytes.shrink_to_fit();
        }
    }

    #[inline]
    pub(in crate::net) fn pop(&mut self) -> Option<&[u8]> {
        let (prefix, message) = first_message(&self.bytes[self.start..])?;
        self.start += prefix + message.len();
        Some(message)
    }

    /// The messages that are left.
    pub(in crate::net) fn iter(&self) -> impl Iterator<Item = &[u8]> {
        let mut rest = &self.bytes[self.start..];
        std::iter::from_fn(move || {
            let (prefix, message) = first_message(rest)?;
            rest = &rest[prefix + message.len()..];
            Some(message)
        })
    }

    #[inline]
    pub(in crate::net) fn is_empty(&self) -> bool {
        self.start == self.bytes.len()
    }

    /// If every message has been popped, frees the memory if that is more than `kept` bytes.
    #[inline]
    pub(in crate::net) fn recycle_if_empty(&mut self, kept: usize) {
        if self.is_empty() {
            recycle(&mut self.bytes, kept);
            self.start = 0;
        }
    }
}

fn long_prefix(length: usize) -> [u8; LONG_PREFIX] {
    let [a, b, c, d] = u32::try_from(length).expect("no message is over 1 GiB").to_ne_bytes();
    [LONG, a, b, c, d]
}

/// The first message in `bytes`, and the size of the length before it.
#[inline]
fn first_message(bytes: &[u8]) -> Option<(usize, &[u8])> {
    match *bytes {
        [LONG, a, b, c, d, ref rest @ ..] => {
            Some((LONG_PREFIX, &rest[..u32::from_ne_bytes([a, b, c, d]) as usize]))
        }
        [length, ref rest @ ..] => Some((1, &rest[..length.into()])),
        [] => None,
    }
}
