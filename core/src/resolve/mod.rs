//! From a syntax tree to graphs that keep every spelling, with the errors that need no analysis.
//!
//! Action `i` of the syntax is node `i + 1`, so a node always leads back to its tokens.

mod global;
mod messages;
mod minimal;
mod name_errors;
mod processes;
mod scope;

pub(crate) use global::ResolvedGlobal;
pub(crate) use messages::{Message, Messages};
pub(crate) use processes::{Naming, Processes};
pub(crate) use scope::Scope;

use crate::diagnostic::{Code, Diagnostic, Place};

/// Sets of roles are dense, so analyses are at best linear in this.
const MAX_ROLES: usize = 2_000;
/// Over all roles. Each is a struct that rustc has to compile.
const MAX_STATES: usize = 100_000;

fn too_many(limit: usize, what: &str, place: impl Into<Place>) -> Diagnostic {
    Diagnostic::new(Code::TooLarge, place, format!("a protocol may have at most {limit} {what}"))
        .help("split it into several protocols")
}

fn talks_to_itself(role: &str, place: Place) -> Diagnostic {
    Diagnostic::new(Code::SelfTalk, place, format!("`{role}` talks to itself"))
        .help("a message goes between two different roles: name the other one here")
}
