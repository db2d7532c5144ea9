//! The public builder, which routes a role's [`Setup`] through NATS.

use std::time::Duration;
use std::{fmt, io};

use async_nats::{Client, ConnectOptions, ToServerAddrs};
use partita::net::{Connecting, PeerInfo, Server, Setup, SetupError};
use tokio::task::JoinSet;

use crate::background;
use crate::dial::dial;
use crate::link::{Broker, PublishedAs};
use crate::listen::{AcceptedDials, listen};
use crate::subjects::{DialRequest, InvalidPrefix, Prefix};

/// A client leaves its server after three times this long without a word from it. With the 5 s that
/// it may lose by trying the same server again, that is within the default `peer_timeout`.
const PING_INTERVAL: Duration = Duration::from_secs(1);

/// A NATS client, and the subject prefix under which the roles of one protocol meet.
///
/// It is cheap to clone, and any number of roles and sessions can share it.
#[derive(Clone, Debug)]
pub struct Nats(Broker);

impl Nats {
    /// Connects to one of `servers`. Give each protocol a `prefix` of its own, such as `shop.orders`.
    ///
    /// The client runs on a background thread, one for the whole process, so links stay alive while
    /// your runtime is blocked. `options` apply, except that the ping interval is 1 s, so that the
    /// client leaves a server that has stopped before its links time out.
    ///
    /// # Errors
    /// The error wraps an [`InvalidPrefix`] or async-nats's `ConnectError`, if either is the cause.
    pub async fn connect(
        servers: impl ToServerAddrs,
        options: ConnectOptions,
        prefix: &str,
    ) -> io::Result<Self> {
        let invalid = |error| io::Error::new(io::ErrorKind::InvalidInput, error);
        let prefix = Prefix::new(prefix).map_err(invalid)?;
        let servers = Vec::from_iter(servers.to_server_addrs()?);
        let runtime = background::runtime()?;
        // Dropping the set cancels the attempt, which could otherwise go on for ever.
        let mut attempt = JoinSet::new();
        attempt.spawn_on(options.ping_interval(PING_INTERVAL).connect(servers), &runtime);
        let client = attempt.join_next().await.expect("one task was spawned")?;
        let client = client.map_err(io::Error::other)?;
        Ok(Self(Broker { client, prefix, runtime: Some(runtime) }))
    }

    /// Uses `client` as it is, on your runtime, so that messages need not pass through another thread.
    /// But a link breaks if that runtime is blocked for the peer's `peer_timeout`, and a server that
    /// has stopped is noticed only after three of the client's ping intervals.
    ///
    /// Fails unless `prefix` consists of dot-separated words of ASCII letters, digits, `_` and `-`.
    pub fn new(client: Client, prefix: &str) -> Result<Self, InvalidPrefix> {
        Ok(Self(Broker { client, prefix: Prefix::new(prefix)?, runtime: None }))
    }

    /// Sets a role up to reach its peers through NATS. `setup` is the role's `net()`, with any
    /// settings such as `peer_timeout`, `size` or `session`, but without `dial`, `listen` or
    /// `link`.
    pub fn role<Start>(&self, setup: Setup<Start>) -> RoleSetup<Start> {
        RoleSetup {
            broker: self.0.clone(),
            setup,
            dialled: Vec::new(),
            leader: None,
            prefixed: Vec::new(),
        }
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
    /// The families whose members have a prefix each.
    prefixed: Vec<String>,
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

    /// Meets each member of `family` under a prefix of its own, `PREFIX.NAME`, which that member
    /// gives to its [`Nats`]. Permissions can then keep the members from posing as each other.
    ///
    /// If `NAME` is a number, it must be the member's index. With any other name, a member cannot
    /// choose its index. `family` must be a peer, and not this role's own family.
    pub fn prefix_per_member(mut self, family: &str) -> Self {
        self.prefixed.push(family.to_owned());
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
        let Self { broker, mut setup, mut dialled, leader, prefixed } = self;
        let (role, mut diallers) = (setup.role(), setup.peers());
        let mut families = diallers.clone();
        families.retain(|&peer| {
            peer != role && setup.is_family(peer) && prefixed.iter().any(|name| name == peer)
        });
        if let Some(name) = prefixed.iter().find(|name| !families.contains(&name.as_str())) {
            let reason =
                format!("`prefix_per_member` needs another family that it talks to, not `{name}`");
            return setup.refuse(reason);
        }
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
            let (broker, is_prefixed) = (broker.clone(), prefixed.contains(&peer));
            setup = setup.dial_to(&peer, move |to| {
                let request = DialRequest {
                    to: to.role(),
                    from: role,
                    session: to.session(),
                    member: to.member(),
                };
                let name = to.member().filter(|_| is_prefixed).map(|index| index.to_string());
                dial(broker.of_member(name.as_deref()), request)
            });
        }
        if !diallers.is_empty() {
            let leader = leader.filter(|_| diallers.len() > 1);
            let prefixed = families.iter().copied().filter(|it| diallers.contains(it)).collect();
            setup = setup.listen_with(listen(
                broker,
                AcceptedDials { role, diallers, prefixed, leader, session, member },
            ));
        }
        setup.authorize(move |peer| check_claims(peer, families.contains(&peer.role())))
    }
}

/// Rejects a peer whose handshake claims another role or member than the subject it publishes on.
/// NATS permissions cover only the subject, so the peer could otherwise pose as another.
fn check_claims(peer: &PeerInfo, needs_own_prefix: bool) -> Result<(), String> {
    let Some(PublishedAs { role, member_name }) = peer.credentials() else { return Ok(()) };
    match member_name {
        _ if *role != peer.role() => Err(format!("it publishes as `{role}`")),
        None if needs_own_prefix => Err("it must use a prefix of its own".to_owned()),
        Some(name) if name.parse().ok() != peer.member() => Err(match name.parse::<usize>() {
            Ok(index) => format!("under its prefix it must be `member({index})`"),
            Err(_) => format!("under the prefix of `{name}` it cannot choose its index"),
        }),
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
