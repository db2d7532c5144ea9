//! A protocol as a whole: its `mod` line, its roles and its messages.

use proc_macro2::{Ident, TokenStream};

use super::{StateDef, Transition};
use crate::diagnostic::Place;
use crate::syntax::{Family, Generics, PayloadType};

/// The module that a macro call stands for.
#[derive(Clone, Debug)]
pub struct Protocol {
    /// Attributes that pass through (doc comments, `cfg`, `allow`), each a whole `#[…]`.
    pub attributes: Vec<TokenStream>,
    /// The visibility as written; empty for a private module.
    pub visibility: TokenStream,
    /// The module's name.
    pub name: Ident,
    /// The type and const parameters after the name, and the `where` clause.
    pub generics: Generics,
    /// The `A` and `B` of `mod NAME: PATH<A, B>`.
    pub global_arguments: Vec<TokenStream>,
    /// How the protocol is verified.
    pub method: Method,
    /// Whether it has `#[wire]`.
    pub wire: bool,
    /// Whether it has `#[handle]`. The name `Handle` is then free in each role's module.
    pub handle: bool,
    /// Whether it has `#[peer_names]`. The names of the methods already follow that.
    pub peer_names: bool,
    /// The roles, sorted by name. A family is one entry.
    pub roles: Vec<RoleDef>,
    /// Every message that some role sends or offers to receive, sorted by sender, receiver and label.
    pub messages: Vec<MessageDef>,
}

/// How a protocol is verified.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// By the paper's type system.
    Typing,
    /// By exploring the paper's calculus, under `#[model_check]`.
    ModelCheck,
    /// On the system with buffers: under `#[buffered]`, or for anything beyond the paper's calculus.
    Buffered {
        /// The `N` of `#[buffered(N)]`.
        pinned_capacity: Option<usize>,
    },
}

impl Method {
    /// Whether this is [`Method::Buffered`].
    pub fn is_buffered(self) -> bool {
        matches!(self, Self::Buffered { .. })
    }

    /// The name that `partita check --json` gives it.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Typing => "typing",
            Self::ModelCheck => "model_check",
            Self::Buffered { .. } => "buffered",
        }
    }
}

/// One role, or one family of roles that all run the same state machine.
#[derive(Clone, Debug)]
pub struct RoleDef {
    /// The name, without `r#`.
    pub name: String,
    /// The name of the role's module and of its field in `Endpoints`.
    pub ident: Ident,
    /// Where the role is declared, or else first mentioned.
    pub place: Place,
    /// The doc comment on its `role` item, each line a whole `#[doc = …]`.
    pub docs: Vec<TokenStream>,
    /// Whether the role is listed under `ignore`.
    pub ignored: bool,
    /// Whether the role is listed under `unreliable`.
    pub unreliable: bool,
    /// How many members it has; `None` for a plain role.
    pub family: Option<Family>,
    /// The minimal machine. The first state is the start. Exactly one is the end, even if nothing
    /// leads there. Layout and the order of items do not affect the numbering.
    pub states: Vec<StateDef>,
}

impl RoleDef {
    /// The transitions of all its states, in the order of [`Transition::number`].
    pub fn transitions(&self) -> impl Iterator<Item = &Transition> {
        self.states.iter().flat_map(|state| &state.transitions)
    }
}

/// A label between one sender and one receiver, with its payload.
#[derive(Clone, Debug)]
pub struct MessageDef {
    /// Indexes [`Protocol::roles`].
    pub sender: usize,
    /// Indexes [`Protocol::roles`]. It is the sender only in a family whose members talk to each other.
    pub receiver: usize,
    /// The label, without `r#`.
    pub label: String,
    /// The payload's types, as the sender wrote them where it does.
    pub payload: Vec<PayloadType>,
    /// Other spellings of the payload, each as long as `payload`. rustc must find them equal to it.
    pub respellings: Vec<Vec<PayloadType>>,
    /// Under `mod NAME: PATH`, the index of this message in the module at `PATH`, whose payload
    /// has the same length. rustc must find the two equal.
    pub in_global: Option<usize>,
}
