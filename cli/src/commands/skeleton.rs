//! `partita skeleton`: prints starter code that plays each role.

use crate::arguments;
use crate::console::Console;
use crate::names::{Names, snake_case};
use crate::report::Report;
use crate::rust::Project;
use crate::skeleton::{Skeleton, Style, main_function};

pub fn run(arguments: &arguments::SkeletonArguments, console: &mut Console) {
    let project = Project::load(&arguments.input, console);
    let style = if arguments.is_async { Style::Async } else { Style::Blocking };
    let calls = project.runnable();
    let existing = calls.iter().flat_map(|&id| project.functions_beside(id));
    let mut names = Names::without(existing.clone());
    let mut needs_main = existing.clone().all(|function| function != "main");
    // The generated `main` cannot run a generic protocol, as only the user knows its generic
    // arguments. So the functions that run generic protocols are listed separately.
    let (mut runners, mut generic_runners) = (Vec::new(), Vec::new());
    for &id in &calls {
        let analysis = super::accepted(&project, id, console);
        let Some(protocol) = analysis.and_then(|analysis| analysis.protocol) else { continue };
        let call = &project[id];
        if !call.is_at_top_of_file() {
            needs_main = false;
            let warning = Report::warning(
                "the skeleton of this protocol belongs beside it, not at the end of the file",
            );
            console.show(&warning.at(call.location(), "inside a module or a function"));
        }
        let prefix = match calls.len() {
            1 => "play".to_owned(),
            _ => format!("play_{}", snake_case(call.name())),
        };
        let Skeleton { functions, runner, is_generic } =
            Skeleton::new(&protocol, &prefix, style, &mut names);
        // The blank line comes first, as the output is meant to be appended to the file.
        functions.iter().for_each(|function| console.line(format_args!("\n{function}")));
        if is_generic { generic_runners.push(runner) } else { runners.push(runner) }
    }
    for runner in &generic_runners {
        console.line(format_args!(
            "\n// To run the roles, call `{runner}()` with arguments of your own."
        ));
    }
    if needs_main && !(runners.is_empty() && generic_runners.is_empty()) {
        console.line(format_args!("\n{}", main_function(&runners, style)));
    } else if let Some(runner) = runners.first() {
        console.line(format_args!("\n// To run the roles, call `{runner}()`."));
    }
}
