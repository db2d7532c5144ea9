//! The items after the `mod` line: `ignore`, `role` and equations.

use proc_macro2::Delimiter;

use super::cursor::Cursor;
use super::{Definition, Ignore, Kind, Name, Parser, Reported, Term};
use crate::diagnostic::{Code, Diagnostic, Edit, Place};

impl Cursor {
    /// `NAME =`, but not `NAME =>`.
    fn defines(&self, ahead: usize) -> bool {
        self.is_punct(ahead + 1, '=')
            && !self.is_punct(ahead + 2, '>')
            && self.name(ahead).is_some()
    }

    pub(super) fn starts_item(&self) -> bool {
        let after_keyword = self.name(1).is_some()
            && (self.is_word(0, "ignore") || (self.is_word(0, "role") && self.defines(1)));
        self.is_outermost() && (self.defines(0) || after_keyword)
    }
}

impl Parser {
    pub(super) fn items(&mut self, cursor: &mut Cursor) {
        while !cursor.is_done() {
            if self.item(cursor).is_err() {
                self.skip_item(cursor);
            }
        }
        if self.syntax.kind == Kind::Global
            && self.syntax.equations.is_empty()
            && self.syntax.errors.is_clean()
        {
            self.report(cursor.expected("an equation such as `G = a -> b: hello;`"));
        }
    }

    pub(super) fn skip_item(&mut self, cursor: &mut Cursor) {
        while !cursor.is_done() && !cursor.eat(';') {
            self.syntax.lost_an_item |= cursor.is_punct(0, '=');
            cursor.skip(1);
        }
    }

    /// The `;` that ends an item. One that is only missing is reported, and parsing goes on.
    pub(super) fn semicolon(&mut self, cursor: &mut Cursor, what: &str) -> Result<(), Reported> {
        if cursor.eat(';') {
            return Ok(());
        }
        if !cursor.is_done() && !cursor.starts_item() {
            return Err(self.report(cursor.expected(what)));
        }
        let last = cursor.previous_span();
        let error = Diagnostic::new(Code::Syntax, last, "expected `;` after this");
        self.report(error.fix("end the item with `;`", [Edit::After(last, ";".to_owned())]));
        Ok(())
    }

    fn item(&mut self, cursor: &mut Cursor) -> Result<(), Reported> {
        let first = cursor.span(0);
        if cursor.defines(0) {
            let (definition, outcome) = self.definition(cursor)?;
            self.syntax.equations.push(definition);
            outcome
        } else if cursor.is_word(0, "ignore") {
            cursor.skip(1);
            let roles = self.ignored_roles(cursor)?;
            let outcome = self.semicolon(cursor, "`,` or `;`");
            self.syntax
                .ignores
                .push(Ignore { roles, place: Place { first, last: cursor.previous_span() } });
            outcome
        } else if cursor.is_word(0, "role") && self.syntax.kind == Kind::Session {
            cursor.skip(1);
            let (definition, outcome) = self.definition(cursor)?;
            self.syntax.roles.push(definition);
            outcome
        } else if cursor.is_word(0, "role") {
            Err(self.wrong_macro(
                first.into(),
                "a `global!` has no `role` items: its roles are those it mentions",
            ))
        } else if cursor.is_punct(0, '#') && cursor.group(1, Delimiter::Bracket).is_some() {
            let place = Place { first, last: cursor.span(1) };
            while cursor.is_punct(0, '#') && cursor.group(1, Delimiter::Bracket).is_some() {
                cursor.skip(2);
            }
            let error = Diagnostic::new(
                Code::Attribute,
                place,
                "attributes and doc comments go before the `mod` line",
            );
            self.report(error.help("to comment on an item, use `//`"));
            Ok(())
        } else {
            Err(self.not_an_item(cursor))
        }
    }

    fn not_an_item(&mut self, cursor: &Cursor) -> Reported {
        self.syntax.lost_an_item = true;
        let (items, example) = match self.syntax.kind {
            Kind::Session => ("`role NAME = …;`, `NAME = …;` or `ignore ROLE;`", "role NAME ="),
            Kind::Global => ("`NAME = …;` or `ignore ROLE;`", "G ="),
        };
        let mut error = cursor.expected(items);
        if cursor.starts_action(0) {
            error = error.help(format!("give this a name: put `{example}` before it"));
        } else if cursor.is_word(0, "mod") {
            error = error.help("a call has one `mod` line, before all its items");
        } else if let Some(word) = cursor.name(0) {
            error = error.did_you_mean(&word.text, [word.span()], ["role", "ignore"]);
        }
        self.report(error)
    }

    fn ignored_roles(&mut self, cursor: &mut Cursor) -> Result<Vec<Name>, Reported> {
        let mut roles = Vec::new();
        loop {
            roles.push(
                cursor
                    .take_name()
                    .ok_or_else(|| self.report(cursor.expected("the name of a role")))?,
            );
            if !cursor.eat(',') || cursor.is_punct(0, ';') {
                return Ok(roles);
            }
        }
    }

    /// `NAME = term;`. Once there is a name there is a definition, whatever the rest comes to.
    fn definition(
        &mut self,
        cursor: &mut Cursor,
    ) -> Result<(Definition, Result<(), Reported>), Reported> {
        let name =
            cursor.take_name().ok_or_else(|| self.report(cursor.expected("the name of a role")))?;
        if !cursor.eat('=') {
            self.syntax.lost_an_item = true;
            let error = self.report(cursor.expected("`=` and the role's process"));
            return Ok((Definition { name, body: Term::Broken }, Err(error)));
        }
        let (body, outcome) = self.term(cursor, 0);
        Ok((Definition { name, body }, outcome.and_then(|()| self.semicolon(cursor, "`;`"))))
    }

    pub(super) fn wrong_macro(&mut self, place: Place, message: &str) -> Reported {
        self.syntax.lost_an_item = true;
        if std::mem::replace(&mut self.reported_wrong_macro, true) {
            return Reported;
        }
        let help = match self.syntax.kind {
            Kind::Session => {
                "in a `session!` a role sends with `peer!label` and receives with `peer?label`; \
                              to describe the conversation as a whole, use `global!`"
            }
            Kind::Global => {
                "in a `global!` a message is `sender -> receiver: label`; \
                             to describe each role's own process, use `session!`"
            }
        };
        self.report(Diagnostic::new(Code::Syntax, place, message).help(help))
    }
}
