//! Reports the parts of a Scribble file that Partita cannot express: a warning for each part that
//! is left out, and an error for protocols that model crashes.

use std::collections::HashSet;

use super::flow::Flow;
use super::order::TypeNode;
use super::syntax::{Program, ScribbleFile};
use crate::report::Report;

/// Warnings beyond this number are only counted. Otherwise a file with an annotation on every
/// message would bury the output in warnings.
const MAX_WARNINGS_OF_ONE_KIND: usize = 20;

const HOW_TO_WRITE_CRASHES: &str = "write the protocol as a `session!` with `unreliable ROLE;`, and a `gone ROLE` option for each `crash` branch";

/// Warnings for the text that the parser skipped, and for imports that cannot be read.
pub fn of_module(module: &ScribbleFile) -> Vec<Report> {
    let skipped = module.left_out.iter().map(|(what, location)| {
        Report::warning(format!("this {what} is left out"))
            .at(location.clone(), "Partita has no counterpart")
    });
    let mut warnings = abridged(skipped, module);
    warnings.extend(module.first_clock.iter().map(|clock| {
        Report::warning("the clocks are left out")
            .at(clock.clone(), "nothing enforces this time constraint, or any other in the file")
            .help("a `session!` can give a wait a `timeout` option")
    }));
    let unreadable = module.imports.iter().filter_map(|import| {
        let reason = import.module.as_ref()?.as_ref().err()?;
        Some(
            Report::warning("this import is left out")
                .at(import.name.location.clone(), reason.message()),
        )
    });
    warnings.extend(abridged(unreadable, module));
    warnings
}

/// The first few warnings, and one that counts the rest.
pub fn abridged(warnings: impl IntoIterator<Item = Report>, module: &ScribbleFile) -> Vec<Report> {
    let mut warnings = warnings.into_iter();
    let mut shown: Vec<_> = warnings.by_ref().take(MAX_WARNINGS_OF_ONE_KIND).collect();
    if let others @ 1.. = warnings.count() {
        let file = &module.source.name;
        shown.push(Report::warning(format!("{others} more like these are left out of {file}")));
    }
    shown
}

/// Warns about each declared role that has no message in the global type, and about the first
/// message that is left out because it follows an endless loop.
pub fn of_protocol(program: &Program, flow: &Flow, nodes: &[TypeNode]) -> Vec<Report> {
    let branches = || nodes.iter().flat_map(TypeNode::branches);
    let acting: HashSet<_> =
        branches().flat_map(|branch| [branch.message.sender, branch.message.receiver]).collect();
    let idle = flow.protocol.roles.iter().enumerate().filter(|(role, _)| !acting.contains(role));
    let idle = idle.map(|(_, role)| {
        Report::warning(format!("the role `{}` is left out", role.text))
            .at(role.location.clone(), "it has no message")
    });
    let mut warnings = abridged(idle, &program.modules[flow.protocol.module]);

    let sent: HashSet<_> = branches().flat_map(|branch| &branch.points).collect();
    let unsent = flow.messages().find(|(point, _)| !sent.contains(point));
    warnings.extend(unsent.map(|(point, _)| {
        Report::warning("this message is left out")
            .at(flow.location(point), "it follows a loop that never ends")
    }));
    warnings
}

/// Some dialects mark roles `reliable`, and write `crash from A to B` for the case that `A` has
/// crashed. To import that as a message would be wrong, so it is an error. In a file that shows no
/// sign of such a dialect, `crash` is an ordinary label and gets only a warning.
pub fn check_crashes(program: &Program, flow: &Flow) -> Result<Option<Report>, Report> {
    let crash = flow.messages().find(|(_, message)| message.label == "crash");
    let crash = crash.map(|(point, _)| flow.location(point));
    let refusal = |message: &str| {
        Report::error(message)
            .note("a `global!` describes the runs in which nobody fails")
            .help(HOW_TO_WRITE_CRASHES)
    };
    if let Some(role) = &flow.protocol.unreliable_role {
        let error = refusal("a protocol with `reliable` and unreliable roles cannot be imported")
            .at(role.location.clone(), "this role is not `reliable`, so it may crash");
        return Err(crash.into_iter().fold(error, |error, at| error.at(at, "a `crash` branch")));
    }
    let Some(crash) = crash else { return Ok(None) };
    if program.modules.iter().any(|module| module.models_crashes) {
        return Err(refusal("a `crash` branch cannot be imported").at(crash, ""));
    }
    Ok(Some(
        Report::warning("`crash` is imported as an ordinary message")
            .at(crash, "")
            .help(format!("if it means that the sender has crashed, {HOW_TO_WRITE_CRASHES}")),
    ))
}
