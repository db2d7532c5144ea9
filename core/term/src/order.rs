//! Sorting that is quick to compile. `slice::sort` is compiled again for each type and each key,
//! and every user of Partita waits for that. Here all callers share one copy.

use std::cmp::Ordering;

/// Stable sorts.
pub trait Order<T> {
    fn order_with(&mut self, compare: impl FnMut(&T, &T) -> Ordering);

    fn order_by<K: Ord>(&mut self, mut key: impl FnMut(&T) -> K) {
        self.order_with(|one, other| key(one).cmp(&key(other)));
    }

    fn order(&mut self)
    where
        T: Ord,
    {
        self.order_with(T::cmp);
    }
}

impl<T> Order<T> for [T] {
    fn order_with(&mut self, mut compare: impl FnMut(&T, &T) -> Ordering) {
        for (one, other) in swaps(self.len(), &mut |one, other| compare(&self[one], &self[other])) {
            self.swap(one, other);
        }
    }
}

/// The swaps that sort `count` items, which `compare` knows by their present positions.
fn swaps(count: usize, compare: &mut dyn FnMut(usize, usize) -> Ordering) -> Vec<(usize, usize)> {
    let mut swaps = Vec::new();
    if (1..count).all(|at| compare(at - 1, at).is_le()) {
        return swaps;
    }
    let mut source = Vec::from_iter(0..count);
    source.sort_by(|&one, &other| compare(one, other));
    // Walk each cycle of the permutation, marking a finished position as its own source.
    for start in 0..count {
        let mut at = start;
        while source[at] != start && source[at] != at {
            let from = std::mem::replace(&mut source[at], at);
            swaps.push((at, from));
            at = from;
        }
        source[at] = at;
    }
    swaps
}

#[test]
fn every_short_list_is_sorted_as_std_sorts_it() {
    for digits in 0..4_u32.pow(6) {
        let mut ours = Vec::from_iter((0..6).map(|place| (digits >> (2 * place) & 3, place)));
        let mut expected = ours.clone();
        expected.sort_by_key(|item| item.0);
        ours.order_by(|item| item.0);
        assert_eq!(ours, expected);
    }
}
