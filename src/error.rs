//! Why an operation failed.

use std::sync::Arc;
use std::{fmt, io};

/// Why an operation could not complete.
///
/// In every variant `role` is the role whose operation failed, and `peer` is the one it was sending
/// to or receiving from. A role that is not ignored sees an error only after a fault: some role
/// aborted, or a transport failed. An error ends the role's part in the session.
///
/// ```
/// partita::session! {
///     mod clock;
///     ignore server;
///     role client = server!tick;
///     role server = Serve;
///     Serve = client?tick . Serve;
/// }
///
/// let clock::Endpoints { client, server } = clock::connect();
/// client.send_tick().wait()?;
/// let server = server.recv_tick().wait()?;
/// let error = server.recv_tick().wait().unwrap_err();
/// assert!(matches!(error, partita::Error::Finished { peer: "client", .. }));
/// # Ok::<(), partita::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Error {
    /// The peer has nothing more to do: it completed its last operation, or was itself released by
    /// this error. This is the normal way out for an ignored server.
    #[non_exhaustive]
    Finished {
        /// The role whose operation failed.
        role: &'static str,
        /// The role that has finished.
        peer: &'static str,
    },
    /// The peer left before its end: it dropped its endpoint, panicked, was cancelled, or met a
    /// fault of its own. The messages it sent before that have all been delivered.
    #[non_exhaustive]
    Aborted {
        /// The role whose operation failed.
        role: &'static str,
        /// The role that left.
        peer: &'static str,
    },
    /// The peer sent a label that the role does not offer in its current state.
    #[non_exhaustive]
    UnexpectedLabel {
        /// The receiver.
        role: &'static str,
        /// The sender.
        peer: &'static str,
        /// The label that was sent.
        label: &'static str,
    },
    /// Ignored roles wait on each other, and the role is one of them or waits behind them.
    #[non_exhaustive]
    Deadlock {
        /// The role whose operation failed.
        role: &'static str,
        /// The role it waited on.
        peer: &'static str,
        /// Each of these waits on the next, and the last on the first.
        cycle: Vec<&'static str>,
    },
    /// The connection to a peer in another process failed.
    #[non_exhaustive]
    Transport {
        /// The role whose operation failed.
        role: &'static str,
        /// The role at the other end of the connection.
        peer: &'static str,
        /// What went wrong.
        source: Arc<io::Error>,
    },
}

impl Error {
    /// The role whose operation failed.
    pub fn role(&self) -> &'static str {
        self.roles().0
    }

    /// The role that it was sending to or receiving from.
    pub fn peer(&self) -> &'static str {
        self.roles().1
    }

    /// Moves it field by field. After a copy of the whole, the compiler would also copy the unused
    /// bytes of every `Ok` that shares a `Result` with it, at a twentieth of a message's time.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[expect(clippy::boxed_local, reason = "the box is what the fields are moved from")]
    pub(crate) fn unboxed(self: Box<Self>) -> Self {
        match *self {
            Self::Finished { role, peer } => Self::Finished { role, peer },
            Self::Aborted { role, peer } => Self::Aborted { role, peer },
            Self::UnexpectedLabel { role, peer, label } => {
                Self::UnexpectedLabel { role, peer, label }
            }
            Self::Deadlock { role, peer, cycle } => Self::Deadlock { role, peer, cycle },
            Self::Transport { role, peer, source } => Self::Transport { role, peer, source },
        }
    }

    fn roles(&self) -> (&'static str, &'static str) {
        match *self {
            Self::Finished { role, peer }
            | Self::Aborted { role, peer }
            | Self::UnexpectedLabel { role, peer, .. }
            | Self::Deadlock { role, peer, .. }
            | Self::Transport { role, peer, .. } => (role, peer),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (role, peer) = self.roles();
        write!(f, "`{role}` cannot go on: ")?;
        match self {
            Self::Finished { .. } => write!(f, "`{peer}` has finished"),
            Self::Aborted { .. } => write!(f, "`{peer}` left before its end"),
            Self::UnexpectedLabel { label, .. } => {
                write!(f, "`{peer}` sent `{label}`, which is not on offer here")
            }
            Self::Deadlock { cycle, .. } => {
                write!(f, "it waits on `{peer}`, and `{}` wait on each other", cycle.join("`, `"))
            }
            Self::Transport { .. } => write!(f, "the connection to `{peer}` failed"),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Transport { source, .. } => Some(&**source),
            _ => None,
        }
    }
}
