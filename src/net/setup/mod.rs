//! Describes how a role reaches its peers.

mod error;
mod handshake;
mod lobby;
mod routes;
mod start;

use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{fmt, io};

use futures_util::{FutureExt, Stream, StreamExt, TryStreamExt};

use super::party::{Limits, Party};
use super::{Link, tcp};
use crate::endpoint::Endpoint;
pub use error::{SetupError, SetupErrorKind};
use routes::{Route, Routes};
use start::Listen;
pub use start::{Connecting, Server};

const MAX_PENDING: usize = 1 << 20;

/// How one role is to reach its peers. A role's `net()` makes one.
///
/// A role's peers are the roles that it shares a label with, and it needs one connection to each.
/// Of each two, either one [dials](Self::dial) and the other [listens](Self::listen), or both are
/// given the ends of a [link](Self::link).
///
/// A mistake in any setting is reported by [`connect`](Self::connect) or [`serve`](Self::serve).
#[must_use = "nothing is connected until `connect` or `serve`"]
pub struct Setup<Start> {
    party: Party,
    routes: Vec<(String, Route)>,
    listeners: Vec<Listen>,
    session: Option<u128>,
    start: fn(Endpoint) -> Start,
}

impl<Start> Setup<Start> {
    pub(super) fn new(party: Party, start: fn(Endpoint) -> Start) -> Self {
        Self { party, routes: Vec::new(), listeners: Vec::new(), session: None, start }
    }

    /// Dials `peer` over TCP at `HOST:PORT`, again and again until it answers or the
    /// [`connect_timeout`](Self::connect_timeout) has passed. A host name is looked up each time.
    pub fn dial(self, peer: &str, address: impl fmt::Display) -> Self {
        let address = address.to_string();
        self.dial_with(peer, move || tcp::dial(address.clone()))
    }

    /// Like [`dial`](Self::dial), over any transport. `dial` runs within a tokio runtime, and is
    /// called again after any error but those of the kinds `InvalidInput` and `InvalidData`.
    pub fn dial_with<Dialling>(
        self,
        peer: &str,
        dial: impl Fn() -> Dialling + Send + Sync + 'static,
    ) -> Self
    where
        Dialling: Future<Output = io::Result<Link>> + Send + 'static,
    {
        self.route(peer, Route::Dial(Box::new(move || dial().boxed())))
    }

    /// Accepts over TCP every peer that is neither dialled nor linked.
    pub fn listen(mut self, listener: TcpListener) -> Self {
        self.listeners.push(Box::new(|| {
            Ok(tcp::incoming(listener)?.map_ok(|link| async { Ok(link) }.boxed()).boxed())
        }));
        self
    }

    /// Like [`listen`](Self::listen), over any transport.
    ///
    /// Each item of `incoming` is a future, so that a slow TLS handshake holds up no other. Those
    /// futures run side by side within a tokio runtime, and one that fails counts as a stray
    /// connection. After an error of `incoming` itself, it is polled again.
    pub fn listen_with<Accepting>(
        mut self,
        incoming: impl Stream<Item = io::Result<Accepting>> + Send + 'static,
    ) -> Self
    where
        Accepting: Future<Output = io::Result<Link>> + Send + 'static,
    {
        self.listeners.push(Box::new(|| Ok(incoming.map_ok(FutureExt::boxed).boxed())));
        self
    }

    /// Talks to `peer` over a link that is already open. It is up to you that the links given to
    /// the roles belong to one session; give each a [`session`](Self::session) to have that checked.
    pub fn link(self, peer: &str, link: Link) -> Self {
        self.route(peer, Route::Given(Mutex::new(Some(link))))
    }

    /// Joins the session with this identity, and no other.
    ///
    /// Without it, a role that does not listen makes up an identity, and a role that listens takes
    /// the one it is dialled with. That is enough when just one role of the session does not
    /// listen. If several do not, give them the same identity; if all listen, give one to any.
    /// Sessions that run at the same time need different identities.
    pub fn session(mut self, identity: u128) -> Self {
        self.session = Some(identity);
        self
    }

    /// Sets how long it may take to connect all peers: 30 s by default. For a [`Server`] the time
    /// runs from each session's first link.
    pub fn connect_timeout(mut self, timeout: Duration) -> Self {
        self.party.limits.connect_timeout = timeout.min(Limits::MAX_TIME);
        self
    }

    /// Sets how long the role waits on a peer that shows no sign of life: 10 s by default, and at
    /// least 100 ms. An accepted connection has as long to say who it is.
    ///
    /// This is no limit on how long a peer may think, as its heartbeats go on whatever its role is
    /// doing. The peer's own setting may differ.
    pub fn peer_timeout(mut self, timeout: Duration) -> Self {
        self.party.limits.peer_timeout = timeout.min(Limits::MAX_TIME);
        self
    }

