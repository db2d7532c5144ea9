//! Reads and writes frames on a transport that keeps message boundaries, such as a WebSocket.

use std::error::Error;
use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_util::stream::BoxStream;
use futures_util::{Sink, SinkExt, StreamExt, TryStream, TryStreamExt};
use tokio_util::bytes::Bytes;

use super::{ReadError, cut_off};
use crate::net::queue::Queue;

pub(super) type AnyError = Box<dyn Error + Send + Sync>;

pub(super) struct WholeFrames {
    sink: Pin<Box<dyn Sink<Bytes, Error = io::Error> + Send>>,
    stream: BoxStream<'static, io::Result<Bytes>>,
    /// The frame that was read last, kept here because `poll_read` returns a reference to it.
    current: Bytes,
}

impl WholeFrames {
    pub(super) fn new<Outgoing, Incoming>(sink: Outgoing, stream: Incoming) -> Self
    where
        Outgoing: Sink<Bytes, Error: Into<AnyError>> + Send + 'static,
        Incoming: TryStream<Ok: Into<Bytes>, Error: Into<AnyError>> + Send + 'static,
    {
        Self {
            sink: Box::pin(sink.sink_map_err(to_io_error)),
            stream: stream.map_ok(Into::into).map_err(to_io_error).boxed(),
            current: Bytes::new(),
        }
    }

    pub(super) fn poll_read(
        &mut self,
        context: &mut Context<'_>,
        limit: usize,
    ) -> Poll<Result<&[u8], ReadError>> {
        self.current = Bytes::new();
        let frame = ready!(self.stream.poll_next_unpin(context)).ok_or_else(|| cut_off(false))?;
        self.current = frame.map_err(ReadError::Io)?;
        let fits = self.current.len() <= limit;
        Poll::Ready(if fits { Ok(&self.current) } else { Err(ReadError::Oversized(limit)) })
    }

    pub(super) fn poll_write(
        &mut self,
        context: &mut Context<'_>,
        frames: &mut Queue,
    ) -> Poll<io::Result<()>> {
        while !frames.is_empty() {
            ready!(self.sink.as_mut().poll_ready(context))?;
            let frame = Bytes::copy_from_slice(frames.pop().expect("the queue is not empty"));
            self.sink.as_mut().start_send(frame)?;
        }
        self.sink.as_mut().poll_flush(context)
    }

    pub(super) fn poll_close(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.sink.as_mut().poll_close(context)
    }
}

fn to_io_error(error: impl Into<AnyError>) -> io::Error {
    error.into().downcast().map_or_else(io::Error::other, |error| *error)
}
