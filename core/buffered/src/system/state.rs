//! One state of the system, as a flat row of numbers that is cheap to copy, hash and compare.

/// The words of a state, and their hash. [`System`](super::System) knows what each word means.
#[derive(Clone)]
pub struct State {
    words: Box<[u32]>,
    /// The hash of `words`. [`set`](Self::set) updates it incrementally, since a move changes only
    /// a few of many words.
    hash: u64,
}

impl State {
    pub(super) fn zeroed(width: usize) -> Self {
        Self { words: vec![0; width].into(), hash: 0 }
    }

    #[inline(always)]
    pub(super) fn get(&self, at: usize) -> u32 {
        self.words[at]
    }

    pub(super) fn set(&mut self, at: usize, word: u32) {
        if self.words[at] != word {
            self.hash ^= scramble(at, self.words[at]) ^ scramble(at, word);
            self.words[at] = word;
        }
    }

    pub(super) fn starts_like(&self, other: &Self, words: usize) -> bool {
        self.words[..words] == other.words[..words]
    }

    pub fn hash(&self) -> u64 {
        self.hash
    }
}

impl PartialEq for State {
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash && self.words == other.words
    }
}

/// Hashes one word together with its index, using the finaliser of SplitMix64.
fn scramble(at: usize, word: u32) -> u64 {
    let mut bits = (at as u64) << 32 | word as u64;
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}
