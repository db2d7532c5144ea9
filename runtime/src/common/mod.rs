//! What both runtimes use.

pub(crate) mod block;
pub(crate) mod config;
pub(crate) mod error;
#[cfg(feature = "inspect")]
pub(crate) mod inspect;
#[cfg(feature = "names")]
pub(crate) mod names;
#[cfg(feature = "inspect")]
pub(crate) mod observer;
pub(crate) mod packed;
pub(crate) mod random;
pub(crate) mod session_tag;
#[cfg(feature = "sim")]
pub(crate) mod simulation;
pub(crate) mod sync;
pub(crate) mod tables;
#[cfg(feature = "tracing")]
pub(crate) mod trace;
pub(crate) mod yielding;
