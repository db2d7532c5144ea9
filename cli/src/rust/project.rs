//! The Partita calls in the files that a command was given, each linked to the `global!` and the parts that it names.

use std::collections::{HashMap, HashSet};

use partita_core::internal::Analysis;
use partita_core::{Code, Diagnostic, Kind};

use super::crates::{CallId, Crates, ScopeId};
use super::file::{File, FoundCall};
use super::parts::PartLinks;
use super::path::RustPath;
use super::resolve::{Resolver, Target, Targets};
use crate::arguments::Input;
use crate::console::Console;
use crate::inputs;
use crate::report::Report;
use crate::wording::abridged_list;

pub struct Project {
    crates: Crates,
    /// The calls to work on: all those in the given files, or the ones that `--protocol` names.
    selected: Vec<CallId>,
    /// For each selected session declared as `mod NAME: PATH;`, the path to its `global!` and what
    /// that path resolves to. An `Err` holds the index of the first segment that was not found.
    links: HashMap<CallId, (RustPath, Result<Targets, usize>)>,
    parts: PartLinks,
}

/// The result of checking one macro call. The diagnostics have been moved out of `analysis` into
/// `errors` and `warnings`.
pub struct Verdict {
    pub analysis: Analysis,
    pub errors: Vec<Report>,
    pub warnings: Vec<Report>,
}

impl Project {
    /// Reads the input files and finds their protocols. A file that cannot be used is reported and
    /// skipped.
    pub fn load(input: &Input, console: &mut Console) -> Self {
        let mut files = Vec::new();
        for path in inputs::files(&input.files, &["rs"], console) {
            match File::read(&path) {
                Ok(file) => {
                    file.skipped.iter().for_each(|warning| console.show(warning));
                    files.push(file);
                }
                Err(report) => console.unusable(&report),
            }
        }
        let mut project = Self {
            crates: Crates::new(files),
            selected: Vec::new(),
            links: HashMap::new(),
            parts: PartLinks::default(),
        };
        project.select(input.protocol.as_deref(), console);
        project.link();
        project.parts = PartLinks::new(&mut project.crates, &project.selected);
        project
    }

    fn select(&mut self, wanted: Option<&str>, console: &mut Console) {
        let wanted = wanted.map(|name| name.trim_start_matches("r#"));
        let is_wanted = |&id: &CallId| wanted.is_none() || wanted == self[id].call.name();
        self.selected = self.given().filter(is_wanted).collect();
        if !self.selected.is_empty() || console.is_unusable() {
            return;
        }
        let names = abridged_list(self.given().map(|id| format!("`{}`", self[id].name())));
        match wanted {
            Some(wanted) if !names.is_empty() => {
                console.unusable(
                    &Report::error(format!("no protocol is called `{wanted}`"))
                        .note(format!("found {names}")),
                );
            }
            _ => console.unusable(&Report::error("found no `session!` or `global!` call")),
        }
    }

    /// All the calls in the files that the user named.
    fn given(&self) -> impl Iterator<Item = CallId> {
        let files = self.crates.files[..self.crates.given].iter().enumerate();
        files.flat_map(|(file, contents)| {
            (0..contents.calls.len()).map(move |index| CallId { file, index })
        })
    }

    /// Resolves the path to the `global!` of each selected session declared as `mod NAME: PATH;`.
    fn link(&mut self) {
        let path_of = |&id: &CallId| {
            let tokens = Vec::from_iter(self[id].call.global_path()?.clone());
            Some((id, ScopeId { file: id.file, scope: self[id].scope }, RustPath::new(&tokens)))
        };
        let paths: Vec<_> = self.selected.iter().filter_map(path_of).collect();
        if !paths.is_empty() {
            let mut resolver = Resolver::new(&mut self.crates);
            for (id, scope, path) in paths {
                let targets = resolver.path(scope, &path);
                self.links.insert(id, (path, targets));
            }
        }
    }

    /// The protocols to work on, in source order.
    pub fn selected(&self) -> &[CallId] {
        &self.selected
    }

    /// The selected calls that a program would run. This leaves out each `global!` that a selected
    /// session names as its type, and each part that one uses.
    pub fn runnable(&self) -> Vec<CallId> {
        let named: HashSet<_> = self.selected.iter().flat_map(|&id| self.named_by(id)).collect();
        let runnable =
            Vec::from_iter(self.selected.iter().copied().filter(|id| !named.contains(id)));
        // Parts that use each other would leave nothing, and their errors unseen.
        if runnable.is_empty() { self.selected.clone() } else { runnable }
    }

