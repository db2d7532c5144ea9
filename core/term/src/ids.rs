//! Roles and labels as numbers.

/// A role's index in the alphabetical list of the protocol's roles.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RoleId(pub u32);

impl RoleId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A message label's index in the alphabetical list of the protocol's labels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label(pub u32);

impl Label {
    /// Stands for the branch `_` in a global type. It sorts after every real label.
    pub const MIXED: Self = Self(u32::MAX);
}

/// One message from a sender to a receiver: a `Communication` with numbers in place of names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Step {
    pub sender: RoleId,
    pub receiver: RoleId,
    pub label: Label,
}
