//! The seam between a role and whatever carries its frames.

use std::error::Error;
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::{fmt, io};

use futures_util::{Sink, Stream, TryStream};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio_util::bytes::{Buf, Bytes, BytesMut};
use tokio_util::codec::length_delimited::LengthDelimitedCodecError;
use tokio_util::codec::{FramedRead, LengthDelimitedCodec};

use super::frame::{Queue, leading_messages};

type AnyError = Box<dyn Error + Send + Sync>;

/// How much one read from a byte stream may take.
const READ_BUFFER: usize = 32 << 10;

/// A reliable, ordered, two-way connection to one peer, on which nothing has been said yet.
///
/// It is polled by its role and, while the role does something else, by a background thread. If it
/// belongs to a tokio runtime, that runtime must keep running for as long as the session does.
pub struct Link {
    transport: Box<dyn Transport>,
    /// The size of the largest frame that it receives.
    limit: usize,
}

impl Link {
    /// A link over a byte stream, such as a TLS stream, a Unix socket or a pipe.
    ///
    /// Call `set_nodelay(true)` on a TCP socket beneath it, or small messages may be held back.
    pub fn stream(stream: impl AsyncRead + AsyncWrite + Send + 'static) -> Self {
        let codec = LengthDelimitedCodec::new();
        Self::new(ByteStream(FramedRead::with_capacity(Box::pin(stream), codec, READ_BUFFER)))
    }

    /// A link over a transport that keeps frames apart by itself, such as a WebSocket or a pair of
    /// subjects on a broker. It must neither lose, repeat nor reorder them.
    ///
    /// The stream has allocated a frame before [`max_frame`](super::Setup::max_frame) can be
    /// checked, so give the transport a limit of its own.
    pub fn frames<Outgoing, Incoming>(sink: Outgoing, stream: Incoming) -> Self
    where
        Outgoing: Sink<Bytes, Error: Into<AnyError>> + Send + 'static,
        Incoming: TryStream<Ok: Into<Bytes>, Error: Into<AnyError>> + Send + 'static,
    {
        Self::new(Frames { sink: Box::pin(sink), stream: Box::pin(stream) })
    }

    fn new(transport: impl Transport + 'static) -> Self {
        Self { transport: Box::new(transport), limit: 0 }
    }

    pub(super) fn set_limit(&mut self, bytes: usize) {
        self.limit = bytes;
    }

    /// Gives the next frame. The end of the stream is an error, since a peer says when it is done.
    pub(super) fn poll_read(&mut self, context: &mut Context<'_>) -> Poll<io::Result<Bytes>> {
        Poll::Ready(match ready!(self.transport.poll_read(context, self.limit)) {
            Some(Ok(frame)) if frame.len() > self.limit => Err(oversized(self.limit)),
            Some(outcome) => outcome,
            None => Err(cut_off("the connection was closed without a goodbye")),
        })
    }

    /// Straight after a frame, moves to `inbox` the messages that came with it, and says how many
    /// bytes they are. For small ones this is several times faster than the codec.
    pub(super) fn take_messages(&mut self, inbox: &mut Queue) -> usize {
        let Some(buffer) = self.transport.read_buffer() else { return 0 };
        let length = leading_messages(buffer, self.limit);
        inbox.extend(&buffer[..length]);
        buffer.advance(length);
        length
    }

    /// How many bytes have arrived and have not been given out.
    pub(super) fn buffered(&mut self) -> usize {
        self.transport.read_buffer().map_or(0, |buffer| buffer.len())
    }

    /// Writes all of `frames`, and flushes.
    pub(super) fn poll_write(
        &mut self,
        context: &mut Context<'_>,
        frames: &mut Queue,
    ) -> Poll<io::Result<()>> {
        self.transport.poll_write(context, frames)
    }

    /// Closes in good order if that takes no waiting. Nothing depends on it.
    pub(super) fn close(mut self, context: &mut Context<'_>) {
        let _ = self.transport.poll_close(context);
    }
}

impl fmt::Debug for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Link").finish_non_exhaustive()
    }
}

