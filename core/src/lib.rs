//! Partially typed multiparty sessions.

pub mod module;
