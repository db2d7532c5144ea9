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

use proc_macro2::{Ident, TokenStream};

use crate::internal::{MessageDef, Protocol, RoleDef, StateDef, StateKind, Transition};
pub use crate::syntax::PayloadType;

/// A generated module.
#[derive(Clone, Debug)]
pub struct Module {
    /// Attributes that pass through (doc comments, `cfg`, `allow`), each a whole `#[…]`.
    pub attributes: Vec<TokenStream>,
    /// The visibility as written; empty for a private module.
    pub visibility: TokenStream,
    /// The module's name.
    pub name: Ident,
    /// Whether it has `#[wire]`.
    pub wire: bool,
    /// The roles, sorted by name.
    pub roles: Vec<Role>,
    /// Every message that some role sends or offers to receive, sorted by sender, receiver and label.
    pub messages: Vec<Message>,
}

/// One role and its state machine.
#[derive(Clone, Debug)]
pub struct Role {
    /// The name, without `r#`.
    pub name: String,
    /// The name of the role's module and of its field in `Endpoints`.
    pub ident: Ident,
    /// Whether the role is listed under `ignore`.
    pub ignored: bool,
    /// The minimal machine. The first state is the start; exactly one is [`Action::End`], even if
    /// nothing leads there. Layout and item order do not affect the numbering.
    pub states: Vec<State>,
}

/// One state of a role.
#[derive(Clone, Debug)]
pub struct State {
    /// The struct's name; `End` for the end state.
    pub name: Ident,
    /// Its other names: `Start`, and further equations that spell the same process.
    pub aliases: Vec<Ident>,
    /// What the role does here.
    pub action: Action,
}

/// What a role does in a state. A `peer` indexes [`Module::roles`]; branches are in written order.
#[derive(Clone, Debug)]
pub enum Action {
    /// Nothing: the role has finished.
    End,
    /// Only in a rejected protocol: its text has an error here, so nobody knows.
    Unknown,
    /// It chooses a branch and sends its message.
    Send {
        /// The receiver.
        peer: usize,
        /// The labels to choose from; never empty.
        branches: Vec<Branch>,
    },
    /// It receives the message of one of the branches.
    Receive {
        /// The sender.
        peer: usize,
        /// The labels on offer; never empty.
        branches: Vec<Branch>,
        /// The enum that `recv` returns; `None` when there is a single branch.
        choice: Option<Choice>,
    },
}

/// The names of the enum that a wide input returns.
#[derive(Clone, Debug)]
pub struct Choice {
    /// The enum's name.
    pub name: Ident,
    /// Its other names, one for each further equation that names the state.
    pub aliases: Vec<Ident>,
}

/// One label of a send or a receive.
#[derive(Clone, Debug)]
pub struct Branch {
    /// Indexes [`Module::messages`].
    pub message: usize,
    /// `send_LABEL`, `recv_LABEL`, or `recv` in a wide input.
    pub method: Ident,
    /// The label in upper camel case, which is its variant in a [`Choice`].
    pub variant: Ident,
    /// Indexes [`Role::states`].
    pub next: usize,
}

/// A label between one sender and one receiver.
#[derive(Clone, Debug)]
pub struct Message {
    /// Indexes [`Module::roles`].
    pub sender: usize,
    /// Indexes [`Module::roles`].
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

impl Module {
    /// `None` if these types cannot express the protocol.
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
        let MessageDef { sender, receiver, label, payload, respellings, in_global } = message;
        Self { sender, receiver, label, payload, respellings, in_global }
    }
}
