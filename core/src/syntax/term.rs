//! Processes and global types. Sequences are a loop, so only brackets recurse.

use proc_macro2::{Delimiter, Group};

use super::cursor::Cursor;
use super::{Action, Branch, Form, Kind, Name, Parser, Reported, Term};
use crate::diagnostic::{Code, Diagnostic, Edit, Place};

const DEEPEST_NESTING: usize = 128;

const ARROW: [char; 2] = ['-', '>'];
const FAT_ARROW: [char; 2] = ['=', '>'];
const PARALLEL: [char; 2] = ['|', '|'];

impl Cursor {
    pub(super) fn starts_action(&self, ahead: usize) -> bool {
        let after = ahead + 1;
        self.name(ahead).is_some()
            && (self.is_punct(after, '!')
                || self.is_punct(after, '?')
                || self.is_pair(after, ARROW)
                || self.is_pair(after, FAT_ARROW))
    }

    /// Whether a `;` here was meant as `.`: what follows is a continuation, not an item or a branch.
    fn semicolon_is_a_dot(&self) -> bool {
        let Some(next) = self.name(1).filter(|_| self.is_punct(0, ';')) else { return false };
        let stands_alone = self.is_end(2) || self.is_punct(2, ';') || self.is_punct(2, ',');
        let looks_like_a_term = next.text == "end" || next.text.starts_with(char::is_uppercase);
        self.starts_action(1) || (stands_alone && looks_like_a_term)
    }
}

impl Parser {
    /// As much of a term as there is. On `Err` the caller skips ahead.
    pub(super) fn term(
        &mut self,
        cursor: &mut Cursor,
        depth: usize,
    ) -> (Term, Result<(), Reported>) {
        let mut first = Term::End;
        let mut awaiting: Option<usize> = None;
        loop {
            let (term, outcome) = match self.first_step(cursor, depth) {
                Ok((term, takes_continuation)) => (term, Ok(takes_continuation)),
                Err(reported) => (Term::Broken, Err(reported)),
            };
            let action = if let Term::Action(index) = term { Some(index) } else { None };
            match std::mem::replace(&mut awaiting, action) {
                Some(previous) => self.syntax.actions[previous].branches[0].next = term,
                None => first = term,
            }
            match outcome {
                Ok(true) if self.dot(cursor) => {}
                Ok(false) if cursor.is_punct(0, '.') => {
                    return (first, Err(self.nothing_follows(cursor)));
                }
                Ok(takes_continuation) => {
                    let ends = cursor.is_done()
                        || cursor.starts_item()
                        || [';', ',', '|'].iter().any(|&end| cursor.is_punct(0, end));
                    if let Some(last) = action.filter(|_| takes_continuation && !ends) {
                        self.syntax.actions[last].branches[0].next = Term::Broken;
                        return (
                            first,
                            Err(self.report(
                                cursor.expected("`.` and what comes next, or the end of the term"),
                            )),
                        );
                    }
                    return (first, Ok(()));
                }
                Err(reported) => return (first, Err(reported)),
            }
        }
    }

    /// Takes the `.` before a continuation, or the slip that stands for it.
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

    fn nothing_follows(&mut self, cursor: &Cursor) -> Reported {
        let error = Diagnostic::new(Code::Syntax, cursor.span(0), "only a message can be followed by `.`")
            .note("a choice, a name, `end` and parentheses each finish a sequence")
            .help("give what follows a name, as in `Rest = …;`, and write `. Rest` at the end of each branch");
        self.report(error)
    }

    /// One action or one atom, and whether a continuation may follow it.
    fn first_step(&mut self, cursor: &mut Cursor, depth: usize) -> Result<(Term, bool), Reported> {
        if cursor.starts_action(0) {
            return self.action(cursor, depth);
        }
        let term = if let Some(group) = cursor.take_group(Delimiter::Parenthesis) {
            self.parenthesised(&group, depth).unwrap_or(Term::Broken)
        } else if cursor.is_word(0, "end") || cursor.literal().is_some_and(|text| text == "0") {
            cursor.skip(1);
            Term::End
        } else if let Some(name) = if cursor.starts_item() { None } else { cursor.take_name() } {
            let ends = cursor.is_done()
                || cursor.starts_item()
                || [';', ',', '|', '.'].iter().any(|&end| cursor.is_punct(0, end));
            if !ends {
                let operator =
                    if self.syntax.kind == Kind::Session { "`!` or `?`" } else { "`->`" };
                return Err(self.report(
                    cursor.expected(&format!("{operator} after the role `{}`", name.text)),
                ));
            }
            Term::Reference(name)
        } else {
            return Err(self.report(cursor.expected(match self.syntax.kind {
                Kind::Session => {
                    "a process: `peer!label`, `peer?label`, an equation's name or `end`"
                }
                Kind::Global => {
                    "a global type: `sender -> receiver: label`, an equation's name or `end`"
                }
            })));
        };
        Ok((term, false))
    }

    fn action(&mut self, cursor: &mut Cursor, depth: usize) -> Result<(Term, bool), Reported> {
        let first = cursor.span(0);
        let form = self.form(cursor)?;
        let (branches, takes_continuation) = match cursor.take_group(Delimiter::Brace) {
            Some(group) => match self.choice(&group, depth) {
                Ok(branches) => (branches, false),
                Err(Reported) => return Ok((Term::Broken, false)),
            },
            None => (vec![self.message(cursor)?], true),
        };
        Ok((
            self.add(Action {
                form,
                branches,
                place: Place { first, last: cursor.previous_span() },
            }),
            takes_continuation,
        ))
    }

