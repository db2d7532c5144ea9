//! What a process does in one option of a state, in the whole language.

use super::{Label, RoleId, Step};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Action {
    Send(Peer, Label),
    Receive(Peer, Label),
    /// The `_` of a receive from `[all]` of this family.
    Mixed(RoleId),
    Gone(Peer),
    Timeout,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Peer {
    pub role: RoleId,
    pub selector: Selector,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Selector {
    /// None: the peer is a plain role.
    Plain,
    All,
    Any,
    Same,
    Waiting,
}

impl Action {
    /// Whether the role has to wait for it, rather than choose it.
    pub fn is_incoming(self) -> bool {
        match self {
            Self::Receive(..) | Self::Mixed(_) | Self::Gone(_) => true,
            Self::Send(..) | Self::Timeout => false,
        }
    }

    pub fn label(self) -> Option<Label> {
        match self {
            Self::Send(_, label) | Self::Receive(_, label) => Some(label),
            Self::Mixed(_) | Self::Gone(_) | Self::Timeout => None,
        }
    }

    /// The message that it sends or receives when `role` does it.
    pub fn step(self, role: RoleId) -> Option<Step> {
        match self {
            Self::Send(peer, label) => Some(Step { sender: role, receiver: peer.role, label }),
            Self::Receive(peer, label) => Some(Step { sender: peer.role, receiver: role, label }),
            Self::Mixed(_) | Self::Gone(_) | Self::Timeout => None,
        }
    }

    /// Whom it involves; nobody, for a timeout.
    pub fn peer(self) -> Option<Peer> {
        match self {
            Self::Send(peer, _) | Self::Receive(peer, _) | Self::Gone(peer) => Some(peer),
            Self::Mixed(role) => Some(Peer { role, selector: Selector::All }),
            Self::Timeout => None,
        }
    }
}

impl Selector {
    /// Whether it picks one member, which `[same]` then names.
    pub fn picks(self) -> bool {
        matches!(self, Self::Any | Self::Waiting)
    }
}
