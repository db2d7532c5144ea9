//! A payload whose type has been erased, so that the runtime is compiled once for all protocols.
//!
//! An [`ErasedPayload`] is like a `Box<dyn Any + Send>`, except that a small value is stored in the erased payload
//! itself. That covers numbers, `String`, `Vec` and `Arc`, so most messages allocate nothing.

#![allow(unsafe_code)]

use std::any::{Any, TypeId};
use std::mem::{ManuallyDrop, MaybeUninit, needs_drop};
use std::ptr;

/// An erased payload's inline storage: 24 bytes, for a small value or a `Box`.
type Storage = MaybeUninit<[u64; 3]>;

/// One value of any `Send + 'static` type.
///
/// `storage` always holds a live value of the type for which `kind` was made: the value itself if
/// that type `fits`, and otherwise a `Box` of it.
#[repr(C)] // see `QueuedMessage`
pub struct ErasedPayload {
    storage: Storage,
    kind: &'static Kind,
}

// An erased payload is `Send` and `Sync` because its fields are plain data. That is right: `new` takes only
// `Send` values, and no method reaches the value through a shared reference to the erased payload.

/// What an erased payload remembers of its value's type. Each function is given the erased payload's storage.
struct Kind {
    type_id: fn() -> TypeId,
    /// `None` if dropping the value does nothing.
    drop: Option<unsafe fn(*mut Storage)>,
    #[cfg(feature = "net")]
    as_any: unsafe fn(*mut Storage) -> *mut dyn Any,
}

const fn fits<T>() -> bool {
    size_of::<T>() <= size_of::<Storage>() && align_of::<T>() <= align_of::<Storage>()
}

impl Kind {
    #[inline]
    fn of<T: Any>() -> &'static Self {
        &const {
            Self {
                type_id: TypeId::of::<T>,
                drop: if needs_drop::<T>() || !fits::<T>() { Some(discard::<T>) } else { None },
                #[cfg(feature = "net")]
                as_any: as_any::<T>,
            }
        }
    }
}

/// Moves the value out of an erased payload's storage.
///
/// # Safety
/// The storage must belong to an erased payload that holds a `T`, and must not be used again.
#[inline]
unsafe fn read<T>(storage: *mut Storage) -> T {
    // SAFETY: `ErasedPayload::new` wrote a `T` or a `Box<T>` there, by the same test.
    unsafe {
        if fits::<T>() { storage.cast::<T>().read() } else { *storage.cast::<Box<T>>().read() }
    }
}

/// # Safety
/// As for [`read`].
unsafe fn discard<T>(storage: *mut Storage) {
    // SAFETY: the caller promises what `read` needs.
    drop(unsafe { read::<T>(storage) });
}

/// # Safety
/// The storage must belong to an erased payload that holds a `T`, and that the caller has to itself.
#[cfg(feature = "net")]
unsafe fn as_any<T: Any>(storage: *mut Storage) -> *mut dyn Any {
    // SAFETY: if a `T` does not fit, `ErasedPayload::new` wrote a `Box<T>` there.
    if fits::<T>() { storage.cast::<T>() } else { unsafe { &raw mut **storage.cast::<Box<T>>() } }
}

impl ErasedPayload {
    /// Wraps a value.
    #[inline]
    pub fn new<T: Send + 'static>(value: T) -> Self {
        let mut storage = Storage::uninit();
        // SAFETY: the storage is large and aligned enough for a `T` that fits, and for any `Box<T>`.
        unsafe {
            if fits::<T>() {
                storage.as_mut_ptr().cast::<T>().write(value);
            } else {
                storage.as_mut_ptr().cast::<Box<T>>().write(Box::new(value));
            }
        }
        Self { kind: Kind::of::<T>(), storage }
    }

    /// Gives the value back.
    ///
    /// # Panics
    /// If it is not a `T`, which would be a mistake in generated code.
    #[inline]
    pub fn take<T: 'static>(self) -> T {
        // With no destructor to run on a panic, the compiler need not copy the whole to the stack.
        let mut erased = ManuallyDrop::new(self);
        // One type can have a `Kind` in each crate, so unequal addresses prove nothing. Equal ones
        // do prove that the types are equal, and spare a call.
        let is_t =
            ptr::eq(erased.kind, Kind::of::<T>()) || (erased.kind.type_id)() == TypeId::of::<T>();
        assert!(is_t, "wrong payload type for a label");
        // SAFETY: the erased payload holds a `T`, and `ManuallyDrop` keeps it from dropping that again.
        unsafe { read(&raw mut erased.storage) }
    }

    /// Borrows the value, so that it can be encoded for the network.
    #[cfg(feature = "net")]
    pub(crate) fn as_any(&mut self) -> &dyn Any {
        // SAFETY: `kind` was made for the value's type, and the result borrows the whole erased payload.
        unsafe { &*(self.kind.as_any)(&raw mut self.storage) }
    }
}

impl Drop for ErasedPayload {
    #[inline]
    fn drop(&mut self) {
        if let Some(discard) = self.kind.drop {
            // SAFETY: `kind` was made for the value's type, and the storage is not used again.
            unsafe { discard(&raw mut self.storage) }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::ErasedPayload;

    #[derive(Debug, PartialEq)]
    #[repr(align(64))]
    struct Aligned(u8);

    #[test]
    fn values_of_any_size_come_back() {
        ErasedPayload::new(()).take::<()>();
        assert_eq!(ErasedPayload::new(String::from("small")).take::<String>(), "small");
        assert_eq!(ErasedPayload::new([7_u64; 9]).take::<[u64; 9]>(), [7; 9]);
        assert_eq!(ErasedPayload::new(Aligned(3)).take::<Aligned>(), Aligned(3));
    }

    #[test]
    fn a_value_is_dropped_once() {
        let shared = Arc::new(());
        drop((
            ErasedPayload::new(shared.clone()),
            ErasedPayload::new((shared.clone(), [0_u64; 9])),
        ));
        drop(ErasedPayload::new((shared.clone(), [0_u64; 9])).take::<(Arc<()>, [u64; 9])>());
        assert_eq!(Arc::strong_count(&shared), 1);
    }

    #[test]
    #[should_panic = "wrong payload type"]
    fn another_type_of_the_same_layout_is_refused() {
        ErasedPayload::new(1_u64).take::<i64>();
    }
}