    fn form(&mut self, cursor: &mut Cursor) -> Result<Form, Reported> {
        let role = self.role(cursor)?;
        let sends = cursor.is_punct(0, '!');
        let is_local = sends || cursor.is_punct(0, '?');
        let operator = Place { first: cursor.span(0), last: cursor.span(usize::from(!is_local)) };
        match (self.syntax.kind, is_local) {
            (Kind::Session, true) => {
                cursor.skip(1);
                Ok(if sends { Form::Send(role) } else { Form::Receive(role) })
            }
            (Kind::Session, false) => {
                Err(self.wrong_macro(operator, "this is `global!` syntax, inside a `session!`"))
            }
            (Kind::Global, true) => {
                Err(self.wrong_macro(operator, "this is `session!` syntax, inside a `global!`"))
            }
            (Kind::Global, false) => {
                if cursor.is_pair(0, FAT_ARROW) {
                    let error =
                        Diagnostic::new(Code::Syntax, operator, "expected `->`, found `=>`");
                    self.report(error.fix(
                        "a message is `sender -> receiver: label`",
                        [Edit::Replace(operator, "->".to_owned())],
                    ));
                }
                cursor.skip(2);
                let receiver = self.role(cursor)?;
                if cursor.eat(':') {
                    Ok(Form::Comm(role, receiver))
                } else {
                    Err(self.report(cursor.expected("`:` and a label")))
                }
            }
        }
    }

    fn role(&mut self, cursor: &mut Cursor) -> Result<Name, Reported> {
        cursor.take_name().ok_or_else(|| self.report(cursor.expected("the name of a role")))
    }

    /// A label and its payload, as a branch that ends there.
    fn message(&mut self, cursor: &mut Cursor) -> Result<Branch, Reported> {
        let Some(label) = cursor.take_name() else {
            let error = cursor.expected("a label");
            return Err(self.report(
                match cursor
                    .literal()
                    .filter(|text| text.starts_with(|first: char| first.is_ascii_digit()))
                {
                    Some(_) => error
                        .help("a label is an identifier: write a number as `_250` or `code250`"),
                    None => error,
                },
            ));
        };
        let payload = match cursor.take_group(Delimiter::Parenthesis) {
            Some(group) => super::payload::parse(&group, &mut self.payload_types)
                .map_err(|error| self.report(*error))
                .ok(),
            None => Some(Vec::new()),
        };
        Ok(Branch {
            place: Place { first: label.span(), last: cursor.previous_span() },
            label,
            payload,
            next: Term::End,
        })
    }

    fn choice(&mut self, group: &Group, depth: usize) -> Result<Vec<Branch>, Reported> {
        let cursor = &mut self.enter(group, depth)?;
        let mut branches = Vec::new();
        loop {
            let mut branch = self.message(cursor)?;
            if self.branch_dot(cursor) {
                let (next, outcome) = self.term(cursor, depth + 1);
                outcome?;
                branch.next = next;
            }
            branches.push(branch);
            if cursor.is_punct(0, ';') {
                let edit = Edit::Replace(cursor.span(0).into(), ",".to_owned());
                self.report(
                    cursor
                        .expected("`,`")
                        .fix("the branches of a choice are separated by `,`", [edit]),
                );
                cursor.skip(1);
            } else if !cursor.eat(',') && !cursor.is_done() {
                return Err(self.report(cursor.expected("`.`, `,` or `}`")));
            }
            if cursor.is_done() {
                return Ok(branches);
            }
        }
    }

    /// Like [`dot`](Self::dot), but a choice also tempts one to write a `match` arm.
    fn branch_dot(&mut self, cursor: &mut Cursor) -> bool {
        if !cursor.is_pair(0, FAT_ARROW) {
            return self.dot(cursor);
        }
        let place = Place { first: cursor.span(0), last: cursor.span(1) };
        let error = Diagnostic::new(Code::Syntax, place, "expected `.`, found `=>`");
        self.report(
            error.fix(
                "a branch is `label . what comes next`",
                [Edit::Replace(place, ".".to_owned())],
            ),
        );
        cursor.skip(2);
        true
    }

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
                return Ok(self.add(Action {
                    form: Form::Parallel(parts),
                    branches: Vec::new(),
                    place: group.span().into(),
                }));
            }
            match (cursor.is_pair(0, PARALLEL), self.syntax.kind) {
                (true, Kind::Global) => cursor.skip(2),
                (true, Kind::Session) => {
                    let place = Place { first: cursor.span(0), last: cursor.span(1) };
                    return Err(self.wrong_macro(
                        place,
                        "`||` is `global!` syntax: one role does one thing at a time",
                    ));
                }
                (false, Kind::Global) => return Err(self.report(cursor.expected("`||` or `)`"))),
                (false, Kind::Session) => return Err(self.report(cursor.expected("`)`"))),
            }
        }
    }

    fn enter(&mut self, group: &Group, depth: usize) -> Result<Cursor, Reported> {
        if depth < DEEPEST_NESTING {
            return Ok(Cursor::inside(group));
        }
        let error = Diagnostic::new(
            Code::TooLarge,
            group.span_open(),
            format!("brackets nest more than {DEEPEST_NESTING} deep here"),
        );
        Err(self.report(
            error.help("move the inner part into an equation of its own, as in `Rest = …;`"),
        ))
    }

    fn add(&mut self, action: Action) -> Term {
        self.syntax.actions.push(action);
        Term::Action(self.syntax.actions.len() - 1)
    }
}
