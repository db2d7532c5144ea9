//! The generated code: its names, its hygiene and its payloads. The lints below are part of the
//! test, clippy's when clippy runs on it.

#![forbid(unsafe_code)]
#![deny(warnings, missing_docs, missing_debug_implementations, rust_2018_idioms, unused)]
#![deny(unreachable_pub, unused_qualifications, unnameable_types, variant_size_differences)]
#![deny(clippy::pedantic, clippy::nursery)]

mod api;
mod generics;
mod hygiene;
mod names;
mod paths;
mod payloads;

type Outcome = Result<(), partita::Error>;

/// Has the same path in this crate as `elsewhere::Item` has in its own.
#[derive(Debug)]
pub struct Item(u8);
