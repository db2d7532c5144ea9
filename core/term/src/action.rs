//! The actions that a role can take in a state, including those that only buffered protocols have.

use super::{Label, RoleId, Step};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Action {
    Send(Peer, Label),
    Receive(Peer, Label),
    /// The fallback branch `_` of a receive from all members of this family. It is taken when the
    /// members' labels differ, or a member is gone.
    Mixed(RoleId),
    Gone(Peer),
    Timeout,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Peer {
    pub role: RoleId,
    pub selector: Selector,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Selector {
    /// No selector was written, because the peer is a single role and not a family.
    Plain,
    All,
    Any,
    Same,
    Waiting,
}

impl Action {
    /// Whether this action is triggered by a peer, rather than chosen by the role itself.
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

    /// The message that is sent or received when `role` performs this action.
    pub fn step(self, role: RoleId) -> Option<Step> {
        match self {
            Self::Send(peer, label) => Some(Step { sender: role, receiver: peer.role, label }),
            Self::Receive(peer, label) => Some(Step { sender: peer.role, receiver: role, label }),
            Self::Mixed(_) | Self::Gone(_) | Self::Timeout => None,
        }
    }

    /// The peer that this action involves; `None` for a timeout.
    pub fn peer(self) -> Option<Peer> {
        match self {
            Self::Send(peer, _) | Self::Receive(peer, _) | Self::Gone(peer) => Some(peer),
            Self::Mixed(role) => Some(Peer { role, selector: Selector::All }),
            Self::Timeout => None,
        }
    }
}

impl Selector {
    /// Whether this selector picks a single member of the family, to which a later `[same]` refers.
    pub fn picks(self) -> bool {
        matches!(self, Self::Any | Self::Waiting)
    }
}
