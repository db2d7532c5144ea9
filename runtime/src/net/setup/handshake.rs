//! The reading and writing of a link's first frames.

use std::future::poll_fn;
use std::io;
use std::task::{Context, Poll, Waker, ready};

use super::hello::MAX_HELLO;
use super::refusal::Refusal;
use crate::net::link::{Link, ReadError};
use crate::net::queue::Queue;

/// Why a handshake did not succeed.
pub(super) enum HandshakeError {
    Link(io::Error),
    Refusal(Refusal),
}

impl From<Refusal> for HandshakeError {
    fn from(refusal: Refusal) -> Self {
        Self::Refusal(refusal)
    }
}

/// Reads the other end's first frame.
pub(super) async fn receive(link: &mut Link) -> Result<Vec<u8>, HandshakeError> {
    poll_fn(|context| poll_first_frame(link, context)).await
}

fn poll_first_frame(
    link: &mut Link,
    context: &mut Context<'_>,
) -> Poll<Result<Vec<u8>, HandshakeError>> {
    link.poll_read(context, MAX_HELLO).map_ok(<[u8]>::to_vec).map_err(|error| match error {
        // A program that is not Partita sends first bytes that parse as a huge frame length.
        ReadError::Oversized(_) => Refusal::not_partita().into(),
        ReadError::Io(error) => HandshakeError::Link(error),
    })
}

/// Writes `hello` and reads the other end's first frame. Both happen at once, as the other end may
/// be doing the same over a link with hardly any buffer.
pub(super) async fn exchange(link: &mut Link, hello: &[u8]) -> Result<Vec<u8>, HandshakeError> {
    let mut outgoing = Queue::default();
    outgoing.push(hello);
    let (mut written, mut answer) = (None, None);
    let answer = poll_fn(|context| {
        if written.is_none()
            && let Poll::Ready(outcome) = link.poll_write(context, &mut outgoing)
        {
            written = Some(outcome);
        }
        if answer.is_none() {
            answer = Some(ready!(poll_first_frame(link, context)));
        }
        let done = written.is_some() || matches!(answer, Some(Err(_)));
        answer.take_if(|_| done).map_or(Poll::Pending, Poll::Ready)
    })
    .await?;
    match written {
        // Report the write error only if the peer sent no refusal, which would explain why it hung
        // up.
        Some(Err(error)) if Refusal::parse(&answer).is_none() => Err(HandshakeError::Link(error)),
        _ => Ok(answer),
    }
}

/// Sends a refusal, and closes the link.
pub(super) async fn refuse(mut link: Link, refusal: &Refusal) {
    let mut frames = Queue::default();
    frames.push(&refusal.to_frame());
    if poll_fn(|context| link.poll_write(context, &mut frames)).await.is_ok() {
        close(link).await;
    }
}

/// Closes the sending half, and waits for the other end to react. Some transports throw away what is
/// unsent when they are dropped.
pub(super) async fn close(mut link: Link) {
    if poll_fn(|context| link.poll_close(context)).await.is_ok() {
        poll_fn(|context| link.poll_read(context, MAX_HELLO).map(drop)).await;
    }
}

/// Whether the peer that dialled `link` is still waiting for our answer to its hello: it has
/// neither hung up nor sent more data.
pub(super) fn awaits_answer(link: &mut Link) -> bool {
    link.poll_read(&mut Context::from_waker(Waker::noop()), MAX_HELLO).is_pending()
}
