//! One state of a role, and the ways out of it.

use partita_term::{RoleId, Status};
use proc_macro2::{Ident, TokenStream};

use super::{CallDef, RoleDef};
use crate::diagnostic::Place;

/// One state of a role. Parts of a process that behave alike are merged into one state, wherever
/// they are written.
#[derive(Clone, Debug)]
pub struct StateDef {
    /// The struct's name; `End` for the end state.
    pub name: Ident,
    /// Type aliases for this state: `Start`, and other equations that define the same process.
    pub aliases: Vec<Ident>,
    /// The doc comments of the equations that name this state, each line a whole `#[doc = …]`.
    pub docs: Vec<TokenStream>,
    /// Where this state is first written; for the end state, where the role's name is.
    pub place: Place,
    /// Whether this state sends, receives, ends or does something else: a summary of `transitions`.
    pub kind: StateKind,
    /// The ways out of this state, in written order. Empty for the end state and an unknown state.
    pub transitions: Vec<Transition>,
    /// The enum that receiving returns, with a variant for each [incoming](Action::is_incoming)
    /// transition. `None` if there is no such transition, or if all are receives that are
    /// [merged](Transition::merged_into) into one.
    pub choice: Option<ChoiceEnum>,
    /// For each family with a `try` that picks a member, the method that finds one with room:
    /// `any_with_room`, or with several families `any_with_room_in_worker`.
    pub with_room: Vec<(RoleId, Ident)>,
    /// The calls of parts, which are options beside the transitions.
    pub calls: Vec<CallDef>,
    /// In a part, the name of the ending that this state is: `end` if it has no other. `None` for
    /// an end that nothing leads to.
    pub ending: Option<String>,
}

impl StateDef {
    pub fn has_try(&self) -> bool {
        self.transitions.iter().any(|transition| matches!(transition.action, Action::Try(..)))
    }

    /// The transitions that wait for a peer: receives, `_`, `gone` and `no`.
    pub fn incoming(&self) -> impl Iterator<Item = &Transition> + Clone {
        self.transitions.iter().filter(|transition| transition.action.is_incoming())
    }
}

/// What sort of state it is. A `peer` indexes [`Protocol::roles`](super::Protocol::roles).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StateKind {
    /// The role has finished. A role of a part has such a state for each ending.
    End,
    /// The text of this state has an error, so its behaviour is unknown. Only in a rejected
    /// protocol.
    Unknown,
    /// Every transition is a send to the same peer, which is not a family.
    Send {
        /// The receiver.
        peer: usize,
    },
    /// Every transition is a receive from the same peer, which is not a family.
    Receive {
        /// The sender.
        peer: usize,
    },
    /// Any other state, such as one with several peers or a timeout. Only in a buffered protocol.
    General,
}

/// One way out of a state: a label to send or receive, a `_`, a `gone`, a `no` or a `timeout`.
#[derive(Clone, Debug)]
pub struct Transition {
    /// This transition's index among all the transitions of its role, counting through the states
    /// in order. Generated methods and the runtime's tables both identify it by this number. In a
    /// part or a caller it is the position among the options of its own state, written out.
    pub number: usize,
    /// Only in a protocol that is written out. If this option begins a call that must be chosen
    /// before its first step, the state in which that choice leaves the role.
    pub entry: Option<usize>,
    /// What the role does in this transition.
    pub action: Action,
    /// The status that the members involved get: the one after `as`.
    pub becomes: Option<Status>,
    /// The index in its state of an earlier transition whose method or variant this one shares. The
    /// two differ only in their statuses, so that a member's status says which of them is taken.
    pub merged_into: Option<usize>,
    /// The state that follows. Indexes [`RoleDef::states`](super::RoleDef::states).
    pub next: usize,
    /// The name of the generated method that performs this transition.
    ///
    /// - A send has `send_LABEL` or `send_LABEL_to_PEER`, with `try_` before it for a `try`, and
    ///   `_if_STATUS` after it where that is needed. A timeout has `timed_out`.
    /// - An incoming transition beside a send or a timeout has `recv_or`.
    /// - Any other has `recv` if the state has a [`ChoiceEnum`], and else `recv_LABEL` or
    ///   `recv_LABEL_from_PEER`.
    pub method: Ident,
    /// For a send with a payload to all members of a family, the name of the method that gives each
    /// member its own payload: `method` followed by `_each`.
    pub each_method: Option<Ident>,
    /// For a `try` in a state that sends to only this one receiver, and otherwise only waits, the
    /// name of the method that waits for room or a message: `send_LABEL_or_recv`.
    pub or_recv_method: Option<Ident>,
    /// This transition's variant in the state's [`ChoiceEnum`], such as `Label`, `PeerLabel`,
    /// `Mixed` or `PeerGone`. Meaningful only for an incoming transition of a state that has that
    /// enum.
    pub variant: Ident,
    /// For [`Action::Mixed`], the enum that says what one member did.
    pub answers: Option<AnswerEnum>,
    /// For each type in the payload, the name that the user gave the value, here or wherever else
    /// the same message is written. No name occurs twice.
    pub value_names: Vec<Option<Ident>>,
    /// The message's doc comment, from here or wherever else the same message is written. Each line
    /// is a whole `#[doc = …]`.
    pub docs: Vec<TokenStream>,
    /// Where the transition is written: its label and payload, or its `_`, `gone PEER` or
    /// `timeout`.
    pub place: Place,
}

impl Transition {
    /// A transition of `role` that leads to its start, and for which no method is generated.
    pub fn unnamed(role: &RoleDef, number: usize, action: Action) -> Self {
        Self {
            number,
            entry: None,
            action,
            becomes: None,
            merged_into: None,
            next: 0,
            method: role.ident.clone(),
            each_method: None,
            or_recv_method: None,
            variant: role.ident.clone(),
            answers: None,
            value_names: Vec::new(),
            docs: Vec::new(),
            place: role.place,
        }
    }

    /// The index in [`Protocol::messages`](super::Protocol::messages) of what is sent or received.
    ///
    /// # Panics
    /// For `_`, `gone` and `timeout`. Where the protocol may be buffered, use [`Action::message`].
    pub fn message(&self) -> usize {
        self.action.message().expect("only a send or a receive has a message")
    }
}

/// What happens in a transition. A message is an index into
/// [`Protocol::messages`](super::Protocol::messages).
pub type Action = partita_term::Action<usize>;

/// The names of the enum that a state with several incoming transitions returns.
#[derive(Clone, Debug)]
pub struct ChoiceEnum {
    /// The enum's name.
    pub name: Ident,
    /// Type aliases for the enum, one for each further equation that names the state.
    pub aliases: Vec<Ident>,
}

/// The generated enum that says what one member of a family sent, when a receive from all members
/// takes its fallback branch `_`.
#[derive(Clone, Debug)]
pub struct AnswerEnum {
    /// The enum's name, such as `VoteAnswer` for the state `Vote`.
    pub name: Ident,
    /// For each label that a member may send, its variant and the index of its `Receive` among the
    /// state's transitions. The name `Gone` is not used here: it is kept for a member that is gone.
    pub variants: Vec<(Ident, usize)>,
}
