//! The memory of a channel: a ring of equal slots, each large enough for any payload of its link.
//!
//! A slot does not have a Rust type. Each access names the payload's type, which is checked against
//! the message's tag. That keeps the runtime free of generics, so it is compiled once rather than
//! once per protocol.

use std::alloc::Layout;
use std::any::TypeId;

use super::block::{Block, TOO_LARGE};
use super::header::Header;
use super::tag::Tag;

/// A slot while it holds a `T`. `repr(C)` puts the header first, whatever `T` is.
#[repr(C)]
struct TypedSlot<T> {
    header: Header,
    payload: T,
}

/// What a channel must know of a payload's type. It can be made only for a `Send` type, which is why
/// a channel may pass payloads between threads.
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
            slot: Layout::new::<TypedSlot<T>>(),
            // SAFETY: `Cursor::discard`, the only caller, passes a full `TypedSlot<T>`.
            drop: |slot| unsafe {
                (&raw mut (*slot.cast::<TypedSlot<T>>()).payload).drop_in_place()
            },
        }
    }

    /// The tag for the message with this number, whose payload is of this type.
    pub(crate) fn tag(self, message: usize) -> Tag {
        Tag { payload_type: (self.id)(), drop_payload: self.drop, message }
    }
}

/// The size and alignment of the slots of one link: enough for the largest of its payloads.
#[derive(Clone, Copy)]
pub(crate) struct SlotLayout(Layout);

impl SlotLayout {
    pub(crate) fn new(types: impl Iterator<Item = PayloadType>) -> Self {
        let widen = |slot: Layout, PayloadType { slot: other, .. }| {
            Layout::from_size_align(slot.size().max(other.size()), slot.align().max(other.align()))
                .expect("a payload fits in the address space")
        };
        Self(types.fold(Layout::new::<TypedSlot<()>>(), widen).pad_to_align())
    }

    /// Allocates a ring of `len` slots together with `shared`. Returns, for the sender and then the
    /// receiver, a handle that keeps the memory alive and a cursor at the first slot.
    #[inline(always)]
    pub(super) fn ring<T>(self, len: usize, shared: T) -> [(Block<T>, Cursor); 2] {
        assert!(len > 0);
        let Self(slot) = self;
        let layout = Layout::from_size_align(slot.size().saturating_mul(len), slot.align())
            .expect(TOO_LARGE);
        let ([for_sender, for_receiver], start) = Block::pair(shared, layout);
        // SAFETY: nothing else has this memory yet, and it has at least one slot, which starts with
        // a header.
        unsafe { start.cast().write(Header::new()) };
        let (at, end) = (start.as_ptr(), start.as_ptr().wrapping_add(layout.size()));
        let receiver = Cursor {
            at,
            slot,
            limit: end,
            start: at,
            end,
            #[cfg(all(test, loom))]
            shadows: (0..len).map(|_| crate::common::sync::UnsafeCell::new(())).collect(),
        };
        let sender = Cursor { limit: at.wrapping_add(slot.size()), ..receiver.clone() };
        [(for_sender, sender), (for_receiver, receiver)]
    }
}

/// Points at one slot of a ring.
///
/// A new ring is uninitialised, except for its first header. The sender's cursor writes each further
/// header when it first comes to that slot, so a large ring costs nothing until it is used. The
/// receiver's cursor never gets ahead of the sender's, so it finds only initialised headers.
///
/// # Safety
/// Every unsafe method requires that the ring's [`Block`] still has an owner. Those that touch a
/// payload also require that the slot belongs to the caller's side, as the channel's module says.
#[derive(Clone)]
pub(super) struct Cursor {
    /// The address of the slot that the cursor points at.
    at: *mut u8,
    slot: Layout,
    /// The address at which `step` must take its slow path. For the sender on its first lap, that
    /// is the first slot whose header is uninitialised. Otherwise it is `end`, where the cursor
    /// wraps round. Using one address for both cases lets `step` make a single comparison.
    limit: *mut u8,
    /// The address of the ring's first slot.
    start: *mut u8,
    /// The address just past the ring's last slot.
    end: *mut u8,
    /// A cell for each slot, touched whenever its payload is, so that loom can find data races.
    #[cfg(all(test, loom))]
    shadows: std::sync::Arc<[crate::common::sync::UnsafeCell<()>]>,
}

