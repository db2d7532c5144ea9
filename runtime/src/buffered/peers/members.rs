//! The iterators by which a program sees the members of a family.

use std::borrow::Borrow;
use std::fmt;
use std::iter::FusedIterator;

use super::PeerTable;
use crate::buffered::list::List;

impl PeerTable {
    pub(in crate::buffered) fn waiting(&self, group: usize) -> Waiting<'_> {
        Waiting { rest: self.groups[group].waiting, group, table: self }
    }

    pub(in crate::buffered) fn members_of_class(&self, class: u32) -> Members<'_> {
        let rest = self.statuses.as_ref().map_or(List::EMPTY, |statuses| statuses.list(class));
        Members { rest: RemainingMembers::WithStatus(rest), table: self }
    }

    pub(in crate::buffered) fn present_members(&self, group: usize) -> Members<'_> {
        let (slot, count) = (self.present(group).next().unwrap_or(0), self.present(group).count());
        Members { rest: RemainingMembers::Present { group, slot, count }, table: self }
    }
}

/// The indices of the members that await an answer: the role has received from them, and not sent
/// to them since. The one that has waited longest is first. `waiting()` returns this in a state
/// that sends to `[waiting]`.
#[derive(Clone)]
#[must_use]
pub struct Waiting<'a> {
    rest: List,
    group: usize,
    table: &'a PeerTable,
}

impl Waiting<'_> {
    /// Whether the member with this index awaits an answer, so that a send to it is allowed. One
    /// that the role has seen as `gone` does not. This takes constant time, and does not depend on
    /// how far the iterator has got.
    pub fn contains(&self, index: impl Borrow<usize>) -> bool {
        let slot = self.table.slot_of(self.group, *index.borrow());
        slot.and_then(|slot| self.table.entries.get(slot)).is_some_and(|peer| peer.is_waiting)
    }
}

impl Iterator for Waiting<'_> {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        let entries = &self.table.entries;
        self.rest.skip_first(entries).map(|slot| entries[slot].index)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.rest.len() as usize, Some(self.rest.len() as usize))
    }
}

/// The indices of some members of a family. A state's `members(status)` gives those that have the
/// status, the one that has had it longest first. [`present()`](crate::prelude::Present::present)
/// gives those that the role has not seen as `gone`.
///
/// It has no destructor, so `if let Some(index) = s.members(Status::Idle).next()` can go on to use `s`.
#[derive(Clone)]
#[must_use]
pub struct Members<'a> {
    rest: RemainingMembers,
    table: &'a PeerTable,
}

#[derive(Clone)]
enum RemainingMembers {
    WithStatus(List),
    /// The `count` present members of `group` from `slot` on.
    Present {
        group: usize,
        slot: usize,
        count: usize,
    },
}

impl Iterator for Members<'_> {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        match &mut self.rest {
            RemainingMembers::WithStatus(rest) => {
                let items = &self.table.statuses.as_ref()?.items;
                rest.skip_first(items).map(|slot| items[slot].value)
            }
            RemainingMembers::Present { group, slot, count } => {
                *count = count.checked_sub(1)?;
                let mut entries = self.table.entries[*slot..].iter().inspect(|_| *slot += 1);
                entries.find(|it| it.group as usize == *group && !it.is_absent).map(|it| it.index)
            }
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let count = match self.rest {
            RemainingMembers::WithStatus(rest) => rest.len() as usize,
            RemainingMembers::Present { count, .. } => count,
        };
        (count, Some(count))
    }
}

impl ExactSizeIterator for Waiting<'_> {}

impl FusedIterator for Waiting<'_> {}

impl fmt::Debug for Waiting<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}

impl ExactSizeIterator for Members<'_> {}

impl FusedIterator for Members<'_> {}

impl fmt::Debug for Members<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}
