//! Reads and writes frames on a byte stream, where each frame is preceded by its length.
//!
//! Frames are parsed where they were read, with no allocation for each. The read buffer starts
//! small, because a server may hold thousands of quiet links, and grows while reads fill it.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite};
use tokio_util::io::poll_read_buf;

use super::{ReadError, cut_off};
use crate::net::queue::{KEPT_WHILE_BUSY, KEPT_WHILE_IDLE, PREFIX, Queue, recycle};

const SMALLEST_READ: usize = 1 << 10;
const LARGEST_READ: usize = 128 << 10;

trait Duplex: AsyncRead + AsyncWrite + Send {}

impl<T: AsyncRead + AsyncWrite + Send> Duplex for T {}

pub(super) struct ByteStream {
    stream: Pin<Box<dyn Duplex>>,
    buffer: Vec<u8>,
    /// Where the next frame's length starts in `buffer`.
    start: usize,
    /// The buffer is grown to at least this many bytes before the next read.
    read_size: usize,
    progress: bool,
}

impl ByteStream {
    pub(super) fn new(stream: impl AsyncRead + AsyncWrite + Send + 'static) -> Self {
        let stream = Box::pin(stream);
        Self { stream, buffer: Vec::new(), start: 0, read_size: SMALLEST_READ, progress: false }
    }

    #[inline]
    pub(super) fn poll_read(
        &mut self,
        context: &mut Context<'_>,
        limit: usize,
    ) -> Poll<Result<&[u8], ReadError>> {
        loop {
            let mut missing = 0;
            if let Some((length, rest)) = self.buffer[self.start..].split_first_chunk::<PREFIX>() {
                let length = u32::from_be_bytes(*length) as usize;
                if length > limit {
                    return Poll::Ready(Err(ReadError::Oversized(limit)));
                }
                if length <= rest.len() {
                    self.start += PREFIX + length;
                    return Poll::Ready(Ok(&self.buffer[self.start - length..self.start]));
                }
                missing = length - rest.len();
            }
            if ready!(self.poll_fill(context, missing)).map_err(ReadError::Io)? == 0 {
                return Poll::Ready(Err(cut_off(!self.buffer.is_empty())));
            }
        }
    }

    /// Reads from the stream once, after making room for the `missing` bytes of the current frame.
    /// Returns how many bytes were read.
    fn poll_fill(&mut self, context: &mut Context<'_>, missing: usize) -> Poll<io::Result<usize>> {
        self.buffer.drain(..std::mem::take(&mut self.start));
        if self.buffer.is_empty() {
            recycle(&mut self.buffer, KEPT_WHILE_BUSY);
        }
        self.buffer.reserve(if missing > 0 { missing } else { PREFIX });
        self.buffer.reserve(self.read_size.saturating_sub(self.buffer.len()));
        let count = ready!(poll_read_buf(self.stream.as_mut(), context, &mut self.buffer))?;
        self.progress = true;
        if self.buffer.len() == self.buffer.capacity() {
            self.read_size = LARGEST_READ.min(2 * self.buffer.capacity());
        }
        Poll::Ready(Ok(count))
    }

    pub(super) fn take_progress(&mut self) -> bool {
        std::mem::take(&mut self.progress)
    }

    pub(super) fn shrink(&mut self) {
        if self.start == self.buffer.len() {
            recycle(&mut self.buffer, KEPT_WHILE_IDLE);
            (self.start, self.read_size) = (0, SMALLEST_READ);
        }
    }

    pub(super) fn poll_write(
        &mut self,
        context: &mut Context<'_>,
        frames: &mut Queue,
    ) -> Poll<io::Result<()>> {
        while !frames.is_empty() {
            match ready!(self.stream.as_mut().poll_write(context, frames.bytes()))? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                written => frames.consume(written),
            }
        }
        self.stream.as_mut().poll_flush(context)
    }

    pub(super) fn poll_close(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.stream.as_mut().poll_shutdown(context)
    }
}
