//! The public builder, which routes a role's [`Setup`] through NATS.

use std::fmt;

use async_nats::Client;
use partita::net::{Connecting, PeerInfo, Server, Setup, SetupError};

use crate::dial::dial;
use crate::link::{Broker, PublishedAs};
use crate::listen::{AcceptedDials, listen};
use crate::subjects::{DialRequest, InvalidPrefix, Prefix};

/// A NATS client, and the subject prefix under which the roles of one protocol meet.
///
/// It is cheap to clone, and any number of roles and sessions can share it.
#[derive(Clone, Debug)]
pub struct Nats(Broker);

impl Nats {
    /// Uses `client` as it is, with its authentication, TLS and way of reconnecting. Give each
    /// protocol a `prefix` of its own, such as `shop.orders`.
    ///
    /// Fails unless `prefix` consists of dot-separated words of ASCII letters, digits, `_` and `-`.
    pub fn new(client: Client, prefix: &str) -> Result<Self, InvalidPrefix> {
        Ok(Self(Broker { client, prefix: Prefix::new(prefix)? }))
    }

    /// Sets a role up to reach its peers through NATS. `setup` is the role's `net()`, with any
    /// settings such as `peer_timeout`, `size` or `session`, but without `dial`, `listen` or
    /// `link`.
    pub fn role<Start>(&self, setup: Setup<Start>) -> RoleSetup<Start> {
        RoleSetup { broker: self.0.clone(), setup, dialled: Vec::new(), leader: None }
    }
}

/// A role that is about to connect through NATS. It accepts every peer that it does not dial.
///
/// A mistake in any setting is reported by [`connect`](Self::connect) or [`serve`](Self::serve).
#[must_use = "nothing is connected until `connect` or `serve`"]
pub struct RoleSetup<Start> {
    broker: Broker,
    setup: Setup<Start>,
    dialled: Vec<String>,
    leader: Option<String>,
}

impl<Start> RoleSetup<Start> {
    /// Dials `peer`, or each of its members if it is a family, until it answers or the
    /// `connect_timeout` has passed. Of two roles that talk, exactly one must dial the other.
    ///
    /// Members of a family that talk to each other need no `dial` for that.
    pub fn dial(mut self, peer: &str) -> Self {
        self.dialled.push(peer.to_owned());
        self
    }

    /// Where several peers dial this role, names the peer whose dial decides which replica (process
    /// serving the role) gets a session. The other peers then reach that same replica.
    ///
    /// The default is the first dialling peer, by name, that is not a family. Choose another if the
    /// default peer dials only after this role has dialled someone else, as the two would wait for
    /// each other.
    pub fn led_by(mut self, peer: &str) -> Self {
        self.leader = Some(peer.to_owned());
        self
    }

    /// Connects the role for one session, as [`Setup::connect`] does.
    pub fn connect(self) -> Connecting<'static, Start> {
        self.routed().connect()
    }

    /// Plays the role in session after session, as [`Setup::serve`] does. All processes that serve
    /// one role under one prefix are its replicas, and each session goes to one of them. Use
    /// [`Server::close`] to stop a replica from taking new sessions.
    ///
    /// Fails for the same reasons as [`Setup::serve`].
    pub fn serve(self) -> Result<Server<Start>, SetupError> {
        self.routed().serve()
    }

    fn routed(self) -> Setup<Start> {
        let Self { broker, mut setup, mut dialled, leader } = self;
        let (role, mut diallers) = (setup.role(), setup.peers());
        diallers.retain(|&peer| peer == role || !dialled.iter().any(|name| name == peer));
        let is_dialled_by_family = diallers.contains(&role);
        let leader = match leader {
            None => diallers.iter().copied().find(|peer| !setup.is_family(peer)),
            Some(name) => match diallers.iter().copied().find(|&peer| peer == name) {
                Some(peer) if !setup.is_family(peer) => Some(peer),
                _ => {
                    let reason = format!("`led_by` needs a plain role that dials it, not `{name}`");
                    return setup.refuse(reason);
                }
            },
        };
        let (session, member) = (setup.given_session(), setup.given_member());
        if is_dialled_by_family && member.is_none() && leader.is_none() {
            return setup.refuse("the other members can find it only by its `member(index)`");
        }

        if is_dialled_by_family && !dialled.iter().any(|name| name == role) {
            dialled.push(role.to_owned());
        }
        for peer in dialled {
            let broker = broker.clone();
            setup = setup.dial_to(&peer, move |to| {
                let request = DialRequest {
                    to: to.role(),
                    from: role,
                    session: to.session(),
                    member: to.member(),
                };
                dial(broker.clone(), request)
            });
        }
        if !diallers.is_empty() {
            let leader = leader.filter(|_| diallers.len() > 1);
            setup = setup.listen_with(listen(
                broker,
                AcceptedDials { role, diallers, leader, session, member },
            ));
        }
        setup.authorize(check_claimed_role)
    }
}

/// Rejects a peer whose handshake claims a different role than the subject it publishes on. NATS
/// permissions cover only the subject, so the peer could otherwise pose as another role.
fn check_claimed_role(peer: &PeerInfo) -> Result<(), String> {
    match peer.credentials() {
        Some(PublishedAs(role)) if *role != peer.role() => Err(format!("it publishes as `{role}`")),
        _ => Ok(()),
    }
}

impl<Start> fmt::Debug for RoleSetup<Start> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RoleSetup")
            .field("setup", &self.setup)
            .field("dialled", &self.dialled)
            .finish_non_exhaustive()
    }
}
