//! A Scribble file, parsed.

use std::collections::HashMap;
use std::ops::Range;

use indexmap::IndexMap;

/// A name, possibly with dots in it, and where it is written.
#[derive(Clone)]
pub struct Name {
    pub text: String,
    pub range: Range<usize>,
}

#[derive(Default)]
pub struct Document {
    pub module: Option<String>,
    pub types: HashMap<String, Declared>,
    pub protocols: IndexMap<String, Protocol>,
    /// Of all the protocols, in one table.
    pub statements: Vec<Statement>,
}

/// `type <SCHEMA> "FOREIGN" from "…" as NAME;`, or the same with `sig`.
pub struct Declared {
    pub is_signature: bool,
    pub schema: String,
    pub foreign: Name,
}

pub struct Protocol {
    pub name: Name,
    pub is_aux: bool,
    /// The names in `<type T, sig M>`.
    pub parameters: Vec<Name>,
    pub roles: Vec<Name>,
    /// Indexes [`Document::statements`]; the first is where it starts.
    pub statements: Range<usize>,
}

/// A `usize` indexes [`Document::statements`], and a role indexes [`Protocol::roles`].
pub struct Statement {
    pub form: Form,
    pub range: Range<usize>,
    /// What follows, in its own block or after one around it; `None` at the end of the protocol.
    pub next: Option<usize>,
}

pub enum Form {
    /// A multicast is one of these for each receiver.
    Message {
        signature: Signature,
        sender: usize,
        receiver: usize,
    },
    /// The first statement of each branch; `None` for an empty one.
    Choice {
        chooser: usize,
        branches: Vec<Option<usize>>,
    },
    Rec {
        name: Name,
        body: Option<usize>,
    },
    /// The `rec` that it names.
    Continue(usize),
    Do {
        protocol: Name,
        arguments: Vec<Signature>,
        roles: Vec<usize>,
    },
}

/// `label(types)`, `(types)`, or a bare name: that of a message, a type or a parameter.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Signature {
    pub label: String,
    pub payload: Option<Vec<String>>,
}

impl Document {
    /// A name without the prefix of this file's own module.
    pub fn local<'a>(&self, name: &'a str) -> &'a str {
        let Some(((module, local), own)) = name.rsplit_once('.').zip(self.module.as_ref()) else {
            return name;
        };
        if own == module || own.rsplit('.').next() == Some(module) { local } else { name }
    }
}
