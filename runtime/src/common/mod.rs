//! What both runtimes use.

pub(crate) mod block;
pub(crate) mod config;
pub(crate) mod error;
pub(crate) mod packed;
pub(crate) mod random;
pub(crate) mod sync;
pub(crate) mod tables;
#[cfg(feature = "tracing")]
pub(crate) mod trace;
pub(crate) mod yielding;
