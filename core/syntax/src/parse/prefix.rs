//! Parses the prefix that comes before a label: `peer!`, `peer?` or `sender -> receiver:`.

use proc_macro2::{Delimiter, Group};

use super::cursor::Cursor;
use super::items::ROLE;
use super::{Kind, Name, Parser, PeerName, Prefix, Reported, Selector, guesses};
use crate::diagnostic::{Code, Diagnostic, Edit, Place};

const ARROW: [char; 2] = ['-', '>'];
pub(super) const FAT_ARROW: [char; 2] = ['=', '>'];

impl Cursor {
    /// The number of tokens in the role name that is `ahead` tokens from the cursor: 1, or 2 if
    /// brackets follow it, as in `worker[all]`.
    pub(super) fn peer_length(&self, ahead: usize) -> usize {
        1 + self.group(ahead + 1, Delimiter::Bracket).is_some() as usize
    }

    /// Whether `!`, `?` or `->` starts `ahead` tokens from the cursor.
    pub(super) fn is_operator(&self, ahead: usize) -> bool {
        self.is_punct(ahead, '!') || self.is_punct(ahead, '?') || self.is_pair(ahead, ARROW)
    }

    /// Whether `word` is at the cursor as a keyword such as `try`. It is one only before a role's
    /// name, so that it can still name a role, a label or an equation.
    pub(super) fn starts_keyword(&self, word: &str) -> bool {
        let gives_a_status = self.is_word(1, "as") && self.name(2).is_some();
        self.is_word(0, word) && self.name(1).is_some() && !gives_a_status
    }

    /// Whether `peer!`, `peer?` or `sender ->` starts `ahead` tokens from the cursor. A mistaken
    /// `sender =>` counts too, so that it gets a specific error.
    pub(super) fn starts_action(&self, ahead: usize) -> bool {
        if self.name(ahead).is_none() {
            return false;
        }
        let after = ahead + self.peer_length(ahead);
        // In `timeout => …` the user meant an option in `match` style, not a role named `timeout`.
        self.is_operator(after)
            || (self.is_pair(after, FAT_ARROW) && !self.is_word(ahead, "timeout"))
    }
}

impl Parser {
    /// Parses `peer!`, `peer?` or `sender -> receiver:`, after [`Cursor::starts_action`] has seen
    /// it.
    pub(super) fn prefix(&mut self, cursor: &mut Cursor) -> Result<Prefix, Reported> {
        let at = cursor.peer_length(0);
        let sends = cursor.is_punct(at, '!');
        let is_local = sends || cursor.is_punct(at, '?');
        let operator = Place { first: cursor.span(at), last: cursor.span(at + !is_local as usize) };
        match (self.syntax.kind, is_local) {
            (Kind::Session, true) => {
                let peer = self.peer(cursor)?;
                cursor.skip(1);
                Ok(if sends { Prefix::Send(peer) } else { Prefix::Receive(peer) })
            }
            (Kind::Global, false) => self.sender_and_receiver(cursor, operator),
            (Kind::Session, false) => {
                Err(self.wrong_macro(operator, "this is `global!` syntax, inside a `session!`"))
            }
            (Kind::Global, true) => {
                Err(self.wrong_macro(operator, "this is `session!` syntax, inside a `global!`"))
            }
        }
    }

    fn sender_and_receiver(
        &mut self,
        cursor: &mut Cursor,
        arrow: Place,
    ) -> Result<Prefix, Reported> {
        let sender = self.peer(cursor)?;
        if cursor.is_pair(0, FAT_ARROW) {
            let error = Diagnostic::new(Code::Syntax, arrow, "expected `->`, found `=>`");
            let edit = Edit::Replace(arrow, "->".to_owned());
            self.report(error.fix("a message is `sender -> receiver: label`", [edit]));
        }
        cursor.skip(2);
        if let Some(error) = guesses::several_receivers(cursor) {
            return Err(self.report(error));
        }
        let receiver = self.peer(cursor)?;
        if !cursor.eat(':') {
            return Err(self.report(cursor.expected("`:` and a label")));
        }
        Ok(Prefix::Comm(sender, receiver))
    }

