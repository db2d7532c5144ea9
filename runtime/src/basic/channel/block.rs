//! The one allocation of a channel: what its two sides share, followed by the memory of its ring.
//!
//! It is reference-counted like an `Arc`. A real `Arc` would need a second allocation for the ring,
//! whose size and alignment are known only at run time.

use std::alloc::{self, Layout};
use std::ops::Deref;
use std::ptr::NonNull;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

/// The start of the allocation.
struct Front<T> {
    owners: AtomicUsize,
    /// The layout of the whole allocation, ring included, which is needed to free it.
    layout: Layout,
    shared: T,
}

/// Keeps the allocation alive, and gives access to the `T`. It drops nothing that is in the ring.
pub(super) struct Block<T>(NonNull<Front<T>>);

// SAFETY: as with an `Arc`, any owner can reach the `T` and any may be the one to drop it.
unsafe impl<T: Send + Sync> Send for Block<T> {}
// SAFETY: as above.
unsafe impl<T: Send + Sync> Sync for Block<T> {}

impl<T> Block<T> {
    /// Allocates `shared` together with room for `ring`. Returns two handles to the allocation, and
    /// the address of the uninitialised ring.
    #[inline]
    pub(super) fn pair(shared: T, ring: Layout) -> ([Self; 2], NonNull<u8>) {
        let (layout, offset) = Layout::new::<Front<T>>().extend(ring).expect(TOO_LARGE);
        // SAFETY: the size is not zero, as it includes a `Front`.
        let start = NonNull::new(unsafe { alloc::alloc(layout) });
        let start = start.unwrap_or_else(|| alloc::handle_alloc_error(layout));
        // SAFETY: nothing else has this memory yet. It has a `Front` at its start, and the ring at
        // `offset`, by the way in which `layout` was made.
        unsafe {
            start.cast().write(Front { owners: AtomicUsize::new(2), layout, shared });
            ([Self(start.cast()), Self(start.cast())], start.add(offset))
        }
    }

    #[inline]
    fn front(&self) -> &Front<T> {
        // SAFETY: the allocation lives as long as any owner, and `pair` has written its front.
        unsafe { self.0.as_ref() }
    }
}

pub(super) const TOO_LARGE: &str =
    "the capacity times the largest payload fits in the address space";

impl<T> Deref for Block<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.front().shared
    }
}

impl<T> Clone for Block<T> {
    fn clone(&self) -> Self {
        // The count cannot overflow: apart from the sender and the receiver, only the deadlock
        // detector holds handles, and at most one for each role.
        self.front().owners.fetch_add(1, Relaxed);
        Self(self.0)
    }
}

impl<T> Drop for Block<T> {
    #[inline]
    fn drop(&mut self) {
        // The last owner can skip the decrement, since nobody is left to read the count or to
        // clone. Either way, `Acquire` orders all that the other owners did before the memory is
        // freed.
        let owners = &self.front().owners;
        if owners.load(Acquire) == 1 || owners.fetch_sub(1, AcqRel) == 1 {
            let layout = self.front().layout;
            // SAFETY: this was the last owner, and `pair` made the allocation with this layout.
            unsafe {
                self.0.drop_in_place();
                alloc::dealloc(self.0.as_ptr().cast(), layout);
            }
        }
    }
}
