//! A queue of frames in one buffer, and the rules by which buffers give memory back.

/// The size of the big-endian length before each frame of a byte stream.
pub(super) const PREFIX: usize = size_of::<u32>();

/// A buffer that has grown past this is freed as soon as it is empty. Smaller ones are reused, so
/// that a stream of messages of up to 256 KiB allocates nothing.
pub(super) const KEPT_WHILE_BUSY: usize = 640 << 10;
/// The largest buffer, in bytes, that is kept once its link has carried no message for a heartbeat
/// period.
pub(super) const KEPT_WHILE_IDLE: usize = 4 << 10;

/// Empties `buffer`, and frees its memory if that is more than `kept` bytes.
#[inline]
pub(super) fn recycle(buffer: &mut Vec<u8>, kept: usize) {
    if buffer.capacity() > kept { *buffer = Vec::new() } else { buffer.clear() }
}

/// A queue of byte strings in one buffer. Each is preceded by its length, which is also how frames
/// are written on a byte stream.
#[derive(Default)]
pub(super) struct Queue {
    bytes: Vec<u8>,
    /// How many bytes at the front of `bytes` have already been consumed.
    removed: usize,
}

impl Queue {
    #[inline]
    pub(super) fn push(&mut self, item: &[u8]) {
        self.push_with_header([], item);
    }

    /// Adds one item that consists of `header` and then `body`.
    #[inline]
    pub(super) fn push_with_header<const N: usize>(&mut self, header: [u8; N], body: &[u8]) {
        self.bytes.reserve(PREFIX + N + body.len());
        self.bytes.extend_from_slice(&prefix(N + body.len()));
        self.bytes.extend_from_slice(&header);
        self.bytes.extend_from_slice(body);
    }

    /// Removes the first item. Do not mix this with [`Self::consume`], which may stop in the middle
    /// of an item.
    #[inline]
    pub(super) fn pop(&mut self) -> Option<&[u8]> {
        let (length, rest) = self.bytes[self.removed..].split_first_chunk::<PREFIX>()?;
        let item = &rest[..u32::from_be_bytes(*length) as usize];
        self.removed += PREFIX + item.len();
        Some(item)
    }

    /// What is left in the queue, lengths included.
    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes[self.removed..]
    }

    /// Removes the first `count` of [`Self::bytes`].
    pub(super) fn consume(&mut self, count: usize) {
        self.removed += count;
    }

    /// The number of bytes in the buffer, including consumed ones that [`Self::recycle_if_empty`]
    /// has not yet cleared.
    pub(super) fn footprint(&self) -> usize {
        self.bytes.len()
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.removed == self.bytes.len()
    }

    /// If every item has been removed, makes the memory ready for reuse. See [`recycle`].
    #[inline]
    pub(super) fn recycle_if_empty(&mut self, kept: usize) {
        if self.is_empty() {
            recycle(&mut self.bytes, kept);
            self.removed = 0;
        }
    }
}

#[inline]
fn prefix(length: usize) -> [u8; PREFIX] {
    u32::try_from(length).expect("the limit on messages fits the prefix").to_be_bytes()
}
