//! Describes the local role and its protocol to the network code, in one form for both basic and
//! buffered protocols.

use std::ops::Range;

use super::frame::Origin;
use super::payload::Codec;
use super::settings::Settings;
use crate::Participant;

/// What the network needs to know about a protocol.
pub(super) struct Outline {
    pub(super) fingerprint: u64,
    pub(super) roles: Vec<RoleOutline>,
    /// Every message of the protocol, sorted by sender, receiver and label.
    pub(super) messages: Vec<MessageOutline>,
    pub(super) buffered: bool,
    /// The number of unread messages that each link must have room for.
    pub(super) min_capacity: usize,
}

pub(super) struct RoleOutline {
    pub(super) name: &'static str,
    pub(super) size: Size,
    pub(super) ignored: bool,
    pub(super) unreliable: bool,
    /// The roles for which this role has a `gone` option. It needs a link to each, even if they
    /// exchange no message, because the end of the link is how it learns that the peer has gone.
    pub(super) watched: Vec<usize>,
}

/// How many members a role has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Size {
    /// A single role, not a family.
    One,
    /// A family whose size, within these bounds, is fixed when the session starts.
    Range { min: usize, max: usize },
    /// A `[..]` family, whose members join while the session runs.
    Open,
}

pub(super) struct MessageOutline {
    pub(super) sender: usize,
    pub(super) receiver: usize,
    pub(super) label: &'static str,
    pub(super) codec: &'static Codec,
}

/// A plain role, or one member of a family.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Who {
    /// Indexes [`Outline::roles`].
    pub(super) role: usize,
    /// The member's index in its family. `None` for a role that is not a family, and for a member
    /// whose index is not known yet.
    pub(super) member: Option<usize>,
}

pub(super) struct Party {
    pub(super) outline: Outline,
    /// Indexes [`Outline::roles`].
    pub(super) role: usize,
    /// The roles that the local role has links to, in ascending order. A family whose members talk
    /// to each other is its own peer.
    pub(super) peers: Vec<usize>,
    pub(super) settings: Settings,
}

impl Party {
    pub(super) fn new(outline: Outline, role: usize) -> Self {
        let mut party = Self { outline, role, peers: Vec::new(), settings: Settings::default() };
        party.peers =
            (0..party.outline.roles.len()).filter(|&other| party.talk(role, other)).collect();
        party
    }

    /// Whether two roles have a link: they share a label, or one has a `gone` option for the other.
    pub(super) fn talk(&self, one: usize, other: usize) -> bool {
        [(one, other), (other, one)].into_iter().any(|(from, to)| {
            !self.messages(from, to).is_empty() || self.outline.roles[to].watched.contains(&from)
        })
    }

    /// Whether this role or `peer` is `unreliable`. The protocol has then been checked to cope with
    /// their link breaking.
    pub(super) fn may_break(&self, peer: usize) -> bool {
        [self.role, peer].iter().any(|&role| self.outline.roles[role].unreliable)
    }

    /// The numbers of the messages from one role to another. On the wire, a label's number is its
    /// place in this range.
    pub(super) fn messages(&self, sender: usize, receiver: usize) -> Range<usize> {
        let (all, pair) = (&self.outline.messages, (sender, receiver));
        all.partition_point(|message| (message.sender, message.receiver) < pair)
            ..all.partition_point(|message| (message.sender, message.receiver) <= pair)
    }

    pub(super) fn name(&self) -> &'static str {
        self.name_of(self.role)
    }

    pub(super) fn name_of(&self, role: usize) -> &'static str {
        self.outline.roles[role].name
    }

    pub(super) fn size_of(&self, role: usize) -> Size {
        self.outline.roles[role].size
    }

    pub(super) fn role_named(&self, name: &str) -> Option<usize> {
        self.outline.roles.iter().position(|role| role.name == name)
    }

    pub(super) fn peer_named(&self, name: &str) -> Option<usize> {
        self.role_named(name).filter(|role| self.peers.contains(role))
    }

    /// The name and member index by which errors refer to `who`.
    pub(super) fn participant(&self, who: Who) -> Participant {
        Participant::new(self.name_of(who.role), who.member)
    }

    /// Looks up the role that a peer named as the origin of a failure. `None` if this protocol has
    /// no role of that name.
    pub(super) fn resolve(&self, origin: &Origin) -> Option<Who> {
        let role = self.role_named(&origin.role)?;
        Some(Who { role, member: origin.member.filter(|_| self.size_of(role) != Size::One) })
    }
}
