//! The actions that a role can take in a state, including those that only buffered protocols have.

use std::fmt;

use super::{Label, RoleId, Statuses, Step};

/// What a role does in one option of a state. `M` says which message is meant: its label, or for
/// code generation its index among the protocol's messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Action<M = Label> {
    Send(Peer, M),
    Receive(Peer, M),
    /// The fallback branch `_` of a gather. It is taken when the members' labels differ, or a member
    /// is gone.
    Mixed(Peer),
    Gone(Peer),
    Timeout,
    /// A send that happens only when there is room. Its selector is never `[all]`.
    Try(Peer, M),
    /// `no w[a]`, which can be taken when no member has one of the statuses. Its selector is `[all]`.
    No(Peer),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Peer {
    pub role: RoleId,
    pub selector: Selector,
    /// The statuses after `any` or `all`.
    pub among: Statuses,
}

/// Which members of a family are meant, as in `worker[all]`. It prints as it is written, without
/// the brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Selector {
    /// No selector was written, because the peer is a single role and not a family.
    Plain,
    /// Every member. When a member itself uses this, every other member.
    All,
    /// In a receive, whichever member sends first. In a send, a member that the program picks.
    Any,
    /// The member that `[any]` or `[waiting]` last picked.
    Same,
    /// A member, picked by the program, that has sent this role a message and had no reply since.
    Waiting,
}

impl<M: Copy> Action<M> {
    pub fn is_send(self) -> bool {
        matches!(self, Self::Send(..) | Self::Try(..))
    }

    /// Whether the role comes to this action by receiving, rather than by its own choice.
    pub fn is_incoming(self) -> bool {
        match self {
            Self::Receive(..) | Self::Mixed(_) | Self::Gone(_) | Self::No(_) => true,
            Self::Send(..) | Self::Try(..) | Self::Timeout => false,
        }
    }

    pub fn message(self) -> Option<M> {
        match self {
            Self::Send(_, message) | Self::Try(_, message) | Self::Receive(_, message) => {
                Some(message)
            }
            Self::Mixed(_) | Self::Gone(_) | Self::No(_) | Self::Timeout => None,
        }
    }

    /// The peer that this action involves; `None` for a timeout.
    pub fn peer(self) -> Option<Peer> {
        match self {
            Self::Send(peer, _) | Self::Try(peer, _) | Self::Receive(peer, _) => Some(peer),
            Self::Mixed(peer) | Self::Gone(peer) | Self::No(peer) => Some(peer),
            Self::Timeout => None,
        }
    }

    /// The same action with its peer and its message renumbered.
    pub fn map<N>(self, peer: impl Fn(Peer) -> Peer, message: impl Fn(M) -> N) -> Action<N> {
        match self {
            Self::Send(to, sent) => Action::Send(peer(to), message(sent)),
            Self::Receive(from, received) => Action::Receive(peer(from), message(received)),
            Self::Mixed(from) => Action::Mixed(peer(from)),
            Self::Gone(who) => Action::Gone(peer(who)),
            Self::Timeout => Action::Timeout,
            Self::Try(to, sent) => Action::Try(peer(to), message(sent)),
            Self::No(among) => Action::No(peer(among)),
        }
    }
}

impl Action {
    /// The same action among all members, whatever their statuses.
    pub fn without_statuses(self) -> Self {
        self.map(|peer| Peer::new(peer.role, peer.selector), |label| label)
    }

    /// The message that is sent or received when `role` performs this action.
    pub fn step(self, role: RoleId) -> Option<Step> {
        match self {
            Self::Send(peer, label) | Self::Try(peer, label) => {
                Some(Step { sender: role, receiver: peer.role, label })
            }
            Self::Receive(peer, label) => Some(Step { sender: peer.role, receiver: role, label }),
            Self::Mixed(_) | Self::Gone(_) | Self::No(_) | Self::Timeout => None,
        }
    }
}

impl Peer {
    pub fn new(role: RoleId, selector: Selector) -> Self {
        Self { role, selector, among: Statuses::NONE }
    }

    /// The peer as it is written, such as `w[any idle]`, given the names of its role and of that
    /// role's statuses.
    pub fn spell(self, role: &str, statuses: &[String]) -> String {
        match self.selector {
            Selector::Plain => role.to_owned(),
            selector if self.among.is_empty() => format!("{role}[{selector}]"),
            selector => format!("{role}[{selector} {}]", self.among.spell(statuses)),
        }
    }
}

impl Selector {
    /// The selectors that can be written between brackets.
    pub const WRITTEN: [Self; 4] = [Self::All, Self::Any, Self::Same, Self::Waiting];

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Plain => "",
            Self::All => "all",
            Self::Any => "any",
            Self::Same => "same",
            Self::Waiting => "waiting",
        }
    }

    /// Whether this selector picks a single member of the family, to which a later `[same]` refers.
    pub fn picks(self) -> bool {
        matches!(self, Self::Any | Self::Waiting)
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
