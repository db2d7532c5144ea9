//! Parses the statements in the body of a Scribble protocol.

use indexmap::IndexSet;

use super::cursor::Cursor;
use super::syntax::{Form, Signature, Statement};
use crate::report::Report;
use crate::wording::abridged_list;

/// The deepest nesting of `{ … }` blocks that is accepted. The parser recurses for each block, so
/// the limit keeps it from overflowing the stack.
const MAX_BLOCK_DEPTH: usize = 128;

pub const FIXED_ROLES: &str = "a Partita session has fixed roles, all connected from the start";

pub struct Body<'a, 'b> {
    cursor: &'b mut Cursor<'a>,
    statements: &'b mut Vec<Statement>,
    roles: IndexSet<String>,
    /// The name and the position of each `rec` around the current statement, outermost first.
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

    /// Parses `{ … }` and returns the index of its first statement, or `None` if the block is
    /// empty. Statements that can run last in the block keep `next: None`, for an enclosing block
    /// to fill in.
    fn block(&mut self) -> Result<Option<usize>, Report> {
        if self.depth == MAX_BLOCK_DEPTH {
            let message = format!("blocks may nest {MAX_BLOCK_DEPTH} deep");
            return Err(self
                .cursor
                .error(message, self.cursor.peek(0).range())
                .help("move a part into an `aux` protocol"));
        }
        self.cursor.expect("{")?;
        self.cursor.skip_annotations();
        self.depth += 1;
        let first = self.statements.len();
        let mut previous = first;
        while !self.cursor.eat("}") {
            let current = self.statements.len();
            self.lead_to_next_statement(previous);
            self.statement()?;
            self.cursor.skip_annotations();
            previous = current;
        }
        self.depth -= 1;
        Ok((first < self.statements.len()).then_some(first))
    }

    /// Points every statement from index `first` on that has no `next` yet at the statement that is
    /// about to be added.
    fn lead_to_next_statement(&mut self, first: usize) {
        let next = self.statements.len();
        for earlier in &mut self.statements[first..] {
            earlier.next.get_or_insert(next);
        }
    }

    fn statement(&mut self) -> Result<(), Report> {
        let (first, second) = (self.cursor.peek(0).text, self.cursor.peek(1).text);
        match (first, second) {
            // A keyword can also be a label, as in `do() from A to B;`.
            (_, "(" | "from") => self.message(),
            ("choice", _) => self.choice(),
            ("rec", _) => self.rec(),
            ("continue", _) => self.repeat(),
            ("do", _) => self.call(),
            ("connect" | "disconnect" | "wrap" | "nested", _) => {
                Err(self.cursor.unsupported(0, FIXED_ROLES))
            }
            (_, "calls") => Err(self.cursor.unsupported(1, FIXED_ROLES)),
            ("par", _) => self.par(),
            ("interruptible", _) => Err(self.cursor.unsupported(
                0,
                "a Partita protocol has to list each state in which a message can arrive",
            )),
            _ => self.message(),
        }
    }

