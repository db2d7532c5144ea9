//! One role of a `#[wire]` protocol, as the network sees it.

use std::ops::Range;
use std::time::Duration;

use super::Setup;
use super::payload::Codec;
use crate::endpoint::Endpoint;
use crate::plan::{Plan, Protocol};

/// What `#[wire]` adds to a protocol. Each role's `net()` makes one.
#[derive(Clone, Copy)]
pub struct Wire {
    protocol: &'static Protocol,
    pub(super) fingerprint: u64,
    /// Indexed by message.
    pub(super) codecs: &'static [Codec],
}

impl Wire {
    /// `codecs` has one entry for each message of `protocol`.
    pub const fn new(
        protocol: &'static Protocol,
        fingerprint: u64,
        codecs: &'static [Codec],
    ) -> Self {
        Self { protocol, fingerprint, codecs }
    }

    /// Begins to set up the role with this number.
    pub fn setup<Start>(&self, role: usize, start: fn(Endpoint) -> Start) -> Setup<Start> {
        Setup::new(Party::new(*self, role), start)
    }
}

pub(super) struct Party {
    pub(super) wire: Wire,
    pub(super) plan: &'static Plan,
    /// Indexes [`Plan::roles`].
    pub(super) role: usize,
    /// The roles that it shares a label with, in the order of the protocol's.
    pub(super) peers: Vec<Peer>,
    pub(super) limits: Limits,
}

pub(super) struct Peer {
    pub(super) role: usize,
    pub(super) name: &'static str,
    /// The numbers of the messages to it. A label's tag is its place among them.
    pub(super) outgoing: Range<usize>,
    /// Likewise for the messages from it.
    pub(super) incoming: Range<usize>,
}

/// Each is described at the method of [`Setup`] that sets it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub(super) connect_timeout: Duration,
    pub(super) peer_timeout: Duration,
    pub(super) linger: Duration,
    pub(super) max_frame: usize,
    pub(super) max_pending: usize,
}

impl Limits {
    const DEFAULT: Self = Self {
        connect_timeout: Duration::from_secs(30),
        peer_timeout: Duration::from_secs(10),
        linger: Duration::from_secs(60),
        max_frame: 8 << 20,
        max_pending: 256,
    };
    /// A peer cannot ask for less either, which bounds the rate of heartbeats.
    pub(super) const MIN_PEER_TIMEOUT: Duration = Duration::from_millis(100);
    pub(super) const MIN_FRAME: usize = 16;
    pub(super) const MAX_FRAME: usize = 1 << 30;
    /// Stands for "never", and can still be added to an instant.
    pub(super) const MAX_TIME: Duration = Duration::from_secs(10 * 365 * 24 * 60 * 60);
}

impl Party {
    fn new(wire: Wire, role: usize) -> Self {
        let plan = wire.protocol.plan();
        let between = |pair| {
            let messages = plan.messages;
            messages.partition_point(|message| (message.sender, message.receiver) < pair)
                ..messages.partition_point(|message| (message.sender, message.receiver) <= pair)
        };
        let peers = plan.roles.iter().enumerate().map(|(other, described)| Peer {
            role: other,
            name: described.name,
            outgoing: between((role, other)),
            incoming: between((other, role)),
        });
        let peers = peers.filter(|peer| !peer.outgoing.is_empty() || !peer.incoming.is_empty());
        Self { wire, plan, role, peers: peers.collect(), limits: Limits::DEFAULT }
    }

    pub(super) fn name(&self) -> &'static str {
        self.plan.roles[self.role].name
    }

    /// The place in [`Self::peers`] of the role with this name.
    pub(super) fn peer_named(&self, name: &str) -> Option<usize> {
        self.peers.iter().position(|peer| peer.name == name)
    }
}
