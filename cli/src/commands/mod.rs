//! One module for each command.

pub mod check;
pub mod draw;
pub mod explain;
pub mod import;
pub mod infer;
pub mod project;
pub mod skeleton;

use partita_core::Kind;
use partita_core::internal::Analysis;

use crate::console::Console;
use crate::report::Report;
use crate::rust::{CallId, Project};

/// The analysis of a call, if it is accepted. Otherwise its errors are shown.
fn accepted(project: &Project, id: CallId, console: &mut Console) -> Option<Analysis> {
    let verdict = project.verdict(id);
    verdict.errors.iter().for_each(|error| console.reject(error));
    verdict.errors.is_empty().then_some(verdict.analysis)
}

/// The selected calls of one macro: `session!` or `global!`, as `kind` says. Warns if there are
/// only calls of the other macro.
fn calls_of(kind: Kind, project: &Project, console: &mut Console) -> Vec<CallId> {
    let selected = project.selected().iter().copied();
    let calls: Vec<_> = selected.filter(|&id| project[id].call.kind() == kind).collect();
    if calls.is_empty() && !project.selected().is_empty() {
        console.show(&match kind {
            Kind::Session => Report::warning("found no `session!` call")
                .help("`partita project` turns a `global!` into one"),
            Kind::Global => Report::warning("found no `global!` call")
                .help("`partita infer` turns a `session!` into one"),
        });
    }
    calls
}
