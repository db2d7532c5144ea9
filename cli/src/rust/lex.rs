//! A Rust file as tokens.

use std::borrow::Cow;
use std::rc::Rc;

use proc_macro2::{LexError, TokenStream, TokenTree};

use crate::report::Report;
use crate::source::Source;

pub fn tokens(source: &Rc<Source>) -> Result<TokenStream, Report> {
    let text = match source.text.strip_prefix("#!") {
        // Turn a `#!/usr/bin/env …` line into a comment. That keeps its length, and so all offsets.
        Some(shebang) if !shebang.trim_start().starts_with('[') => {
            Cow::from(format!("//{shebang}"))
        }
        _ => Cow::from(&source.text),
    };
    text.parse().map_err(|error: LexError| unlexable(source, error.span().byte_range().start))
}

/// The error for a file that cannot be split into tokens. The lexer only says where it failed, so
/// the reason is worked out from the character at that offset.
fn unlexable(source: &Rc<Source>, at: usize) -> Report {
    let rest = &source.text[at..];
    let message = match rest.chars().next() {
        Some(open @ ('(' | '[' | '{')) => format!("this `{open}` is never closed"),
        Some(close @ (')' | ']' | '}')) => {
            format!("this `{close}` does not match the last opening bracket")
        }
        Some('/') => "this comment is never closed".to_owned(),
        Some('"' | '\'') => "this literal is malformed or never closed".to_owned(),
        Some(first) if first.is_ascii_alphanumeric() => "this literal is malformed".to_owned(),
        _ => return Report::stray_character(source, at),
    };
    let report = Report::error(message).at(source.at(at..at + 1), "");
    if rest.starts_with([')', ']', '}']) {
        return report.help("look before it for a bracket that is missing or of the wrong kind");
    }
    report
}

pub fn is_punct(token: Option<&TokenTree>, wanted: char) -> bool {
    matches!(token, Some(TokenTree::Punct(punct)) if punct.as_char() == wanted)
}

pub fn is_word(token: Option<&TokenTree>, wanted: &str) -> bool {
    matches!(token, Some(TokenTree::Ident(word)) if word == wanted)
}

/// The token's text without any `r#`, if it is an identifier.
pub fn name(token: Option<&TokenTree>) -> Option<String> {
    let Some(TokenTree::Ident(word)) = token else { return None };
    Some(word.to_string().trim_start_matches("r#").to_owned())
}
