//! `partita check`

use serde::Serialize;

use crate::arguments::Check;
use crate::console::Console;
use crate::report::Report;
use crate::rust::{Project, Verdict};
use crate::wording::ignoring;

#[derive(Serialize)]
struct Row<'a> {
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

pub fn run(check: &Check, console: &mut Console) {
    let project = Project::load(&check.input, console);
    for &id in project.selected() {
        let protocol = &project[id];
        let Verdict { analysis, errors, warnings } = &project.verdict(id);
        let (file, line) = (&protocol.source.name, protocol.location().line());
        let accepted = errors.is_empty();
        if !accepted {
            console.set_rejected();
        }
        let notes = if accepted { project.notes(id) } else { Vec::new() };
        if check.json {
            let (name, ignored) = (protocol.call.name(), &analysis.ignored);
            let global_type = analysis.global.as_ref().map(ToString::to_string);
            console.json(&Row {
                name,
                accepted,
                method: analysis.protocol.as_ref().map(|it| it.method.as_str()),
                min_capacity: analysis.min_capacity,
                ignored,
                global_type,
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
            format!("accepted, {}", ignoring(&analysis.ignored))
        } else {
            "rejected".to_owned()
        };
        console.line(format_args!("{file}:{line}: {}: {verdict}", protocol.name()));
    }
}
