//! `#[handle]`: turns checked at run time, and calls that can be cancelled.

mod basic;
mod buffered;
