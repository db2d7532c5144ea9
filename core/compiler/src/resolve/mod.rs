//! Name resolution: turns the syntax tree into graphs over numbered roles and labels.
//!
//! This pass reports every error that can be seen without running the protocol: names that are
//! undefined or defined twice, misused selectors, payloads of different lengths. A term with such an
//! error becomes an *unknown* node, and the rest is still resolved.
//!
//! Action `i` of the syntax is node `i + 1`, so a node always leads back to its tokens.

mod global;
mod messages;
mod minimal;
mod name_errors;
mod options;
mod peers;
mod processes;
mod projected;
mod role_rules;
mod scope;
mod statuses;
mod written;

pub(crate) use global::ResolvedGlobal;
pub(crate) use messages::{Messages, ResolvedMessage};
pub(crate) use options::edges;
use partita_syntax::diagnostic::{Code, Diagnostic, Place};
pub(crate) use processes::{Naming, Processes, WrittenEdge};
pub(crate) use scope::Scope;
pub(crate) use statuses::given_statuses;

/// The limit on roles in a protocol; more is an error. A set of roles takes a bit for each role,
/// and the analyses keep many such sets.
const MAX_ROLES: usize = 2_000;
/// The limit on families in a protocol; more is an error. Checking the uses of `[same]` takes one
/// search of a role's states for each family.
const MAX_FAMILIES: usize = 64;
/// The limit on states, summed over all roles; more is an error. Each state is a struct that rustc
/// has to compile.
pub(crate) const MAX_STATES: usize = 100_000;

pub(crate) fn too_many(limit: usize, what: &str, place: impl Into<Place>) -> Diagnostic {
    Diagnostic::new(Code::TooLarge, place, format!("a protocol may have at most {limit} {what}"))
        .help("split it into several protocols")
}

fn talks_to_itself(role: &str, place: Place) -> Diagnostic {
    Diagnostic::new(Code::SelfTalk, place, format!("`{role}` talks to itself"))
        .help("a message goes between two different roles: name the other one here")
}
