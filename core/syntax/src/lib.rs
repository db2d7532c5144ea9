//! What Partita's compiler reads and writes, at the level of tokens: the parser of `session!` and
//! `global!`, the errors, and the description of a protocol from which code is generated.

#![forbid(unsafe_code)]
#![allow(missing_docs, reason = "only Partita's own crates use this one")]

pub mod diagnostic;
pub mod idents;
pub mod parse;
pub mod protocol;
