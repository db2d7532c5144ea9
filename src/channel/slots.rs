//! Storage for payloads of several types. Erasing the types keeps the runtime free of generics, so
//! it is compiled once rather than once per protocol.

use std::alloc::{self, Layout};
use std::any::TypeId;
use std::ptr::NonNull;

#[repr(C)]
struct Slot<T> {
    tag: &'static Tag,
    payload: T,
}

/// What a channel must know of a type to hold it. Only `Send` types have one.
#[derive(Clone, Copy)]
pub(crate) struct PayloadType {
    id: fn() -> TypeId,
    slot: Layout,
    drop: unsafe fn(*mut u8),
}

impl PayloadType {
    pub(crate) const fn of<T: Send + 'static>() -> Self {
        Self {
            id: TypeId::of::<T>,
            slot: Layout::new::<Slot<T>>(),
            // SAFETY: `Cursor::discard`, the only caller, passes a full `Slot<T>`.
            drop: |slot| unsafe { slot.cast::<Slot<T>>().drop_in_place() },
        }
    }
}

/// Says which message a slot holds, and of what type.
pub(crate) struct Tag {
    id: TypeId,
    drop: unsafe fn(*mut u8),
    /// The message's number in its protocol.
    pub(crate) message: usize,
}

impl Tag {
    pub(crate) fn new(message: usize, payload: PayloadType) -> Self {
        Self { id: (payload.id)(), drop: payload.drop, message }
    }
}

/// The layout of a slot that fits any one of some types.
#[derive(Clone, Copy)]
pub(crate) struct Shape(Layout);

impl Shape {
    pub(crate) fn new(types: impl Iterator<Item = PayloadType>) -> Self {
        let widen = |slot: Layout, PayloadType { slot: other, .. }| {
            Layout::from_size_align(slot.size().max(other.size()), slot.align().max(other.align()))
                .expect("a payload fits in the address space")
        };
        Self(types.fold(Layout::new::<Slot<()>>(), widen).pad_to_align())
    }
}

/// The memory of a ring of slots. It does not know which of them are full.
pub(super) struct Slots {
    start: NonNull<u8>,
    layout: Layout,
}

impl Slots {
    /// A ring, and a cursor at its first slot.
    pub(super) fn new(Shape(slot): Shape, len: usize) -> (Self, Cursor) {
        assert!(len > 0);
        let layout = Layout::from_size_align(slot.size().saturating_mul(len), slot.align())
            .expect("the capacity times the largest payload fits in the address space");
        // SAFETY: there is a slot and it holds a tag, so the size is not zero.
        let start = unsafe { alloc::alloc(layout) };
        let cursor = Cursor {
            at: start,
            start,
            end: start.wrapping_add(layout.size()),
            slot,
            #[cfg(all(test, loom))]
            shadows: (0..len).map(|_| crate::sync::UnsafeCell::new(())).collect(),
        };
        let start = NonNull::new(start).unwrap_or_else(|| alloc::handle_alloc_error(layout));
        (Self { start, layout }, cursor)
    }
}

impl Drop for Slots {
    fn drop(&mut self) {
        // SAFETY: `new` allocated it with this layout.
        unsafe { alloc::dealloc(self.start.as_ptr(), self.layout) }
    }
}

/// A place in a ring. Each unsafe method needs the [`Slots`] alive, and that slot to itself.
#[derive(Clone)]
pub(super) struct Cursor {
    at: *mut u8,
    start: *mut u8,
    end: *mut u8,
    slot: Layout,
    /// Lets loom see each access to a slot.
    #[cfg(all(test, loom))]
    shadows: std::sync::Arc<[crate::sync::UnsafeCell<()>]>,
}

// SAFETY: a cursor is only an address; the callers of its unsafe methods answer for the access.
unsafe impl Send for Cursor {}
// SAFETY: as above.
unsafe impl Sync for Cursor {}

impl Cursor {
    #[inline]
    pub(super) fn step(&mut self) {
        let next = self.at.wrapping_add(self.slot.size());
        self.at = if next == self.end { self.start } else { next };
    }

    pub(super) fn step_back(&mut self) {
        let after = if self.at == self.start { self.end } else { self.at };
        self.at = after.wrapping_sub(self.slot.size());
    }

    #[inline]
    fn slot<T>(&self) -> *mut Slot<T> {
        #[cfg(all(test, loom))]
        self.shadows[(self.at.addr() - self.start.addr()) / self.slot.size()].with_mut(|_| ());
        self.at.cast()
    }

    /// # Safety
    /// See [`Cursor`].
    #[inline]
    pub(super) unsafe fn put<T: 'static>(&self, tag: &'static Tag, payload: T) {
        let needed = Layout::new::<Slot<T>>();
        let fits = needed.size() <= self.slot.size() && needed.align() <= self.slot.align();
        assert!(fits && tag.id == TypeId::of::<T>(), "wrong payload type for a label");
        // SAFETY: the slot is ours, and is large and aligned enough.
        unsafe { self.slot::<T>().write(Slot { tag, payload }) }
    }

    /// # Safety
    /// See [`Cursor`]. The slot must be full.
    #[inline]
    pub(super) unsafe fn tag(&self) -> &'static Tag {
        // SAFETY: every full slot starts with its tag.
        unsafe { (*self.slot::<()>()).tag }
    }

    /// # Safety
    /// See [`Cursor`]. The slot must be full, and is empty if this returns.
    #[inline]
    pub(super) unsafe fn take<T: 'static>(&self) -> T {
        // SAFETY: the slot is full, and of the type that its tag names.
        unsafe {
            assert!(self.tag().id == TypeId::of::<T>(), "wrong payload type for a label");
            self.slot::<T>().read().payload
        }
    }

    /// # Safety
    /// See [`Cursor`]. The slot must be full, and is empty afterwards.
    pub(super) unsafe fn discard(&self) {
        // SAFETY: the slot is full, and of the type that its tag names.
        unsafe { (self.tag().drop)(self.at) }
    }
}
