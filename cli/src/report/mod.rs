//! Errors and warnings, with the places in files that they point at.
//!
//! The analysis reports a [`Diagnostic`], which points at tokens. A [`Report`] is made from such a
//! diagnostic, or for a problem that only the command line can have, such as a missing file.

mod json;
mod render;

use std::ops::Range;
use std::rc::Rc;

use partita_core::{Code, Diagnostic, Edit, Place, Witness};

use crate::source::{Location, Source, Unreadable};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Severity {
    #[default]
    Error,
    Warning,
    Note,
}

/// One error or warning. The content is boxed to keep `Result<_, Report>` small.
#[derive(Clone)]
pub struct Report(Box<Content>);

#[derive(Clone, Default)]
struct Content {
    severity: Severity,
    code: Option<Code>,
    message: String,
    /// The source locations that the report underlines. The first is the primary location.
    marks: Vec<Mark>,
    notes: Vec<String>,
    helps: Vec<Advice>,
    /// The run of the protocol that shows the error, if it has one.
    witness: Option<Witness>,
}

/// An underlined piece of a file, and the words beside it.
#[derive(Clone)]
struct Mark {
    location: Location,
    label: String,
}

#[derive(Clone)]
struct Advice {
    message: String,
    /// The suggested edit: byte ranges in the file of the report's primary location, each with its
    /// replacement text.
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
        Self(Box::new(Content { severity, message, ..Content::default() }))
    }

    /// Underlines a place, with a label beside it. The first place to be added is the main one.
    pub fn at(mut self, location: Location, label: impl Into<String>) -> Self {
        self.0.marks.push(Mark { location, label: label.into() });
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.0.notes.push(note.into());
        self
    }

    pub fn help(mut self, message: impl Into<String>) -> Self {
        self.0.helps.push(Advice { message: message.into(), patches: Vec::new() });
        self
    }

    pub fn is_error(&self) -> bool {
        self.0.severity == Severity::Error
    }

    pub fn code(&self) -> Option<Code> {
        self.0.code
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    pub fn witness(&self) -> Option<&Witness> {
        self.0.witness.as_ref()
    }

    /// The error for a character that cannot be part of any token.
    pub fn stray_character(source: &Rc<Source>, at: usize) -> Self {
        let stray = source.text[at..].chars().next().unwrap_or(' ');
        let location = source.at(at..source.text.len().min(at + stray.len_utf8()));
        if source.is_undecodable(at) {
            return Self::error("this is not UTF-8, which is passed over only in comments")
                .at(location, "")
                .help("save the file as UTF-8; it seems to be in a legacy code page");
        }
        let (shown, number) = (stray.escape_debug(), u32::from(stray));
        Self::error(format!("unexpected character `{shown}` (U+{number:04X})")).at(location, "")
    }

    /// Converts a diagnostic about the macro call at `call` into a report. The diagnostic may also
    /// point into the `global!` that the call is checked against, which is in the file `global`.
    pub fn from_diagnostic<'a>(
        diagnostic: Diagnostic,
        call: &Location,
        source_of: impl Fn(Place) -> &'a Rc<Source>,
    ) -> Self {
        let source = &call.source;
        let severity = if diagnostic.is_error() {
            Severity::Error
        } else if diagnostic.is_note() {
            Severity::Note
        } else {
            Severity::Warning
        };
        let Diagnostic { code, message, place, label, related, notes, helps, witness, .. } =
            diagnostic;
        // If the diagnostic has no token to point at, as in an empty macro call, its range is
        // empty. Point at the call instead.
        let location = if range(place).end == 0 { call.clone() } else { source.at(range(place)) };
        let mut marks = vec![Mark { location, label }];
        marks.extend(related.into_iter().map(|related| Mark {
            location: source_of(related.place).at(range(related.place)),
            label: related.label,
        }));
        let help = |help: partita_core::Help| Advice {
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

impl From<Unreadable> for Report {
    fn from(error: Unreadable) -> Self {
        Self::error(error.0)
    }
}

/// The byte range that `place` covers in its source file.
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
