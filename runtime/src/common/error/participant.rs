//! How an error names who was involved.

use std::fmt;

/// A role, or one member of a family. It prints as `boss` or `worker[3]`.
///
/// A role that is not a family can be converted from its name, and compared with it:
/// `error.origin() == "shipping"`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Participant {
    name: &'static str,
    index: Option<usize>,
}

impl Participant {
    pub(crate) const fn new(name: &'static str, index: Option<usize>) -> Self {
        Self { name, index }
    }

    /// The member of `family` that has this index.
    pub const fn member(family: &'static str, index: usize) -> Self {
        Self::new(family, Some(index))
    }

    /// The name of the role or of the family.
    pub const fn name(self) -> &'static str {
        self.name
    }

    /// The member's index, or `None` for a role that is not a family.
    pub const fn index(self) -> Option<usize> {
        self.index
    }
}

impl From<&'static str> for Participant {
    fn from(role: &'static str) -> Self {
        Self::new(role, None)
    }
}

impl PartialEq<&str> for Participant {
    fn eq(&self, role: &&str) -> bool {
        self.index.is_none() && self.name == *role
    }
}

impl fmt::Display for Participant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)?;
        self.index.map_or(Ok(()), |index| write!(f, "[{index}]"))
    }
}

impl fmt::Debug for Participant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
