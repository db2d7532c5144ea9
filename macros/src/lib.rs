//! The `session!` and `global!` macros. Use them through the `partita` crate.
