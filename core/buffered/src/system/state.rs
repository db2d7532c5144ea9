//! One state of the system, as a flat row of numbers that is cheap to copy, hash and compare.

use partita_term::Label;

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
        self.hash ^= scramble(at, self.words[at]) ^ scramble(at, word);
        self.words[at] = word;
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

/// The number that `Queues` gives to the empty queue.
pub const EMPTY: u32 = 0;

/// Gives each sequence of labels one number, so that a whole queue fits in a word.
pub struct Queues(Vec<Queue>);

pub struct Queue {
    /// The first label in the queue. It is meaningless for the empty queue.
    pub head: Label,
    pub length: u32,
    /// The number of the queue that remains when the first label is removed.
    pub rest: u32,
    /// A cache for `push`: for each label appended to this queue so far, the resulting queue's
    /// number.
    longer: Vec<(Label, u32)>,
}

impl Queues {
    pub fn new() -> Self {
        Self(vec![Queue { head: Label(0), length: 0, rest: EMPTY, longer: Vec::new() }])
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    pub fn get(&self, queue: u32) -> &Queue {
        &self.0[queue as usize]
    }

    /// The number of the queue that results from appending `label` to `queue`.
    pub fn push(&mut self, queue: u32, label: Label) -> u32 {
        // A new queue refers to its `rest`, which may be new too. So first find the longest suffix
        // that has already had `label` appended, and then build the longer queues from it.
        let mut unknown = Vec::new();
        let mut suffix = queue;
        let mut pushed = loop {
            let Queue { longer, rest, .. } = self.get(suffix);
            if let Some(&(_, known)) = longer.iter().find(|(last, _)| last.0 == label.0) {
                break known;
            }
            unknown.push(suffix);
            if suffix == EMPTY {
                break EMPTY;
            }
            suffix = *rest;
        };
        while let Some(suffix) = unknown.pop() {
            let number = self.0.len() as u32;
            let shorter = &mut self.0[suffix as usize];
            shorter.longer.push((label, number));
            let head = if suffix == EMPTY { label } else { shorter.head };
            let length = shorter.length + 1;
            self.0.push(Queue { head, length, rest: pushed, longer: Vec::new() });
            pushed = number;
        }
        pushed
    }
}
