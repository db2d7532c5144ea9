//! Leaving a session other than by a last operation, without losing what has been sent.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use super::peer::{PeerChannel, connections_dropped_by};
use crate::Error;
use crate::common::block::block_until_ready;

/// Aborts a role, as dropping its state does, and returns a future that waits until the peers have
/// received every message that the role sent earlier. After that the process may exit.
///
/// `state` can be any state, or anything that owns one or several, such as an unfinished operation.
/// A role whose peers are in this process has nothing to wait for.
///
/// For a role that has reached its `End` by `timed_out()` or `try_send_x`, there is [`finish`].
///
/// ```
/// partita::global! {
///     #[wire]
///     mod log;
///     Log = app -> store: { line(String) . Log, close };
/// }
///
/// async fn crash_report(s: log::app::Start) -> Result<(), partita::Error> {
///     let s = s.send_line("out of disk space".into()).await?;
///     partita::net::abort(s).await
/// }
/// ```
pub fn abort<State>(state: State) -> Aborting {
    Aborting { waiting: connections_dropped_by(|| drop(state)), outcome: Ok(()) }
}

/// Returns a future that waits until the peers have received every message of a role that reached
/// its `End` by `timed_out()` or `try_send_x`. After that the process may exit.
///
/// Those two never wait. Every other last operation does this waiting itself.
///
/// ```
/// partita::session! {
///     #[wire]
///     mod hasty;
///     ignore server;
///     role client = server!ask . { server?answer, timeout };
///     role server = client?ask . client!answer;
/// }
///
/// async fn ask_only(s: hasty::client::Start) -> Result<(), partita::Error> {
///     partita::net::finish(s.send_ask().await?.timed_out()).await
/// }
/// ```
pub fn finish(end: impl EndState) -> Finishing {
    Finishing(abort(end))
}

/// The `End` of a role of a `#[wire]` protocol.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not the `End` of a role of a `#[wire]` protocol",
    note = "to leave a session before its end, call `partita::net::abort`"
)]
pub trait EndState {}

/// Waits until a finished role's messages have reached its peers, as [`Aborting`] does for one that
/// has aborted. [`finish`] makes one.
#[derive(Debug)]
#[must_use = "the role's messages may be lost unless you `.await` or `.wait()`"]
pub struct Finishing(Aborting);

impl Finishing {
    /// Blocks this thread until the messages have arrived.
    ///
    /// # Errors
    /// As for [`Aborting::wait`].
    pub fn wait(self) -> Result<(), Error> {
        self.0.wait()
    }
}

impl Future for Finishing {
    type Output = Result<(), Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.0.poll_all(Some(context.waker()))
    }
}

/// Waits until an aborted role's messages have reached its peers: `.await` it on any executor, or
/// [`wait`](Self::wait) for it on a thread. [`abort`] makes one.
///
/// It stops waiting for a peer after [`linger`](super::Setup::linger), or once that peer has been
/// silent for [`peer_timeout`](super::Setup::peer_timeout).
#[must_use = "the role has aborted, but its messages may be lost unless you `.await` or `.wait()`"]
pub struct Aborting {
    waiting: Vec<PeerChannel>,
    outcome: Result<(), Error>,
}

impl Aborting {
    /// Blocks this thread until the messages have arrived.
    ///
    /// # Errors
    /// An [`Error`] that names a peer which may not have got them all. As with any send, what
    /// happens on a link with an `unreliable` end is no error.
    pub fn wait(mut self) -> Result<(), Error> {
        block_until_ready(|waker| self.poll_all(waker))
    }

    fn poll_all(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Error>> {
        self.waiting.retain(|channel| {
            let polled = channel.connection.poll_departed(waker);
            let reliable = !channel.local.may_break(channel.peer.role);
            if let (Poll::Ready(Err(end)), true, Ok(())) = (&polled, reliable, &self.outcome) {
                self.outcome = Err(channel.error(end.clone()));
            }
            polled.is_pending()
        });
        if self.waiting.is_empty() { Poll::Ready(self.outcome.clone()) } else { Poll::Pending }
    }
}

impl Future for Aborting {
    type Output = Result<(), Error>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.poll_all(Some(context.waker()))
    }
}

impl fmt::Debug for Aborting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Aborting").finish_non_exhaustive()
    }
}
