//! Roles and labels as numbers.

/// A role's place in the alphabetical order of the protocol's roles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RoleId(pub u32);

impl RoleId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A label's place in the alphabetical order of the protocol's labels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Label(pub u32);

impl Label {
    /// Stands for the branch `_` in a global type. It sorts after every real label.
    pub const MIXED: Self = Self(u32::MAX);
}
