//! The syntax tree of one macro call.

use std::rc::Rc;

use partita_term::budget::Budget;
use proc_macro2::{Ident, Span, TokenStream};

use super::kind::Kind;
use super::{Family, Generics, PayloadType, Selector, Use, WrittenCall};
use crate::diagnostic::{Code, Place, Report};

/// The body of a macro call.
pub struct Syntax {
    pub kind: Kind,
    pub header: Option<Header>,
    pub ignores: Vec<NameList>,
    pub unreliables: Vec<NameList>,
    pub droppables: Vec<NameList>,
    pub uses: Vec<Use>,
    /// The different paths in `uses`.
    pub part_paths: Vec<TokenStream>,
    /// The first `#[part]`, `use` or `do`.
    pub composed_at: Option<Place>,
    /// Whether this is not the user's text, but that text with its calls written out.
    pub is_written_out: bool,
    /// The `role` items. Those of a `global!` only declare families, and their bodies are `end`.
    pub roles: Vec<Definition>,
    pub equations: Vec<Definition>,
    /// The steps of all terms, in one flat table. A sequence of any length can thus be walked and
    /// deallocated without recursion.
    pub actions: Vec<WrittenAction>,
    /// The first feature used that makes the protocol buffered, such as a family or `#[buffered]`.
    pub beyond_calculus: Option<Extension>,
    /// Whether error recovery skipped tokens that may have been a definition. If so, undefined
    /// names are not reported, since they may have been defined there.
    pub lost_an_item: bool,
    pub errors: Report,
}

/// One use of a feature that the paper's calculus lacks, and that makes a protocol buffered.
#[derive(Clone, Copy)]
pub struct Extension {
    pub place: Place,
    /// The feature's description for error messages, such as "a family of roles".
    pub what: &'static str,
}

/// The parsed `mod` line that starts a protocol, with its attributes.
#[derive(Clone)]
pub struct Header {
    pub attributes: Attributes,
    pub visibility: TokenStream,
    pub name: Name,
    pub generics: Generics,
    /// The `PATH` of `mod NAME: PATH;`, without its generic arguments.
    pub global: Option<(TokenStream, Place)>,
    pub global_arguments: Vec<TokenStream>,
    /// Whether this is `mod NAME: NAME;`, where the session has the same name as its global type.
    /// No module is generated then, since a second one with that name would only add errors.
    pub name_is_taken: bool,
    /// Where the `mod` line is: from the visibility, or `mod`, to the `;`.
    pub place: Place,
}

/// What the attributes before the `mod` line ask for.
#[derive(Clone, Default)]
pub struct Attributes {
    /// The attributes that are not Partita's own, and so go on the generated module.
    pub passed_through: Vec<TokenStream>,
    pub model_check: bool,
    pub buffered: Option<Buffered>,
    pub wire: bool,
    pub handle: bool,
    pub peer_names: bool,
    pub part: bool,
    pub budget: Budget,
    /// The warnings that `#[allow(…)]` silences.
    pub allowed: Vec<Code>,
}

/// `#[buffered]` or `#[buffered(N)]`.
#[derive(Clone, Copy)]
pub struct Buffered {
    pub capacity: Option<usize>,
    /// Where the whole attribute is in the source.
    pub place: Place,
}

/// An identifier that the user wrote. `text` is its name without any `r#` prefix.
#[derive(Clone)]
pub struct Name {
    pub text: String,
    pub ident: Ident,
}

impl Name {
    pub fn span(&self) -> Span {
        self.ident.span()
    }
}

/// An `ignore`, `unreliable` or `droppable` item.
#[derive(Clone)]
pub struct NameList {
    pub names: Vec<Name>,
    /// Where the whole item is in the source.
    pub place: Place,
}

/// A `role` item or an equation.
pub struct Definition {
    /// The definition's doc comment, each line a whole `#[doc = …]`.
    pub docs: Vec<TokenStream>,
    pub name: Name,
    pub family: Option<Family>,
    pub body: Term,
}

#[derive(Clone)]
pub enum Term {
    End,
    /// A jump to the equation with this name.
    Reference(Name),
    /// A step such as a send or a receive, as an index into [`Syntax::actions`].
    Action(usize),
    /// A placeholder for a term whose syntax error has been reported.
    Broken,
}

/// One step of a process or global type as written, such as `b?{ x, y }`, with all its branches.
pub struct WrittenAction {
    pub form: Form,
    /// The step's branches in written order. Empty for [`Form::Parallel`].
    pub branches: Vec<WrittenBranch>,
    /// The step's calls of parts, which are options beside its branches.
    pub calls: Vec<WrittenCall>,
    /// Where the step is: from its first role to its label, or to the end of its braces.
    pub place: Place,
}

pub enum Form {
    /// `b!x`, `b?{ x, y }` or `a -> b: { x, y }`: all the branches share one prefix.
    Choice,
    /// `{ a?x, b?{ y, z }, timeout }`: several choices in braces, their branches in one list.
    Options,
    /// `(G || H)`: independent conversations in a global type.
    Parallel(Vec<Term>),
    /// `end NAME`, in a part.
    Ending(Name),
}

/// What comes before a label, and so says who sends it to whom.
pub enum Prefix {
    /// `peer!`, which starts a send.
    Send(PeerName),
    /// `try peer!`, which starts a send that needs room.
    Try(PeerName),
    /// `no family[statuses]`, which has no label. Its selector counts as `[all]`.
    No(PeerName),
    /// `peer?`, which starts a receive.
    Receive(PeerName),
    /// `gone peer`, which has no label.
    Gone(PeerName),
    /// `timeout`, which has no label.
    Timeout,
    /// `sender -> receiver:`, which starts a message in a global type.
    Comm(PeerName, PeerName),
}

