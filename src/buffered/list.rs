//! A first-in, first-out list of some of the items of a slice, from which any can be taken out in
//! constant time. The items hold the links, so nothing is allocated.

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

    /// Steps a copy of a list past its first item, and gives that item's position. The items are
    /// left as they are, so this is the way to walk through a list.
    pub(super) fn skip_first(&mut self, items: &[impl Listed]) -> Option<usize> {
        let first = self.first()?;
        self.first = items[first].neighbours().after;
        self.len -= 1;
        Some(first)
    }
}
