//! Tells `session!` from `global!`.

/// Which of the two macros is being called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A call of `session!`, which gives each role's own process.
    Session,
    /// A call of `global!`, which gives the whole conversation.
    Global,
}
