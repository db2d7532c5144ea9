//! Errors and warnings with their places in files, whether they come from the analysis or from here.

mod json;
mod render;

use std::ops::Range;
use std::rc::Rc;

use partita_core::{Code, Diagnostic, Edit, Place, Witness};

use crate::source::{Location, Source};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Severity {
    Error,
    Warning,
}

/// Boxed, since it travels in `Result`s.
#[derive(Clone)]
pub struct Report(Box<Content>);

#[derive(Clone)]
struct Content {
    severity: Severity,
    code: Option<Code>,
    message: String,
    /// The main one first.
    marks: Vec<Mark>,
    notes: Vec<String>,
    helps: Vec<Help>,
    witness: Option<Witness>,
}

#[derive(Clone)]
struct Mark {
    location: Location,
    label: String,
}

#[derive(Clone)]
struct Help {
    message: String,
    /// Replacements in the source of the main mark.
    patches: Vec<(Range<usize>, String)>,
}

impl Report {
    pub fn error(message: impl Into<String>) -> Self {
        Self::new(Severity::Error, message.into())
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, message.into())
    }

    fn new(severity: Severity, message: String) -> Self {
        let (marks, notes, helps) = (Vec::new(), Vec::new(), Vec::new());
        Self(Box::new(Content {
            severity,
            code: None,
            message,
            marks,
            notes,
            helps,
            witness: None,
        }))
    }

    /// Points at a place; the first one is the main one.
    pub fn at(mut self, location: Location, label: impl Into<String>) -> Self {
        self.0.marks.push(Mark { location, label: label.into() });
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.0.notes.push(note.into());
        self
    }

    pub fn help(mut self, message: impl Into<String>) -> Self {
        self.0.helps.push(Help { message: message.into(), patches: Vec::new() });
        self
    }

    pub fn is_error(&self) -> bool {
        self.0.severity == Severity::Error
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    pub fn witness(&self) -> Option<&Witness> {
        self.0.witness.as_ref()
    }

    /// `global` is the source of the `global!` that the call at `call` is checked against.
    pub fn from_diagnostic(diagnostic: Diagnostic, call: &Location, global: &Rc<Source>) -> Self {
        let source = &call.source;
        let severity = if diagnostic.is_error() { Severity::Error } else { Severity::Warning };
        let Diagnostic { code, message, place, label, related, notes, helps, witness, .. } =
            diagnostic;
        // Without a token to blame, as in an empty call, the analysis points at the call as a whole.
        let location = if range(place).end == 0 { call.clone() } else { source.at(range(place)) };
        let mut marks = vec![Mark { location, label }];
        marks.extend(related.into_iter().map(|related| Mark {
            location: if related.in_global { global } else { source }.at(range(related.place)),
            label: related.label,
        }));
        let help = |help: partita_core::Help| Help {
            message: help.message,
            patches: help.edits.into_iter().map(patch).filter(|(range, _)| range.end > 0).collect(),
        };
        let helps = helps.into_iter().map(help).collect();
        Self(Box::new(Content {
            severity,
            code: Some(code),
            message,
            marks,
            notes,
            helps,
            witness,
        }))
    }
}

pub fn range(place: Place) -> Range<usize> {
    let (first, last) = (place.first.byte_range(), place.last.byte_range());
    first.start..last.end.max(first.end)
}

fn patch(edit: Edit) -> (Range<usize>, String) {
    match edit {
        Edit::Replace(place, text) => (range(place), text),
        Edit::Before(span, text) => (span.byte_range().start..span.byte_range().start, text),
        Edit::After(span, text) => (span.byte_range().end..span.byte_range().end, text),
    }
}