/// A use of a role's name, with its selector if it has one: `server` or `worker[all]`.
pub struct PeerName {
    pub role: Name,
    pub selector: Selector,
    /// The statuses that the selector is limited to, in written order.
    pub statuses: Vec<Name>,
    pub place: Place,
}

/// One branch of a step: a label with its payload, and what follows it.
#[derive(Clone)]
pub struct WrittenBranch {
    /// Who sends to whom, such as `b!`. Shared by all the branches of one choice.
    pub prefix: Rc<Prefix>,
    /// The message's label. For a branch without a message, the word `_`, `gone`, `no` or
    /// `timeout`.
    pub label: Name,
    /// The payload's types. `None` if the payload has an error, which has been reported.
    pub payload: Option<Vec<PayloadType>>,
    /// The name of each value in the payload. Empty if none has a name.
    pub value_names: Vec<Option<Name>>,
    /// The status after `as`.
    pub becomes: Option<Name>,
    /// The branch's doc comment, each line a whole `#[doc = …]`.
    pub docs: Vec<TokenStream>,
    /// Where the label and its payload are in the source, or `gone` and its peer.
    pub place: Place,
    /// The last token of the whole branch, including its continuation if one is written.
    pub last: Span,
    /// The braces of `peer?{ … }` or `peer!{ … }`, if this branch is written inside them.
    pub braces: Option<Span>,
    pub next: Term,
}

impl Syntax {
    /// A call with nothing in it.
    pub fn new(kind: Kind) -> Self {
        Self {
            kind,
            header: None,
            ignores: Vec::new(),
            unreliables: Vec::new(),
            droppables: Vec::new(),
            uses: Vec::new(),
            part_paths: Vec::new(),
            composed_at: None,
            is_written_out: false,
            roles: Vec::new(),
            equations: Vec::new(),
            actions: Vec::new(),
            beyond_calculus: None,
            lost_an_item: false,
            errors: Report::default(),
        }
    }

    /// Whether the protocol is buffered, and so needs the check that models message buffers.
    pub fn is_buffered(&self) -> bool {
        self.beyond_calculus.is_some()
    }

    /// Every use of an equation's name.
    pub fn references(&self) -> impl Iterator<Item = &Name> {
        let bodies = self.roles.iter().chain(&self.equations).map(|definition| &definition.body);
        let terms = bodies.chain(self.actions.iter().flat_map(WrittenAction::terms));
        terms.filter_map(|term| if let Term::Reference(name) = term { Some(name) } else { None })
    }

    /// Every use of a role's name that does not define the role: as the peer of a process, or in an
    /// `ignore` or `unreliable` list.
    pub fn role_mentions(&self) -> impl Iterator<Item = &Name> {
        let peers = self.actions.iter().flat_map(WrittenAction::prefixes).filter_map(Prefix::peer);
        let lists = self.ignores.iter().chain(&self.unreliables);
        let bound = self.uses.iter().flat_map(|item| &item.bindings).map(|(_, peer)| peer);
        peers.chain(bound).map(|peer| &peer.role).chain(lists.flat_map(|list| &list.names))
    }
}

impl WrittenAction {
    /// A step without branches or calls.
    pub fn new(form: Form, place: Place) -> Self {
        Self { form, branches: Vec::new(), calls: Vec::new(), place }
    }

    /// The terms directly inside this step: what follows each branch and each call, or each side of
    /// a `||`.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let parts = if let Form::Parallel(parts) = &self.form { parts.as_slice() } else { &[] };
        let mut terms = Vec::from_iter(parts);
        self.branches.iter().for_each(|branch| terms.push(&branch.next));
        for call in &self.calls {
            call.endings.iter().for_each(|(_, next)| terms.push(next));
        }
        terms.into_iter()
    }

    /// The prefixes (such as `a?`) written in this step, each once however many labels share it.
    pub fn prefixes(&self) -> impl Iterator<Item = &Prefix> {
        let choices = self.branches.chunk_by(|one, next| Rc::ptr_eq(&one.prefix, &next.prefix));
        choices.map(|choice| &*choice[0].prefix)
    }
}

impl Prefix {
    /// The peer that this prefix names. `None` for `timeout`, and for `a -> b:` in a global type.
    pub fn peer(&self) -> Option<&PeerName> {
        match self {
            Self::Send(peer) | Self::Receive(peer) | Self::Try(peer) => Some(peer),
            Self::Gone(peer) | Self::No(peer) => Some(peer),
            Self::Timeout | Self::Comm(..) => None,
        }
    }

    /// The same kind of prefix, with `peer` for its [peer](Self::peer).
    pub fn with_peer(&self, peer: PeerName) -> Self {
        match self {
            Self::Send(_) => Self::Send(peer),
            Self::Try(_) => Self::Try(peer),
            Self::No(_) => Self::No(peer),
            Self::Receive(_) => Self::Receive(peer),
            Self::Gone(_) => Self::Gone(peer),
            Self::Timeout | Self::Comm(..) => unreachable!("the prefix has a peer"),
        }
    }
}

impl WrittenBranch {
    /// Whether this is the fallback branch `_` of a receive from `[all]`.
    pub fn is_mixed(&self) -> bool {
        matches!(self.label.text.as_bytes(), [b'_'])
    }

    /// Whether this branch sends or receives a label, unlike `_`, `gone`, `no` and `timeout`.
    pub fn is_message(&self) -> bool {
        match *self.prefix {
            Prefix::Send(_) | Prefix::Try(_) | Prefix::Receive(_) | Prefix::Comm(..) => {
                !self.is_mixed()
            }
            Prefix::Gone(_) | Prefix::No(_) | Prefix::Timeout => false,
        }
    }
}
