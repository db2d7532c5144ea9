//! Parses the steps that can branch: a choice of labels such as `b!{ x, y }`, and a list of options
//! such as `{ a?x, timeout }`. The part before a label (`b!`) is called its prefix.

use std::rc::Rc;

use proc_macro2::{Delimiter, Group, TokenStream};

use super::cursor::Cursor;
use super::payload::{self, Payload};
use super::term::ParsedStep;
use super::{
    Form, Kind, Name, Parser, Prefix, Reported, Selector, Term, WrittenAction, WrittenBranch,
    guesses,
};
use crate::diagnostic::{Code, Diagnostic, Edit, Place};

impl Parser {
    /// Parses a send or receive with one label, as in `b!x`, or several, as in `b!{ x, y }`.
    pub(super) fn action(
        &mut self,
        cursor: &mut Cursor,
        depth: usize,
    ) -> Result<ParsedStep, Reported> {
        let docs = cursor.take_docs();
        let first = cursor.span(0);
        let prefix = Rc::new(self.prefix(cursor)?);
        let braces = cursor.take_group(Delimiter::Brace);
        let branches = match &braces {
            Some(group) => match self.choice(&prefix, &docs, group, depth) {
                Ok(branches) => branches,
                Err(Reported) => return Ok(ParsedStep::Last(Term::Broken)),
            },
            None => vec![self.label(cursor, &prefix, &docs)?],
        };
        let place = Place { first, last: cursor.previous_span() };
        let action =
            self.add(WrittenAction { form: Form::Choice, branches, calls: Vec::new(), place });
        Ok(if braces.is_some() {
            ParsedStep::Last(Term::Action(action))
        } else {
            ParsedStep::Message(action)
        })
    }

    /// Parses a list of options in braces, such as `{ a?x . P, b?y . Q, timeout . R }`.
    pub(super) fn options(&mut self, group: &Group, depth: usize) -> Result<Term, Reported> {
        let cursor = &mut self.enter(group, depth)?;
        self.beyond_calculus(group.span(), "a list of options in braces");
        let mut action = WrittenAction::new(Form::Options, group.span().into());
        loop {
            let docs = self.docs(cursor);
            if cursor.starts_call() {
                action.calls.push(self.call_option(cursor, docs, depth)?);
            } else {
                let (mut choice, may_continue) = self.option(cursor, &docs, depth)?;
                if may_continue {
                    choice[0].next = self.after_dot(cursor, depth)?;
                    choice[0].last = cursor.previous_span();
                } else if cursor.is_punct(0, '.') {
                    return Err(self.nothing_may_follow(cursor, &Term::Broken));
                }
                action.branches.append(&mut choice);
            }
            if !self.more_branches(cursor)? {
                break;
            }
        }
        self.check_one_sender(&action)?;
        Ok(Term::Action(self.add(action)))
    }

    /// Parses one entry of a list of options. Returns its branches, and `true` if the entry has no
    /// braces of its own, so that the caller must still parse any `. continuation` after it.
    fn option(
        &mut self,
        cursor: &mut Cursor,
        docs: &[TokenStream],
        depth: usize,
    ) -> Result<(Vec<WrittenBranch>, bool), Reported> {
        let prefix = Rc::new(if cursor.starts_keyword("try") {
            self.try_prefix(cursor)?
        } else if cursor.starts_action(0) {
            self.prefix(cursor)?
        } else {
            return Ok((vec![self.option_without_label(cursor, docs)?], true));
        });
        Ok(match cursor.take_group(Delimiter::Brace) {
            Some(group) => (self.choice(&prefix, docs, &group, depth + 1)?, false),
            None => (vec![self.label(cursor, &prefix, docs)?], true),
        })
    }

    /// Parses a `gone`, a `no` or a `timeout`.
    fn option_without_label(
        &mut self,
        cursor: &mut Cursor,
        docs: &[TokenStream],
    ) -> Result<WrittenBranch, Reported> {
        let is_keyword = |word: &&Name| {
            matches!(word.text.as_str(), "gone" | "timeout") || cursor.starts_keyword("no")
        };
        let Some(word) = cursor.name(0).filter(is_keyword).cloned() else {
            return Err(self.report(guesses::instead_of_option(cursor, self.syntax.kind)));
        };
        if self.syntax.kind == Kind::Global {
            return Err(self.local_only(word.span().into(), &format!("`{}`", word.text)));
        }
        cursor.skip(1);
        let prefix = if word.text == "gone" {
            Prefix::Gone(self.peer(cursor)?)
        } else if word.text == "no" {
            Prefix::No(self.absent(cursor)?)
        } else if let Some(error) = guesses::duration(cursor) {
            return Err(self.report(error));
        } else {
            Prefix::Timeout
        };
        let payload = Some(Payload::default());
        Ok(ended_branch(Rc::new(prefix), word, payload, docs.to_vec(), cursor))
    }

