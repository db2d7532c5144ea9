//! Parses statuses: those that a selector or a `no` is limited to, and the one after `as`.

use proc_macro2::Delimiter;

use super::cursor::Cursor;
use super::items::ROLE;
use super::{Kind, Name, Parser, PeerName, Reported, Selector};
use crate::diagnostic::{Code, Diagnostic, Place};

impl Parser {
    /// Parses `a | b`, up to the closing bracket.
    pub(super) fn statuses(&mut self, cursor: &mut Cursor) -> Result<Vec<Name>, Reported> {
        let mut statuses = vec![self.status(cursor)?];
        while !cursor.is_done() {
            if !cursor.eat('|') {
                let help = "several statuses are joined by `|`, as in `w[any busy | idle]`";
                return Err(self.report(cursor.expected("`|` or `]`").help(help)));
            }
            statuses.push(self.status(cursor)?);
        }
        Ok(statuses)
    }

    /// Parses the `as NAME` after a label, if there is one.
    pub(super) fn new_status(&mut self, cursor: &mut Cursor) -> Result<Option<Name>, Reported> {
        if !cursor.is_word(0, "as") || cursor.starts_action(0) || cursor.starts_item() {
            return Ok(None);
        }
        self.session_only(cursor.span(0).into(), "statuses")?;
        cursor.skip(1);
        self.status(cursor).map(Some)
    }

    /// Parses the `family[a | b]` after `no`.
    pub(super) fn absent(&mut self, cursor: &mut Cursor) -> Result<PeerName, Reported> {
        let role = self.name(cursor, ROLE)?;
        let Some(brackets) = cursor.take_group(Delimiter::Bracket) else {
            let help = format!("`no {}[busy]` is taken when no member has that status", role.text);
            return Err(self.report(cursor.expected("statuses in brackets").help(help)));
        };
        let place = Place { first: role.span(), last: brackets.span() };
        let statuses = self.statuses(&mut Cursor::inside(&brackets))?;
        Ok(PeerName { role, selector: Selector::All, statuses, place })
    }

    fn status(&mut self, cursor: &mut Cursor) -> Result<Name, Reported> {
        let name = self.name(cursor, "the name of a status")?;
        if Selector::WRITTEN.iter().all(|selector| selector.as_str() != name.text) {
            return Ok(name);
        }
        let message = format!("a status cannot be called `{}`", name.text);
        let error = Diagnostic::new(Code::Status, name.span(), message)
            .note("`all`, `any`, `same` and `waiting` are selectors");
        Err(self.report(error.help("choose another name")))
    }

    /// Accepts `what`, a feature that makes a `session!` buffered, and that a `global!` cannot have.
    pub(super) fn session_only(
        &mut self,
        place: Place,
        what: &'static str,
    ) -> Result<(), Reported> {
        if self.syntax.kind == Kind::Global {
            return Err(self.local_only(place, what));
        }
        self.beyond_calculus(place, what);
        Ok(())
    }
}
