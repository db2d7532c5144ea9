//! Why a call of a handle did not succeed.

use std::fmt;

use crate::{Error, Participant};

/// Why a call of a `Handle` did not succeed. `Payload` is what the call was given to send: one value,
/// or a tuple of several.
///
/// Only [`Failed`](Self::Failed) ends the role. After the others the handle is as it was.
#[non_exhaustive]
pub enum HandleError<Payload = ()> {
    /// The protocol does not allow this call in the handle's state.
    #[non_exhaustive]
    OutOfTurn {
        /// The handle's role.
        role: Participant,
        /// The name of the state that the handle is in.
        state: &'static str,
        /// The method that was called.
        call: &'static str,
        /// The methods that the current state allows. Empty if the role has finished.
        expected: Vec<&'static str>,
        /// What was to be sent.
        payload: Payload,
    },
    /// A send picked a family member that it cannot go to: the index is out of range, or the member
    /// has the wrong status or is not among those `waiting()`.
    #[non_exhaustive]
    InvalidMember {
        /// The handle's role.
        role: Participant,
        /// The member that was picked.
        member: Participant,
        /// What was to be sent.
        payload: Payload,
    },
    /// The role has failed, in this call or an earlier one. Every later call gives the same error.
    Failed(Error),
}

impl<Payload> HandleError<Payload> {
    /// Gives back what was to be sent, unless the role has failed.
    pub fn into_payload(self) -> Option<Payload> {
        self.replace_payload(()).0
    }

    /// The same error without the payload, so that errors from different calls have one type.
    pub fn without_payload(self) -> HandleError {
        self.with_payload(())
    }

    /// Attaches `payload` to the error, so that the caller gets back the value that was not sent.
    pub(super) fn with_payload<New>(self, payload: New) -> HandleError<New> {
        self.replace_payload(payload).1
    }

    fn replace_payload<New>(self, payload: New) -> (Option<Payload>, HandleError<New>) {
        match self {
            Self::OutOfTurn { role, state, call, expected, payload: old } => {
                (Some(old), HandleError::OutOfTurn { role, state, call, expected, payload })
            }
            Self::InvalidMember { role, member, payload: old } => {
                (Some(old), HandleError::InvalidMember { role, member, payload })
            }
            Self::Failed(error) => (None, HandleError::Failed(error)),
        }
    }
}

impl<Payload> From<Error> for HandleError<Payload> {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl<Payload> fmt::Display for HandleError<Payload> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OutOfTurn { role, call, expected, .. } if expected.is_empty() => {
                write!(f, "`{role}` cannot `{call}`: it has finished")
            }
            Self::OutOfTurn { role, state, call, expected, .. } => {
                let expected = expected.join("` or `");
                write!(f, "`{role}` cannot `{call}` at `{state}`: expected `{expected}`")
            }
            Self::InvalidMember { role, member, .. } => {
                write!(f, "`{member}` is not a member that `{role}` can send to here")
            }
            Self::Failed(error) => error.fmt(f),
        }
    }
}

/// Payloads need not be `Debug`, so they are left out.
impl<Payload> fmt::Debug for HandleError<Payload> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OutOfTurn { role, state, call, expected, .. } => f
                .debug_struct("OutOfTurn")
                .field("role", role)
                .field("state", state)
                .field("call", call)
                .field("expected", expected)
                .finish_non_exhaustive(),
            Self::InvalidMember { role, member, .. } => f
                .debug_struct("InvalidMember")
                .field("role", role)
                .field("member", member)
                .finish_non_exhaustive(),
            Self::Failed(error) => f.debug_tuple("Failed").field(error).finish(),
        }
    }
}

impl<Payload> std::error::Error for HandleError<Payload> {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::OutOfTurn { .. } | Self::InvalidMember { .. } => None,
            // Skip `error` itself, since `Display` already prints its message.
            Self::Failed(error) => error.source(),
        }
    }
}
