//! Storage for tagged payloads of several types. Erasing the types keeps the runtime free of
//! generics, so it is compiled once rather than once per protocol.

use std::alloc::{self, Layout};
use std::any::TypeId;
use std::ptr::NonNull;

/// Says which of a channel's payload types a slot holds.
pub(crate) type Tag = u32;

/// What a channel must know of a type to hold it. Only `Send` types have one.
#[derive(Clone, Copy)]
pub(crate) struct PayloadType {
    id: fn() -> TypeId,
    layout: Layout,
    drop: unsafe fn(*mut u8),
}

impl PayloadType {
    pub(crate) const fn of<T: Send + 'static>() -> Self {
        Self {
            id: TypeId::of::<T>,
            layout: Layout::new::<T>(),
            // SAFETY: `Slots::discard`, the only caller, passes a live `T`.
            drop: |payload| unsafe { payload.cast::<T>().drop_in_place() },
        }
    }
}

/// The layout of a slot that fits a tag and any one of some types.
pub(crate) struct Shape {
    types: Box<[(TypeId, PayloadType)]>,
    slot: Layout,
    payload_offset: usize,
}

impl Shape {
    pub(crate) fn new(types: impl Iterator<Item = PayloadType>) -> Self {
        let types: Box<[_]> = types.map(|payload| ((payload.id)(), payload)).collect();
        let layouts = || types.iter().map(|(_, payload)| payload.layout);
        let size = layouts().map(|layout| layout.size()).max().unwrap_or(0);
        let align = layouts().map(|layout| layout.align()).max().unwrap_or(1);
        let (slot, payload_offset) = Layout::from_size_align(size, align)
            .and_then(|payload| Layout::new::<Tag>().extend(payload))
            .expect("a payload fits in the address space");
        Self { types, slot: slot.pad_to_align(), payload_offset }
    }

    #[inline]
    fn check<T: 'static>(&self, tag: Tag) {
        assert!(self.types[tag as usize].0 == TypeId::of::<T>(), "wrong payload type for a label");
    }
}

/// An array of slots, which does not know which of them are full.
///
/// Every unsafe method needs an `index` below [`Self::len`], and that slot to itself.
pub(super) struct Slots {
    start: NonNull<u8>,
    len: usize,
    shape: &'static Shape,
    /// Lets loom see each access to a slot.
    #[cfg(all(test, loom))]
    shadows: Vec<crate::sync::UnsafeCell<()>>,
}

impl Slots {
    pub(super) fn new(shape: &'static Shape, len: usize) -> Self {
        assert!(len > 0);
        let layout = Self::layout(shape, len);
        // SAFETY: there is a slot and it holds a tag, so the size is not zero.
        let start = NonNull::new(unsafe { alloc::alloc(layout) });
        Self {
            start: start.unwrap_or_else(|| alloc::handle_alloc_error(layout)),
            len,
            shape,
            #[cfg(all(test, loom))]
            shadows: (0..len).map(|_| crate::sync::UnsafeCell::new(())).collect(),
        }
    }

    fn layout(shape: &Shape, len: usize) -> Layout {
        Layout::from_size_align(shape.slot.size().saturating_mul(len), shape.slot.align())
            .expect("the capacity times the largest payload fits in the address space")
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn after(&self, index: usize) -> usize {
        if index + 1 == self.len { 0 } else { index + 1 }
    }

    /// Where a slot's tag and payload are.
    #[inline]
    fn locate(&self, index: usize) -> (*mut Tag, *mut u8) {
        #[cfg(all(test, loom))]
        self.shadows[index].with_mut(|_| ());
        let slot = self.start.as_ptr().wrapping_add(index * self.shape.slot.size());
        (slot.cast(), slot.wrapping_add(self.shape.payload_offset))
    }

    /// # Safety
    /// See [`Slots`].
    #[inline]
    pub(super) unsafe fn put<T: 'static>(&self, index: usize, tag: Tag, payload: T) {
        self.shape.check::<T>(tag);
        let (tag_place, payload_place) = self.locate(index);
        // SAFETY: the slot is ours, and it fits and aligns `T`, which is one of the shape's types.
        unsafe {
            tag_place.write(tag);
            payload_place.cast::<T>().write(payload);
        }
    }

    /// # Safety
    /// See [`Slots`]. The slot must be full.
    #[inline]
    pub(super) unsafe fn tag(&self, index: usize) -> Tag {
        // SAFETY: `put` wrote it.
        unsafe { self.locate(index).0.read() }
    }

    /// # Safety
    /// See [`Slots`]. The slot must be full, and is empty if this returns.
    #[inline]
    pub(super) unsafe fn take<T: 'static>(&self, index: usize) -> T {
        // SAFETY: the slot is full, and of a `T` once its tag has passed the check.
        unsafe {
            self.shape.check::<T>(self.tag(index));
            self.locate(index).1.cast::<T>().read()
        }
    }

    /// # Safety
    /// See [`Slots`]. The slot must be full, and is empty afterwards.
    pub(super) unsafe fn discard(&self, index: usize) {
        // SAFETY: the slot is full, of the type that `put` checked its tag against.
        unsafe { (self.shape.types[self.tag(index) as usize].1.drop)(self.locate(index).1) }
    }
}

impl Drop for Slots {
    fn drop(&mut self) {
        // SAFETY: `new` allocated it with this layout.
        unsafe { alloc::dealloc(self.start.as_ptr(), Self::layout(self.shape, self.len)) }
    }
}
