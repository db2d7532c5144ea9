//! Scribble text as tokens.

use std::ops::Range;
use std::rc::Rc;

use crate::report::Report;
use crate::source::Source;

#[derive(Clone, Copy, PartialEq)]
pub enum TokenKind {
    /// A keyword, a name or a number: Scribble lets a name start with a digit.
    Word,
    /// A string with its quotes, or the `<…>` of an annotation that is written `@<…>`.
    Quoted,
    /// One character of punctuation.
    Symbol,
    /// `(*# … #*)`, which switches on a language extension in nuScr, a dialect of Scribble.
    Pragma,
    EndOfFile,
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    /// The offset of the token's first byte in the file.
    pub start: usize,
}

impl Token<'_> {
    pub fn range(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }
}

/// The tokens of a file, without comments. The last is always [`TokenKind::EndOfFile`].
pub fn tokens(source: &Rc<Source>) -> Result<Vec<Token<'_>>, Report> {
    let (mut tokens, mut start) = (Vec::<Token>::new(), 0);
    while let Some(first) = source.text[start..].chars().next() {
        let rest = &source.text[start..];
        let unclosed = |what: &str| {
            Report::error(format!("this {what} is never closed"))
                .at(source.at(start..start + 1), "")
        };
        let (kind, length) = if first.is_whitespace() {
            (None, first.len_utf8())
        } else if rest.starts_with("//") || rest.starts_with("(*)") {
            (None, rest.find('\n').unwrap_or(rest.len()))
        } else if rest.starts_with("/*") {
            (None, enclosed(rest, "/*", "*/").ok_or_else(|| unclosed("comment"))?)
        } else if rest.starts_with("(*") {
            let length = nested_comment(rest).ok_or_else(|| unclosed("comment"))?;
            (
                (rest.starts_with("(*#") && rest[..length].ends_with("#*)"))
                    .then_some(TokenKind::Pragma),
                length,
            )
        } else if first == '"' || first == '\'' {
            (
                Some(TokenKind::Quoted),
                enclosed(rest, &rest[..1], &rest[..1]).ok_or_else(|| unclosed("string"))?,
            )
        } else if let Some(length) = angled_annotation(&source.text[..start], rest) {
            (Some(TokenKind::Quoted), length)
        } else if unicode_ident::is_xid_continue(first) {
            let is_past = |letter| !unicode_ident::is_xid_continue(letter) && letter != '\'';
            (Some(TokenKind::Word), rest.find(is_past).unwrap_or(rest.len()))
        } else if first.is_ascii_punctuation() {
            (Some(TokenKind::Symbol), 1)
        } else {
            return Err(Report::stray_character(source, start));
        };
        tokens.extend(kind.map(|kind| Token { kind, text: &rest[..length], start }));
        start += length;
    }
    let start = tokens.last().map_or(0, |last| last.range().end);
    tokens.push(Token { kind: TokenKind::EndOfFile, text: "", start });
    Ok(tokens)
}

/// The length of the `<…>` annotation that `rest` starts with, if the text `before` it ends in `@`.
/// The annotation may contain a `>`, as in `@<x > 0>`, so it runs to the last `>` before the line
/// or the statement ends.
fn angled_annotation(before: &str, rest: &str) -> Option<usize> {
    if !before.ends_with('@') || !rest.starts_with('<') {
        return None;
    }
    Some(rest.split(['\n', ';', '(', '{', '}', '@']).next()?.rfind('>')? + 1)
}

/// The length of a text that starts with `open`, up to and including the first `close`.
fn enclosed(text: &str, open: &str, close: &str) -> Option<usize> {
    Some(open.len() + text[open.len()..].find(close)? + close.len())
}

/// The length of the `(* … *)` that a text starts with. Such comments nest.
fn nested_comment(text: &str) -> Option<usize> {
    let (mut depth, mut at) = (1_usize, 2);
    while depth > 0 {
        (depth, at) = match text.as_bytes().get(at..)? {
            [b'(', b'*', b')', ..] => (depth, at + 3),
            [b'(', b'*', ..] => (depth + 1, at + 2),
            [b'*', b')', ..] => (depth - 1, at + 2),
            _ => (depth, at + 1),
        };
    }
    Some(at)
}
