//! Links over TCP.

use std::io::{self, Read, Write};
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_util::{Stream, stream};
use socket2::{SockRef, Socket};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};

use super::background::inside_users_runtime;
use super::link::Link;

/// The most bytes taken by one read that bypasses tokio. It is small because the buffer must be
/// zeroed first.
const DIRECT_READ: usize = 16 << 10;

pub(super) async fn dial(address: String) -> io::Result<Link> {
    let stream = TcpStream::connect(&address).await.map_err(|error| {
        // One that comes from the system is not about how the address is written.
        if error.kind() == io::ErrorKind::InvalidInput && error.raw_os_error().is_none() {
            return io::Error::new(
                error.kind(),
                format!("the address `{address}` is not of the form HOST:PORT"),
            );
        }
        error
    })?;
    // Dialling a free port of this machine can, rarely, join the socket to itself.
    if stream.local_addr()? == stream.peer_addr()? {
        return Err(io::ErrorKind::ConnectionRefused.into());
    }
    link(stream)
}

/// The stream of links that `listener` accepts. Call this within the tokio runtime that should own
/// the sockets.
pub(super) fn incoming(
    listener: std::net::TcpListener,
) -> io::Result<impl Stream<Item = io::Result<Link>>> {
    listener.set_nonblocking(true)?;
    let listener = TcpListener::from_std(listener)?;
    Ok(stream::poll_fn(move |context| {
        listener
            .poll_accept(context)
            .map(|accepted| Some(accepted.and_then(|(stream, _)| link(stream))))
    }))
}

fn link(stream: TcpStream) -> io::Result<Link> {
    stream.set_nodelay(true)?;
    // A peer that has already reset the connection has no address. Its link fails at the first read.
    let address = stream.peer_addr();
    let link = Link::stream(Tcp(stream));
    Ok(if let Ok(address) = address { link.with_address(address) } else { link })
}

/// A socket that other threads can use while user code blocks the runtime that it belongs to.
///
/// tokio reads or writes a socket only after its runtime has seen the socket become ready, which a
/// blocked runtime never does. So when tokio returns `Pending`, a caller outside the user's runtime
/// makes the system call directly.
struct Tcp(TcpStream);

impl Tcp {
    fn directly<T>(&self, attempt: impl FnOnce(&Socket) -> io::Result<T>) -> Poll<io::Result<T>> {
        if inside_users_runtime() {
            return Poll::Pending;
        }
        match attempt(&SockRef::from(&self.0)) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Poll::Pending,
            outcome => Poll::Ready(outcome),
        }
    }
}

impl AsyncRead for Tcp {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        match Pin::new(&mut self.0).poll_read(context, buffer) {
            Poll::Pending => self.directly(|mut socket| {
                let space = buffer.initialize_unfilled_to(buffer.remaining().min(DIRECT_READ));
                socket.read(space).map(|count| buffer.advance(count))
            }),
            ready => ready,
        }
    }
}

impl AsyncWrite for Tcp {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        match Pin::new(&mut self.0).poll_write(context, bytes) {
            Poll::Pending => self.directly(|mut socket| socket.write(bytes)),
            ready => ready,
        }
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_shutdown(context)
    }
}
