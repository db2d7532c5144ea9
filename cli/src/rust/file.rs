//! A Rust file, and which of its macro calls are Partita's.

use std::collections::HashSet;
use std::path::Path;
use std::rc::Rc;

use partita_core::{Call, Diagnostic, Kind, Place};
use proc_macro2::{Group, TokenTree};

use super::lex::{self, is_punct, is_word};
use super::outline::{Invocation, Meaning, Outline};
use crate::report::{self, Report};
use crate::source::{Location, Source};

/// The most `use … as …` renamings that are followed to find out which macro a name means.
/// Renamings can form a cycle, so the search must stop somewhere.
const MAX_RENAMINGS: usize = 16;

pub struct File {
    pub source: Rc<Source>,
    pub outline: Outline,
    pub calls: Vec<FoundCall>,
    /// A warning for each call that looks like a protocol but cannot be read as one.
    pub skipped: Vec<Report>,
}

/// A call of `session!` or `global!`, and where it was found.
pub struct FoundCall {
    pub call: Call,
    pub source: Rc<Source>,
    /// The index in [`Outline::scopes`] of the module or block that contains the call.
    pub scope: usize,
    /// The macro's input, including the brackets around it.
    body: Group,
}

/// Where a macro called `session!` or `global!` comes from.
enum Owner {
    Partita,
    /// From the user's own crate, which may be re-exporting Partita's.
    Local,
    /// From another crate, or from a `macro_rules!` in this file.
    Foreign,
}

impl File {
    pub fn read(path: &Path) -> Result<Self, Report> {
        let source = Source::read(path)?;
        let mut outline = Outline::new(lex::tokens(&source)?);
        let invocations = std::mem::take(&mut outline.invocations);
        let mut file = Self { source, outline, calls: Vec::new(), skipped: Vec::new() };
        let scopes = &file.outline.scopes;
        let named: HashSet<_> =
            scopes.iter().flat_map(|scope| scope.items.keys().cloned()).collect();
        let may_be_ours =
            |name: &String| name == "session" || name == "global" || named.contains(name);
        for invocation in invocations {
            if invocation.path.segments.last().is_some_and(may_be_ours) {
                file.add_if_partita(invocation);
            }
        }
        Ok(file)
    }

    /// Records a macro call if it is Partita's, or a warning if it only looks like one.
    fn add_if_partita(&mut self, invocation: Invocation) {
        let Some((kind, owner)) = self.callee(&invocation) else { return };
        let Invocation { body, scope, is_in_macro_rules, .. } = invocation;
        let mod_line = mod_line(&body);
        let skipped = |why| {
            Report::warning("this call is skipped")
                .at(self.source.at(body.span_open().byte_range()), why)
        };
        match owner {
            Owner::Local | Owner::Foreign if mod_line.is_none() => {}
            Owner::Foreign => {
                self.skipped.push(skipped("the macro is not imported from `partita`"))
            }
            _ if is_in_macro_rules && has_dollar(&body) => {
                self.skipped.push(skipped("it has `$`, which only rustc can fill in"));
            }
            _ => {
                let call = Call::parse(kind, body.stream());
                if let Some(name) = call.name() {
                    let (meaning, is_public) =
                        (Meaning::Call(self.calls.len()), mod_line == Some(Visibility::Public));
                    self.outline.scopes[scope].define(name.to_owned(), meaning, is_public);
                }
                self.calls.push(FoundCall { call, source: Rc::clone(&self.source), scope, body });
            }
        }
    }

    /// Which macro is called, after following `use` declarations. `None` if its real name is neither
    /// `session` nor `global`.
    fn callee(&self, invocation: &Invocation) -> Option<(Kind, Owner)> {
        let mut path = invocation.path.clone();
        for _ in 0..MAX_RENAMINGS {
            let first = path.segments.first().filter(|_| !path.is_external);
            let Some(import) = first.and_then(|first| self.import(invocation.scope, first)) else {
                break;
            };
            path.is_external = import.is_external;
            path.segments.splice(..1, import.segments.iter().cloned());
        }
        let (last, module) = path.segments.split_last()?;
        let kind = match last.as_str() {
            "session" => Kind::Session,
            "global" => Kind::Global,
            _ => return None,
        };
        let owner = match module.first().map(String::as_str) {
            None if self.outline.macros.contains(last) => Owner::Foreign,
            None | Some("partita") => Owner::Partita,
            Some("crate" | "self" | "super") => Owner::Local,
            Some(_) => Owner::Foreign,
        };
        Some((kind, owner))
    }

