//! Reading tokens one at a time, and the reports that come of it.

use std::ops::Range;
use std::rc::Rc;

use super::lex::{Kind, Token};
use super::syntax::Name;
use crate::report::Report;
use crate::source::Source;

pub struct Cursor<'a> {
    source: &'a Rc<Source>,
    tokens: Vec<Token<'a>>,
    at: usize,
    /// What has no counterpart in Partita and is passed over.
    pub left_out: Vec<(&'static str, Range<usize>)>,
}

impl<'a> Cursor<'a> {
    pub fn new(source: &'a Rc<Source>) -> Result<Self, Report> {
        let (pragmas, tokens): (Vec<_>, _) =
            super::lex::tokens(source)?.into_iter().partition(|token| token.kind == Kind::Pragma);
        let left_out = pragmas.iter().map(|pragma| ("pragma", pragma.range())).collect();
        Ok(Self { source, tokens, at: 0, left_out })
    }

    pub fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.at + ahead).min(self.tokens.len() - 1)]
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.peek(0).text == text;
        self.at += usize::from(found);
        found
    }

    pub fn expect(&mut self, text: &str) -> Result<(), Report> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn take(&mut self, kind: Kind, what: &str) -> Result<Name, Report> {
        let token = self.peek(0);
        if token.kind != kind {
            return Err(self.expected(what));
        }
        self.at += 1;
        Ok(Name { text: token.text.to_owned(), range: token.range() })
    }

    pub fn word(&mut self, what: &str) -> Result<Name, Report> {
        self.take(Kind::Word, what)
    }

    /// Words joined by dots.
    pub fn qualified(&mut self, what: &str) -> Result<Name, Report> {
        let mut name = self.word(what)?;
        while self.eat(".") {
            let part = self.word(what)?;
            name.text.extend([".", &part.text]);
            name.range.end = part.range.end;
        }
        Ok(name)
    }

    /// Items with commas between them, and then `close`.
    pub fn list<T>(
        &mut self,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Result<T, Report>,
    ) -> Result<Vec<T>, Report> {
        let mut items = Vec::new();
        while !self.eat(close) {
            if !items.is_empty() && !self.eat(",") {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Passes over any `@"…"`.
    pub fn annotations(&mut self) {
        while self.peek(0).text == "@" && self.peek(1).kind == Kind::Quoted {
            let start = self.peek(0).start;
            self.at += 2;
            self.left_out.push(("annotation", self.since(start)));
        }
    }

    /// Passes over something in brackets, if it is next.
    pub fn bracketed(&mut self, open: &str, close: &str, what: &'static str) -> Result<(), Report> {
        let start = self.peek(0).start;
        let mut depth = usize::from(self.eat(open));
        if depth == 0 {
            return Ok(());
        }
        while depth > 0 {
            let token = self.peek(0);
            // A `;` is never inside, so stopping there keeps a missing bracket from swallowing messages.
            if token.kind == Kind::EndOfFile || token.text == ";" {
                return Err(self.expected(&format!("`{close}`")));
            }
            depth = depth + usize::from(token.text == open) - usize::from(token.text == close);
            self.at += 1;
        }
        self.left_out.push((what, self.since(start)));
        Ok(())
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: usize) -> Range<usize> {
        start..self.tokens[self.at.saturating_sub(1)].range().end.max(start)
    }

    pub fn expected(&self, what: &str) -> Report {
        let token = self.peek(0);
        let found = match token.kind {
            Kind::EndOfFile => "the end of the file".to_owned(),
            _ => format!("`{}`", token.text.chars().take(40).collect::<String>()),
        };
        self.error(format!("expected {what}, found {found}"), token.range())
    }

    pub fn error(&self, message: impl Into<String>, range: Range<usize>) -> Report {
        Report::error(message).at(self.source.at(range), "")
    }

    /// For a construct that begins with the token so far ahead.
    pub fn unsupported(&self, ahead: usize, why: &str) -> Report {
        let token = self.peek(ahead);
        self.error(format!("`{}` cannot be imported", token.text), token.range()).note(why)
    }
}