    /// Adds a statement whose text runs from byte offset `start` to the cursor. Returns its index.
    fn add(&mut self, start: usize, form: Form) -> usize {
        self.statements.push(Statement { form, location: self.cursor.since(start), next: None });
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
        let receivers = self.distinct_roles(Some(sender))?;
        self.cursor.end_statement("`,` or `;`")?;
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

    fn par(&mut self) -> Result<(), Report> {
        let start = self.cursor.peek(0).start;
        self.cursor.expect("par")?;
        let par = self.add(start, Form::Par(Vec::new()));
        let mut parts = Vec::new();
        while parts.is_empty() || (self.cursor.peek(1).text == "{" && self.cursor.eat("and")) {
            self.lead_to_next_statement(parts.last().copied().unwrap_or(par));
            let part = self.add(start, Form::Block { name: None, body: None });
            self.statements[part].form = Form::Block { name: None, body: self.block()? };
            parts.push(part);
        }
        self.statements[par].form = Form::Par(parts);
        Ok(())
    }

    fn rec(&mut self) -> Result<(), Report> {
        let start = self.cursor.peek(0).start;
        self.cursor.expect("rec")?;
        let name = self.cursor.word("a name for the loop")?.text;
        let rec = self.add(start, Form::Block { name: None, body: None });
        self.cursor.skip_bracketed("[", "]", "list of recursion variables")?;
        self.cursor.skip_annotations();
        self.recs.push((name.clone(), rec));
        let body = self.block()?;
        self.recs.pop();
        self.statements[rec].form = Form::Block { name: Some(name), body };
        Ok(())
    }

    fn repeat(&mut self) -> Result<(), Report> {
        let start = self.cursor.peek(0).start;
        self.cursor.expect("continue")?;
        let name = self.cursor.word("the name of a `rec`")?;
        let Some(&(_, rec)) = self.recs.iter().rfind(|(open, _)| *open == name.text) else {
            let message = format!("this is not inside a `rec {}`", name.text);
            return Err(Report::error(message).at(name.location, ""));
        };
        self.cursor.skip_bracketed("[", "]", "list of recursion values")?;
        self.cursor.end_statement("`;`")?;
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
        let roles = self.distinct_roles(None)?;
        if !self.cursor.eat(")") {
            return Err(self.cursor.expected("`,` or `)`"));
        }
        self.cursor.end_statement("`;`")?;
        self.add(start, Form::Do { protocol, arguments, roles });
        Ok(())
    }

    /// Parses a comma-separated list of one or more roles. It is an error if a role appears twice,
    /// or is the `sender`.
    fn distinct_roles(&mut self, sender: Option<usize>) -> Result<Vec<usize>, Report> {
        let mut roles = IndexSet::new();
        while roles.is_empty() || self.cursor.eat(",") {
            let token = self.cursor.peek(0);
            let role = role(self.cursor, &self.roles)?;
            let fault = if Some(role) == sender {
                "sends to itself"
            } else if !roles.insert(role) {
                "is in this list twice"
            } else {
                continue;
            };
            return Err(self.cursor.error(format!("`{}` {fault}", token.text), token.range()));
        }
        Ok(roles.into_iter().collect())
    }
}

fn role(cursor: &mut Cursor, roles: &IndexSet<String>) -> Result<usize, Report> {
    let name = cursor.word("a role")?;
    roles.get_index_of(&name.text).ok_or_else(|| {
        let declared = abridged_list(roles.iter().map(|role| format!("`{role}`")));
        Report::error(format!("this protocol has no role `{}`", name.text))
            .at(name.location, "")
            .note(format!("it declares {declared}"))
    })
}

fn signature(cursor: &mut Cursor, what: &str) -> Result<Signature, Report> {
    let label =
        if cursor.peek(0).text == "(" { String::new() } else { cursor.qualified(what)?.text };
    let payload = if cursor.eat("(") { Some(cursor.list(")", payload_type)?) } else { None };
    Ok(Signature { label, payload })
}

/// Parses `TYPE` or `name: TYPE`, with or without a `{refinement}`, and gives the type.
fn payload_type(cursor: &mut Cursor) -> Result<String, Report> {
    if cursor.peek(1).text == ":" {
        cursor.word("a name for the value")?;
        cursor.expect(":")?;
    }
    if cursor.eat("(") {
        cursor.expect(")")?;
        return Ok("()".to_owned());
    }
    let name = cursor.qualified("a payload type")?;
    if cursor.peek(0).text == "@" {
        let error = cursor.error(
            "delegation cannot be imported",
            name.location.range.start..cursor.peek(1).range().end,
        );
        return Err(error.help(
            "make it a plain type here, and in Rust an alias for a state of the other protocol",
        ));
    }
    cursor.skip_bracketed("{", "}", "refinement")?;
    Ok(name.text)
}
