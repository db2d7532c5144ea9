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

/// One parsed Scribble file, which Scribble calls a module.
pub struct ScribbleFile {
    pub source: Rc<Source>,
    /// The name in the file's `module` line, if it has one.
    pub name: Option<String>,
    pub imports: Vec<ImportLine>,
    pub types: HashMap<String, TypeDeclaration>,
    /// Maps the name of each protocol in this file to its index in [`Program::protocols`].
    pub protocols: IndexMap<String, usize>,
    /// Whether the file is in a dialect where the label `crash` means that the sender has crashed.
    pub models_crashes: bool,
    /// The text that was skipped because Partita has no counterpart for it. Each location comes
    /// with the name of the construct, such as "annotation".
    pub left_out: Vec<(&'static str, Location)>,
    /// The file's first time constraint (`within …`), if any. Time constraints are not imported,
    /// and the warning points at this one.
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
    /// Whether the declaration starts with `sig`, and so names a whole message rather than a
    /// payload.
    pub is_signature: bool,
    /// The language that the type belongs to, such as `java`.
    pub schema: String,
    /// The type's name in the language `schema`, such as `java.lang.Integer`.
    pub foreign: Name,
}

pub struct ProtocolText {
    pub name: Name,
    /// The index in [`Program::modules`] of the file that declares this protocol.
    pub module: usize,
    pub is_aux: bool,
    /// The names of the protocol's generic parameters: `T` and `M` in `<type T, sig M>`.
    pub parameters: Vec<Name>,
    pub roles: Vec<Name>,
    /// The first role that is not marked `reliable`, and so may crash. `None` if all roles are
    /// marked, or none is.
    pub unreliable_role: Option<Name>,
    /// The range of [`Program::statements`] that holds the protocol's body. The first statement in
    /// the range runs first.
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

/// The kinds of Scribble statement. A `{ … }` block is stored as the index of its first statement,
/// or as `None` if it is empty.
pub enum Form {
    /// A message to one receiver. `m() from A to B, C;` is parsed as two such statements.
    Message {
        signature: Signature,
        sender: usize,
        receiver: usize,
    },
    Choice {
        chooser: usize,
        branches: Vec<Option<usize>>,
    },
    /// A `rec`, or without a name one block of a `par`.
    Block {
        name: Option<String>,
        body: Option<usize>,
    },
    /// A `continue`, with the index of the `rec` statement that it jumps back to.
    Continue(usize),
    Do {
        protocol: Name,
        arguments: Vec<Signature>,
        roles: Vec<usize>,
    },
    /// A `par` (parallel blocks), with the index of a [`Form::Block`] statement for each block. The
    /// blocks are chained in sequence. That means the same if they share no role, since Scribble
    /// only orders messages that have a role in common.
    Par(Vec<usize>),
}

/// `label(types)`, `(types)`, or a bare name, which stands for a message, a type or a parameter.
#[derive(Clone)]
pub struct Signature {
    pub label: String,
    /// `None` for a bare name.
    pub payload: Option<Vec<String>>,
}