    /// Parses the braces of `peer!{ label . continuation, … }`. A branch without a doc comment of
    /// its own gets `docs`, the comment before the whole choice.
    fn choice(
        &mut self,
        prefix: &Rc<Prefix>,
        docs: &[TokenStream],
        group: &Group,
        depth: usize,
    ) -> Result<Vec<WrittenBranch>, Reported> {
        let cursor = &mut self.enter(group, depth)?;
        let mut branches = Vec::new();
        loop {
            if let Some(error) = guesses::option_among_labels(cursor, self.syntax.kind) {
                return Err(self.report(error));
            }
            let mut branch = self.label(cursor, prefix, docs)?;
            branch.braces = Some(group.span());
            branch.next = self.after_dot(cursor, depth)?;
            branch.last = cursor.previous_span();
            branches.push(branch);
            if !self.more_branches(cursor)? {
                return Ok(branches);
            }
        }
    }

    /// Consumes the `,` after a branch, and returns whether another branch follows.
    pub(super) fn more_branches(&mut self, cursor: &mut Cursor) -> Result<bool, Reported> {
        if cursor.is_punct(0, ';') {
            let edit = Edit::Replace(cursor.span(0).into(), ",".to_owned());
            let help = "the branches of a choice are separated by `,`";
            self.report(cursor.expected("`,`").fix(help, [edit]));
            cursor.skip(1);
        } else if !cursor.eat(',') && !cursor.is_done() {
            return Err(self.expected_after_term(cursor, "`.`, `,` or `}`"));
        }
        Ok(!cursor.is_done())
    }

    /// Parses a label with its payload, or `_`, and any `as`, into a branch that has no
    /// continuation yet.
    fn label(
        &mut self,
        cursor: &mut Cursor,
        prefix: &Rc<Prefix>,
        docs_of_prefix: &[TokenStream],
    ) -> Result<WrittenBranch, Reported> {
        let mut docs = self.docs(cursor);
        if docs.is_empty() && !docs_of_prefix.is_empty() {
            docs = docs_of_prefix.to_vec();
        }
        let (label, payload) = match cursor.take_name() {
            Some(label) => (label, cursor.take_group(Delimiter::Parenthesis)),
            None => (self.underscore(cursor, prefix)?, None),
        };
        let payload = match payload {
            Some(group) => payload::parse(&group, &mut self.payload_types_read)
                .map_err(|error| self.report(*error))
                .ok(),
            None => Some(Payload::default()),
        };
        let mut branch = ended_branch(Rc::clone(prefix), label, payload, docs, cursor);
        branch.becomes = self.new_status(cursor)?;
        branch.last = cursor.previous_span();
        Ok(branch)
    }

    /// Parses the fallback branch `_` of a receive from `[all]`. Called where a label is missing,
    /// so anything else is an error.
    fn underscore(&mut self, cursor: &mut Cursor, prefix: &Prefix) -> Result<Name, Reported> {
        let Some(word) = cursor.underscore() else {
            return Err(self.report(guesses::instead_of_label(cursor)));
        };
        // If the peer has no selector, the real mistake may be a missing `[all]`, so leave the
        // error to `resolve`, which knows whether the peer is a family.
        let may_gather = match prefix {
            Prefix::Receive(peer) => matches!(peer.selector, Selector::Plain | Selector::All),
            Prefix::Comm(sender, _) => sender.selector == Selector::All,
            _ => false,
        };
        if !may_gather {
            return Err(self.report(guesses::catch_all(word.span())));
        }
        cursor.skip(1);
        Ok(word)
    }

    /// Checks that all options of a choice in a global type have the same sender, since a single
    /// role must make the choice.
    fn check_one_sender(&mut self, action: &WrittenAction) -> Result<(), Reported> {
        let mut senders = action.prefixes().filter_map(|prefix| match prefix {
            Prefix::Comm(sender, _) => Some(sender),
            _ => None,
        });
        let Some(first) = senders.next() else { return Ok(()) };
        let Some(other) = senders.find(|other| other.role.text != first.role.text) else {
            return Ok(());
        };
        let message = format!(
            "this choice has two senders, `{}` and `{}`, but in a `global!` one role must make it",
            first.role.text, other.role.text
        );
        let error = Diagnostic::new(Code::LocalOnly, other.place, message)
            .related(first.place, "the first sender")
            .help(
                "for a race between senders, write a `session!` in which the receiver has \
                 `{ a?x, b?y }`; `partita project` turns a `global!` into one",
            );
        Err(self.report(error))
    }
}

/// Builds a branch with no continuation. The cursor must be just past the branch's last token.
fn ended_branch(
    prefix: Rc<Prefix>,
    label: Name,
    payload: Option<Payload>,
    docs: Vec<TokenStream>,
    cursor: &Cursor,
) -> WrittenBranch {
    let last = cursor.previous_span();
    let place = Place { first: label.span(), last };
    let (payload, value_names) = match payload {
        Some(Payload { types, names }) => (Some(types), names),
        None => (None, Vec::new()),
    };
    WrittenBranch {
        prefix,
        label,
        payload,
        value_names,
        becomes: None,
        docs,
        place,
        last,
        braces: None,
        next: Term::End,
    }
}
