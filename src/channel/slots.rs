//! Storage for payloads of several types. Erasing the types keeps the runtime free of generics, so
//! it is compiled once rather than once per protocol.

use std::alloc::{self, Layout};
use std::any::TypeId;
use std::ptr::NonNull;

use super::header::Header;

#[repr(C)]
struct Slot<T> {
    header: Header,
    payload: T,
}

/// What a channel must know of a type to hold it. Only `Send` types have one.
#[derive(Clone, Copy)]
pub struct PayloadType {
    id: fn() -> TypeId,
    slot: Layout,
    drop: unsafe fn(*mut u8),
}

impl PayloadType {
    /// `T` is the one type that a label carries, or else the tuple of all of them.
    pub const fn of<T: Send + 'static>() -> Self {
        Self {
            id: TypeId::of::<T>,
            slot: Layout::new::<Slot<T>>(),
            // SAFETY: `Cursor::discard`, the only caller, passes a full `Slot<T>`.
            drop: |slot| unsafe { (&raw mut (*slot.cast::<Slot<T>>()).payload).drop_in_place() },
        }
    }
}

/// Says which message a slot holds, and of what type. Its alignment leaves a header room for flags.
#[repr(align(8))]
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

// SAFETY: it gives no access to the slots, which hold only `Send` types.
unsafe impl Send for Slots {}
// SAFETY: as above.
unsafe impl Sync for Slots {}

impl Slots {
    /// A ring, and two cursors at its first slot, of which the first is to lead.
    pub(super) fn new(Shape(slot): Shape, len: usize) -> (Self, [Cursor; 2]) {
        assert!(len > 0);
        let layout = Layout::from_size_align(slot.size().saturating_mul(len), slot.align())
            .expect("the capacity times the largest payload fits in the address space");
        // SAFETY: there is a slot and it holds a header, so the size is not zero.
        let start = NonNull::new(unsafe { alloc::alloc(layout) });
        let start = start.unwrap_or_else(|| alloc::handle_alloc_error(layout));
        // SAFETY: the memory is new, and starts with a slot.
        unsafe { start.cast().write(Header::new()) };
        let (at, end) = (start.as_ptr(), start.as_ptr().wrapping_add(layout.size()));
        let follower = Cursor {
            at,
            slot,
            frontier: end,
            start: at,
            end,
            #[cfg(all(test, loom))]
            shadows: (0..len).map(|_| crate::sync::UnsafeCell::new(())).collect(),
        };
        let leader = Cursor { frontier: at.wrapping_add(slot.size()), ..follower.clone() };
        (Self { start, layout }, [leader, follower])
    }
}

impl Drop for Slots {
    fn drop(&mut self) {
        // SAFETY: `new` allocated it with this layout.
        unsafe { alloc::dealloc(self.start.as_ptr(), self.layout) }
    }
}

/// A place in a ring. Each unsafe method needs the [`Slots`] alive, and those that reach a payload
/// need that slot to themselves.
///
/// The leading cursor writes each header when it first comes to it, so that a large ring costs
/// nothing until it is used.
#[derive(Clone)]
pub(super) struct Cursor {
    at: *mut u8,
    slot: Layout,
    /// Where the headers end, if this one leads, or else the ring.
    frontier: *mut u8,
    start: *mut u8,
    end: *mut u8,
    /// Lets loom see each access to a payload.
    #[cfg(all(test, loom))]
    shadows: std::sync::Arc<[crate::sync::UnsafeCell<()>]>,
}

// SAFETY: a cursor is only an address; the callers of its unsafe methods answer for the access.
unsafe impl Send for Cursor {}
// SAFETY: as above.
unsafe impl Sync for Cursor {}

impl Cursor {
    /// Moves to the next slot, and returns the header of the one that it leaves.
    ///
    /// # Safety
    /// See [`Cursor`]. The follower may leave only a slot that the leader has left.
    #[inline]
    pub(super) unsafe fn step<'a>(&mut self) -> &'a Header {
        let left = self.at;
        self.at = left.wrapping_add(self.slot.size());
        // SAFETY: as this function requires.
        unsafe {
            if self.at == self.frontier {
                self.pass_frontier();
            }
            &*left.cast()
        }
    }

    /// # Safety
    /// As for [`Self::step`].
    #[cold]
    unsafe fn pass_frontier(&mut self) {
        if self.at == self.end {
            self.at = self.start;
        } else {
            // SAFETY: this is the leader, at a slot that no cursor has reached before.
            unsafe { self.at.cast::<Header>().write(Header::new()) };
            self.frontier = self.at.wrapping_add(self.slot.size());
        }
    }

    pub(super) fn step_back(&mut self) {
        let after = if self.at == self.start { self.end } else { self.at };
        self.at = after.wrapping_sub(self.slot.size());
    }

    pub(super) fn is_at(&self, other: &Self) -> bool {
        self.at == other.at
    }

    /// # Safety
    /// See [`Cursor`].
    #[inline]
    pub(super) unsafe fn header(&self) -> &Header {
        // SAFETY: every slot that a cursor has reached starts with a header.
        unsafe { &*self.at.cast() }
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
    pub(super) unsafe fn put<T: 'static>(&self, tag: &Tag, payload: T) {
        let (needed, least) = (Layout::new::<Slot<T>>(), Layout::new::<Slot<()>>());
        let aligned = needed.align() <= least.align() || needed.align() <= self.slot.align();
        assert!(aligned && needed.size() <= self.slot.size(), "{WRONG_TYPE}");
        assert!(tag.id == TypeId::of::<T>(), "{WRONG_TYPE}");
        // SAFETY: the slot is ours, and is large and aligned enough.
        unsafe { (&raw mut (*self.slot::<T>()).payload).write(payload) }
    }

    /// # Safety
    /// See [`Cursor`]. The slot must hold a payload put with `tag`, and holds none if this returns.
    #[inline]
    pub(super) unsafe fn take<T: 'static>(&self, tag: &Tag) -> T {
        assert!(tag.id == TypeId::of::<T>(), "{WRONG_TYPE}");
        // SAFETY: the slot holds a payload of the type that the tag names.
        unsafe { (&raw const (*self.slot::<T>()).payload).read() }
    }

    /// # Safety
    /// See [`Cursor`]. The slot must hold a payload put with `tag`, and holds none afterwards.
    pub(super) unsafe fn discard(&self, tag: &Tag) {
        // SAFETY: the slot holds a payload of the type that the tag names.
        unsafe { (tag.drop)(self.slot::<()>().cast()) }
    }
}

const WRONG_TYPE: &str = "wrong payload type for a label";
