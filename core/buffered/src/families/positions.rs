//! Bit sets of positions. A position is the index of a group of roles within one state.

/// A bit set of indices into a state's list of groups. Iterating yields them in ascending order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Positions(u128);

impl Positions {
    /// The most groups that a state may have. The 128th bit is reserved for a member that a move
    /// splits off from its group.
    pub const MAX: usize = 127;
    pub const NONE: Self = Self(0);

    pub fn only(position: usize) -> Self {
        Self(1 << position)
    }

    pub fn has(self, position: usize) -> bool {
        self.0 >> position & 1 == 1
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn size(self) -> u32 {
        self.0.count_ones()
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn within(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn add(&mut self, position: usize) {
        self.0 |= 1 << position;
    }

    pub fn add_all(&mut self, other: Self) {
        self.0 |= other.0;
    }

    /// The lowest position in the set, which must not be empty.
    pub fn first(self) -> usize {
        self.0.trailing_zeros() as usize
    }
}

impl Iterator for Positions {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        if self.0 == 0 {
            return None;
        }
        let position = self.0.trailing_zeros() as usize;
        self.0 &= self.0 - 1;
        Some(position)
    }
}
