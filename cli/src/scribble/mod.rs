//! Translates global protocols written in Scribble, or its dialect nuScr, into `global!` calls.
//!
//! The stages, in order:
//!
//! 1. `parse` reads a file into statements, and `modules` adds the files that it imports.
//! 2. `inline` writes each `do` out in place, which gives one `flow` for a protocol.
//! 3. `exchange` and `order` turn the flow into a global type with the same runs.
//! 4. `labels`, `types` and `print` spell that type in Rust.
//!
//! Whatever has no exact counterpart is an error, or is left out with a warning.

mod body;
mod cursor;
mod exchange;
mod flow;
mod graph;
mod inline;
mod labels;
mod lex;
mod message;
mod modules;
mod omissions;
mod order;
mod parse;
mod print;
mod syntax;
mod types;

use std::collections::HashSet;
use std::path::PathBuf;
use std::rc::Rc;

use partita_core::{Call, Kind};

use crate::names::snake_case;
use crate::report::Report;
use crate::source::Source;
use crate::wording::macro_call;
use flow::Flow;
use inline::Inliner;
pub use modules::EXTENSIONS;
use syntax::{Program, ScribbleFile};
use types::Items;

/// Gathers the output for any number of files, so that its names do not collide.
pub struct Importer<'a> {
    /// The folders in which to look for imported modules.
    search_path: &'a [PathBuf],
    items: Items,
    calls: Vec<String>,
    /// The files that an `import` line in some input file has pulled in.
    imported_files: HashSet<PathBuf>,
    /// The files that have nothing to translate, each with the error that says so.
    empty_files: Vec<(Option<PathBuf>, Report)>,
}

impl<'a> Importer<'a> {
    pub fn new(search_path: &'a [PathBuf]) -> Self {
        Self {
            search_path,
            items: Items::new(),
            calls: Vec::new(),
            imported_files: HashSet::new(),
            empty_files: Vec::new(),
        }
    }

    /// Translates every protocol in the file that can be translated. Returns the errors and
    /// warnings.
    pub fn import(&mut self, source: &Rc<Source>) -> Vec<Report> {
        let program = match modules::load(source, self.search_path) {
            Ok(program) => program,
            Err(error) => return vec![error],
        };
        let (module, imported) = (&program.modules[0], &program.modules[1..]);
        self.imported_files.extend(imported.iter().filter_map(|it| it.source.path.clone()));
        let mut reports: Vec<_> = program.modules.iter().flat_map(omissions::of_module).collect();
        let protocols =
            || module.protocols.values().map(|&index| (index, &program.protocols[index]));
        if protocols().all(|(_, protocol)| protocol.is_aux) {
            self.empty_files.push((source.path.clone(), nothing_to_import(module)));
        }
        let is_only_generic = protocols().all(|(_, it)| it.is_aux || !it.parameters.is_empty());
        let mut inliner = Inliner::new(&program);
        for (index, protocol) in protocols().filter(|(_, protocol)| !protocol.is_aux) {
            if protocol.parameters.is_empty() {
                let outcome = inliner.flow(index).and_then(|flow| self.protocol(&program, &flow));
                reports.extend(outcome.unwrap_or_else(|error| vec![error]));
            } else if is_only_generic {
                reports.push(
                    Report::warning("a protocol with parameters is not imported by itself")
                        .at(protocol.name.location.clone(), "")
                        .help("give it its arguments with `do` in another protocol"),
                );
            }
        }
        reports
    }

    /// Returns the output as Rust items: the type definitions, then the macro calls. Also returns
    /// an error for each input file that had nothing to translate and that no other file imports.
    pub fn finish(self) -> (Vec<String>, Vec<Report>) {
        let is_imported = |path: &Option<PathBuf>| {
            path.as_ref().is_some_and(|it| self.imported_files.contains(it))
        };
        let useless = self.empty_files.into_iter().filter(|(path, _)| !is_imported(path));
        (self.items.definitions().chain(self.calls).collect(), useless.map(|it| it.1).collect())
    }

    /// Adds the `global!` for one protocol to the output, and gives its warnings.
    fn protocol(&mut self, program: &Program, flow: &Flow) -> Result<Vec<Report>, Report> {
        let protocol = flow.protocol;
        let mut warnings = Vec::from_iter(omissions::check_crashes(program, flow)?);
        let nodes = order::global_type(flow)?;
        let (spellings, renamed) = labels::spell(program, flow, &nodes, &mut self.items)?;
        let equations = print::equations(protocol, &nodes, &spellings);
        if let Some(limit) = first_error(&equations) {
            return Err(Report::error("this protocol passes a limit of `global!`")
                .at(protocol.name.location.clone(), "")
                .note(limit));
        }
        let heading =
            format!("pub mod {};", self.items.names.fresh(&snake_case(&protocol.name.text)));
        self.calls.push(macro_call("global", &heading, &[], &equations));
        warnings.extend(renamed);
        warnings.extend(omissions::of_protocol(program, flow, &nodes));
        Ok(warnings)
    }
}

/// The first error that `global!` would report when reading `equations`. This only parses the text
/// and resolves names; it does not verify the protocol.
fn first_error(equations: &str) -> Option<String> {
    let Ok(tokens) = format!("mod imported; {equations}").parse() else {
        return Some("a name in it is not a Rust identifier".to_owned());
    };
    Some(Call::parse(Kind::Global, tokens).written_global().err()?.first()?.message.clone())
}

fn nothing_to_import(module: &ScribbleFile) -> Report {
    let file = &module.source.name;
    if module.protocols.is_empty() {
        return Report::error(format!("{file} has no protocol"));
    }
    Report::error(format!("{file} has no protocol to import"))
        .note("an `aux` protocol is imported only where another has a `do` for it")
}
