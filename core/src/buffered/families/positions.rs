//! Sets of the positions of one state.

/// A set of positions, which is also the iterator over them from the lowest up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Positions(u128);

impl Positions {
    /// The most positions that a state may have. One more is kept for a member that steps out.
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

    /// The lowest position, of a set that has one.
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
