//! The size-limited buffer into which a payload is encoded.

use std::ops::Range;

use super::fault::{Fault, Reason};

/// A buffer that refuses to grow past a limit, so that an oversized payload is refused before it
/// has all been encoded.
pub(super) struct LimitedBuffer<'a> {
    frame: &'a mut Vec<u8>,
    limit: usize,
}

impl<'a> LimitedBuffer<'a> {
    #[inline]
    pub(super) fn new(frame: &'a mut Vec<u8>, limit: usize) -> Self {
        Self { frame, limit }
    }

    /// The whole frame so far.
    #[inline]
    pub(super) fn written(&self) -> &[u8] {
        self.frame
    }

    #[inline]
    pub(super) fn reborrow(&mut self) -> LimitedBuffer<'_> {
        LimitedBuffer::new(self.frame, self.limit)
    }

    #[inline]
    pub(super) fn extend(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        if self.frame.len() + bytes.len() > self.limit {
            return Err(self.too_large());
        }
        self.frame.extend_from_slice(bytes);
        Ok(())
    }

    /// Replaces the range `part` of what is already written with `bytes`.
    pub(super) fn replace(&mut self, part: Range<usize>, bytes: &[u8]) -> Result<(), Fault> {
        if self.frame.len() - part.len() + bytes.len() > self.limit {
            return Err(self.too_large());
        }
        self.frame.splice(part, bytes.iter().copied());
        Ok(())
    }

    pub(super) fn too_large(&self) -> Fault {
        Fault::new(Reason::TooLarge { limit: self.limit })
    }
}
