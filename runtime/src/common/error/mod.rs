//! Why an operation failed.

mod kind;
mod participant;

use std::sync::Arc;
use std::{fmt, io};

pub use kind::ErrorKind;
pub use participant::Participant;

/// Why an operation could not complete.
///
/// In every variant `role` is the role whose operation failed, and `peer` is the one it was sending
/// to or receiving from. A role that is not ignored sees an error only after a fault: some role
/// aborted, or a transport failed. An error ends the role's part in the session.
///
/// A failure spreads from role to role, so the peer may only have passed it on.
/// [`origin`](Self::origin) names the role where it began. [`kind`](Self::kind) gives something to
/// compare with `==`, and [`new`](Self::new) makes an error for a test.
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
    /// The peer has nothing more to do: it completed its last operation, or itself ended by getting
    /// this error. This is the normal way for an ignored server to end.
    #[non_exhaustive]
    Finished {
        /// The role whose operation failed.
        role: &'static str,
        /// The role that has finished.
        peer: &'static str,
        #[doc(hidden)]
        details: Details,
    },
    /// The peer left before its end: it dropped its endpoint, panicked, was cancelled, or met a
    /// fault of its own. The messages it sent before that have all been delivered.
    #[non_exhaustive]
    Aborted {
        /// The role whose operation failed.
        role: &'static str,
        /// The role that left.
        peer: &'static str,
        #[doc(hidden)]
        details: Details,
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
        #[doc(hidden)]
        details: Details,
    },
    /// Ignored roles wait on each other, and the role is one of them or waits behind them.
    #[non_exhaustive]
    Deadlock {
        /// The role whose operation failed.
        role: &'static str,
        /// The role that `role` was waiting on.
        peer: &'static str,
        /// The deadlocked roles. Each waits on the next, and the last on the first.
        cycle: Vec<&'static str>,
        #[doc(hidden)]
        details: Details,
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
        #[doc(hidden)]
        details: Details,
    },
    /// An `unreliable` role has lost its link to the peer, and has no option left that it could take.
    #[non_exhaustive]
    Disconnected {
        /// The role whose operation failed.
        role: &'static str,
        /// The role at the other end of the broken link.
        peer: &'static str,
        #[doc(hidden)]
        details: Details,
    },
    /// The program picked a member of a family that cannot be picked: the index is out of range or the
    /// role's own, or the member has the wrong status or is not waiting, perhaps because it has hung
    /// up. Only the role's own steps change those, so it can ask first, with `status(index)` or
    /// `waiting().contains(index)`. [`peer_index`](Self::peer_index) gives the index.
    #[non_exhaustive]
    InvalidMember {
        /// The role whose operation failed.
        role: &'static str,
        /// The family.
        peer: &'static str,
        /// Whether the family has a member with that index.
        exists: bool,
        #[doc(hidden)]
        why: InvalidPick,
        #[doc(hidden)]
        details: Details,
    },
}

/// Marks that a role has failed, and that its endpoint has the error. Returning this in place of the
/// error keeps internal `Result`s small.
pub(crate) struct Failed;

/// Why a member could not be picked, for the text of [`Error::InvalidMember`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InvalidPick {
    OutOfRange,
    Itself,
    WrongStatus,
    NotWaiting,
    HungUp,
}

/// The member indices and the origin of an error. Most errors need only the names of their two
/// roles, so this is optional and boxed, to keep every `Result` small.
#[derive(Clone)]
pub struct Details(Option<Box<Participants>>);

#[derive(Clone, Copy, Debug)]
struct Participants {
    role: Participant,
    peer: Participant,
    origin: Participant,
}

impl Details {
    fn of(participants: Participants) -> Self {
        let Participants { role, peer, origin } = participants;
        let names_say_it_all = role.index().is_none() && peer.index().is_none() && origin == peer;
        Self((!names_say_it_all).then(|| Box::new(participants)))
    }

    /// The details of an error whose origin is the peer.
    fn between(role: Participant, peer: Participant) -> Self {
        Self::of(Participants { role, peer, origin: peer })
    }
}

