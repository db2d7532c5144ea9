//! One state of a role, and the ways out of it.

use proc_macro2::{Ident, TokenStream};

use crate::diagnostic::Place;
use crate::syntax::Selector;

/// One state of a role. Terms that behave alike are one state, wherever they are written.
#[derive(Clone, Debug)]
pub struct StateDef {
    /// The struct's name; `End` for the end state.
    pub name: Ident,
    /// Its other names: `Start`, and further equations that spell the same process.
    pub aliases: Vec<Ident>,
    /// The doc comments of the equations that name it, each line a whole `#[doc = …]`.
    pub docs: Vec<TokenStream>,
    /// The first term that spells it; for the end state, the role's name.
    pub place: Place,
    /// A summary of `transitions`.
    pub kind: StateKind,
    /// Its options, in written order. There are none in the end state or an unknown one.
    pub transitions: Vec<Transition>,
    /// The enum that receiving returns, with a variant for each [incoming](Action::is_incoming)
    /// transition. `None` if there is no such transition, or just one and that is a `Receive`.
    pub choice: Option<ChoiceEnum>,
}

impl StateDef {
    /// The transitions that wait for a peer: receives, `_` and `gone`.
    pub fn incoming(&self) -> impl Iterator<Item = &Transition> + Clone {
        self.transitions.iter().filter(|transition| transition.action.is_incoming())
    }
}

/// What sort of state it is. A `peer` indexes [`Protocol::roles`](super::Protocol::roles).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StateKind {
    /// The role has finished.
    End,
    /// Only in a rejected protocol: the text has an error here, so nobody knows.
    Unknown,
    /// Every transition is a send to one plain role.
    Send {
        /// The receiver.
        peer: usize,
    },
    /// Every transition is a receive from one plain role.
    Receive {
        /// The sender.
        peer: usize,
    },
    /// Anything else, which only a buffered protocol has.
    General,
}

/// One way out of a state: a label to send or receive, a `_`, a `gone` or a `timeout`.
#[derive(Clone, Debug)]
pub struct Transition {
    /// Its position among all the transitions of its role, counted from 0 through the states in
    /// order. Generated methods and the runtime's tables both know it by this number.
    pub number: usize,
    /// What happens.
    pub action: Action,
    /// The state that follows. Indexes [`RoleDef::states`](super::RoleDef::states).
    pub next: usize,
    /// The method that takes it.
    ///
    /// - A send has `send_LABEL` or `send_LABEL_to_PEER`, and a timeout has `timed_out`.
    /// - An incoming transition beside a send or a timeout has `recv_or`.
    /// - Any other has `recv` if the state has a [`ChoiceEnum`], and else `recv_LABEL` or
    ///   `recv_LABEL_from_PEER`.
    pub method: Ident,
    /// For a send to `[all]` that has a payload, `method` with `_each` after it.
    pub each_method: Option<Ident>,
    /// Its variant in the state's [`ChoiceEnum`], if it is in one: `Label`, `PeerLabel`, `Mixed`,
    /// `PeerGone` and so on.
    pub variant: Ident,
    /// For [`Action::Mixed`], the enum that says what one member did.
    pub answers: Option<AnswerEnum>,
    /// For each type in the message's payload, the name of the value, if it has one here or in
    /// another spelling of the message. No name occurs twice.
    pub value_names: Vec<Option<Ident>>,
    /// The doc comment here or on another spelling of the message, each line a whole `#[doc = …]`.
    pub docs: Vec<TokenStream>,
    /// The label with its payload, or else the `_`, the `gone PEER` or the `timeout`.
    pub place: Place,
}

impl Transition {
    /// The index in [`Protocol::messages`](super::Protocol::messages) of what is sent or received.
    ///
    /// # Panics
    /// For `_`, `gone` and `timeout`. Where the protocol may be buffered, use [`Action::message`].
    pub fn message(&self) -> usize {
        self.action.message().expect("only a send or a receive has a message")
    }
}

/// What happens in a transition. A `message` indexes [`Protocol::messages`](super::Protocol::messages).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// `peer!label`
    Send {
        /// The receiver.
        to: Peer,
        /// What is sent.
        message: usize,
    },
    /// `peer?label`
    Receive {
        /// The sender. It is never `[waiting]`.
        from: Peer,
        /// What is received.
        message: usize,
    },
    /// The `_` of `family[all]?{ …, _ }`: the members' labels differ, or one of them is gone.
    Mixed {
        /// The family, always with `[all]`.
        from: Peer,
    },
    /// `gone peer`, which is never `[waiting]`.
    Gone(Peer),
    /// `timeout`
    Timeout,
}

impl Action {
    /// Whom it involves.
    pub fn peer(self) -> Option<Peer> {
        match self {
            Self::Send { to: peer, .. }
            | Self::Receive { from: peer, .. }
            | Self::Mixed { from: peer }
            | Self::Gone(peer) => Some(peer),
            Self::Timeout => None,
        }
    }

    /// The message that is sent or received.
    pub fn message(self) -> Option<usize> {
        match self {
            Self::Send { message, .. } | Self::Receive { message, .. } => Some(message),
            Self::Mixed { .. } | Self::Gone(_) | Self::Timeout => None,
        }
    }

    /// Whether the role has to wait for it, rather than choose it.
    pub fn is_incoming(self) -> bool {
        match self {
            Self::Receive { .. } | Self::Mixed { .. } | Self::Gone(_) => true,
            Self::Send { .. } | Self::Timeout => false,
        }
    }
}

/// The other side of a transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Peer {
    /// Indexes [`Protocol::roles`](super::Protocol::roles).
    pub role: usize,
    /// Which members are meant. There is one exactly when the role is a family.
    pub selector: Option<Selector>,
}

/// The names of the enum that a state with several incoming transitions returns.
#[derive(Clone, Debug)]
pub struct ChoiceEnum {
    /// The enum's name.
    pub name: Ident,
    /// Its other names, one for each further equation that names the state.
    pub aliases: Vec<Ident>,
}

/// The enum that says what one member did, in a gather that took its `_` branch.
#[derive(Clone, Debug)]
pub struct AnswerEnum {
    /// The enum's name, such as `VoteAnswer` for the state `Vote`.
    pub name: Ident,
    /// For each label of the gather, its variant and the position of its `Receive` among the
    /// state's transitions. None is called `Gone`, which is the variant for a member that is gone.
    pub variants: Vec<(Ident, usize)>,
}
