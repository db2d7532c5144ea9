//! Parses the tokens of a macro call into a syntax tree.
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
mod kind;
mod parts;
mod payload;
mod prefix;
mod status;
mod term;
mod tree;

pub use family::{Family, Size};
pub use generics::{GenericParameter, Generics};
pub use guesses::catch_all;
pub use kind::Kind;
use partita_term::Selector;
pub use parts::{Use, WrittenCall};
pub use payload::PayloadType;
use proc_macro2::TokenStream;
pub use tree::*;

use crate::diagnostic::{Diagnostic, Place};

/// Whether the text being parsed must begin with a `mod` line, as a macro call must.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ModLine {
    Required,
    Optional,
}

pub fn parse(kind: Kind, tokens: TokenStream, mod_line: ModLine) -> Syntax {
    let syntax = Syntax::new(kind);
    let mut parser = Parser {
        syntax,
        reported_wrong_macro: false,
        payload_types_read: 0,
        path_texts: Vec::new(),
    };
    let mut cursor = cursor::Cursor::new(tokens, None);
    parser.header(&mut cursor, mod_line);
    parser.items(&mut cursor);
    parser.check_composed();
    parser.syntax
}

struct Parser {
    syntax: Syntax,
    /// Whether `session!` syntax in a `global!`, or the reverse, has been reported. That mistake
    /// gets one error, however many lines have it.
    reported_wrong_macro: bool,
    payload_types_read: usize,
    /// The text of each of `syntax.part_paths`.
    path_texts: Vec<String>,
}

/// An error value which shows that the error is already recorded, so the caller only has to
/// recover.
struct Reported;

impl Parser {
    fn report(&mut self, diagnostic: Diagnostic) -> Reported {
        self.syntax.errors.add(|| diagnostic);
        Reported
    }

    /// Records the use of a feature, such as a family or a timeout, that the paper's calculus
    /// lacks. Any such feature makes the protocol buffered. Only the first is kept.
    fn beyond_calculus(&mut self, place: impl Into<Place>, what: &'static str) {
        self.syntax.beyond_calculus.get_or_insert(Extension { place: place.into(), what });
    }
}
