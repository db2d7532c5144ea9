//! Why a role could not be connected.

use std::{fmt, io};

/// Why a role could not be connected to its peers.
#[derive(Debug)]
pub struct SetupError {
    kind: SetupErrorKind,
    role: &'static str,
    peer: Option<&'static str>,
    reason: String,
    source: Option<io::Error>,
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
    /// The other end is not the expected role, belongs to another session, or is not Partita.
    Refused,
    /// A link or a listener failed, and trying again would not help.
    Transport,
}

impl SetupError {
    pub(super) fn new(kind: SetupErrorKind, role: &'static str, reason: impl Into<String>) -> Self {
        Self { kind, role, peer: None, reason: reason.into(), source: None }
    }

    pub(super) fn with_peer(self, peer: &'static str) -> Self {
        Self { peer: Some(peer), ..self }
    }

    pub(super) fn with_source(self, source: Option<io::Error>) -> Self {
        Self { source, ..self }
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> SetupErrorKind {
        self.kind
    }

    /// The role that was being connected.
    pub fn role(&self) -> &'static str {
        self.role
    }

    /// The peer that it could not be connected to, if the error is about one.
    pub fn peer(&self) -> Option<&'static str> {
        self.peer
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