    /// Sets how long, after the role has aborted, its connections stay open to deliver what it sent
    /// before: 60 s by default.
    pub fn linger(mut self, time: Duration) -> Self {
        self.party.limits.linger = time.min(Limits::MAX_TIME);
        self
    }

    /// Sets the size of the largest encoded message: 8 MiB by default, from 16 bytes to 1 GiB. A
    /// send fails if it is over this limit or the peer's.
    pub fn max_frame(mut self, bytes: usize) -> Self {
        self.party.limits.max_frame = bytes;
        self
    }

    /// Sets how many accepted connections may have yet to say who they are, and also how many
    /// sessions may be forming or waiting for `accept`: 256 by default, from 1 to 2<sup>20</sup>.
    /// Beyond it connections are closed, the oldest first, and true peers dial again.
    pub fn max_pending(mut self, count: usize) -> Self {
        self.party.limits.max_pending = count;
        self
    }

    /// Connects the role for one session, and gives its `Start`. A listener is then closed.
    pub fn connect(self) -> Connecting<'static, Start> {
        let (session, start) = (self.session, self.start);
        let checked = self.check();
        let work = async move {
            let (routes, listen) = checked?;
            start::single_session(routes, listen, session).await
        };
        Connecting::new(work, start)
    }

    /// Makes a server, which plays the role in a fresh session for each group of peers that dials
    /// it. For each session it dials its own peers anew.
    ///
    /// # Errors
    /// [`SetupErrorKind::Invalid`] if a setting is wrong. A server needs a listener, and can have
    /// neither a [`link`](Self::link) nor a [`session`](Self::session).
    pub fn serve(self) -> Result<Server<Start>, SetupError> {
        let invalid = |reason| SetupError::new(SetupErrorKind::Invalid, self.party.name(), reason);
        let linked = self.routes.iter().any(|(_, route)| matches!(route, Route::Given(_)));
        if linked || self.session.is_some() {
            return Err(invalid("`link` and `session` are for one session; use `connect`"));
        }
        let (unheard, start) = (invalid("a server must `listen`"), self.start);
        let (routes, listen) = self.check()?;
        Ok(Server::new(routes, listen.ok_or(unheard)?, start))
    }

    fn route(mut self, peer: &str, route: Route) -> Self {
        self.routes.push((peer.to_owned(), route));
        self
    }

    fn check(self) -> Result<(Routes, Option<Listen>), SetupError> {
        let Self { party, routes: named, mut listeners, .. } = self;
        let role = party.name();
        let invalid = |reason: &str| SetupError::new(SetupErrorKind::Invalid, role, reason);
        check_limits(&party.limits).map_err(invalid)?;
        let mut routes: Vec<_> = party.peers.iter().map(|_| Route::Accept).collect();
        for (name, route) in named {
            let Some(peer) = party.peer_named(&name) else {
                let peers: Vec<_> = party.peers.iter().map(|peer| peer.name).collect();
                return Err(invalid(&format!("`{name}` is not one of its peers, {peers:?}")));
            };
            if !matches!(std::mem::replace(&mut routes[peer], route), Route::Accept) {
                return Err(invalid("it is given twice").with_peer(party.peers[peer].name));
            }
        }
        let routes = Routes { party: Arc::new(party), routes };
        let accepted = routes.accepted().next().map(|peer| routes.party.peers[peer].name);
        match (listeners.len(), accepted) {
            (0, None) | (1, Some(_)) => Ok((routes, listeners.pop())),
            (0, Some(peer)) => Err(invalid("call `dial`, `link` or `listen`").with_peer(peer)),
            (1, None) => Err(invalid(
                "it listens, but no peer is left to dial it; of two roles, only one dials the other",
            )),
            _ => Err(invalid("it can have only one listener")),
        }
    }
}

fn check_limits(limits: &Limits) -> Result<(), &'static str> {
    if limits.peer_timeout < Limits::MIN_PEER_TIMEOUT {
        Err("`peer_timeout` must be at least 100 ms")
    } else if !(Limits::MIN_FRAME..=Limits::MAX_FRAME).contains(&limits.max_frame) {
        Err("`max_frame` must be from 16 bytes to 1 GiB")
    } else if !(1..=MAX_PENDING).contains(&limits.max_pending) {
        Err("`max_pending` must be from 1 to 1,048,576")
    } else {
        Ok(())
    }
}

impl<Start> fmt::Debug for Setup<Start> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Setup")
            .field("role", &self.party.name())
            .field("session", &self.session)
            .field("limits", &self.party.limits)
            .finish_non_exhaustive()
    }
}
