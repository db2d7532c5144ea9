//! Why a role could not be connected.

use std::{fmt, io};

use crate::Participant;

/// Why a role could not be connected to its peers.
#[derive(Debug)]
pub struct SetupError {
    kind: SetupErrorKind,
    role: &'static str,
    peer: Option<Participant>,
    reason: String,
    source: Option<io::Error>,
    closed: bool,
}

/// The kind of a [`SetupError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SetupErrorKind {
    /// The [`Setup`](super::Setup) cannot work: it names an unknown role, leaves a peer out, or has
    /// a limit out of range.
    Invalid,
    /// A peer was not connected in time.
    TimedOut,
    /// The peer was built from another protocol, or speaks no version of the wire format that this
    /// build does.
    Incompatible,
    /// The other end is not the expected role or member, belongs to another session, disagrees on a
    /// family's size, or is not Partita; or one end did not [`authorize`](super::Setup::authorize)
    /// the other.
    Refused,
    /// A link or a listener failed, and trying again would not help.
    Transport,
}

impl SetupError {
    pub(super) fn new(kind: SetupErrorKind, role: &'static str, reason: impl Into<String>) -> Self {
        Self { kind, role, peer: None, reason: reason.into(), source: None, closed: false }
    }

    pub(super) fn with_peer(self, peer: impl Into<Participant>) -> Self {
        Self { peer: Some(peer.into()), ..self }
    }

    pub(super) fn with_source(self, source: Option<io::Error>) -> Self {
        Self { source, ..self }
    }

    /// The error of a server that will give no more sessions.
    pub(super) fn closed(role: &'static str, reason: &str) -> Self {
        Self { closed: true, ..Self::new(SetupErrorKind::Transport, role, reason) }
    }

    /// Whether the [`Server`](super::Server) that gave this error will never give another session,
    /// because it was closed or its listener is gone. An accept loop should then end.
    pub fn is_closed(&self) -> bool {
        self.closed
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> SetupErrorKind {
        self.kind
    }

    /// The role that was being connected.
    pub fn role(&self) -> &'static str {
        self.role
    }

    /// The peer that the role could not be connected to, if the error is about a particular peer.
    pub fn peer(&self) -> Option<&'static str> {
        self.peer.map(Participant::name)
    }

    /// The peer's index in its family, if the error is about one member of a family.
    pub fn peer_index(&self) -> Option<usize> {
        self.peer?.index()
    }
}

impl fmt::Display for SetupError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { role, reason, .. } = self;
        match self.peer {
            Some(peer) => write!(f, "`{role}` cannot connect to `{peer}`: {reason}"),
            None => write!(f, "`{role}` cannot connect: {reason}"),
        }
    }
}

impl std::error::Error for SetupError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.source.as_ref().map(|source| source as _)
    }
}
