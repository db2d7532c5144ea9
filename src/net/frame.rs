//! The frames that follow the handshake, and a queue of them.

use std::io;

/// The first tag that stands for a label. Those below it are for a [`Signal`].
pub(super) const FIRST_LABEL: u32 = 4;
/// The size of the big-endian length before each frame of a byte stream.
pub(super) const PREFIX: usize = size_of::<u32>();

/// A frame of one byte, which carries no message.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Signal {
    Heartbeat = 0,
    Finished = 1,
    Aborted = 2,
    /// The answer to `Finished` or `Aborted`: all that came before it has arrived.
    Acknowledged = 3,
}

impl Signal {
    /// `None` for a message.
    pub(super) fn in_frame(frame: &[u8]) -> io::Result<Option<Self>> {
        match *frame {
            [tag, ..] if u32::from(tag) >= FIRST_LABEL => Ok(None),
            [0] => Ok(Some(Self::Heartbeat)),
            [1] => Ok(Some(Self::Finished)),
            [2] => Ok(Some(Self::Aborted)),
            [3] => Ok(Some(Self::Acknowledged)),
            [] => Err(violation("the peer sent an empty frame")),
            _ => Err(violation("the peer sent a signal with trailing bytes")),
        }
    }
}

/// How many of `bytes` are whole messages within `limit`, counting from a frame's length.
pub(super) fn leading_messages(bytes: &[u8], limit: usize) -> usize {
    let mut rest = bytes;
    while let Some((length, after)) = rest.split_first_chunk::<PREFIX>()
        && let Some((frame, after)) = after.split_at_checked(u32::from_be_bytes(*length) as usize)
        && frame.len() <= limit
        && frame.first().is_some_and(|&tag| u32::from(tag) >= FIRST_LABEL)
    {
        rest = after;
    }
    bytes.len() - rest.len()
}

/// The peer has broken the wire format.
pub(super) fn violation(message: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message.into())
}

/// Frames back to back, each after its length, as they are on a byte stream.
#[derive(Default)]
pub(super) struct Queue {
    bytes: Vec<u8>,
    /// How many of them have been taken.
    taken: usize,
}

impl Queue {
    #[inline]
    pub(super) fn push(&mut self, frame: &[u8]) {
        let length = u32::try_from(frame.len()).expect("the frame limit fits the prefix");
        self.bytes.extend_from_slice(&length.to_be_bytes());
        self.bytes.extend_from_slice(frame);
    }

    /// `frames` must be whole, each after its length.
    pub(super) fn extend(&mut self, frames: &[u8]) {
        self.bytes.extend_from_slice(frames);
    }

    /// Takes a frame. Do not mix this with [`Self::consume`], which may stop within one.
    #[inline]
    pub(super) fn pop(&mut self) -> Option<&[u8]> {
        let (length, rest) = self.bytes[self.taken..].split_first_chunk::<PREFIX>()?;
        let frame = &rest[..u32::from_be_bytes(*length) as usize];
        self.taken += PREFIX + frame.len();
        Some(frame)
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes[self.taken..]
    }

    pub(super) fn consume(&mut self, count: usize) {
        self.taken += count;
    }

    pub(super) fn is_empty(&self) -> bool {
        self.taken == self.bytes.len()
    }

    pub(super) fn clear(&mut self) {
        self.bytes.clear();
        self.taken = 0;
    }
}