impl fmt::Debug for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Error {
    /// Makes an error, to test the code that handles one.
    ///
    /// The fields that only some kinds have get stand-ins: the label `unknown`, a cycle of the two
    /// roles, and an I/O error of the kind `Other`.
    ///
    /// ```
    /// use partita::{Error, ErrorKind, Participant};
    ///
    /// let error = Error::new(ErrorKind::Aborted, "client", "boss")
    ///     .with_origin(Participant::member("worker", 3));
    /// assert_eq!(error.kind(), ErrorKind::Aborted);
    /// assert_eq!(
    ///     error.to_string(),
    ///     "`client` cannot go on: `boss` left before its end; the failure began at `worker[3]`"
    /// );
    /// ```
    pub fn new(
        kind: ErrorKind,
        role: impl Into<Participant>,
        peer: impl Into<Participant>,
    ) -> Self {
        let (role, peer) = (role.into(), peer.into());
        let (role, peer, details) = (role.name(), peer.name(), Details::between(role, peer));
        match kind {
            ErrorKind::Finished => Self::Finished { role, peer, details },
            ErrorKind::Aborted => Self::Aborted { role, peer, details },
            ErrorKind::UnexpectedLabel => {
                Self::UnexpectedLabel { role, peer, label: "unknown", details }
            }
            ErrorKind::Deadlock => Self::Deadlock { role, peer, cycle: vec![role, peer], details },
            ErrorKind::Transport => {
                let source = Arc::new(io::ErrorKind::Other.into());
                Self::Transport { role, peer, source, details }
            }
            ErrorKind::Disconnected => Self::Disconnected { role, peer, details },
            ErrorKind::InvalidMember => {
                let why = InvalidPick::OutOfRange;
                Self::InvalidMember { role, peer, exists: false, why, details }
                    .blaming_its_own_role()
            }
        }
    }

    pub(crate) fn invalid_member(
        role: Participant,
        member: Participant,
        exists: bool,
        why: InvalidPick,
    ) -> Self {
        let details = Details::between(role, member);
        Self::InvalidMember { role: role.name(), peer: member.name(), exists, why, details }
            .blaming_its_own_role()
    }

    /// The same error, but with the failure having begun at `origin`.
    #[must_use]
    pub fn with_origin(mut self, origin: impl Into<Participant>) -> Self {
        let changed = Details::of(Participants { origin: origin.into(), ..self.participants() });
        match &mut self {
            Self::Finished { details, .. }
            | Self::Aborted { details, .. }
            | Self::UnexpectedLabel { details, .. }
            | Self::Deadlock { details, .. }
            | Self::Transport { details, .. }
            | Self::Disconnected { details, .. }
            | Self::InvalidMember { details, .. } => *details = changed,
        }
        self
    }

