//! The protocols in Rust source files.

use std::rc::Rc;

use partita_core::{Call, Compiled, Diagnostic, Kind};
use proc_macro2::{TokenStream, TokenTree};

use crate::arguments::Input;
use crate::console::Console;
use crate::report::{self, Report};
use crate::source::{self, Location, Source};

/// A macro call and its file.
pub struct Protocol {
    pub call: Call,
    pub source: Rc<Source>,
}

impl Protocol {
    pub fn name(&self) -> &str {
        self.call.name().unwrap_or("protocol")
    }

    pub fn location(&self) -> Location {
        self.source.at(report::range(self.call.place()))
    }

    pub fn report(&self, diagnostic: Diagnostic) -> Report {
        Report::from_diagnostic(diagnostic, &self.source, &self.source)
    }
}

/// A compiled call, with its diagnostics moved into reports.
pub struct Verdict {
    pub compiled: Compiled,
    pub errors: Vec<Report>,
    pub warnings: Vec<Report>,
}

pub struct Project {
    protocols: Vec<Protocol>,
    wanted: Option<String>,
}

impl Project {
    pub fn load(input: &Input, console: &mut Console) -> Self {
        let mut protocols = Vec::new();
        for path in source::files(&input.files, &["rs"], console) {
            if let Err(report) =
                Source::read(&path).and_then(|source| scan(&source, &mut protocols))
            {
                console.unusable(&report);
            }
        }
        if protocols.is_empty() {
            console.show(&Report::warning("found no `session!` or `global!` call"));
        }
        Self { protocols, wanted: input.protocol.clone() }
    }

    pub fn selected(&self) -> impl Iterator<Item = &Protocol> {
        let is_wanted = |protocol: &&Protocol| {
            self.wanted.is_none() || self.wanted.as_deref() == protocol.call.name()
        };
        self.protocols.iter().filter(is_wanted)
    }

    pub fn compile(&self, protocol: &Protocol) -> Verdict {
        let global = protocol.call.global_path().map(TokenStream::to_string).and_then(|path| {
            let mut named = self.protocols.iter().filter(|other| {
                Rc::ptr_eq(&other.source, &protocol.source) && other.call.name() == Some(&path)
            });
            named.next().filter(|_| named.next().is_none())
        });
        let mut compiled = protocol.call.compile(global.map(|global| &global.call));
        let reports = compiled.diagnostics.drain(..).map(|diagnostic| protocol.report(diagnostic));
        let (errors, warnings) = reports.partition(Report::is_error);
        Verdict { compiled, errors, warnings }
    }
}

fn scan(source: &Rc<Source>, protocols: &mut Vec<Protocol>) -> Result<(), Report> {
    let tokens: TokenStream = source.text.parse().map_err(|error: proc_macro2::LexError| {
        let range = error.span().byte_range();
        let report =
            Report::error("this file is not made of Rust tokens").at(source.at(range.clone()), "");
        if source.undecodable.contains(&range.start) {
            report.help("save the file as UTF-8")
        } else {
            report
        }
    })?;
    let mut stack = vec![tokens.into_iter().peekable()];
    while let Some(tokens) = stack.last_mut() {
        match tokens.next() {
            None => drop(stack.pop()),
            Some(TokenTree::Group(group)) => stack.push(group.stream().into_iter().peekable()),
            Some(TokenTree::Ident(name)) if name == "session" || name == "global" => {
                let kind = if name == "session" { Kind::Session } else { Kind::Global };
                if tokens
                    .next_if(|next| matches!(next, TokenTree::Punct(bang) if bang.as_char() == '!'))
                    .is_some()
                    && let Some(TokenTree::Group(body)) = tokens.next()
                {
                    protocols.push(Protocol {
                        call: Call::parse(kind, body.stream()),
                        source: Rc::clone(source),
                    });
                }
            }
            Some(_) => {}
        }
    }
    Ok(())
}