    /// The path that the nearest enclosing `use` gives for `name`. The search stops at a module
    /// boundary, unless the module has a `use …::*`, which is assumed to be `use super::*`.
    fn import(&self, scope: usize, name: &str) -> Option<&super::path::RustPath> {
        for scope in self.outline.outwards(scope).map(|scope| &self.outline.scopes[scope]) {
            let imports =
                scope.items.get(name).into_iter().flatten().filter_map(|item| {
                    match &item.meaning {
                        Meaning::Import(path) => Some(path),
                        Meaning::InlineModule(_) | Meaning::FileModule(_) | Meaning::Call(_) => {
                            None
                        }
                    }
                });
            // A module or a function may be imported under the macro's name too. Prefer Partita's.
            let nearest = imports.max_by_key(|path| path.segments[0] == "partita");
            if nearest.is_some() || (scope.is_module() && scope.globs.is_empty()) {
                return nearest;
            }
        }
        None
    }
}

impl FoundCall {
    pub fn name(&self) -> &str {
        self.call.name().unwrap_or("(unnamed)")
    }

    /// Where to point for the call as a whole: at its `mod` name, or else its opening bracket.
    pub fn location(&self) -> Location {
        self.source.at(match self.call.name() {
            Some(_) => report::range(self.call.place()),
            None => self.body.span_open().byte_range(),
        })
    }

    pub fn is_at_top_of_file(&self) -> bool {
        self.scope == 0
    }

    /// The attributes and the `mod` line, as written.
    pub fn heading(&self) -> Location {
        let start = self.body.span_open().byte_range().end;
        let semicolon = self.body.stream().into_iter().find(|token| is_punct(Some(token), ';'));
        self.source.at(start..semicolon.map_or(start, |token| token.span().byte_range().end))
    }

    /// Converts a diagnostic about this call into a printable report.
    pub fn report(&self, diagnostic: Diagnostic) -> Report {
        self.report_against(&[], diagnostic)
    }

    /// Like `report`, for a diagnostic that may also point into `others`: the `global!` that this
    /// session is checked against, or the parts that it uses.
    pub fn report_against(&self, others: &[&Self], diagnostic: Diagnostic) -> Report {
        let source_of = |place: Place| {
            let other = others.iter().find(|other| other.body.span().file() == place.first.file());
            &other.copied().unwrap_or(self).source
        };
        Report::from_diagnostic(diagnostic, &self.location(), source_of)
    }

    /// The call as it is written, with no links to others.
    pub fn parse_again(&self) -> Call {
        Call::parse(self.call.kind(), self.body.stream())
    }
}

#[derive(PartialEq)]
enum Visibility {
    Public,
    Private,
}

/// The visibility on the `mod` line, if the body starts with one.
fn mod_line(body: &Group) -> Option<Visibility> {
    let mut words = body.stream().into_iter().filter(|token| matches!(token, TokenTree::Ident(_)));
    let first = words.next();
    if is_word(first.as_ref(), "pub") {
        is_word(words.next().as_ref(), "mod").then_some(Visibility::Public)
    } else {
        is_word(first.as_ref(), "mod").then_some(Visibility::Private)
    }
}

/// Whether a `$` occurs at any depth.
fn has_dollar(body: &Group) -> bool {
    let mut streams = vec![body.stream()];
    while let Some(stream) = streams.pop() {
        for token in stream {
            match token {
                TokenTree::Group(group) => streams.push(group.stream()),
                _ if is_punct(Some(&token), '$') => return true,
                _ => {}
            }
        }
    }
    false
}
