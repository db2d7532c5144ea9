//! Parses terms: the processes and global types that are written as steps joined by `.`.
//!
//! A sequence is read in a loop, and only brackets recurse. So a term may be as long as it likes,
//! and a limit on nesting is enough to protect the stack.

use proc_macro2::{Delimiter, Group};

use super::cursor::Cursor;
use super::prefix::FAT_ARROW;
use super::{Form, Kind, Parser, Reported, Term, WrittenAction, guesses};
use crate::diagnostic::{Code, Diagnostic, Edit, Place};

/// How deeply brackets may nest before it is an error. Each level takes a few kilobytes of stack in
/// an unoptimised macro.
const MAX_NESTING: usize = 128;

const PARALLEL: [char; 2] = ['|', '|'];

/// One step of a `.`-separated sequence, as returned by the parser.
pub(super) enum ParsedStep {
    /// A single message or a call without braces, by its index among the actions. `.` and a continuation may follow it.
    Message(usize),
    /// A choice in braces, a name, `end` or parentheses. Nothing may follow it.
    Last(Term),
}

impl Cursor {
    /// Whether the cursor is at a `;` that was probably meant as `.`, because what follows looks
    /// like the next step rather than a new item or branch.
    fn semicolon_is_a_dot(&self) -> bool {
        let Some(next) = self.name(1).filter(|_| self.is_punct(0, ';')) else { return false };
        let stands_alone = self.is_end(2) || self.is_punct(2, ';') || self.is_punct(2, ',');
        let looks_like_a_term = next.text == "end" || next.text.starts_with(char::is_uppercase);
        self.starts_action(1) || (stands_alone && looks_like_a_term)
    }

    fn ends_term(&self) -> bool {
        self.is_done()
            || self.is_punct(0, ';')
            || self.is_punct(0, ',')
            || self.is_punct(0, '|')
            || self.starts_item()
    }
}

impl Parser {
    /// Parses a term, and returns as much of it as is valid. On `Err` the caller must skip the
    /// rest.
    pub(super) fn term(
        &mut self,
        cursor: &mut Cursor,
        depth: usize,
    ) -> (Term, Result<(), Reported>) {
        let mut whole = Term::End;
        let (mut last_message, mut messages) = (None, Vec::new());
        let (last, outcome) = loop {
            match self.step(cursor, depth) {
                Ok(ParsedStep::Message(action)) => {
                    *self.continuation(last_message, &mut whole) = Term::Action(action);
                    last_message = Some(action);
                    messages.push(action);
                    if self.dot(cursor) {
                        continue;
                    }
                    if cursor.ends_term() {
                        break (Term::End, Ok(()));
                    }
                    let what = "`.` and what comes next, or the end of the term";
                    break (Term::Broken, Err(self.expected_after_term(cursor, what)));
                }
                Ok(ParsedStep::Last(term)) if cursor.is_punct(0, '.') => {
                    break (Term::Broken, Err(self.nothing_may_follow(cursor, &term)));
                }
                Ok(ParsedStep::Last(term)) => break (term, Ok(())),
                Err(reported) => break (Term::Broken, Err(reported)),
            }
        };
        *self.continuation(last_message, &mut whole) = last;
        for message in messages {
            if let [only] = &mut self.syntax.actions[message].branches[..] {
                only.last = cursor.previous_span();
            }
        }
        (whole, outcome)
    }

    /// The slot in which to store the next step of a sequence: the continuation of the previous
    /// `message`, or `whole` for the first step.
    fn continuation<'s>(&'s mut self, message: Option<usize>, whole: &'s mut Term) -> &'s mut Term {
        let Some(action) = message else { return whole };
        let WrittenAction { branches, calls, .. } = &mut self.syntax.actions[action];
        if calls.is_empty() { &mut branches[0].next } else { &mut calls[0].endings[0].1 }
    }

    /// Consumes the `.` before the next step, and returns whether there is a next step. If a `.`
    /// was clearly meant but is missing or written `;`, this reports that and carries on.
    fn dot(&mut self, cursor: &mut Cursor) -> bool {
        if cursor.eat('.') {
            return true;
        }
        let (error, edit) = if cursor.semicolon_is_a_dot() {
            let found =
                (cursor.expected("`.`"), Edit::Replace(cursor.span(0).into(), " .".to_owned()));
            cursor.skip(1);
            found
        } else if cursor.starts_action(0) {
            (cursor.expected("`.`"), Edit::After(cursor.previous_span(), " .".to_owned()))
        } else {
            return false;
        };
        self.report(error.fix("steps are joined by `.`, and `;` ends the whole item", [edit]));
        true
    }

    /// Parses the `. continuation` of an entry in braces. Without one the role ends. This recovers
    /// from a `match`-style `=>`.
    pub(super) fn after_dot(
        &mut self,
        cursor: &mut Cursor,
        depth: usize,
    ) -> Result<Term, Reported> {
        if cursor.is_pair(0, FAT_ARROW) {
            let place = Place { first: cursor.span(0), last: cursor.span(1) };
            let error = Diagnostic::new(Code::Syntax, place, "expected `.`, found `=>`");
            let edit = Edit::Replace(place, ".".to_owned());
            self.report(error.fix("a branch is `label . what comes next`", [edit]));
            cursor.skip(2);
        } else if !self.dot(cursor) {
            return Ok(Term::End);
        }
        let (next, outcome) = self.term(cursor, depth + 1);
        outcome.map(|()| next)
    }

