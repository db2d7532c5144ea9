//! Stores an operation's endpoint, basic or buffered, in a single tagged pointer.
//!
//! An enum would take two words. Every send and receive writes its operation to memory, and the
//! second write would be a measurable part of a message's time.

#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::{mem, ptr};

use crate::basic::endpoint::{BasicEndpoint, BasicMachine};
use crate::buffered::endpoint::{Endpoint, Machine};

/// One of three things: the box of a basic endpoint; the box of a buffered one with [`NOT_BASIC`]
/// added to its address; or the address `NOT_BASIC` itself, for nothing. So a basic operation tests
/// one bit, and uses the address as it is.
pub(super) struct Held(*const (), PhantomData<(BasicEndpoint, Endpoint)>);

/// The lowest bit of an address, which is free because both boxes are aligned to more than a byte.
const NOT_BASIC: usize = 1;

const EMPTY: *const () = ptr::without_provenance(NOT_BASIC);

const _: () = {
    const fn is_shareable<T: Send + Sync>() {}
    is_shareable::<(BasicEndpoint, Endpoint)>();
    assert!(align_of::<BasicMachine>() > NOT_BASIC);
    assert!(align_of::<Machine>() > NOT_BASIC);
};

// SAFETY: it owns an endpoint, and both kinds are `Send` and `Sync`, as is asserted above.
unsafe impl Send for Held {}
// SAFETY: as above.
unsafe impl Sync for Held {}

impl Held {
    pub(super) const NOTHING: Self = Self(EMPTY, PhantomData);

    #[inline]
    pub(super) fn basic(endpoint: BasicEndpoint) -> Self {
        Self(Box::into_raw(endpoint.0).cast(), PhantomData)
    }

    #[inline]
    pub(super) fn buffered(endpoint: Endpoint) -> Self {
        Self(Box::into_raw(endpoint.0).wrapping_byte_add(NOT_BASIC).cast(), PhantomData)
    }

    /// Takes the endpoint out, if it is a basic one.
    #[inline]
    pub(super) fn take_basic(&mut self) -> Option<BasicEndpoint> {
        if self.0.addr() & NOT_BASIC != 0 {
            return None;
        }
        let machine = mem::replace(&mut self.0, EMPTY);
        // SAFETY: only `basic` leaves the bit clear, so this is its box, which `self` no longer holds.
        Some(BasicEndpoint(unsafe { Box::from_raw(machine.cast_mut().cast()) }))
    }

    /// Takes the endpoint out, if it is a buffered one.
    #[inline]
    pub(super) fn take_buffered(&mut self) -> Option<Endpoint> {
        if self.0 == EMPTY || self.0.addr() & NOT_BASIC == 0 {
            return None;
        }
        let machine = mem::replace(&mut self.0, EMPTY).wrapping_byte_sub(NOT_BASIC);
        // SAFETY: only `buffered` stores such an address, and `self` no longer holds that box.
        Some(Endpoint(unsafe { Box::from_raw(machine.cast_mut().cast()) }))
    }

    /// Overwrites a `Held` that is known to be empty. A plain assignment would first check for an
    /// old value to drop.
    #[inline]
    pub(super) fn refill(&mut self, held: Self) {
        mem::forget(mem::replace(self, held));
    }

    #[cold]
    fn drop_endpoint(mut self) {
        drop((self.take_basic(), self.take_buffered()));
    }
}

impl Drop for Held {
    #[inline]
    fn drop(&mut self) {
        if self.0 != EMPTY {
            mem::replace(self, Self::NOTHING).drop_endpoint();
        }
    }
}
