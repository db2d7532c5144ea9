//! An intrusive doubly linked list over the items of a slice. It is first-in, first-out, and any
//! item can be removed in constant time. The items store their neighbours' positions, so nothing is
//! allocated.

/// Stands for "no item" where a position is expected.
const NONE: u32 = u32::MAX;

/// An item's neighbours in the one list that it is in.
#[derive(Clone, Copy, Default)]
pub(super) struct Neighbours {
    before: u32,
    after: u32,
}

/// An item that can be in a [`List`].
pub(super) trait Listed {
    fn neighbours(&self) -> Neighbours;
    fn neighbours_mut(&mut self) -> &mut Neighbours;
}

#[derive(Clone, Copy)]
pub(super) struct List {
    first: u32,
    last: u32,
    len: u32,
}

impl List {
    pub(super) const EMPTY: Self = Self { first: NONE, last: NONE, len: 0 };

    #[inline]
    pub(super) fn len(&self) -> u32 {
        self.len
    }

    /// The position of the item that has been in the list longest.
    #[inline]
    pub(super) fn first(&self) -> Option<usize> {
        (self.len > 0).then_some(self.first as usize)
    }

    /// Adds the item at `position`, which must not be in a list.
    #[inline]
    pub(super) fn push(&mut self, items: &mut [impl Listed], position: usize) {
        *items[position].neighbours_mut() = Neighbours { before: self.last, after: NONE };
        match items.get_mut(self.last as usize) {
            Some(last) => last.neighbours_mut().after = position as u32,
            None => self.first = position as u32,
        }
        self.last = position as u32;
        self.len += 1;
    }

    /// Takes out the item at `position`, which must be in this list.
    #[inline]
    pub(super) fn remove(&mut self, items: &mut [impl Listed], position: usize) {
        let Neighbours { before, after } = items[position].neighbours();
        match items.get_mut(before as usize) {
            Some(item) => item.neighbours_mut().after = after,
            None => self.first = after,
        }
        match items.get_mut(after as usize) {
            Some(item) => item.neighbours_mut().before = before,
            None => self.last = before,
        }
        self.len -= 1;
    }

    /// Returns the position of the first item, and advances this list past it without changing any
    /// item. Call it repeatedly on a copy of a list to iterate.
    pub(super) fn skip_first(&mut self, items: &[impl Listed]) -> Option<usize> {
        let first = self.first()?;
        self.first = items[first].neighbours().after;
        self.len -= 1;
        Some(first)
    }
}