    /// Reports the `.` at the cursor as an error, because `term` cannot have a continuation.
    pub(super) fn nothing_may_follow(&mut self, cursor: &Cursor, term: &Term) -> Reported {
        let error =
            Diagnostic::new(Code::Syntax, cursor.span(0), "only a message can be followed by `.`");
        self.report(guesses::continuation_after(error, term))
    }

    /// Reports that a term is followed by something other than `what`.
    pub(super) fn expected_after_term(&mut self, cursor: &Cursor, what: &str) -> Reported {
        self.report(guesses::after_term(cursor.expected(what), cursor, self.syntax.kind))
    }

    fn step(&mut self, cursor: &mut Cursor, depth: usize) -> Result<ParsedStep, Reported> {
        if cursor.starts_action(cursor.docs_length()) {
            return self.action(cursor, depth);
        }
        if cursor.starts_call() {
            return self.call_step(cursor, depth);
        }
        if let Some(ending) = self.named_ending(cursor)? {
            return Ok(ParsedStep::Last(ending));
        }
        self.skip_stray_attributes(cursor);
        if cursor.starts_action(0) {
            return self.action(cursor, depth);
        }
        let is_option = cursor.starts_keyword("try") || cursor.starts_keyword("no");
        if is_option && !cursor.starts_item_at(1) && self.syntax.kind == Kind::Global {
            let what = if cursor.is_word(0, "try") { "`try`" } else { "`no`" };
            return Err(self.local_only(cursor.span(0).into(), what));
        }
        if let Some(error) = guesses::instead_of_term(cursor, self.syntax.kind) {
            return Err(self.report(error));
        }
        let term = if let Some(group) = cursor.take_group(Delimiter::Parenthesis) {
            self.parenthesised(&group, depth).unwrap_or(Term::Broken)
        } else if let Some(group) = cursor.take_group(Delimiter::Brace) {
            self.options(&group, depth).unwrap_or(Term::Broken)
        } else {
            self.name_or_end(cursor)?
        };
        Ok(ParsedStep::Last(term))
    }

    fn name_or_end(&mut self, cursor: &mut Cursor) -> Result<Term, Reported> {
        if cursor.is_word(0, "end") || cursor.literal().is_some_and(|text| text == "0") {
            cursor.skip(1);
            return Ok(Term::End);
        }
        let (term, operator) = match self.syntax.kind {
            Kind::Session => {
                ("a process: `peer!label`, `peer?label`, an equation's name or `end`", "`!` or `?`")
            }
            Kind::Global => {
                ("a global type: `sender -> receiver: label`, an equation's name or `end`", "`->`")
            }
        };
        let name = if cursor.starts_item() { None } else { cursor.take_name() };
        let name = name.ok_or_else(|| self.report(cursor.expected(term)))?;
        if cursor.ends_term() || cursor.is_punct(0, '.') {
            return Ok(Term::Reference(name));
        }
        cursor.take_group(Delimiter::Bracket);
        let what = format!("{operator} after the role `{}`", name.text);
        Err(self.expected_after_term(cursor, &what))
    }

    /// Parses `(term)`, or the parallel composition `(term || term || …)`.
    fn parenthesised(&mut self, group: &Group, depth: usize) -> Result<Term, Reported> {
        let cursor = &mut self.enter(group, depth)?;
        let mut parts = Vec::new();
        loop {
            let (part, outcome) = self.term(cursor, depth + 1);
            outcome?;
            if cursor.is_done() && parts.is_empty() {
                return Ok(part);
            }
            parts.push(part);
            if cursor.is_done() {
                let (form, place) = (Form::Parallel(parts), group.span().into());
                return Ok(Term::Action(self.add(WrittenAction::new(form, place))));
            }
            self.between_parts(cursor)?;
        }
    }

    /// Consumes the `||` between two parts of a parallel composition, which only `global!` allows.
    fn between_parts(&mut self, cursor: &mut Cursor) -> Result<(), Reported> {
        match (cursor.is_pair(0, PARALLEL), self.syntax.kind) {
            (true, Kind::Global) => {
                cursor.skip(2);
                Ok(())
            }
            (true, Kind::Session) => {
                let place = Place { first: cursor.span(0), last: cursor.span(1) };
                let message = "`||` is `global!` syntax: one role does one thing at a time";
                let error = Diagnostic::new(Code::Syntax, place, message);
                Err(self.report_wrong_macro(guesses::after_term(error, cursor, Kind::Session)))
            }
            (false, Kind::Global) => Err(self.expected_after_term(cursor, "`||` or `)`")),
            (false, Kind::Session) => Err(self.expected_after_term(cursor, "`)`")),
        }
    }

    /// A cursor over the contents of `group`, which is nested `depth` deep. Reports an error if
    /// that is too deep.
    pub(super) fn enter(&mut self, group: &Group, depth: usize) -> Result<Cursor, Reported> {
        if depth < MAX_NESTING {
            return Ok(Cursor::inside(group));
        }
        let message = format!("brackets nest more than {MAX_NESTING} deep here");
        let error = Diagnostic::new(Code::TooLarge, group.span_open(), message)
            .help("move the inner part into an equation of its own, as in `Rest = …;`");
        Err(self.report(error))
    }

    /// Adds `action` to the syntax tree, and returns its index in `Syntax::actions`.
    pub(super) fn add(&mut self, action: WrittenAction) -> usize {
        self.syntax.actions.push(action);
        self.syntax.actions.len() - 1
    }
}