// SAFETY: a cursor only holds addresses. It reads and writes through them in unsafe methods, whose
// callers must make sure that they have the right to.
unsafe impl Send for Cursor {}
// SAFETY: as above.
unsafe impl Sync for Cursor {}

impl Cursor {
    /// Moves to the next slot, and returns the header of the one that it leaves.
    ///
    /// # Safety
    /// See [`Cursor`]. The receiver may step off a slot only after the sender has, which it knows
    /// from having seen the slot full.
    #[inline]
    pub(super) unsafe fn step<'a>(&mut self) -> &'a Header {
        let left = self.at;
        self.at = left.wrapping_add(self.slot.size());
        // SAFETY: the caller keeps the ring alive, and the slot that is left has an initialised header.
        unsafe {
            if self.at == self.limit {
                self.pass_limit();
            }
            &*left.cast()
        }
    }

    /// The slow path of `step`: wraps round to the first slot, or initialises the header of a slot
    /// that has not been used before.
    ///
    /// # Safety
    /// As for [`Self::step`].
    #[cold]
    unsafe fn pass_limit(&mut self) {
        if self.at == self.end {
            self.at = self.start;
        } else {
            // SAFETY: only the sender's cursor has a limit before the end, so this is the sender at
            // a slot that it has not reached before, and the receiver cannot be here yet.
            unsafe { self.at.cast::<Header>().write(Header::new()) };
            self.limit = self.at.wrapping_add(self.slot.size());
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
        // SAFETY: the sender has initialised the header of every slot that a cursor can be at.
        unsafe { &*self.at.cast() }
    }

    #[inline]
    fn slot<T>(&self) -> *mut TypedSlot<T> {
        #[cfg(all(test, loom))]
        self.shadows[(self.at.addr() - self.start.addr()) / self.slot.size()].with_mut(|_| ());
        self.at.cast()
    }

    /// Writes a payload into the slot, without dropping any that is there.
    ///
    /// # Safety
    /// See [`Cursor`].
    #[inline]
    pub(super) unsafe fn put<T: 'static>(&self, tag: &Tag, payload: T) {
        let (needed, least) = (Layout::new::<TypedSlot<T>>(), Layout::new::<TypedSlot<()>>());
        let aligned = needed.align() <= least.align() || needed.align() <= self.slot.align();
        assert!(aligned && needed.size() <= self.slot.size(), "{WRONG_TYPE}");
        assert!(tag.payload_type == TypeId::of::<T>(), "{WRONG_TYPE}");
        // SAFETY: the caller has the slot to itself, and it is large and aligned enough for a `T`.
        unsafe { (&raw mut (*self.slot::<T>()).payload).write(payload) }
    }

    /// Moves the payload out of the slot.
    ///
    /// # Safety
    /// See [`Cursor`]. The slot must hold a payload that was put with `tag`. Unless this panics,
    /// the caller must not use or drop that payload again.
    #[inline]
    pub(super) unsafe fn take<T: 'static>(&self, tag: &Tag) -> T {
        assert!(tag.payload_type == TypeId::of::<T>(), "{WRONG_TYPE}");
        // SAFETY: the slot holds a payload of the type that the tag names.
        unsafe { (&raw const (*self.slot::<T>()).payload).read() }
    }

    /// Drops the payload in the slot.
    ///
    /// # Safety
    /// See [`Cursor`]. The slot must hold a payload that was put with `tag`. Even if this panics,
    /// the caller must not use or drop that payload again.
    pub(super) unsafe fn discard(&self, tag: &Tag) {
        // SAFETY: the slot holds a payload of the type that the tag names.
        unsafe { (tag.drop_payload)(self.slot::<()>().cast()) }
    }
}

const WRONG_TYPE: &str = "wrong payload type for a label";
