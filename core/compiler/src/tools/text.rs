//! Parses a `Session` or a `GlobalType` from a string.

use std::str::FromStr;

use partita_syntax::parse::{self, Kind, ModLine};

use crate::{Call, Diagnostic, GlobalType, Session};

/// The error for text that does not parse as a session or a global type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseError(String);

impl std::fmt::Display for ParseError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for ParseError {}

fn parse_text<T>(
    kind: Kind,
    text: &str,
    value: fn(&Call) -> Result<T, Vec<Diagnostic>>,
) -> Result<T, ParseError> {
    let tokens = text.parse().map_err(|_| {
        ParseError("unbalanced brackets, or text that is not Rust tokens".to_owned())
    })?;
    let call = Call { syntax: parse::parse(kind, tokens, ModLine::Optional), parts: Vec::new() };
    value(&call).map_err(|errors| {
        ParseError(errors.iter().map(Diagnostic::to_string).collect::<Vec<_>>().join("\n"))
    })
}

impl FromStr for Session {
    type Err = ParseError;

    /// Parses the body of a `session!`. The `mod` line may be left out. Neither that line nor an
    /// `ignore` item affects the result.
    fn from_str(text: &str) -> Result<Self, ParseError> {
        parse_text(Kind::Session, text, Call::session)
    }
}

impl FromStr for GlobalType {
    type Err = ParseError;

    /// Parses the body of a `global!`. The `mod` line may be left out. Neither that line nor an
    /// `ignore` item affects the result.
    fn from_str(text: &str) -> Result<Self, ParseError> {
        parse_text(Kind::Global, text, Call::global_type)
    }
}
