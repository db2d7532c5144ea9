//! `partita skeleton`

use crate::arguments;
use crate::console::Console;
use crate::names::{Names, snake_case};
use crate::report::Report;
use crate::rust::Project;
use crate::skeleton::{Skeleton, Style, main_function};

pub fn run(arguments: &arguments::Skeleton, console: &mut Console) {
    let project = Project::load(&arguments.input, console);
    let style = if arguments.is_async { Style::Async } else { Style::Blocking };
    let protocols = project.runnable();
    let existing = protocols.iter().flat_map(|&id| project.functions_beside(id));
    let mut names = Names::without(existing.clone());
    let mut needs_main = existing.clone().all(|function| function != "main");
    let mut runners = Vec::new();
    for &id in &protocols {
        let Some(module) =
            super::accepted(&project, id, console).and_then(|analysis| analysis.protocol)
        else {
            continue;
        };
        let protocol = &project[id];
        if !protocol.is_at_top_of_file() {
            needs_main = false;
            let warning = Report::warning(
                "the skeleton of this protocol belongs beside it, not at the end of the file",
            );
            console.show(&warning.at(protocol.location(), "inside a module or a function"));
        }
        let prefix = match protocols.len() {
            1 => "play".to_owned(),
            _ => format!("play_{}", snake_case(protocol.name())),
        };
        let Skeleton { functions, runner } = Skeleton::new(&module, &prefix, style, &mut names);
        // The blank line comes first, as the output is meant to be appended to the file.
        functions.iter().for_each(|function| console.line(format_args!("\n{function}")));
        runners.push(runner);
    }
    match runners.first() {
        None => {}
        Some(_) if needs_main => console.line(format_args!("\n{}", main_function(&runners, style))),
        Some(runner) => console.line(format_args!("\n// To run the roles, call `{runner}()`.")),
    }
}