#[derive(Debug)]
pub(super) struct Oversized {
    limit: usize,
}

impl Oversized {
    pub(super) fn caused(error: &io::Error) -> bool {
        error.get_ref().is_some_and(|cause| cause.is::<Self>())
    }
}

impl fmt::Display for Oversized {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the peer sent a frame over the limit of {} bytes", self.limit)
    }
}

impl Error for Oversized {}

fn oversized(limit: usize) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, Oversized { limit })
}

fn cut_off(message: &str) -> io::Error {
    io::Error::new(io::ErrorKind::UnexpectedEof, message)
}

trait Transport: Send {
    fn poll_read(&mut self, cx: &mut Context<'_>, limit: usize) -> Poll<Option<io::Result<Bytes>>>;
    fn read_buffer(&mut self) -> Option<&mut BytesMut>;
    fn poll_write(&mut self, cx: &mut Context<'_>, frames: &mut Queue) -> Poll<io::Result<()>>;
    fn poll_close(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>>;
}

struct ByteStream<T>(FramedRead<Pin<Box<T>>, LengthDelimitedCodec>);

impl<T: AsyncRead + AsyncWrite + Send> Transport for ByteStream<T> {
    fn poll_read(&mut self, cx: &mut Context<'_>, limit: usize) -> Poll<Option<io::Result<Bytes>>> {
        if self.0.decoder().max_frame_length() != limit {
            self.0.decoder_mut().set_max_frame_length(limit);
        }
        let polled = Pin::new(&mut self.0).poll_next(cx);
        polled.map_ok(Into::into).map_err(|error| match error.get_ref() {
            Some(cause) if cause.is::<LengthDelimitedCodecError>() => oversized(limit),
            // The codec has no type for this error.
            Some(cause) if cause.to_string() == "bytes remaining on stream" => {
                cut_off("the connection was closed in the middle of a frame")
            }
            _ => error,
        })
    }

    fn read_buffer(&mut self) -> Option<&mut BytesMut> {
        Some(self.0.read_buffer_mut())
    }

    fn poll_write(&mut self, cx: &mut Context<'_>, frames: &mut Queue) -> Poll<io::Result<()>> {
        let stream = self.0.get_mut();
        while !frames.is_empty() {
            match ready!(stream.as_mut().poll_write(cx, frames.bytes()))? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                written => frames.consume(written),
            }
        }
        frames.clear();
        stream.as_mut().poll_flush(cx)
    }

    fn poll_close(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.0.get_mut().as_mut().poll_shutdown(cx)
    }
}

struct Frames<Outgoing, Incoming> {
    sink: Pin<Box<Outgoing>>,
    stream: Pin<Box<Incoming>>,
}

impl<Outgoing, Incoming> Transport for Frames<Outgoing, Incoming>
where
    Outgoing: Sink<Bytes, Error: Into<AnyError>> + Send,
    Incoming: TryStream<Ok: Into<Bytes>, Error: Into<AnyError>> + Send,
{
    fn poll_read(&mut self, cx: &mut Context<'_>, _: usize) -> Poll<Option<io::Result<Bytes>>> {
        self.stream.as_mut().try_poll_next(cx).map_ok(Into::into).map_err(to_io_error)
    }

    fn read_buffer(&mut self) -> Option<&mut BytesMut> {
        None
    }

    fn poll_write(&mut self, cx: &mut Context<'_>, frames: &mut Queue) -> Poll<io::Result<()>> {
        while !frames.is_empty() {
            ready!(self.sink.as_mut().poll_ready(cx)).map_err(to_io_error)?;
            let frame = Bytes::copy_from_slice(frames.pop().expect("the queue is not empty"));
            self.sink.as_mut().start_send(frame).map_err(to_io_error)?;
        }
        frames.clear();
        self.sink.as_mut().poll_flush(cx).map_err(to_io_error)
    }

    fn poll_close(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.sink.as_mut().poll_close(cx).map_err(to_io_error)
    }
}

fn to_io_error(error: impl Into<AnyError>) -> io::Error {
    error.into().downcast().map_or_else(io::Error::other, |error| *error)
}
