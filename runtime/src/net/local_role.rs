//! The role that this process plays, with its protocol and its settings.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use super::frame::Origin;
use super::monitor::LinkView;
use super::payload::Codec;
use super::settings::Settings;
use super::wire::WireProtocol;
use crate::Participant;
use crate::buffered::plan::Plan;
use crate::common::tables::{Size, Tables};

/// A plain role, or one member of a family.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Who {
    /// Indexes [`Tables::roles`].
    pub(super) role: usize,
    /// The member's index in its family. `None` for a role that is not a family, and for a member
    /// whose index is not known yet.
    pub(super) member: Option<usize>,
}

pub(super) struct LocalRole {
    pub(super) tables: Tables,
    /// The plan of a buffered protocol, and `None` for a basic one.
    pub(super) buffered: Option<&'static Plan>,
    pub(super) fingerprint: u64,
    /// The payload encoder and decoder of each message, indexed by message number.
    pub(super) codecs: &'static [Codec],
    /// Indexes [`Tables::roles`].
    pub(super) role: usize,
    /// The roles that the local role has links to, in ascending order. A family whose members talk
    /// to each other is its own peer.
    pub(super) peers: Vec<usize>,
    /// The state machine of each of `peers`, for following what it may send.
    pub(super) peer_views: Vec<Arc<LinkView>>,
    pub(super) settings: Settings,
}

impl LocalRole {
    pub(super) fn new<P>(
        wire: &WireProtocol<P>,
        tables: Tables,
        buffered: Option<&'static Plan>,
        role: usize,
    ) -> Self {
        let WireProtocol { fingerprint, codecs, .. } = *wire;
        let peers = tables.peers_of(role);
        let view = |&peer: &usize| Arc::new(LinkView::new(&tables, peer, role));
        let (peer_views, settings) = (peers.iter().map(view).collect(), Settings::default());
        Self { tables, buffered, fingerprint, codecs, role, peers, peer_views, settings }
    }

    /// Whether this role or `peer` is `unreliable`. The protocol has then been checked to cope with
    /// their link breaking.
    pub(super) fn may_break(&self, peer: usize) -> bool {
        self.is_unreliable(self.role) || self.is_unreliable(peer)
    }

    pub(super) fn is_unreliable(&self, role: usize) -> bool {
        self.tables.roles[role].unreliable
    }

    /// The numbers of the messages from one role to another. On the wire, a label's number is its
    /// place in this range.
    pub(super) fn messages(&self, sender: usize, receiver: usize) -> Range<usize> {
        let (all, pair) = (self.tables.messages, (sender, receiver));
        all.partition_point(|message| (message.sender, message.receiver) < pair)
            ..all.partition_point(|message| (message.sender, message.receiver) <= pair)
    }

    pub(super) fn name(&self) -> &'static str {
        self.name_of(self.role)
    }

    pub(super) fn name_of(&self, role: usize) -> &'static str {
        self.tables.roles[role].name
    }

    pub(super) fn size_of(&self, role: usize) -> Size {
        self.tables.roles[role].size
    }

    pub(super) fn is_family(&self, role: usize) -> bool {
        self.size_of(role) != Size::One
    }

    /// The sizes that `role` may start with, if it is a family other than `[..]`.
    pub(super) fn allowed_sizes(&self, role: usize) -> Option<RangeInclusive<usize>> {
        match (self.size_of(role), self.buffered?) {
            (Size::Exactly(size), _) => Some(size..=size),
            (Size::Chosen(min, max), plan) => {
                Some(min..=max.unwrap_or(usize::MAX).min(plan.limit_on_members(&plan.roles[role])))
            }
            (Size::One | Size::Joining, _) => None,
        }
    }

    pub(super) fn role_named(&self, name: &str) -> Option<usize> {
        self.tables.roles.iter().position(|role| role.name == name)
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
        let role = self.role_named(origin.role())?;
        Some(Who { role, member: origin.member.filter(|_| self.is_family(role)) })
    }
}
