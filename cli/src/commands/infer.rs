//! `partita infer`

use std::collections::BTreeSet;

use partita_core::{Kind, Typing};
use serde::Serialize;

use crate::arguments::Infer;
use crate::console::Console;
use crate::report::Report;
use crate::rust::{FoundCall, Project};
use crate::wording::{ignoring, macro_call};

#[derive(Serialize)]
struct Row<'a> {
    name: Option<&'a str>,
    typings: Vec<Spelled>,
    errors: Vec<Report>,
    file: &'a str,
    line: usize,
}

#[derive(Serialize)]
struct Spelled {
    ignored: BTreeSet<String>,
    global_type: String,
}

pub fn run(infer: &Infer, console: &mut Console) {
    let project = Project::load(&infer.input, console);
    for id in super::calls_of(Kind::Session, &project, console) {
        let protocol = &project[id];
        let print = if infer.json { print_json } else { print_calls };
        print(protocol, &mut typings(protocol, infer), console);
    }
}

type Typings<'a> = dyn Iterator<Item = Result<Typing, Report>> + 'a;

/// Lazy, so that an enumeration shows each typing as it is found.
fn typings<'a>(protocol: &'a FoundCall, infer: &Infer) -> Box<Typings<'a>> {
    let call = &protocol.call;
    let undecided =
        |undecided: partita_core::Undecided| protocol.report(undecided.at(call.place()));
    match call.session() {
        Err(errors) => Box::new(errors.into_iter().map(|error| Err(protocol.report(error)))),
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

fn print_json(protocol: &FoundCall, found: &mut Typings, console: &mut Console) {
    let (mut typings, mut errors) = (Vec::new(), Vec::new());
    for typing in found {
        match typing {
            Ok(Typing { global_type, ignored, .. }) => {
                typings.push(Spelled { ignored, global_type: global_type.to_string() });
            }
            Err(error) => {
                errors.push(error);
                console.set_rejected();
            }
        }
    }
    let (file, line) = (&protocol.source.name, protocol.location().line());
    console.json(&Row { name: protocol.call.name(), typings, errors, file, line });
}

fn print_calls(protocol: &FoundCall, found: &mut Typings, console: &mut Console) {
    for (index, typing) in found.enumerate() {
        match typing {
            Ok(_) if console.is_closed() => return,
            Ok(typing) => console.paragraph(as_call(protocol, index, &typing)),
            Err(error) => console.reject(&error),
        }
    }
}

fn as_call(protocol: &FoundCall, index: usize, typing: &Typing) -> String {
    let (name, budget) = (protocol.name(), protocol.call.budget());
    let number = if index == 0 { String::new() } else { format!("_{}", index + 1) };
    // A `global!` is checked against its own projection, which may leave other roles waiting
    // than the session does.
    let global_type = &typing.global_type;
    let projection = global_type.project(budget).ok();
    let ignore = projection.and_then(|projection| global_type.check(&projection, budget).ok());
    let heading = format!("mod {name}_type{number};");
    let ignore: Vec<_> = ignore.iter().flatten().map(String::as_str).collect();
    let call = macro_call("global", &heading, &ignore, global_type);
    format!("// The type of `{name}`, {}.\n{call}", ignoring(&typing.ignored))
}
