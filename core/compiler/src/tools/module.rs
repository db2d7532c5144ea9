//! The module that a macro call stands for, as data: every role's state machine with its final
//! Rust names.
//!
//! A rejected protocol still has one, repaired so that it is always safe to emit: no name
//! collides, no role talks to itself and every index is in range.
//!
//! These types cover the paper's calculus. For a buffered or a generic protocol, which they cannot
//! express, [`Compiled::module`](crate::Compiled::module) is `None`; the verdict and the
//! diagnostics are given as for any other. The names of payload values, the doc comments inside a
//! protocol and `#[handle]` are left out.

pub use partita_syntax::parse::PayloadType;
use proc_macro2::{Ident, TokenStream};

use crate::internal::{MessageDef, Protocol, RoleDef, StateDef, StateKind, Transition};

/// A generated module.
#[derive(Clone, Debug)]
pub struct Module {
    /// Attributes to copy onto the module (doc comments, `cfg`, `allow`), each a whole `#[…]`.
    pub attributes: Vec<TokenStream>,
    /// The visibility as written; empty for a private module.
    pub visibility: TokenStream,
    /// The module's name.
    pub name: Ident,
    /// Whether the protocol has the `#[wire]` attribute, which lets it run over a network.
    pub wire: bool,
    /// The roles, sorted by name.
    pub roles: Vec<Role>,
    /// Every message that some role sends or offers to receive, sorted by sender, receiver and label.
    pub messages: Vec<Message>,
}

/// One role and its state machine.
#[derive(Clone, Debug)]
pub struct Role {
    /// The role's name, without any `r#` prefix.
    pub name: String,
    /// The name of the role's module and of its field in `Endpoints`.
    pub ident: Ident,
    /// Whether the role is listed under `ignore`.
    pub ignored: bool,
    /// The role's minimised state machine. The first state is the start. Exactly one state is
    /// [`Action::End`], even if nothing leads there. The numbering does not depend on how the
    /// protocol's text is laid out or ordered.
    pub states: Vec<State>,
}

/// One state of a role.
#[derive(Clone, Debug)]
pub struct State {
    /// The struct's name; `End` for the end state.
    pub name: Ident,
    /// Type aliases for this state: `Start`, and other equations that define the same process.
    pub aliases: Vec<Ident>,
    /// What the role does here.
    pub action: Action,
}

/// What a role does in a state. A `peer` indexes [`Module::roles`]; branches are in written order.
#[derive(Clone, Debug)]
pub enum Action {
    /// Nothing: the role has finished.
    End,
    /// The text of this state has an error, so its behaviour is unknown. Only in a rejected
    /// protocol.
    Unknown,
    /// The role chooses one of the branches and sends that branch's message.
    Send {
        /// The receiver.
        peer: usize,
        /// The labels to choose from; never empty.
        branches: Vec<Branch>,
    },
    /// The role receives the message of one of the branches.
    Receive {
        /// The sender.
        peer: usize,
        /// The labels that the role accepts; never empty.
        branches: Vec<Branch>,
        /// The enum that `recv` returns; `None` when there is a single branch.
        choice: Option<Choice>,
    },
}

/// The names of the enum that `recv` returns in a state that accepts several labels.
#[derive(Clone, Debug)]
pub struct Choice {
    /// The enum's name.
    pub name: Ident,
    /// Type aliases for the enum, one for each further equation that names the state.
    pub aliases: Vec<Ident>,
}

/// One label of a send or a receive.
#[derive(Clone, Debug)]
pub struct Branch {
    /// The message sent or received, as an index into [`Module::messages`].
    pub message: usize,
    /// The generated method: `send_LABEL`, `recv_LABEL`, or `recv` if several labels are accepted.
    pub method: Ident,
    /// The label in upper camel case, which is its variant in a [`Choice`].
    pub variant: Ident,
    /// The state that follows, as an index into [`Role::states`].
    pub next: usize,
}

/// One kind of message: a label from one sender to one receiver.
#[derive(Clone, Debug)]
pub struct Message {
    /// The sending role, as an index into [`Module::roles`].
    pub sender: usize,
    /// The receiving role, as an index into [`Module::roles`].
    pub receiver: usize,
    /// The label, without `r#`.
    pub label: String,
    /// The payload's types, as written in the sender's process if the message appears there.
    pub payload: Vec<PayloadType>,
    /// The payload types as written in other places, where the text differs. Each list is as long
    /// as `payload`, and generated code makes rustc check that the types are the same.
    pub respellings: Vec<Vec<PayloadType>>,
    /// For `mod NAME: PATH`, the index of this message in the global type's module at `PATH`. The
    /// two payloads have the same length, and generated code makes rustc check their types match.
    pub in_global: Option<usize>,
}

impl Module {
    /// Converts the internal description of a protocol to this stable one. `None` for a buffered or
    /// generic protocol, which these types cannot express.
    pub(crate) fn view(protocol: Protocol) -> Option<Self> {
        let Protocol { attributes, visibility, name, wire, roles, messages, .. } = protocol;
        if protocol.method.is_buffered() || !protocol.generics.parameters.is_empty() {
            return None;
        }
        let roles = roles.into_iter().map(Role::view).collect::<Option<_>>()?;
        let messages = messages.into_iter().map(Message::view).collect();
        Some(Self { attributes, visibility, name, wire, roles, messages })
    }
}

impl Role {
    fn view(RoleDef { name, ident, ignored, states, .. }: RoleDef) -> Option<Self> {
        let states = states.into_iter().map(State::view).collect::<Option<_>>()?;
        Some(Self { name, ident, ignored, states })
    }
}

impl State {
    fn view(StateDef { name, aliases, kind, transitions, choice, .. }: StateDef) -> Option<Self> {
        let branches = transitions.into_iter().map(Branch::view).collect::<Option<_>>()?;
        let choice = choice.map(|choice| Choice { name: choice.name, aliases: choice.aliases });
        let action = match kind {
            StateKind::End => Action::End,
            StateKind::Unknown => Action::Unknown,
            StateKind::Send { peer } => Action::Send { peer, branches },
            StateKind::Receive { peer } => Action::Receive { peer, branches, choice },
            StateKind::General => return None,
        };
        Some(Self { name, aliases, action })
    }
}

impl Branch {
    fn view(Transition { action, method, variant, next, .. }: Transition) -> Option<Self> {
        Some(Self { message: action.message()?, method, variant, next })
    }
}

impl Message {
    fn view(message: MessageDef) -> Self {
        let MessageDef { sender, receiver, label, payload, respellings, in_global, .. } = message;
        Self { sender, receiver, label, payload, respellings, in_global }
    }
}
