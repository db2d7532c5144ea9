//! A cursor that reads Scribble tokens one at a time and builds syntax errors.

use std::ops::Range;
use std::rc::Rc;

use super::lex::{Token, TokenKind};
use super::syntax::Name;
use crate::report::Report;
use crate::source::{Location, Source};

/// An error quotes at most this many characters of an unexpected token.
const MAX_QUOTED_CHARACTERS: usize = 40;

pub struct Cursor<'a> {
    source: &'a Rc<Source>,
    tokens: Vec<Token<'a>>,
    at: usize,
    /// The text that was skipped because Partita has no counterpart for it. Each location comes
    /// with the name of the construct, such as "annotation".
    pub left_out: Vec<(&'static str, Location)>,
    /// The first time constraint that was skipped.
    pub first_clock: Option<Location>,
}

impl<'a> Cursor<'a> {
    pub fn new(source: &'a Rc<Source>) -> Result<Self, Report> {
        let (pragmas, tokens): (Vec<_>, _) = super::lex::tokens(source)?
            .into_iter()
            .partition(|token| token.kind == TokenKind::Pragma);
        let left_out = pragmas.iter().map(|pragma| ("pragma", source.at(pragma.range()))).collect();
        Ok(Self { source, tokens, at: 0, left_out, first_clock: None })
    }

    /// Returns a token without consuming it: the next one if `ahead` is 0, the one after that if
    /// `ahead` is 1, and so on.
    pub fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.at + ahead).min(self.tokens.len() - 1)]
    }

    /// Takes the next token if it is `text`, and says whether it was.
    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.peek(0).text == text;
        self.at += usize::from(found);
        found
    }

    pub fn expect(&mut self, text: &str) -> Result<(), Report> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    /// Consumes the next token, which must be of the given `kind`. Otherwise the error says that
    /// `what` was expected.
    pub fn take(&mut self, kind: TokenKind, what: &str) -> Result<Name, Report> {
        let token = self.peek(0);
        if token.kind != kind {
            return Err(self.expected(what));
        }
        self.at += 1;
        Ok(Name { text: token.text.to_owned(), location: self.source.at(token.range()) })
    }

    pub fn word(&mut self, what: &str) -> Result<Name, Report> {
        self.take(TokenKind::Word, what)
    }

    /// Takes words joined by dots, as one name.
    pub fn qualified(&mut self, what: &str) -> Result<Name, Report> {
        let mut name = self.word(what)?;
        while self.eat(".") {
            let part = self.word(what)?;
            name.text.extend([".", &part.text]);
            name.location.range.end = part.location.range.end;
        }
        Ok(name)
    }

    /// Parses a comma-separated list of items, and then the closing token `close`.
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

    /// Skips any Scribble annotations, `@"…"` or `@<…>`, and records them in `left_out`.
    pub fn skip_annotations(&mut self) {
        while self.peek(0).text == "@" && self.peek(1).kind == TokenKind::Quoted {
            let start = self.peek(0).start;
            self.at += 2;
            self.left_out.push(("annotation", self.since(start)));
        }
    }

    /// Takes the `;` that ends a statement, after any time constraints such as
    /// `within [0;1] using a and resetting (a)`. Some dialects leave the `;` out at the end of a
    /// block.
    pub fn end_statement(&mut self, expected: &str) -> Result<(), Report> {
        while self.peek(0).text == "within" {
            self.skip_clock()?;
        }
        if self.eat(";") || self.peek(0).text == "}" {
            Ok(())
        } else {
            Err(self.expected(expected))
        }
    }

    fn skip_clock(&mut self) -> Result<(), Report> {
        let start = self.peek(0).start;
        self.expect("within")?;
        // Each end of the interval may be closed or open.
        if !self.eat("(") {
            self.expect("[")?;
        }
        self.qualified("a time")?;
        self.expect(";")?;
        self.qualified("a time")?;
        if !self.eat(")") {
            self.expect("]")?;
        }
        if self.eat("using") {
            self.word("a clock")?;
        }
        if self.eat("and") {
            self.expect("resetting")?;
            self.expect("(")?;
            self.list(")", |cursor| cursor.word("a clock"))?;
        }
        let clock = self.since(start);
        self.first_clock.get_or_insert(clock);
        Ok(())
    }

    /// Skips everything from the token `open`, if that is next, to the matching `close`.
    pub fn skip_bracketed(
        &mut self,
        open: &str,
        close: &str,
        what: &'static str,
    ) -> Result<(), Report> {
        let start = self.peek(0).start;
        let mut depth = usize::from(self.eat(open));
        if depth == 0 {
            return Ok(());
        }
        while depth > 0 {
            let token = self.peek(0);
            // These brackets never hold a `;`. Stopping at one keeps a forgotten closing bracket
            // from silently swallowing the messages after it.
            if token.kind == TokenKind::EndOfFile || token.text == ";" {
                return Err(self.expected(&format!("`{close}`")));
            }
            depth = depth + usize::from(token.text == open) - usize::from(token.text == close);
            self.at += 1;
        }
        self.left_out.push((what, self.since(start)));
        Ok(())
    }

    /// The text from the byte `start` to the end of the last token that was taken.
    pub fn since(&self, start: usize) -> Location {
        self.source.at(start..self.tokens[self.at.saturating_sub(1)].range().end.max(start))
    }

    pub fn expected(&self, what: &str) -> Report {
        let token = self.peek(0);
        let found = if token.kind == TokenKind::EndOfFile {
            "the end of the file".to_owned()
        } else {
            format!("`{}`", token.text.chars().take(MAX_QUOTED_CHARACTERS).collect::<String>())
        };
        self.error(format!("expected {what}, found {found}"), token.range())
    }

    pub fn error(&self, message: impl Into<String>, range: Range<usize>) -> Report {
        Report::error(message).at(self.source.at(range), "")
    }

    /// The error for a construct that has no translation, whose keyword is `ahead` tokens away.
    pub fn unsupported(&self, ahead: usize, why: &str) -> Report {
        let token = self.peek(ahead);
        self.error(format!("`{}` cannot be imported", token.text), token.range()).note(why)
    }
}
