//! Parses the items after the `mod` line: `ignore`, `unreliable`, `droppable`, `use`, `role`
//! and equations.

use proc_macro2::{Delimiter, TokenStream};

use super::cursor::Cursor;
use super::{Definition, Kind, Name, NameList, Parser, Reported, Syntax, Term, guesses};
use crate::diagnostic::{Code, Diagnostic, Edit, Place};

pub(super) const ROLE: &str = "the name of a role";

impl Cursor {
    /// Whether the token `ahead` positions from the cursor is an `=` that does not start `=>`.
    fn is_equals(&self, ahead: usize) -> bool {
        self.is_punct(ahead, '=') && !self.is_punct(ahead + 1, '>')
    }

    fn starts_equation(&self, ahead: usize) -> bool {
        self.name(ahead).is_some() && self.is_equals(ahead + 1)
    }

    fn ends_item(&self) -> bool {
        self.is_punct(0, ';') || self.is_done() || self.starts_item()
    }

    /// Whether a new item, such as a role or an equation, starts at the cursor. This is how a
    /// missing `;` is noticed.
    pub(super) fn starts_item(&self) -> bool {
        self.starts_item_at(self.docs_length())
    }

    pub(super) fn starts_item_at(&self, ahead: usize) -> bool {
        let Some(word) = self.name(ahead).filter(|_| self.is_outermost()) else { return false };
        let is_keyword = self.name(ahead + 1).is_some()
            && match word.text.as_str() {
                "ignore" | "unreliable" | "droppable" | "use" => true,
                "role" => self.is_equals(ahead + 2) || self.peer_length(ahead + 1) == 2,
                _ => false,
            };
        is_keyword || self.starts_equation(ahead)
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

    /// Recovers from an error by skipping past the next `;`.
    pub(super) fn skip_item(&mut self, cursor: &mut Cursor) {
        while !cursor.is_done() && !cursor.eat(';') {
            self.syntax.lost_an_item |= cursor.is_punct(0, '=');
            cursor.skip(1);
        }
    }

    /// Consumes the `;` that ends an item. If only the `;` is missing, that is reported and parsing
    /// goes on.
    pub(super) fn semicolon(&mut self, cursor: &mut Cursor, what: &str) -> Result<(), Reported> {
        if cursor.eat(';') {
            return Ok(());
        }
        if !cursor.ends_item() {
            return Err(self.report(cursor.expected(what)));
        }
        let last = cursor.previous_span();
        let error = Diagnostic::new(Code::Syntax, last, "expected `;` after this");
        self.report(error.fix("end the item with `;`", [Edit::After(last, ";".to_owned())]));
        Ok(())
    }

    fn item(&mut self, cursor: &mut Cursor) -> Result<(), Reported> {
        let after_docs = cursor.docs_length();
        if cursor.starts_equation(after_docs) {
            let docs = cursor.take_docs();
            self.equation(cursor, docs)
        } else if cursor.is_word(after_docs, "role") {
            let docs = cursor.take_docs();
            self.role(cursor, docs)
        } else if cursor.is_word(after_docs, "use") {
            let docs = cursor.take_docs();
            self.use_item(cursor, docs)
        } else if cursor.is_word(0, "ignore") {
            self.name_list(cursor, ROLE, |syntax| &mut syntax.ignores)
        } else if cursor.is_word(0, "unreliable") {
            self.unreliable(cursor)
        } else if cursor.is_word(0, "droppable") {
            self.session_only(cursor.span(0).into(), "`droppable` labels")?;
            self.name_list(cursor, "a label", |syntax| &mut syntax.droppables)
        } else if self.skip_stray_attributes(cursor) {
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
        let error = cursor.expected(items);
        self.report(if cursor.starts_action(0) || cursor.group(0, Delimiter::Brace).is_some() {
            error.help(format!("give this a name: put `{example}` before it"))
        } else {
            guesses::instead_of_item(error, cursor)
        })
    }

    fn unreliable(&mut self, cursor: &mut Cursor) -> Result<(), Reported> {
        if self.syntax.kind == Kind::Global {
            return Err(self.local_only(cursor.span(0).into(), "`unreliable` roles"));
        }
        self.beyond_calculus(cursor.span(0), "an `unreliable` role");
        self.name_list(cursor, ROLE, |syntax| &mut syntax.unreliables)
    }

    /// Parses an item such as `ignore a, b;`, in which each name is `what`, and adds it to `lists`.
    /// The item is kept even if its closing `;` does not parse.
    fn name_list(
        &mut self,
        cursor: &mut Cursor,
        what: &str,
        lists: fn(&mut Syntax) -> &mut Vec<NameList>,
    ) -> Result<(), Reported> {
        let first = cursor.span(0);
        cursor.skip(1);
        let mut names = Vec::new();
        loop {
            names.push(self.name(cursor, what)?);
            if what == ROLE
                && let Some(brackets) = cursor.take_group(Delimiter::Bracket)
            {
                let message = "a family is listed by its name alone, which covers every member";
                let edit = Edit::Replace(brackets.span().into(), String::new());
                let error = Diagnostic::new(Code::Syntax, brackets.span(), message);
                self.report(error.fix("remove the brackets", [edit]));
            }
            if !cursor.eat(',') || cursor.is_punct(0, ';') {
                break;
            }
        }
        let outcome = self.semicolon(cursor, "`,` or `;`");
        let place = Place { first, last: cursor.previous_span() };
        lists(&mut self.syntax).push(NameList { names, place });
        outcome
    }

    pub(super) fn name(&mut self, cursor: &mut Cursor, what: &str) -> Result<Name, Reported> {
        cursor.take_name().ok_or_else(|| self.report(cursor.expected(what)))
    }

    fn equation(&mut self, cursor: &mut Cursor, docs: Vec<TokenStream>) -> Result<(), Reported> {
        let name = self.name(cursor, ROLE)?;
        let (body, outcome) = self.body(cursor);
        self.syntax.equations.push(Definition { docs, name, family: None, body });
        outcome
    }

    /// Parses a `role` item. Once its name is read the role counts as defined, whatever is wrong
    /// with the rest, so that uses of the role get no errors of their own.
    fn role(&mut self, cursor: &mut Cursor, docs: Vec<TokenStream>) -> Result<(), Reported> {
        let is_family_alone = cursor.peer_length(1) == 2 && !cursor.is_equals(3);
        if self.syntax.kind == Kind::Global && !is_family_alone {
            let message = "a `global!` has `role` items only for families, as in \
                           `role worker[1..];`: its other roles are those it mentions";
            return Err(self.wrong_macro(cursor.span(0).into(), message));
        }
        cursor.skip(1);
        let name = self.name(cursor, ROLE)?;
        let family = cursor.take_group(Delimiter::Bracket).map(|brackets| self.family(&brackets));
        let (body, outcome) = match self.syntax.kind {
            Kind::Session => self.body(cursor),
            Kind::Global => (Term::End, self.semicolon(cursor, "`;`")),
        };
        self.syntax.roles.push(Definition { docs, name, family, body });
        outcome
    }

    /// Parses the `= term;` that follows the name of a role or an equation.
    fn body(&mut self, cursor: &mut Cursor) -> (Term, Result<(), Reported>) {
        if cursor.eat('=') {
            let (body, outcome) = self.term(cursor, 0);
            let outcome = outcome.and_then(|()| {
                if cursor.ends_item() {
                    self.semicolon(cursor, "`;`")
                } else {
                    Err(self.expected_after_term(cursor, "`;`"))
                }
            });
            return (body, outcome);
        }
        self.syntax.lost_an_item = true;
        let mut error = cursor.expected("`=` and the role's process");
        if cursor.is_punct(0, ',') || cursor.group(0, Delimiter::Parenthesis).is_some() {
            error = error.help(
                "roles that behave alike can share an equation, `role a = P; role b = P;`, \
                 or be a family, `role worker[1..] = P;`",
            );
        }
        (Term::Broken, Err(self.report(error)))
    }
}
