//! Who is at the end of a link, and why a link closed.

/// A plain role, or one member of a family.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RoleId {
    /// The role's number in its protocol.
    pub(crate) role: usize,
    /// The member's index; 0 for a plain role.
    pub(crate) index: usize,
}

/// Why nothing more will pass over a link.
#[derive(Clone, Debug)]
pub(crate) enum Ending {
    /// The role at the other end has completed its last operation, or is an ignored role that
    /// stopped because its peers had finished.
    Finished,
    /// The role at the other end left before its end, because of a failure that began at `origin`.
    Aborted { origin: RoleId },
    /// One end broke the link on purpose, with `give_up` or `give_up_on`.
    GivenUp,
    /// The connection to another process failed.
    #[cfg(feature = "net")]
    Failed(std::sync::Arc<std::io::Error>),
}

impl Ending {
    pub(super) fn is_finished(&self) -> bool {
        matches!(self, Self::Finished)
    }
}
