//! Statuses: what a role remembers of each member of a family.

/// A status, numbered among those of its family: `new` first, and the others alphabetically.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Status(pub u8);

impl Status {
    /// The status that every member has at first.
    pub const NEW: Self = Self(0);
}

/// The statuses that a selector is limited to, with a bit for each. Empty if it has no such limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Statuses(pub u64);

impl Statuses {
    pub const NONE: Self = Self(0);
    /// The most statuses that one family may have, `new` included.
    pub const MAX: usize = 64;

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn insert(&mut self, status: Status) {
        self.0 |= 1 << status.0;
    }

    pub fn contains(self, status: Status) -> bool {
        self.0 >> status.0 & 1 == 1
    }

    /// Whether a member with `status` is selected.
    pub fn admits(self, status: Status) -> bool {
        self.is_empty() || self.contains(status)
    }

    /// Whether one member could be selected by both.
    pub fn overlaps(self, other: Self) -> bool {
        self.is_empty() || other.is_empty() || self.0 & other.0 != 0
    }

    /// The statuses as they are written, such as `busy | idle`, given the names of the family's.
    pub fn spell(self, names: &[String]) -> String {
        let mut text = String::new();
        for status in self.iter() {
            text += if text.is_empty() { "" } else { " | " };
            text += &names[status.0 as usize];
        }
        text
    }

    pub fn iter(self) -> impl Iterator<Item = Status> {
        (0..Self::MAX as u8).map(Status).filter(move |&status| self.contains(status))
    }
}
