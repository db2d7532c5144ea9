//! The synchronisation primitives of the runtime: std's, or loom's in its model tests.

#[cfg(not(all(test, loom)))]
pub(crate) use std::sync::{Mutex, MutexGuard, atomic::AtomicPtr, atomic::AtomicU32};

#[cfg(all(test, loom))]
pub(crate) use loom::{
    cell::UnsafeCell,
    sync::{Mutex, MutexGuard, atomic::AtomicPtr, atomic::AtomicU32},
};
