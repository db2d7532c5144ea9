//! The statements of a Scribble protocol.

use std::collections::HashSet;

use indexmap::IndexSet;

use super::cursor::Cursor;
use super::syntax::{Form, Signature, Statement};
use crate::report::Report;
use crate::wording::abridged_list;

const DEEPEST_BLOCK: usize = 128;

pub const FIXED_ROLES: &str = "a Partita session has fixed roles, all connected from the start";

pub struct Body<'a, 'b> {
    cursor: &'b mut Cursor<'a>,
    statements: &'b mut Vec<Statement>,
    roles: IndexSet<String>,
    /// The name and the statement of each `rec` that is open.
    recs: Vec<(String, usize)>,
    depth: usize,
}

impl<'a, 'b> Body<'a, 'b> {
    /// Appends the statements between a protocol's braces.
    pub fn parse(
        cursor: &'b mut Cursor<'a>,
        statements: &'b mut Vec<Statement>,
        roles: IndexSet<String>,
    ) -> Result<(), Report> {
        Self { cursor, statements, roles, recs: Vec::new(), depth: 0 }.block().map(drop)
    }

    /// Gives the first statement, and leaves `next` empty in each that can come last.
    fn block(&mut self) -> Result<Option<usize>, Report> {
        if self.depth == DEEPEST_BLOCK {
            let message = format!("blocks may nest {DEEPEST_BLOCK} deep");
            return Err(self
                .cursor
                .error(message, self.cursor.peek(0).range())
                .help("move a part into an `aux` protocol"));
        }
        self.cursor.expect("{")?;
        self.depth += 1;
        let first = self.statements.len();
        let mut previous = first;
        while !self.cursor.eat("}") {
            let current = self.statements.len();
            for earlier in &mut self.statements[previous..current] {
                earlier.next.get_or_insert(current);
            }
            self.statement()?;
            self.cursor.annotations();
            previous = current;
        }
        self.depth -= 1;
        Ok((first < self.statements.len()).then_some(first))
    }

    fn statement(&mut self) -> Result<(), Report> {
        let (first, second) = (self.cursor.peek(0).text, self.cursor.peek(1).text);
        match (first, second) {
            // A keyword is a label like any other where a message plainly follows.
            (_, "(" | "from") => self.message(),
            ("choice", _) => self.choice(),
            ("rec", _) => self.rec(),
            ("continue", _) => self.repeat(),
            ("do", _) => self.call(),
            ("connect" | "disconnect" | "wrap" | "nested", _) => Err(self.cursor.unsupported(0, FIXED_ROLES)),
            (_, "calls") => Err(self.cursor.unsupported(1, FIXED_ROLES)),
            ("par", _) => Err(self.cursor.unsupported(0, "if the parts share no role and nothing follows them, write them with `||` in the `global!`")),
            ("interruptible", _) => Err(self.cursor.unsupported(0, "a Partita role waits for one peer at a time")),
            _ => self.message(),
        }
    }

    /// Adds a statement that runs from `start` to here.
    fn add(&mut self, start: usize, form: Form) -> usize {
        self.statements.push(Statement { form, range: self.cursor.since(start), next: None });
        self.statements.len() - 1
    }

    fn message(&mut self) -> Result<(), Report> {
        let start = self.cursor.peek(0).start;
        let signature =
            signature(self.cursor, "a message, `choice`, `rec`, `continue`, `do` or `}`")?;
        if self.cursor.peek(0).text == "connect" {
            return Err(self.cursor.unsupported(0, FIXED_ROLES));
        }
        self.cursor.expect("from")?;
        let sender = role(self.cursor, &self.roles)?;
        self.cursor.expect("to")?;
        if self.cursor.peek(0).text == ";" {
            return Err(self.cursor.expected("a role"));
        }
        let receivers = self.distinct_roles(";", Some(sender))?;
        for (index, &receiver) in receivers.iter().enumerate() {
            let added =
                self.add(start, Form::Message { signature: signature.clone(), sender, receiver });
            self.statements[added].next = (index + 1 < receivers.len()).then_some(added + 1);
        }
        Ok(())
    }

