//! Tokens to a syntax tree.
//!
//! The parser never fails. It reports each mistake, puts [`Term::Broken`] in its place, and goes on
//! from the next point that it can trust, so that one mistake gives one error. It checks only the
//! grammar: whether names exist and are used rightly is left to `resolve`.

mod attributes;
mod choice;
mod cursor;
mod family;
mod generics;
mod guesses;
mod header;
mod items;
mod payload;
mod prefix;
mod term;
mod tree;

pub use family::{Family, Selector, Size};
pub use generics::{GenericParameter, Generics};
pub(crate) use guesses::catch_all;
pub use payload::PayloadType;
use proc_macro2::TokenStream;
pub use tree::Kind;
pub(crate) use tree::*;

use crate::diagnostic::{Diagnostic, Place, Report};

/// Whether a body must begin with a `mod` line, as in a macro call, or may do without.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ModLine {
    Required,
    Optional,
}

pub(crate) fn parse(kind: Kind, tokens: TokenStream, mod_line: ModLine) -> Syntax {
    let syntax = Syntax {
        kind,
        header: None,
        ignores: Vec::new(),
        unreliables: Vec::new(),
        roles: Vec::new(),
        equations: Vec::new(),
        actions: Vec::new(),
        beyond_calculus: None,
        lost_an_item: false,
        errors: Report::default(),
    };
    let mut parser = Parser { syntax, reported_wrong_macro: false, payload_types_read: 0 };
    let mut cursor = cursor::Cursor::new(tokens, None);
    parser.header(&mut cursor, mod_line);
    parser.items(&mut cursor);
    parser.syntax
}

struct Parser {
    syntax: Syntax,
    /// Writing in the other macro's syntax is one mistake, however many lines have it.
    reported_wrong_macro: bool,
    payload_types_read: usize,
}

/// Proof that an error has been reported, so the caller only has to recover.
struct Reported;

impl Parser {
    fn report(&mut self, diagnostic: Diagnostic) -> Reported {
        self.syntax.errors.add(|| diagnostic);
        Reported
    }

    /// Notes a construct that the paper's calculus lacks, which makes the protocol buffered.
    fn beyond_calculus(&mut self, place: impl Into<Place>, what: &'static str) {
        self.syntax.beyond_calculus.get_or_insert(Extension { place: place.into(), what });
    }
}