    /// Which variant this is.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Finished { .. } => ErrorKind::Finished,
            Self::Aborted { .. } => ErrorKind::Aborted,
            Self::UnexpectedLabel { .. } => ErrorKind::UnexpectedLabel,
            Self::Deadlock { .. } => ErrorKind::Deadlock,
            Self::Transport { .. } => ErrorKind::Transport,
            Self::Disconnected { .. } => ErrorKind::Disconnected,
            Self::InvalidMember { .. } => ErrorKind::InvalidMember,
        }
    }

    /// The role whose operation failed.
    pub fn role(&self) -> &'static str {
        self.participants().role.name()
    }

    /// The index of the member whose operation failed, if the role is a family.
    pub fn role_index(&self) -> Option<usize> {
        self.participants().role.index()
    }

    /// The role that the failed operation was sending to or receiving from.
    pub fn peer(&self) -> &'static str {
        self.participants().peer.name()
    }

    /// The peer's index in its family, if the error is about one member of a family.
    pub fn peer_index(&self) -> Option<usize> {
        self.participants().peer.index()
    }

    /// The role where the failure began.
    ///
    /// If `shipping` crashes, so that `shop` fails, so that `client` fails, then the client's error
    /// has the peer `shop` and the origin `shipping`. Where nothing was passed on the origin is the
    /// peer, or the role itself if the mistake was its own.
    pub fn origin(&self) -> Participant {
        self.participants().origin
    }

    /// The peer sent `label`, which the role's state does not offer.
    pub(crate) fn unexpected_label(
        role: impl Into<Participant>,
        peer: impl Into<Participant>,
        label: &'static str,
    ) -> Self {
        let (role, peer) = (role.into(), peer.into());
        let details = Details::between(role, peer);
        Self::UnexpectedLabel { role: role.name(), peer: peer.name(), label, details }
    }

    /// The role waits on the peer, and the roles of `cycle` wait on each other.
    pub(crate) fn deadlock(
        role: &'static str,
        peer: &'static str,
        cycle: Vec<&'static str>,
    ) -> Self {
        Self::Deadlock { role, peer, cycle, details: Details(None) }
    }

    /// The connection between `role` and `peer` failed because of `source`.
    #[cfg(feature = "net")]
    pub(crate) fn transport(
        role: impl Into<Participant>,
        peer: impl Into<Participant>,
        source: Arc<io::Error>,
    ) -> Self {
        let (role, peer) = (role.into(), peer.into());
        let details = Details::between(role, peer);
        Self::Transport { role: role.name(), peer: peer.name(), source, details }
    }

    /// Makes the failing role the error's origin, for a mistake that the peer had no part in.
    pub(crate) fn blaming_its_own_role(self) -> Self {
        let role = self.participants().role;
        self.with_origin(role)
    }

    /// Takes the error out of its box, one field at a time.
    ///
    /// If the whole value were copied here, the compiler would also copy all those bytes for every
    /// `Ok` that shares a `Result` with it, which adds a twentieth to the time of each message.
    #[cfg_attr(not(debug_assertions), inline(always))]
    #[expect(clippy::boxed_local, reason = "the box is what the fields are moved from")]
    pub(crate) fn unboxed(self: Box<Self>) -> Self {
        match *self {
            Self::Finished { role, peer, details } => Self::Finished { role, peer, details },
            Self::Aborted { role, peer, details } => Self::Aborted { role, peer, details },
            Self::UnexpectedLabel { role, peer, label, details } => {
                Self::UnexpectedLabel { role, peer, label, details }
            }
            Self::Deadlock { role, peer, cycle, details } => {
                Self::Deadlock { role, peer, cycle, details }
            }
            Self::Transport { role, peer, source, details } => {
                Self::Transport { role, peer, source, details }
            }
            Self::Disconnected { role, peer, details } => {
                Self::Disconnected { role, peer, details }
            }
            Self::InvalidMember { role, peer, exists, why, details } => {
                Self::InvalidMember { role, peer, exists, why, details }
            }
        }
    }

    fn participants(&self) -> Participants {
        let (Self::Finished { role, peer, details }
        | Self::Aborted { role, peer, details }
        | Self::UnexpectedLabel { role, peer, details, .. }
        | Self::Deadlock { role, peer, details, .. }
        | Self::Transport { role, peer, details, .. }
        | Self::Disconnected { role, peer, details }
        | Self::InvalidMember { role, peer, details, .. }) = self;
        // The names come from the public fields, which a program may have written to.
        let known = details.0.as_deref();
        let role = Participant::new(role, known.and_then(|known| known.role.index()));
        let peer = Participant::new(peer, known.and_then(|known| known.peer.index()));
        Participants { role, peer, origin: known.map_or(peer, |known| known.origin) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Participants { role, peer, origin } = self.participants();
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
            Self::Transport { source, .. } => match source.kind() {
                io::ErrorKind::InvalidInput => write!(f, "{source}"),
                io::ErrorKind::InvalidData => write!(f, "what `{peer}` sent is invalid: {source}"),
                _ => write!(f, "the connection to `{peer}` failed"),
            },
            Self::Disconnected { .. } => write!(f, "its link to `{peer}` is broken"),
            Self::InvalidMember { why, .. } => {
                let why = match why {
                    InvalidPick::OutOfRange => "is out of range: the family has no such member",
                    InvalidPick::Itself => "cannot send to itself",
                    InvalidPick::WrongStatus => {
                        "has no status that this send selects; ask `status(index)` first"
                    }
                    InvalidPick::NotWaiting => "is not waiting for a reply",
                    InvalidPick::HungUp => {
                        "is not waiting for a reply, and is gone; ask `waiting().contains(index)` first"
                    }
                };
                write!(f, "`{peer}` {why}")
            }
        }?;
        if origin != peer && origin != role {
            write!(f, "; the failure began at `{origin}`")?;
        }
        Ok(())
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
