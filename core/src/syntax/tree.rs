//! The syntax tree of one macro call.

use std::rc::Rc;

use proc_macro2::{Ident, Span, TokenStream};

use super::{Family, Generics, PayloadType, Selector};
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

/// The body of a macro call.
pub(crate) struct Syntax {
    pub kind: Kind,
    pub header: Option<Header>,
    pub ignores: Vec<RoleList>,
    pub unreliables: Vec<RoleList>,
    /// The `role` items. Those of a `global!` only declare families, and their bodies are `end`.
    pub roles: Vec<Definition>,
    pub equations: Vec<Definition>,
    /// The steps of all terms, in one flat table. A sequence of any length can thus be walked, and
    /// dropped, without recursion.
    pub actions: Vec<WrittenAction>,
    /// The first construct that the paper's calculus lacks, `#[buffered]` included.
    pub beyond_calculus: Option<Extension>,
    /// Whether recovery skipped what may have been a definition. A name that seems undefined may
    /// have been defined there, so it gets no error of its own.
    pub lost_an_item: bool,
    pub errors: Report,
}

/// One use of something that the paper's calculus lacks.
#[derive(Clone, Copy)]
pub(crate) struct Extension {
    pub place: Place,
    /// What it is, as a message would name it, such as "a family of roles".
    pub what: &'static str,
}

/// The `mod` line.
pub(crate) struct Header {
    /// The attributes that are not Partita's own, and so go on the generated module.
    pub attributes: Vec<TokenStream>,
    pub model_check: bool,
    pub buffered: Option<Buffered>,
    pub wire: bool,
    pub handle: bool,
    pub peer_names: bool,
    pub budget: Budget,
    /// The warnings that `#[allow(…)]` silences.
    pub allowed: Vec<Code>,
    pub visibility: TokenStream,
    pub name: Name,
    pub generics: Generics,
    /// The `PATH` of `mod NAME: PATH;`, without its generic arguments.
    pub global: Option<(TokenStream, Place)>,
    pub global_arguments: Vec<TokenStream>,
    /// Whether this is `mod NAME: NAME;`. The global type's module then has the name already, and
    /// generating a second one would only add errors.
    pub name_is_taken: bool,
    /// From the visibility, or `mod`, to the `;`.
    pub place: Place,
}

/// `#[buffered]` or `#[buffered(N)]`.
#[derive(Clone, Copy)]
pub(crate) struct Buffered {
    pub capacity: Option<usize>,
    /// The whole attribute.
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

/// An `ignore` or `unreliable` item.
pub(crate) struct RoleList {
    pub roles: Vec<Name>,
    /// The whole item.
    pub place: Place,
}

/// A `role` item or an equation.
pub(crate) struct Definition {
    /// Each line a whole `#[doc = …]`.
    pub docs: Vec<TokenStream>,
    pub name: Name,
    pub family: Option<Family>,
    pub body: Term,
}

pub(crate) enum Term {
    End,
    /// The name of an equation.
    Reference(Name),
    /// Indexes [`Syntax::actions`].
    Action(usize),
    /// Stands where an error has been reported.
    Broken,
}

/// One step of a term, with all the ways that it can go.
pub(crate) struct WrittenAction {
    pub form: Form,
    /// In written order; none for [`Form::Parallel`].
    pub branches: Vec<WrittenBranch>,
    /// From the first role to the label, or to the end of the braces.
    pub place: Place,
}

pub(crate) enum Form {
    /// `b!x`, `b?{ x, y }` or `a -> b: { x, y }`: all the branches share one prefix.
    Choice,
    /// `{ a?x, b?{ y, z }, timeout }`: several choices in braces, their branches in one list.
    Options,
    /// `(G || H)`
    Parallel(Vec<Term>),
}

/// What comes before a label, and so says who sends it to whom.
pub(crate) enum Prefix {
    /// `peer!`
    Send(PeerName),
    /// `peer?`
    Receive(PeerName),
    /// `gone peer`, which has no label.
    Gone(PeerName),
    /// `timeout`, which has no label.
    Timeout,
    /// `sender -> receiver:`
    Comm(PeerName, PeerName),
}

/// `ROLE` or `ROLE[SELECTOR]`.
pub(crate) struct PeerName {
    pub role: Name,
    pub selector: Option<Selector>,
    pub place: Place,
}

/// One way that a step can go.
pub(crate) struct WrittenBranch {
    /// Shared by the branches of one choice.
    pub prefix: Rc<Prefix>,
    /// For a branch without a message, the word that stands in its place: `_`, `gone` or `timeout`.
    pub label: Name,
    /// `None` where an error has been reported.
    pub payload: Option<Vec<PayloadType>>,
    /// The name of each value in the payload. Empty if none has a name.
    pub value_names: Vec<Option<Name>>,
    /// Each line a whole `#[doc = …]`.
    pub docs: Vec<TokenStream>,
    /// The label with its payload, or `gone` with its peer.
    pub place: Place,
    /// The last token of the continuation, or of `place` if none is written.
    pub last: Span,
    /// The braces of `peer?{ … }`, if the label is within such.
    pub braces: Option<Span>,
    pub next: Term,
}

impl Syntax {
    /// Whether the protocol is to be verified on buffers.
    pub fn is_buffered(&self) -> bool {
        self.beyond_calculus.is_some()
    }

    /// Every use of an equation's name.
    pub fn references(&self) -> impl Iterator<Item = &Name> {
        let bodies = self.roles.iter().chain(&self.equations).map(|definition| &definition.body);
        let terms = bodies.chain(self.actions.iter().flat_map(WrittenAction::terms));
        terms.filter_map(|term| if let Term::Reference(name) = term { Some(name) } else { None })
    }

    /// Every use of a role that does not bring it into being: as a process's peer, or in a list.
    pub fn role_mentions(&self) -> impl Iterator<Item = &Name> {
        let peers = self.actions.iter().flat_map(WrittenAction::prefixes).filter_map(Prefix::peer);
        let lists = self.ignores.iter().chain(&self.unreliables);
        peers.map(|peer| &peer.role).chain(lists.flat_map(|list| &list.roles))
    }
}

impl WrittenAction {
    /// What follows: the continuations, or the parts.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let parts = if let Form::Parallel(parts) = &self.form { parts.as_slice() } else { &[] };
        parts.iter().chain(self.branches.iter().map(|branch| &branch.next))
    }

    /// Each prefix that is written in it, once.
    pub fn prefixes(&self) -> impl Iterator<Item = &Prefix> {
        let choices = self.branches.chunk_by(|one, next| Rc::ptr_eq(&one.prefix, &next.prefix));
        choices.map(|choice| &*choice[0].prefix)
    }
}

impl Prefix {
    /// The role that a process deals with here.
    pub fn peer(&self) -> Option<&PeerName> {
        match self {
            Self::Send(peer) | Self::Receive(peer) | Self::Gone(peer) => Some(peer),
            Self::Timeout | Self::Comm(..) => None,
        }
    }
}

impl WrittenBranch {
    /// Whether it is the `_` of a receive from `[all]`.
    pub fn is_mixed(&self) -> bool {
        matches!(self.label.text.as_bytes(), [b'_'])
    }

    /// Whether it sends or receives a label, unlike `_`, `gone` and `timeout`.
    pub fn is_message(&self) -> bool {
        match *self.prefix {
            Prefix::Send(_) | Prefix::Receive(_) | Prefix::Comm(..) => !self.is_mixed(),
            Prefix::Gone(_) | Prefix::Timeout => false,
        }
    }
}
