//! Scribble files as they are written, before any name is looked up.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use indexmap::IndexMap;

use crate::report::Report;
use crate::source::{Location, Source};

/// A name, possibly with dots in it, and where it is written.
#[derive(Clone)]
pub struct Name {
    pub text: String,
    pub location: Location,
}

/// One file and all the files that it imports. Their protocols and statements are kept in shared
/// tables, so that one number identifies each of them.
#[derive(Default)]
pub struct Program {
    /// The file that the user named comes first.
    pub modules: Vec<ScribbleFile>,
    pub protocols: Vec<ProtocolText>,
    pub statements: Vec<Statement>,
}

/// One file.
pub struct ScribbleFile {
    pub source: Rc<Source>,
    /// The name in its `module` line, if it has one.
    pub name: Option<String>,
    pub imports: Vec<ImportLine>,
    pub types: HashMap<String, TypeDeclaration>,
    /// For the name of each of its protocols, the position in [`Program::protocols`].
    pub protocols: IndexMap<String, usize>,
    /// Whether it is in a dialect where the label `crash` means that the sender has crashed.
    pub models_crashes: bool,
    /// The parts of its text that Partita has no counterpart for, each with a word for what it is.
    pub left_out: Vec<(&'static str, Location)>,
    /// The first time constraint, if it has any. They are all left out.
    pub first_clock: Option<Location>,
}

/// `import NAME;` or `import NAME as ALIAS;`
pub struct ImportLine {
    pub name: Name,
    pub alias: Option<Name>,
    /// The position of the imported file in [`Program::modules`], or why it could not be read.
    /// It is `None` until the file has been looked for.
    pub module: Option<Result<usize, Report>>,
}

/// `type <SCHEMA> "FOREIGN" from "…" as NAME;`, or the same with `sig`.
pub struct TypeDeclaration {
    /// Whether it starts with `sig`, and so names a whole message rather than a payload.
    pub is_signature: bool,
    /// The language that the type belongs to, such as `java`.
    pub schema: String,
    /// The type's name in that language.
    pub foreign: Name,
}

pub struct ProtocolText {
    pub name: Name,
    /// The position of its file in [`Program::modules`].
    pub module: usize,
    pub is_aux: bool,
    /// The names in `<type T, sig M>`.
    pub parameters: Vec<Name>,
    pub roles: Vec<Name>,
    /// If some roles are marked `reliable`, the first that is not, and that may therefore crash.
    pub unreliable_role: Option<Name>,
    /// Its part of [`Program::statements`]. It starts at the first of them.
    pub statements: Range<usize>,
}

/// Statements refer to each other by position in [`Program::statements`], and to roles by position
/// in [`ProtocolText::roles`].
pub struct Statement {
    pub form: Form,
    pub location: Location,
    /// The statement that runs after this one, which may be outside this one's block. It is `None`
    /// if the protocol ends here.
    pub next: Option<usize>,
}

/// A block in braces is given by its first statement, or by `None` if it is empty.
pub enum Form {
    /// A message to several receivers is parsed as one of these for each receiver.
    Message {
        signature: Signature,
        sender: usize,
        receiver: usize,
    },
    Choice {
        chooser: usize,
        branches: Vec<Option<usize>>,
    },
    Rec {
        name: Name,
        body: Option<usize>,
    },
    /// Holds the `rec` statement that it goes back to.
    Continue(usize),
    Do {
        protocol: Name,
        arguments: Vec<Signature>,
        roles: Vec<usize>,
    },
    /// Holds one [`Form::Part`] for each block. The parts are chained one after another: Scribble
    /// orders only the messages of one role, so for blocks that share no role that means the same.
    Par(Vec<usize>),
    /// One block of a `par`.
    Part(Option<usize>),
}

/// `label(types)`, `(types)`, or a bare name, which stands for a message, a type or a parameter.
#[derive(Clone)]
pub struct Signature {
    pub label: String,
    /// `None` for a bare name.
    pub payload: Option<Vec<String>>,
}
