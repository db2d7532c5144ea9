//! The states, futures and handles that users hold. Each works with both runtimes.

mod buffered_state;
pub(crate) mod generic;
pub(crate) mod handle;
pub(crate) mod operation;
pub(crate) mod output;
pub(crate) mod parts;
pub mod prelude;
pub(crate) mod same_type;
pub(crate) mod state;
