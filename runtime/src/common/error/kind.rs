//! The variants of an error, without their data.

/// Which variant an [`Error`](crate::Error) is. Unlike an error, it can be compared with `==`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// See [`Error::Finished`](crate::Error::Finished).
    Finished,
    /// See [`Error::Aborted`](crate::Error::Aborted).
    Aborted,
    /// See [`Error::UnexpectedLabel`](crate::Error::UnexpectedLabel).
    UnexpectedLabel,
    /// See [`Error::Deadlock`](crate::Error::Deadlock).
    Deadlock,
    /// See [`Error::Transport`](crate::Error::Transport).
    Transport,
    /// See [`Error::Disconnected`](crate::Error::Disconnected).
    Disconnected,
    /// See [`Error::InvalidMember`](crate::Error::InvalidMember).
    InvalidMember,
}