    fn choice(&mut self) -> Result<(), Report> {
        let start = self.cursor.peek(0).start;
        self.cursor.expect("choice")?;
        self.cursor.expect("at")?;
        let chooser = role(self.cursor, &self.roles)?;
        let choice = self.add(start, Form::Choice { chooser, branches: Vec::new() });
        let mut branches = vec![self.block()?];
        while self.cursor.peek(1).text != "(" && self.cursor.eat("or") {
            branches.push(self.block()?);
        }
        self.statements[choice].form = Form::Choice { chooser, branches };
        Ok(())
    }

    fn rec(&mut self) -> Result<(), Report> {
        let start = self.cursor.peek(0).start;
        self.cursor.expect("rec")?;
        let name = self.cursor.word("a name for the loop")?;
        let rec = self.add(start, Form::Rec { name: name.clone(), body: None });
        self.cursor.bracketed("[", "]", "list of recursion variables")?;
        self.cursor.annotations();
        self.recs.push((name.text.clone(), rec));
        let body = self.block()?;
        self.recs.pop();
        self.statements[rec].form = Form::Rec { name, body };
        Ok(())
    }

    fn repeat(&mut self) -> Result<(), Report> {
        let start = self.cursor.peek(0).start;
        self.cursor.expect("continue")?;
        let name = self.cursor.word("the name of a `rec`")?;
        let Some(&(_, rec)) = self.recs.iter().rfind(|(open, _)| *open == name.text) else {
            return Err(self
                .cursor
                .error(format!("this is not inside a `rec {}`", name.text), name.range));
        };
        self.cursor.bracketed("[", "]", "list of recursion values")?;
        self.cursor.expect(";")?;
        self.add(start, Form::Continue(rec));
        Ok(())
    }

    fn call(&mut self) -> Result<(), Report> {
        let start = self.cursor.peek(0).start;
        self.cursor.expect("do")?;
        let protocol = self.cursor.qualified("the name of a protocol")?;
        let mut arguments = Vec::new();
        if self.cursor.eat("<") {
            arguments = self.cursor.list(">", |cursor| signature(cursor, "a type or a message"))?;
        }
        self.cursor.expect("(")?;
        let roles = self.distinct_roles(")", None)?;
        self.cursor.expect(";")?;
        self.add(start, Form::Do { protocol, arguments, roles });
        Ok(())
    }

    fn distinct_roles(&mut self, close: &str, sender: Option<usize>) -> Result<Vec<usize>, Report> {
        let mut seen = HashSet::new();
        self.cursor.list(close, |cursor| {
            let token = cursor.peek(0);
            match role(cursor, &self.roles)? {
                role if Some(role) == sender => {
                    Err(cursor.error(format!("`{}` sends to itself", token.text), token.range()))
                }
                role if !seen.insert(role) => {
                    Err(cursor
                        .error(format!("`{}` is in this list twice", token.text), token.range()))
                }
                role => Ok(role),
            }
        })
    }
}

fn role(cursor: &mut Cursor, roles: &IndexSet<String>) -> Result<usize, Report> {
    let name = cursor.word("a role")?;
    roles.get_index_of(&name.text).ok_or_else(|| {
        let declared = abridged_list(roles.iter().map(|role| format!("`{role}`")));
        cursor
            .error(format!("this protocol has no role `{}`", name.text), name.range)
            .note(format!("it declares {declared}"))
    })
}

fn signature(cursor: &mut Cursor, what: &str) -> Result<Signature, Report> {
    let label =
        if cursor.peek(0).text == "(" { String::new() } else { cursor.qualified(what)?.text };
    let payload = if cursor.eat("(") { Some(cursor.list(")", payload_type)?) } else { None };
    Ok(Signature { label, payload })
}

/// `TYPE` or `name: TYPE`, with or without a `{refinement}`.
fn payload_type(cursor: &mut Cursor) -> Result<String, Report> {
    let mut name = cursor.qualified("a payload type")?;
    if cursor.eat(":") {
        name = cursor.qualified("a payload type")?;
    }
    if cursor.peek(0).text == "@" {
        let error = cursor
            .error("delegation cannot be imported", name.range.start..cursor.peek(1).range().end);
        return Err(error.help(
            "make it a plain type here, and in Rust an alias for a state of the other protocol",
        ));
    }
    cursor.bracketed("{", "}", "refinement")?;
    Ok(name.text)
}
