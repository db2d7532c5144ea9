//! The result of a gather, which is a receive from `[all]` members of a family.

use std::{fmt, ops, slice, vec};

/// One value from each member of a family that took part in a gather, in the order of their indices.
///
/// The indices may have gaps: there is no value from the receiving member itself, nor from a member
/// that the role has already seen as `gone`. So `each[3]` is the value of member 3, and not the
/// fourth value.
///
/// ```
/// let votes = partita::Each::from_iter([(2, "yes"), (0, "no")]);
/// assert_eq!(votes[2], "yes");
/// assert_eq!(votes.get(1), None);
/// assert_eq!(Vec::from_iter(votes), [(0, "no"), (2, "yes")]);
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Each<T>(
    /// Each member's index with its value, sorted by index, without duplicates.
    pub(super) Vec<(usize, T)>,
);

impl<T> Each<T> {
    /// How many members took part.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether no member took part, which happens only in the `_` branch of a gather.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The value of the member with this index, if it took part.
    pub fn get(&self, index: usize) -> Option<&T> {
        let position = self.0.binary_search_by_key(&index, |entry| entry.0).ok()?;
        Some(&self.0[position].1)
    }

    /// Each member's index with its value.
    pub fn iter(&self) -> EachIter<'_, T> {
        self.0.iter().map(|(index, value)| (*index, value))
    }

    /// The indices of the members that took part.
    pub fn indices(&self) -> impl ExactSizeIterator<Item = usize> + DoubleEndedIterator {
        self.0.iter().map(|entry| entry.0)
    }

    /// The values, without their indices.
    pub fn values(&self) -> impl ExactSizeIterator<Item = &T> + DoubleEndedIterator {
        self.0.iter().map(|entry| &entry.1)
    }

    /// Takes the values, without their indices.
    pub fn into_values(self) -> impl ExactSizeIterator<Item = T> + DoubleEndedIterator {
        self.0.into_iter().map(|entry| entry.1)
    }
}

type EachIter<'a, T> =
    std::iter::Map<slice::Iter<'a, (usize, T)>, fn(&'a (usize, T)) -> (usize, &'a T)>;

/// Splits each member's value in two. Generated code uses this to turn a gather of a label with
/// several payloads into one `Each` per payload.
pub fn unzip<T, A, B>(each: Each<T>, split: fn(T) -> (A, B)) -> (Each<A>, Each<B>) {
    let halves = |(index, value)| {
        let (first, second) = split(value);
        ((index, first), (index, second))
    };
    let (firsts, seconds) = each.into_iter().map(halves).unzip();
    (Each(firsts), Each(seconds))
}

impl<T> Default for Each<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

/// Gives the value of the member with this index, and panics if it did not take part.
impl<T> ops::Index<usize> for Each<T> {
    type Output = T;

    #[track_caller]
    fn index(&self, index: usize) -> &T {
        let Some(value) = self.get(index) else { panic!("member {index} was not in the gather") };
        value
    }
}

impl<T> IntoIterator for Each<T> {
    type Item = (usize, T);
    type IntoIter = vec::IntoIter<(usize, T)>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl<'a, T> IntoIterator for &'a Each<T> {
    type Item = (usize, &'a T);
    type IntoIter = EachIter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

/// Collects indices and values in any order. Of several values for one index, the last is kept.
impl<T> FromIterator<(usize, T)> for Each<T> {
    fn from_iter<I: IntoIterator<Item = (usize, T)>>(entries: I) -> Self {
        Self(std::collections::BTreeMap::from_iter(entries).into_iter().collect())
    }
}

impl<T: fmt::Debug> fmt::Debug for Each<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}
