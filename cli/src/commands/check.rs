//! `partita check`: verifies protocols and prints whether each is accepted.

use partita_core::Code;
use partita_core::internal::{Analysis, Method};
use serde::Serialize;

use crate::arguments::CheckArguments;
use crate::console::Console;
use crate::report::Report;
use crate::rust::{Project, Verdict};
use crate::wording::ignoring;

/// One line of `--json` output.
#[derive(Serialize)]
struct JsonVerdict<'a> {
    name: Option<&'a str>,
    accepted: bool,
    method: Option<&'static str>,
    min_capacity: usize,
    ignored: &'a [String],
    global_type: Option<String>,
    errors: &'a [Report],
    warnings: &'a [Report],
    notes: &'a [Report],
    file: &'a str,
    line: usize,
}

pub fn run(check: &CheckArguments, console: &mut Console) {
    let project = Project::load(&check.input, console);
    for &id in project.selected() {
        let found = &project[id];
        let Verdict { analysis, errors, warnings } = &project.verdict(id);
        let (file, line) = (&found.source.name, found.location().line());
        let accepted = errors.is_empty();
        if !accepted {
            console.set_rejected();
        }
        let notes = if accepted { project.notes(id) } else { Vec::new() };
        let method = analysis.protocol.as_ref().map(|protocol| protocol.method);
        if check.json {
            console.json(&JsonVerdict {
                name: found.call.name(),
                accepted,
                method: method.map(Method::as_str),
                min_capacity: analysis.min_capacity,
                ignored: &analysis.ignored,
                global_type: analysis.global.as_ref().map(ToString::to_string),
                errors,
                warnings,
                notes: &notes,
                file,
                line,
            });
            continue;
        }
        errors.iter().chain(warnings).chain(&notes).for_each(|report| console.show(report));
        let verdict = if accepted {
            acceptance(analysis, method)
        } else if errors.iter().all(|error| error.code() == Some(Code::Undecided)) {
            "undecided".to_owned()
        } else {
            "rejected".to_owned()
        };
        console.line(format_args!("{file}:{line}: {}: {verdict}", found.name()));
    }
}

/// The verdict text for an accepted protocol, with the ignored roles and the buffer sizes that the
/// proof covers.
fn acceptance(analysis: &Analysis, method: Option<Method>) -> String {
    let capacity = analysis.min_capacity;
    let buffers = match method {
        Some(Method::Typing | Method::ModelCheck) | None => String::new(),
        Some(Method::Buffered { pinned_capacity: Some(_) }) => {
            format!(", with buffers of exactly {capacity}")
        }
        Some(Method::Buffered { pinned_capacity: None }) => {
            format!(", with buffers of {capacity} or more")
        }
    };
    format!("accepted, {}{buffers}", ignoring(&analysis.ignored))
}
