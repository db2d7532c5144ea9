//! The interface between Partita and a transport, such as TCP, TLS or a WebSocket.

mod byte_stream;

mod whole_frames;

use std::any::Any;
use std::net::SocketAddr;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::{fmt, io};

use byte_stream::ByteStream;
use futures_util::{Sink, TryStream};

use tokio::io::{AsyncRead, AsyncWrite};
use tokio_util::bytes::Bytes;
use whole_frames::{AnyError, WholeFrames};

use super::queue::Queue;

/// A reliable, ordered, two-way connection to one peer, on which nothing has been said yet.
///
/// It is polled by its role and, while the role does something else, by a background thread. If it
/// belongs to a tokio runtime, that runtime must keep running for as long as the session does.
///
/// At the end Partita closes the link's sending half, and keeps the link until its receiving half
/// has ended too. So closing one end's sending half should end the other's receiving half.
pub struct Link {
    transport: Transport,
    pub(super) far_end: FarEnd,
}

enum Transport {
    Bytes(ByteStream),
    Frames(WholeFrames),
}

/// What the transport knows about who is at the other end.
#[derive(Clone, Default)]
pub(super) struct FarEnd {
    pub(super) address: Option<SocketAddr>,
    pub(super) credentials: Option<Arc<dyn Any + Send + Sync>>,
}

/// Why no frame could be read.
pub(super) enum ReadError {
    /// The next frame is longer than this limit.
    Oversized(usize),
    /// The link has ended or failed.
    Io(io::Error),
}

impl Link {
    /// A link over a byte stream, such as a TLS stream, a Unix socket or a pipe.
    ///
    /// Call `set_nodelay(true)` on a TCP socket beneath it, or small messages may be held back.
    pub fn stream(stream: impl AsyncRead + AsyncWrite + Send + 'static) -> Self {
        Self { transport: Transport::Bytes(ByteStream::new(stream)), far_end: FarEnd::default() }
    }

    /// A link over a transport that keeps frames apart by itself, such as a WebSocket. If it loses,
    /// repeats or reorders a frame, the link fails.
    ///
    /// The stream has allocated a frame before its size can be checked, so give the transport a
    /// limit of its own. No frame is over 64 KiB, except that with a peer that speaks only version 1
    /// of the wire format one may be as large as [`max_frame`](super::Setup::max_frame).
    pub fn frames<Outgoing, Incoming>(sink: Outgoing, stream: Incoming) -> Self
    where
        Outgoing: Sink<Bytes, Error: Into<AnyError>> + Send + 'static,
        Incoming: TryStream<Ok: Into<Bytes>, Error: Into<AnyError>> + Send + 'static,
    {
        let transport = Transport::Frames(WholeFrames::new(sink, stream));
        Self { transport, far_end: FarEnd::default() }
    }

    /// Records the peer's address, for [`PeerInfo::address`](super::PeerInfo::address) and for
    /// tracing.
    #[must_use]
    pub fn with_address(mut self, address: SocketAddr) -> Self {
        self.far_end.address = Some(address);
        self
    }

    /// Records what the transport has proved about the peer, such as its certificate, for
    /// [`PeerInfo::credentials`](super::PeerInfo::credentials).
    #[must_use]
    pub fn with_credentials(mut self, credentials: impl Any + Send + Sync) -> Self {
        self.far_end.credentials = Some(Arc::new(credentials));
        self
    }

    /// Reads the next frame, which may have up to `limit` bytes. The end of the stream is reported
    /// as an error, since a peer should send a goodbye frame before it closes.
    #[inline]
    pub(super) fn poll_read(
        &mut self,
        context: &mut Context<'_>,
        limit: usize,
    ) -> Poll<Result<&[u8], ReadError>> {
        match &mut self.transport {
            Transport::Bytes(stream) => stream.poll_read(context, limit),
            Transport::Frames(frames) => frames.poll_read(context, limit),
        }
    }

    /// Whether any bytes of an incomplete frame have arrived since the last call.
    pub(super) fn take_progress(&mut self) -> bool {
        match &mut self.transport {
            Transport::Bytes(stream) => stream.take_progress(),
            Transport::Frames(_) => false,
        }
    }

    /// Writes all of `frames`, and flushes.
    pub(super) fn poll_write(
        &mut self,
        context: &mut Context<'_>,
        frames: &mut Queue,
    ) -> Poll<io::Result<()>> {
        match &mut self.transport {
            Transport::Bytes(stream) => stream.poll_write(context, frames),
            Transport::Frames(sink) => sink.poll_write(context, frames),
        }
    }

    /// Closes the sending half.
    pub(super) fn poll_close(&mut self, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        match &mut self.transport {
            Transport::Bytes(stream) => stream.poll_close(context),
            Transport::Frames(sink) => sink.poll_close(context),
        }
    }

    /// Frees the memory that an idle link does not need.
    pub(super) fn shrink(&mut self) {
        if let Transport::Bytes(stream) = &mut self.transport {
            stream.shrink();
        }
    }
}

impl fmt::Debug for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Link").finish_non_exhaustive()
    }
}

impl From<ReadError> for io::Error {
    fn from(error: ReadError) -> Self {
        match error {
            ReadError::Oversized(limit) => oversized(limit),
            ReadError::Io(error) => error,
        }
    }
}

/// The error for a frame or a message of more than `limit` bytes.
pub(super) fn oversized(limit: usize) -> io::Error {
    let message = format!("the peer sent a frame over the limit of {limit} bytes");
    io::Error::new(io::ErrorKind::InvalidData, message)
}

fn cut_off(within_frame: bool) -> ReadError {
    let when = if within_frame { "in the middle of a frame" } else { "without a goodbye" };
    let message = format!("the connection was closed {when}");
    ReadError::Io(io::Error::new(io::ErrorKind::UnexpectedEof, message))
}