    /// The other calls that `id` depends on.
    fn named_by(&self, id: CallId) -> impl Iterator<Item = CallId> {
        self.global_of(id).into_iter().chain(self.parts.used_by(id))
    }

    fn report(&self, id: CallId, diagnostic: Diagnostic) -> Report {
        self[id].report_against(
            &Vec::from_iter(self.named_by(id).map(|other| &self[other])),
            diagnostic,
        )
    }

    /// The `global!` call that `session` names with `mod NAME: PATH;`, if the path leads to exactly
    /// one.
    pub fn global_of(&self, session: CallId) -> Option<CallId> {
        let targets =
            self.links.get(&session)?.1.as_ref().ok().filter(|targets| targets.len() == 1)?;
        match targets[0] {
            Target::Call(id) if self[id].call.kind() == Kind::Global => Some(id),
            _ => None,
        }
    }

    /// The names of the functions defined in the same module or block as the macro call `id`.
    pub fn functions_beside(&self, id: CallId) -> &HashSet<String> {
        &self.crates.scope(ScopeId { file: id.file, scope: self[id].scope }).functions
    }

    pub fn verdict(&self, id: CallId) -> Verdict {
        let (protocol, global) = (&self[id], self.global_of(id).map(|global| &self[global]));
        let mut analysis = protocol.call.analyse(global.map(|global| &global.call));
        let reports = analysis.diagnostics.drain(..).map(|mut diagnostic| {
            if diagnostic.code == Code::GlobalUnavailable {
                self.explain_link(id, &mut diagnostic);
            }
            self.report(id, diagnostic)
        });
        let (errors, warnings) = reports.partition(Report::is_error);
        Verdict { analysis, errors, warnings }
    }

    /// Informational notes about the macro call `id`. They affect neither whether it is accepted
    /// nor the exit status.
    pub fn notes(&self, id: CallId) -> Vec<Report> {
        self[id].call.notes().into_iter().map(|note| self.report(id, note)).collect()
    }

    /// Adds the reason to the error for a session whose `: PATH` leads to no `global!`: where the
    /// path leads instead, or which segment was not found. The analysis itself does not know the
    /// reason.
    fn explain_link(&self, session: CallId, diagnostic: &mut Diagnostic) {
        let Some((path, targets)) = self.links.get(&session) else { return };
        let describe = |target: &Target| match *target {
            Target::Module(_) => "an ordinary module".to_owned(),
            Target::Call(id) => match self[id].call.kind() {
                Kind::Session => format!("the `session!` at {}", self[id].location()),
                Kind::Global => format!("the `global!` at {}", self[id].location()),
            },
        };
        let notes = &mut diagnostic.notes;
        match targets {
            Ok(targets) if targets.len() == 1 => {
                notes.push(format!("it leads to {}", describe(&targets[0])))
            }
            Ok(targets) => {
                let mut meanings: Vec<_> = targets.iter().map(describe).collect();
                meanings.sort();
                diagnostic.message = "this path has several meanings".to_owned();
                notes.push(format!("it can lead to {}", abridged_list(meanings)));
                notes.push("`partita` does not evaluate `#[cfg]`, and does not guess".to_owned());
            }
            Err(segment) => {
                let (before, missing) =
                    (path.segments[..*segment].join("::"), &path.segments[*segment]);
                diagnostic.label = match segment {
                    0 => format!("cannot find `{missing}` from here"),
                    _ => format!("cannot find `{missing}` in `{before}`"),
                };
                let is_namesake = |&id: &CallId| {
                    let call = &self[id].call;
                    call.kind() == Kind::Global
                        && call.name() == path.segments.last().map(String::as_str)
                };
                let namesakes = self.given().filter(is_namesake).map(Target::Call);
                notes.push(match abridged_list(namesakes.map(|target| describe(&target))) {
                    none if none.is_empty() => {
                        "if the `global!` is in another file, give that file too".to_owned()
                    }
                    namesakes => format!("it does not reach {namesakes}"),
                });
            }
        }
    }
}

impl std::ops::Index<CallId> for Project {
    type Output = FoundCall;

    fn index(&self, id: CallId) -> &FoundCall {
        &self.crates.files[id.file].calls[id.index]
    }
}
