//! The check for protocols that run on buffers. The manual's `buffered.md` says what it promises,
//! and why the method is right.

#![allow(dead_code, reason = "the driver does not call the checker yet")]

pub(crate) mod model;
pub(crate) mod outcome;
