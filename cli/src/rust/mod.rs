//! Finding the protocols in Rust source files, without compiling them.
//!
//! `lex` and `outline` read one file, and `file` picks out its Partita calls. A session can name its
//! global type by a Rust path, so `crates` and `manifest` find the other files that a path may lead
//! to, and `resolve` follows it. [`Project`] puts these together for the commands.

mod crates;
mod file;
mod lex;
mod manifest;
mod outline;
mod parts;
mod path;
mod project;
mod resolve;

pub use crates::CallId;
pub use file::FoundCall;
pub use project::{Project, Verdict};