    /// Parses a role with an optional selector, such as `server` or `worker[all]`.
    pub(super) fn peer(&mut self, cursor: &mut Cursor) -> Result<PeerName, Reported> {
        let role = self.name(cursor, ROLE)?;
        let Some(brackets) = cursor.take_group(Delimiter::Bracket) else {
            let (place, statuses) = (role.span().into(), Vec::new());
            return Ok(PeerName { role, selector: Selector::Plain, statuses, place });
        };
        let place = Place { first: role.span(), last: brackets.span() };
        let (selector, statuses) = self.selector(&brackets)?;
        self.beyond_calculus(place, "a family of roles");
        Ok(PeerName { role, selector, statuses, place })
    }

    /// Parses the brackets after a family's name: a selector, and any statuses that limit it.
    fn selector(&mut self, brackets: &Group) -> Result<(Selector, Vec<Name>), Reported> {
        let (cursor, place) = (&mut Cursor::inside(brackets), brackets.span().into());
        let named = Selector::WRITTEN.into_iter().find(|it| cursor.is_word(0, it.as_str()));
        let Some(selector) = named.filter(|_| cursor.is_end(1) || cursor.name(1).is_some()) else {
            return Err(self.report(guesses::instead_of_selector(brackets, cursor)));
        };
        if selector != Selector::All && self.syntax.kind == Kind::Global {
            return Err(self.local_only(place, &format!("`[{selector}]`")));
        }
        cursor.skip(1);
        if cursor.is_done() {
            return Ok((selector, Vec::new()));
        }
        self.session_only(place, "statuses")?;
        if matches!(selector, Selector::Any | Selector::All) {
            return Ok((selector, self.statuses(cursor)?));
        }
        let message = format!("`[{selector}]` cannot be limited to statuses");
        let help = "only `any` and `all` can: use one of them, or remove the statuses";
        Err(self.report(Diagnostic::new(Code::Selector, place, message).help(help)))
    }

    /// Parses `try peer!`, after [`Cursor::starts_keyword`] has seen it.
    pub(super) fn try_prefix(&mut self, cursor: &mut Cursor) -> Result<Prefix, Reported> {
        let word = cursor.span(0);
        self.session_only(word.into(), "`try`")?;
        cursor.skip(1);
        if !cursor.starts_action(0) {
            return Err(self.report(cursor.expected("a send, as in `try peer!label`")));
        }
        let error = match self.prefix(cursor)? {
            Prefix::Send(peer) if peer.selector != Selector::All => return Ok(Prefix::Try(peer)),
            Prefix::Send(peer) => {
                Diagnostic::new(Code::Selector, peer.place, "`try` cannot send to `[all]`")
                    .note("some members may have room while others have none")
                    .help("send to one at a time, and mark each: `try w[any new]!x as told`, beside `no w[new]`")
            }
            _ => Diagnostic::new(Code::Syntax, word, "only a send can have `try`").fix(
                "remove it: a receive already leaves the other options open while it waits",
                [Edit::Replace(word.into(), String::new())],
            ),
        };
        Err(self.report(error))
    }

    /// Reports that a `global!` uses `what`, a feature that only a `session!` may have.
    pub(super) fn local_only(&mut self, place: Place, what: &str) -> Reported {
        let error = Diagnostic::new(Code::LocalOnly, place, format!("a `global!` cannot have {what}"))
            .note("a global type says who sends what to whom; races, deadlines and failures are a matter for each role")
            .help("write the protocol as a `session!`: `partita project` turns a `global!` into one, to which you can add this");
        self.report(error)
    }

    /// Reports `global!` syntax inside a `session!`, or the reverse.
    pub(super) fn wrong_macro(&mut self, place: Place, message: &str) -> Reported {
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
        self.report_wrong_macro(Diagnostic::new(Code::Syntax, place, message).help(help))
    }

    /// Reports a use of the other macro's syntax, unless one was already reported in this call.
    pub(super) fn report_wrong_macro(&mut self, error: Diagnostic) -> Reported {
        self.syntax.lost_an_item = true;
        if std::mem::replace(&mut self.reported_wrong_macro, true) {
            return Reported;
        }
        self.report(error)
    }
}
