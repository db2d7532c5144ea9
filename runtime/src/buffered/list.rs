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

    /// Like [`Self::push`], but the item goes before all the others.
    pub(super) fn push_front(&mut self, items: &mut [impl Listed], position: usize) {
        *items[position].neighbours_mut() = Neighbours { before: NONE, after: self.first };
        match items.get_mut(self.first as usize) {
            Some(first) => first.neighbours_mut().before = position as u32,
            None => self.last = position as u32,
        }
        self.first = position as u32;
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

    #[inline]
    pub(super) fn ends_with(&self, position: usize) -> bool {
        self.last == position as u32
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

/// Sorts positions into numbered lists, each position into one at most, and keeps a `T` for each.
pub(super) struct Partition<T> {
    lists: Box<[List]>,
    pub(super) items: Vec<PartitionItem<T>>,
}

#[derive(Default)]
pub(super) struct PartitionItem<T> {
    pub(super) value: T,
    list: Option<u32>,
    neighbours: Neighbours,
}

impl<T> Listed for PartitionItem<T> {
    fn neighbours(&self) -> Neighbours {
        self.neighbours
    }

    fn neighbours_mut(&mut self) -> &mut Neighbours {
        &mut self.neighbours
    }
}

impl<T: Default> Partition<T> {
    pub(super) fn new(lists: usize) -> Self {
        Self { lists: vec![List::EMPTY; lists].into(), items: Vec::new() }
    }

    #[inline]
    pub(super) fn list(&self, number: u32) -> List {
        self.lists[number as usize]
    }

    /// The number of the list that `position` is in.
    #[inline]
    pub(super) fn list_of(&self, position: usize) -> Option<u32> {
        self.items.get(position)?.list
    }

    /// Moves `position` to the back of `list`, or out of all lists, and gives its value.
    pub(super) fn assign(&mut self, position: usize, list: Option<u32>) -> &mut T {
        if self.items.len() <= position {
            self.items.resize_with(position + 1, PartitionItem::default);
        }
        if let Some(former) = std::mem::replace(&mut self.items[position].list, list) {
            self.lists[former as usize].remove(&mut self.items, position);
        }
        if let Some(list) = list {
            self.lists[list as usize].push(&mut self.items, position);
        }
        &mut self.items[position].value
    }
}
