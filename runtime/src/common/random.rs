//! The seeded choices of stubs.

/// SplitMix64, written out so that a seed means the same run in every release.
#[derive(Clone, Copy)]
pub(crate) struct Random(u64);

impl Random {
    /// The role's number and its index in its family are mixed into the seed, so that stubs that
    /// are given one seed do not all choose alike.
    pub(crate) fn new(seed: u64, role: usize, index: usize) -> Self {
        Self(seed ^ (role as u64).rotate_right(20) ^ (index as u64).rotate_right(44))
    }

    /// A number from 0 up to, but not including, `bound`.
    pub(crate) fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = self.0;
        bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((bits ^ bits >> 31) % bound as u64) as usize
    }
}
