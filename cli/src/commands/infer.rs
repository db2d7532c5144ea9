//! `partita infer`: finds global types for each `session!`.

use std::collections::BTreeSet;

use partita_core::{Kind, Typing};
use serde::Serialize;

use crate::arguments::InferArguments;
use crate::console::Console;
use crate::report::Report;
use crate::rust::{FoundCall, Project};
use crate::wording::{ignoring, macro_call};

/// One line of `--json` output.
#[derive(Serialize)]
struct JsonInference<'a> {
    name: Option<&'a str>,
    typings: Vec<JsonTyping>,
    errors: Vec<Report>,
    file: &'a str,
    line: usize,
}

#[derive(Serialize)]
struct JsonTyping {
    ignored: BTreeSet<String>,
    global_type: String,
}

pub fn run(infer: &InferArguments, console: &mut Console) {
    let project = Project::load(&infer.input, console);
    for id in super::calls_of(Kind::Session, &project, console) {
        let found = &project[id];
        let print = if infer.json { print_json } else { print_calls };
        print(found, &mut typings(found, infer), console);
    }
}

type FoundTypings<'a> = dyn Iterator<Item = Result<Typing, Report>> + 'a;

/// The typings (a global type with its ignored roles) that the flags ask for. The iterator is lazy,
/// so that `--all` can print each typing without waiting for the rest.
fn typings<'a>(found: &'a FoundCall, infer: &InferArguments) -> Box<FoundTypings<'a>> {
    let call = &found.call;
    let undecided = |undecided: partita_core::Undecided| found.report(undecided.at(call.place()));
    match call.session() {
        Err(errors) => Box::new(errors.into_iter().map(|error| Err(found.report(error)))),
        Ok(session) if infer.all => {
            let typings = session.typings(call.budget()).take(infer.limit.get());
            Box::new(typings.map(move |typing| typing.map_err(undecided)))
        }
        Ok(session) => match session.minimal_typings(call.budget()) {
            Ok(typings) => Box::new(typings.into_iter().map(Ok)),
            Err(error) => Box::new(std::iter::once(Err(undecided(error)))),
        },
    }
}

fn print_json(found: &FoundCall, typings_found: &mut FoundTypings, console: &mut Console) {
    let (mut typings, mut errors) = (Vec::new(), Vec::new());
    for typing in typings_found {
        match typing {
            Ok(Typing { global_type, ignored, .. }) => {
                typings.push(JsonTyping { ignored, global_type: global_type.to_string() });
            }
            Err(error) => {
                errors.push(error);
                console.set_rejected();
            }
        }
    }
    let (file, line) = (&found.source.name, found.location().line());
    console.json(&JsonInference { name: found.call.name(), typings, errors, file, line });
}

fn print_calls(found: &FoundCall, typings_found: &mut FoundTypings, console: &mut Console) {
    for (index, typing) in typings_found.enumerate() {
        match typing {
            Ok(_) if console.is_closed() => return,
            Ok(typing) => console.paragraph(as_call(found, index, &typing)),
            Err(error) => console.reject(&error),
        }
    }
}

/// Formats an inferred global type as a `global!` call to paste. `index` counts the results for
/// this session from 0, and keeps their module names distinct.
fn as_call(found: &FoundCall, index: usize, typing: &Typing) -> String {
    let (name, budget) = (found.name(), found.call.budget());
    let number = if index == 0 { String::new() } else { format!("_{}", index + 1) };
    // Work out the `ignore` line of the `global!` afresh. The macro checks the processes that it
    // derives from the global type, and those may leave different roles waiting than the session's
    // do.
    let global_type = &typing.global_type;
    let projection = global_type.project(budget).ok();
    let ignore = projection.and_then(|projection| global_type.check(&projection, budget).ok());
    let heading = format!("mod {name}_type{number};");
    let ignore: Vec<_> = ignore.iter().flatten().map(String::as_str).collect();
    let call = macro_call("global", &heading, &ignore, global_type);
    format!("// The type of `{name}`, {}.\n{call}", ignoring(&typing.ignored))
}
