//! The protocols in Rust source files, each linked to the `global!` that it names.

mod file;
mod lex;
mod manifest;
mod outline;
mod path;
mod resolve;
mod tree;

use std::collections::{HashMap, HashSet};

pub use file::Protocol;
use partita_core::internal::Analysis;
use partita_core::{Code, Diagnostic, Kind};

use crate::arguments::Input;
use crate::console::Console;
use crate::report::Report;
use crate::source;
use crate::wording::abridged_list;
use file::File;
use path::Path;
use resolve::{Resolver, Target, Targets};
use tree::{ScopeId, Tree};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ProtocolId {
    file: usize,
    index: usize,
}

pub struct Project {
    tree: Tree,
    selected: Vec<ProtocolId>,
    /// For each selected session with a `: PATH`, that path and where it leads.
    links: HashMap<ProtocolId, (Path, Result<Targets, usize>)>,
}

/// A compiled call, with its diagnostics moved into reports.
pub struct Verdict {
    pub compiled: Analysis,
    pub errors: Vec<Report>,
    pub warnings: Vec<Report>,
}

impl Project {
    /// Reads the files. Those that cannot be used are reported and passed over.
    pub fn load(input: &Input, console: &mut Console) -> Self {
        let mut files = Vec::new();
        for path in source::files(&input.files, &["rs"], console) {
            match File::read(&path) {
                Ok(file) => {
                    file.skipped.iter().for_each(|warning| console.show(warning));
                    files.push(file);
                }
                Err(report) => console.unusable(&report),
            }
        }
        let mut project =
            Self { tree: Tree::new(files), selected: Vec::new(), links: HashMap::new() };
        project.select(input.protocol.as_deref(), console);
        project.link();
        project
    }

    fn select(&mut self, wanted: Option<&str>, console: &mut Console) {
        let wanted = wanted.map(|name| name.trim_start_matches("r#"));
        let is_wanted = |&id: &ProtocolId| wanted.is_none() || wanted == self[id].call.name();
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

    fn given(&self) -> impl Iterator<Item = ProtocolId> {
        let files = self.tree.files[..self.tree.given].iter().enumerate();
        files.flat_map(|(file, contents)| {
            (0..contents.protocols.len()).map(move |index| ProtocolId { file, index })
        })
    }

    fn link(&mut self) {
        let path_of = |&id: &ProtocolId| {
            let tokens = Vec::from_iter(self[id].call.global_path()?.clone());
            Some((id, ScopeId { file: id.file, scope: self[id].scope }, Path::new(&tokens)))
        };
        let paths: Vec<_> = self.selected.iter().filter_map(path_of).collect();
        if !paths.is_empty() {
            let mut resolver = Resolver::new(&mut self.tree);
            for (id, scope, path) in paths {
                let targets = resolver.path(scope, &path);
                self.links.insert(id, (path, targets));
            }
        }
    }

    /// The protocols to work on, in source order.
    pub fn selected(&self) -> &[ProtocolId] {
        &self.selected
    }

    /// The selected protocols, without each `global!` that only serves as the type of one of them.
    pub fn runnable(&self) -> Vec<ProtocolId> {
        let types: HashSet<_> = self.selected.iter().filter_map(|&id| self.global_of(id)).collect();
        self.selected.iter().copied().filter(|id| !types.contains(id)).collect()
    }

    /// The `global!` at a session's `: PATH`.
    pub fn global_of(&self, session: ProtocolId) -> Option<ProtocolId> {
        let targets =
            self.links.get(&session)?.1.as_ref().ok().filter(|targets| targets.len() == 1)?;
        match targets[0] {
            Target::Protocol(id) if self[id].call.kind() == Kind::Global => Some(id),
            _ => None,
        }
    }

    /// The names of the functions defined beside a call.
    pub fn functions_beside(&self, id: ProtocolId) -> &HashSet<String> {
        &self.tree.scope(ScopeId { file: id.file, scope: self[id].scope }).functions
    }

    pub fn compile(&self, id: ProtocolId) -> Verdict {
        let (protocol, global) = (&self[id], self.global_of(id).map(|global| &self[global]));
        let mut compiled = protocol.call.analyse(global.map(|global| &global.call));
        let reports = compiled.diagnostics.drain(..).map(|mut diagnostic| {
            if diagnostic.code == Code::GlobalUnavailable {
                self.explain_link(id, &mut diagnostic);
            }
            protocol.report_against(global.unwrap_or(protocol), diagnostic)
        });
        let (errors, warnings) = reports.partition(Report::is_error);
        Verdict { compiled, errors, warnings }
    }

    /// Adds what only the files can tell about a path that does not lead to a usable `global!`.
    fn explain_link(&self, session: ProtocolId, diagnostic: &mut Diagnostic) {
        let Some((path, targets)) = self.links.get(&session) else { return };
        let describe = |target: &Target| match *target {
            Target::Module(_) => "an ordinary module".to_owned(),
            Target::Protocol(id) => match self[id].call.kind() {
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
                let is_namesake = |&id: &ProtocolId| {
                    let call = &self[id].call;
                    call.kind() == Kind::Global
                        && call.name() == path.segments.last().map(String::as_str)
                };
                let namesakes = self.given().filter(is_namesake).map(Target::Protocol);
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

impl std::ops::Index<ProtocolId> for Project {
    type Output = Protocol;

    fn index(&self, id: ProtocolId) -> &Protocol {
        &self.tree.files[id.file].protocols[id.index]
    }
}
