//! The module that a macro call stands for, as data: every role's state machine with its final
//! Rust names. Code generation, skeletons and pictures all read this.
//!
//! A rejected protocol still has one, repaired so that it is always safe to emit: no name
//! collides, no role talks to itself and every index is in range.

mod build;
mod idents;
mod machine;

pub(crate) use build::build;
pub(crate) use idents::{can_name_an_item, is_internal, upper_camel};
use proc_macro2::{Ident, TokenStream};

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

/// One Rust type in a payload.
#[derive(Clone, Debug)]
pub struct PayloadType {
    /// The user's tokens.
    pub tokens: TokenStream,
    /// The type on one line, spaced as rustfmt would, whatever its layout in the source.
    pub text: String,
    /// Two types of one call that have the same identity are surely the same type. Equal `text`
    /// does not promise that.
    pub identity: String,
}
