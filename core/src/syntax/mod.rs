//! Tokens to a syntax tree. The parser never fails: it reports, recovers and marks what is broken.

mod cursor;
mod family;
mod generics;
mod header;
mod items;
mod payload;
mod term;

pub use family::{Family, Selector, Size};
pub use generics::{GenericParameter, Generics};
pub use payload::PayloadType;
use proc_macro2::{Ident, Span, TokenStream};

use crate::budget::Budget;
use crate::diagnostic::{Code, Place, Report};

/// Which macro a call is to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// `session!`
    Session,
    /// `global!`
    Global,
}

/// The body of a macro call. Terms live in one flat table, so that nothing recurses on their length.
pub(crate) struct Syntax {
    pub kind: Kind,
    pub header: Option<Header>,
    pub ignores: Vec<Ignore>,
    pub roles: Vec<Definition>,
    pub equations: Vec<Definition>,
    pub actions: Vec<Action>,
    /// Whether an item was lost whole, so that any name may have been defined in it.
    pub lost_an_item: bool,
    pub errors: Report,
}

pub(crate) struct Header {
    /// The attributes that pass through.
    pub attributes: Vec<TokenStream>,
    pub model_check: bool,
    pub wire: bool,
    pub budget: Budget,
    pub allowed: Vec<Code>,
    pub visibility: TokenStream,
    pub name: Name,
    pub global: Option<(TokenStream, Place)>,
    /// The global type's module has the same name, so a second one would only add errors.
    pub name_is_taken: bool,
    /// From the visibility, or `mod`, to the `;`.
    pub place: Place,
}

/// An identifier; `text` is without `r#`.
#[derive(Clone)]
pub(crate) struct Name {
    pub text: String,
    pub ident: Ident,
}

impl Name {
    pub fn span(&self) -> Span {
        self.ident.span()
    }
}

pub(crate) struct Ignore {
    pub roles: Vec<Name>,
    /// The whole item.
    pub place: Place,
}

pub(crate) struct Definition {
    pub name: Name,
    pub body: Term,
}

pub(crate) enum Term {
    End,
    Reference(Name),
    /// Indexes [`Syntax::actions`].
    Action(usize),
    /// Stands where an error has been reported.
    Broken,
}

pub(crate) struct Action {
    pub form: Form,
    /// In written order; none for [`Form::Parallel`].
    pub branches: Vec<Branch>,
    /// From the first role to the label, or to the end of the braces.
    pub place: Place,
}

pub(crate) enum Form {
    Send(Name),
    Receive(Name),
    Comm(Name, Name),
    Parallel(Vec<Term>),
}

pub(crate) struct Branch {
    pub label: Name,
    /// `None` where an error has been reported.
    pub payload: Option<Vec<PayloadType>>,
    /// The label with its payload.
    pub place: Place,
    pub next: Term,
}

impl Syntax {
    /// Every use of an equation's name.
    pub fn references(&self) -> impl Iterator<Item = &Name> {
        let bodies = self.roles.iter().chain(&self.equations).map(|definition| &definition.body);
        let terms = bodies.chain(self.actions.iter().flat_map(Action::terms));
        terms.filter_map(|term| if let Term::Reference(name) = term { Some(name) } else { None })
    }

    /// Every use of a role as a peer or under `ignore`.
    pub fn role_mentions(&self) -> impl Iterator<Item = &Name> {
        let peers = self.actions.iter().filter_map(|action| match &action.form {
            Form::Send(peer) | Form::Receive(peer) => Some(peer),
            Form::Comm(..) | Form::Parallel(_) => None,
        });
        peers.chain(self.ignores.iter().flat_map(|ignore| &ignore.roles))
    }
}

impl Action {
    /// What follows: the continuations, or the parts.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let parts = if let Form::Parallel(parts) = &self.form { parts.as_slice() } else { &[] };
        parts.iter().chain(self.branches.iter().map(|branch| &branch.next))
    }
}

/// Whether a body must begin with a `mod` line, as in a macro call, or may do without.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ModLine {
    Required,
    Optional,
}

struct Parser {
    syntax: Syntax,
    /// The other macro's syntax is one mistake however often it occurs.
    reported_wrong_macro: bool,
    /// How many it has read.
    payload_types: usize,
}

pub(crate) fn parse(kind: Kind, tokens: TokenStream, mod_line: ModLine) -> Syntax {
    let syntax = Syntax {
        kind,
        header: None,
        ignores: Vec::new(),
        roles: Vec::new(),
        equations: Vec::new(),
        actions: Vec::new(),
        lost_an_item: false,
        errors: Report::default(),
    };
    let mut parser = Parser { syntax, reported_wrong_macro: false, payload_types: 0 };
    let mut cursor = cursor::Cursor::new(tokens, None);
    parser.header(&mut cursor, mod_line);
    parser.items(&mut cursor);
    parser.syntax
}

/// Proof that an error has been reported, so the caller only has to recover.
struct Reported;

impl Parser {
    fn report(&mut self, diagnostic: crate::Diagnostic) -> Reported {
        self.syntax.errors.add(|| diagnostic);
        Reported
    }
}
