//! What both runtimes use.

pub(crate) mod block;
pub(crate) mod config;
pub(crate) mod error;
pub(crate) mod random;
pub(crate) mod sync;
#[cfg(feature = "tracing")]
pub(crate) mod trace;
