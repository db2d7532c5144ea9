//! A protocol as plain data, from which code is generated: a state machine for each role, with the
//! final Rust name of every type, method and variant.
//!
//! A rejected call has a protocol too, so that code which uses it gets no errors of its own. That
//! protocol is repaired until it is safe to emit: no names collide, every index is in range, and a
//! state whose text has an error is [`StateKind::Unknown`].

mod parts;
mod state;

pub use partita_term::{Peer, RoleId, Selector, Status, Statuses};
pub use parts::{CallDef, Composition, UseDef};
use proc_macro2::{Ident, TokenStream};
pub use state::{Action, AnswerEnum, ChoiceEnum, StateDef, StateKind, Transition};

use crate::diagnostic::Place;
pub use crate::idents::upper_camel;
pub use crate::parse::{Family, GenericParameter, Generics, PayloadType, Size};

/// The description of the module that a macro call generates.
#[derive(Clone, Debug)]
pub struct Protocol {
    /// Attributes to copy onto the module (doc comments, `cfg`, `allow`), each a whole `#[…]`.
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
    /// Whether the protocol has the `#[wire]` attribute, which lets it run over a network.
    pub wire: bool,
    /// Whether the protocol has `#[handle]`. If so, no state in a role's module is named `Handle`.
    pub handle: bool,
    /// Whether the protocol has `#[peer_names]`. The method names in `roles` already reflect this.
    pub peer_names: bool,
    /// The roles, sorted by name. A family is one entry.
    pub roles: Vec<RoleDef>,
    /// Every message that some role sends or offers to receive, sorted by sender, receiver and label.
    pub messages: Vec<MessageDef>,
    /// `Some` if the protocol is a part, or calls parts.
    pub composition: Option<Box<Composition>>,
}

impl Protocol {
    /// The peer as it is written, such as `w[any]`.
    pub fn spell_peer(&self, peer: Peer) -> String {
        let role = &self.roles[peer.role.index()];
        peer.spell(&role.name, &role.statuses)
    }

    /// The option `no w[a | b]` as it is written, given its peer.
    pub fn spell_no(&self, peer: Peer) -> String {
        let role = &self.roles[peer.role.index()];
        format!("no {}[{}]", role.name, peer.among.spell(&role.statuses))
    }
}

/// How a protocol is verified.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// By checking the roles against a global type, with the paper's type system. The default.
    Typing,
    /// By exploring the session's states, without message buffers. Chosen by `#[model_check]`.
    ModelCheck,
    /// By exploring the session's states with message buffers. Chosen by `#[buffered]`, or by using
    /// a feature that needs buffers, such as a family or a timeout.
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

    /// This method's name in the output of `partita check --json`.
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
    /// The role's name, without any `r#` prefix.
    pub name: String,
    /// The name of the role's module and of its field in `Endpoints`.
    pub ident: Ident,
    /// Where the role is declared, or else first mentioned.
    pub place: Place,
    /// The doc comment on the role's `role` item, each line a whole `#[doc = …]`.
    pub docs: Vec<TokenStream>,
    /// Whether the role is listed under `ignore`.
    pub ignored: bool,
    /// Whether the role is listed under `unreliable`.
    pub unreliable: bool,
    /// The number of members, if this is a family; `None` for a single role.
    pub family: Option<Family>,
    /// For a family, the name of each [`Status`] that any role may give its members.
    pub statuses: Vec<String>,
    /// An enum for each family of whose members this role keeps statuses, sorted by family.
    pub status_enums: Vec<StatusEnum>,
    /// The role's minimised state machine. The first state is the start. Exactly one state is the
    /// end, even if nothing leads there. The numbering does not depend on how the protocol's text
    /// is laid out or ordered.
    pub states: Vec<StateDef>,
}

impl RoleDef {
    /// The transitions of all the role's states, in the order of [`Transition::number`].
    pub fn transitions(&self) -> impl Iterator<Item = &Transition> {
        self.states.iter().flat_map(|state| &state.transitions)
    }
}

/// The statuses that one role keeps for the members of one family.
#[derive(Clone, Debug)]
pub struct StatusEnum {
    pub family: RoleId,
    /// `Status`, or `WorkerStatus` if the role keeps statuses for several families.
    pub name: Ident,
    /// `status`, or with several families `status_in_worker`.
    pub status_method: Ident,
    /// `members`, or with several families `members_in_worker`.
    pub members_method: Ident,
    /// `New`, and then each status that the role gives.
    pub variants: Vec<(Ident, Status)>,
}

/// One kind of message: a label from one sender to one receiver, with its payload.
#[derive(Clone, Debug)]
pub struct MessageDef {
    /// The sending role, as an index into [`Protocol::roles`].
    pub sender: usize,
    /// The receiving role, as an index into [`Protocol::roles`]. It equals `sender` only for a
    /// family whose members talk to each other.
    pub receiver: usize,
    /// The label, without `r#`.
    pub label: String,
    /// Whether the label is listed under `droppable`, so that the message need not be read.
    pub droppable: bool,
    /// The payload's types, as written in the sender's process if the message appears there.
    pub payload: Vec<PayloadType>,
    /// The payload types as written in other places, where the text differs. Each list is as long
    /// as `payload`, and generated code makes rustc check that the types are the same.
    pub respellings: Vec<Vec<PayloadType>>,
    /// For `mod NAME: PATH`, the index of this message in the global type's module at `PATH`. The
    /// two payloads have the same length, and generated code makes rustc check their types match.
    pub in_global: Option<usize>,
}
