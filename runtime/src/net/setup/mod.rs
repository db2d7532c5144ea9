//! Describes how a role reaches its peers, and connects it to them.
//!
//! The methods of [`Setup`] fill in a `draft`. Validation turns it into `routes`, which say how
//! each peer is reached. Outgoing links are made by `dialling`. Incoming links pass through a
//! `listener` to `pending`, which groups them into sessions. Each link starts with a `hello` frame
//! from both sides, from which the roles learn the session's `parameters`: its identity, member
//! indices and family sizes. The result is a `formed` session, ready to run.

mod accepted;
mod adapter;
mod connecting;
mod dialling;
mod draft;
mod error;
mod formed;
mod handshake;
mod hello;
mod joining;
mod listener;
mod parameters;
mod pending;
mod refusal;
mod routes;
mod server;

use std::net::TcpListener;
use std::ops::RangeInclusive;
use std::sync::Mutex;
use std::time::Duration;
use std::{fmt, io};

pub use connecting::Connecting;
pub(super) use connecting::{Launch, Started};
use draft::{Draft, NamedRoute};
pub use error::{SetupError, SetupErrorKind};
pub(super) use formed::Formed;
use futures_util::{FutureExt, Stream};
pub(super) use joining::{Admission, Joiners, MemberRecord};
pub use listener::Listener;
pub use routes::Destination;
use routes::PeerRoute;
pub use server::Server;

use super::link::Link;
use super::local_role::LocalRole;
use super::payload::Encoding;
use super::session::PeerInfo;
use super::settings::MAX_TIME;
use super::tcp;

/// How one role is to reach its peers. A role's `net()` makes one.
///
/// Two roles are peers if they share a label, or if one has a `gone` option for the other. A role
/// needs one connection to each of its peers. For each pair of peers, either one
/// [dials](Self::dial) and the other [listens](Self::listen), or both are given the ends of a
/// [link](Self::link).
///
/// A mistake in any setting is reported by [`connect`](Self::connect) or [`serve`](Self::serve).
#[must_use = "nothing is connected until `connect` or `serve`"]
pub struct Setup<Start> {
    draft: Draft,
    launch: Launch<Start>,
}

/// The `Sizes` of the protocol that has a role with this `Start`.
#[diagnostic::on_unimplemented(message = "`{Self}` is not the `Sizes` of this role's protocol")]
pub trait SizesFor<Start> {
    /// Calls `each` with the name and the size of each family.
    fn list(self, each: EachSize<'_>);
}

/// A function that takes a family's name and its size.
pub type EachSize<'a> = &'a mut dyn FnMut(&str, usize);

impl<Start> Setup<Start> {
    pub(super) fn new(local: LocalRole, launch: Launch<Start>) -> Self {
        Self { draft: Draft::new(local), launch }
    }

    /// The name of the role, or of its family.
    pub fn role(&self) -> &'static str {
        self.draft.local.name()
    }

    /// The names of the role's peers. A family whose members talk to each other is its own peer.
    pub fn peers(&self) -> Vec<&'static str> {
        self.draft.local.peers.iter().map(|&peer| self.draft.local.name_of(peer)).collect()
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
        self.route(peer, PeerRoute::Dial(Box::new(move |_| dial().boxed())), false)
    }

    /// Dials each member of `family` over TCP: member `i` at the `i`th address. The number of
    /// addresses is the family's [`size`](Self::size).
    ///
    /// For a member's own family this dials only the members with lower indices. Those with higher
    /// ones dial it, so it must also [`listen`](Self::listen).
    pub fn dial_members(
        self,
        family: &str,
        addresses: impl IntoIterator<Item: fmt::Display>,
    ) -> Self {
        let addresses: Vec<_> = addresses.into_iter().map(|address| address.to_string()).collect();
        self.size(family, addresses.len()).dial_to(family, move |to| {
            tcp::dial(addresses[to.member().expect("only a family has a size")].clone())
        })
    }

    /// Like [`dial_with`](Self::dial_with), but `dial` is told whom it is to reach, and for which
    /// session. If `peer` is a family it is called for each member that
    /// [`dial_members`](Self::dial_members) would dial.
    pub fn dial_to<Dialling>(
        self,
        peer: &str,
        dial: impl Fn(&Destination) -> Dialling + Send + Sync + 'static,
    ) -> Self
    where
        Dialling: Future<Output = io::Result<Link>> + Send + 'static,
    {
        self.route(peer, PeerRoute::Dial(Box::new(move |to| dial(to).boxed())), true)
    }

    /// Accepts over TCP every peer that is neither dialled nor linked.
    pub fn listen(mut self, listener: TcpListener) -> Self {
        self.draft.listeners.push(Listener::tcp(listener));
        self
    }

    /// Like [`listen`](Self::listen), on a listener that other roles or protocols use too.
    pub fn listen_on(mut self, listener: &Listener) -> Self {
        listener.share_with(&self.draft.local);
        self.draft.listeners.push(listener.clone());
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
        self.draft.listeners.push(Listener::new(incoming));
        self
    }

    /// Talks to `peer` over a link that is already open. It is up to you that the links given to
    /// the roles belong to one session; give each a [`session`](Self::session) to have that checked.
    pub fn link(self, peer: &str, link: Link) -> Self {
        self.route(peer, PeerRoute::Given(Mutex::new(Some(link))), false)
    }

    /// Joins the session with this identity, and no other.
    ///
    /// All roles of a session must have the same identity. A role that is dialled takes the
    /// dialler's identity, and a role that nobody dials generates a random one. So this call is
    /// needed only if several roles would generate an identity, or none would. Sessions that run at
    /// the same time need different identities.
    pub fn session(mut self, identity: u128) -> Self {
        self.draft.session = Some(identity);
        self
    }

    /// Says how many members `family` has. Peers tell each other the sizes that they know, so it is
    /// often enough to give this to one role. Two that disagree refuse each other.
    pub fn size(mut self, family: &str, members: usize) -> Self {
        self.draft.sizes.push((family.to_owned(), members));
        self
    }

    /// Like [`size`](Self::size) for every family at once, with the protocol's own `Sizes`, as its
    /// `connect` takes them.
    pub fn sizes(mut self, sizes: impl SizesFor<Start>) -> Self {
        sizes.list(&mut |family, members| self.draft.sizes.push((family.to_owned(), members)));
        self
    }

    /// Says which member of its family this is, counting from 0. A second member with the same index
    /// is refused.
    ///
    /// Without this call, a member that is dialled is told its index by the dialler. Any other
    /// member gets a free index, and the session's identity, from the first peer it dials that is
    /// not a family.
    pub fn member(mut self, index: usize) -> Self {
        self.draft.member = Some(index);
        self
    }

    /// Calls `check` during each peer's handshake, to decide whether the peer may take part. An
    /// `Err` refuses the peer, and its text is sent to the peer if the peer dialled. If this is
    /// called several times, a peer must pass every check.
    ///
    /// `check` must not block. The role and the index in a [`PeerInfo`] are only claimed, so compare
    /// them with its [`credentials`](PeerInfo::credentials).
    pub fn authorize(
        mut self,
        check: impl Fn(&PeerInfo) -> Result<(), String> + Send + Sync + 'static,
    ) -> Self {
        let earlier = self.draft.authorize.take();
        self.draft.authorize = Some(Box::new(move |peer| {
            earlier.iter().try_for_each(|earlier| earlier(peer)).and_then(|()| check(peer))
        }));
        self
    }

    /// Sets the encoding that this role prefers for payloads: CBOR by default. A link uses postcard
    /// if both its ends prefer that, or if it uses version 1 of the wire format.
    pub fn encoding(mut self, encoding: Encoding) -> Self {
        self.draft.local.settings.encoding = encoding;
        self
    }

    /// Sets which versions of the wire format the role speaks: `1..=2` by default. With `2..=2` it
    /// refuses peers that speak only version 1, whose links promise less.
    pub fn wire_versions(mut self, versions: RangeInclusive<u8>) -> Self {
        self.draft.local.settings.wire_versions = versions;
        self
    }

    /// Sets how long it may take to connect all peers: 30 s by default. For a [`Server`] the time
    /// runs from each session's first link.
    pub fn connect_timeout(mut self, timeout: Duration) -> Self {
        self.draft.local.settings.connect_timeout = timeout.min(MAX_TIME);
        self
    }

    /// Lets the session start without the `unreliable` peers and members that have not connected
    /// `after` this time, or that refuse to. They are then `gone`, and cannot come later. By default
    /// the role waits for them as for any other.
    ///
    /// The time is at most the [`connect_timeout`](Self::connect_timeout). A dialled peer that has
    /// been reached gets twice as long if it may be waiting for an unreliable role itself.
    pub fn start_without_unreliable(mut self, after: Duration) -> Self {
        self.draft.local.settings.start_without_unreliable = Some(after.min(MAX_TIME));
        self
    }

    /// Breaks the link to an `unreliable` peer that has had no room for this long since the role
    /// first wanted to send to it. That peer is then `gone`. It is also the longest that the role's
    /// last operation waits for such a peer.
    ///
    /// By default a send waits for as long as the peer shows signs of life. So a server should set
    /// this, or one client that never reads can hold it up for good.
    pub fn send_timeout(mut self, timeout: Duration) -> Self {
        self.draft.local.settings.send_timeout = Some(timeout.min(MAX_TIME));
        self
    }

    /// Sets how long the role waits on a peer that shows no sign of life: 10 s by default, and at
    /// least 100 ms. An accepted connection must also identify itself within this time.
    ///
    /// This is no limit on how long a peer may think, as its heartbeats go on whatever its role is
    /// doing. The peer's own setting may differ.
    pub fn peer_timeout(mut self, timeout: Duration) -> Self {
        self.draft.local.settings.peer_timeout = timeout.min(MAX_TIME);
        self
    }

    /// Sets how long, after the role has aborted, its connections stay open to deliver what it sent
    /// before: 60 s by default.
    pub fn linger(mut self, time: Duration) -> Self {
        self.draft.local.settings.linger = time.min(MAX_TIME);
        self
    }

    /// Sets the size of the largest encoded message: 8 MiB by default, from 16 bytes to 1 GiB. A
    /// send fails if it is over this limit or the peer's, except that a message over an `unreliable`
    /// peer's limit only breaks the link to that peer.
    pub fn max_frame(mut self, bytes: usize) -> Self {
        self.draft.local.settings.max_message = bytes;
        self
    }

    /// Sets how many bytes of messages a peer may send ahead of what the role has read: 1 MiB by
    /// default, from 1 byte to 1 GiB. A link carries at most about this much in each round trip, so
    /// raise it for bulk data over a long distance.
    ///
    /// Whatever this says, a link has room for one message, and for a protocol's `MIN_CAPACITY`.
    pub fn receive_buffer(mut self, bytes: usize) -> Self {
        self.draft.local.settings.receive_buffer = bytes;
        self
    }

    /// Sets how many members a `[..]` family may have at once, and the largest size of any other
    /// family that the role will believe from a peer: 10,000 by default, from 1 to 2<sup>20</sup>.
    /// A member that wants to join a full family dials again until there is a place.
    pub fn max_members(mut self, count: usize) -> Self {
        self.draft.local.settings.max_members = count;
        self
    }

    /// Sets how many accepted connections may be waiting to identify themselves, and also how many
    /// sessions may be connecting or waiting for `accept`: 256 by default, from 1 to
    /// 2<sup>20</sup>. Beyond the limit the oldest connections are closed, and real peers dial
    /// again.
    pub fn max_pending(mut self, count: usize) -> Self {
        self.draft.local.settings.max_pending = count;
        self
    }

    /// Connects the role for one session, and gives its `Start`. A listener is then closed, unless
    /// the members of a `[..]` family are to join through it.
    pub fn connect(self) -> Connecting<'static, Start> {
        let checked = self.draft.check();
        let forming = async move {
            let (routes, listener) = checked?;
            formed::single_session(routes, listener).await
        };
        Connecting::new(forming, self.launch)
    }

    /// Makes a server, which plays the role in a fresh session for each group of peers that dials
    /// it. For each session it dials its own peers anew.
    ///
    /// # Errors
    /// [`SetupErrorKind::Invalid`] if a setting is wrong. A server needs a listener, and can have
    /// neither a [`link`](Self::link) nor a [`session`](Self::session), nor a `[..]` family as a
    /// peer. [`SetupErrorKind::Transport`] if the system will not start the background thread.
    pub fn serve(self) -> Result<Server<Start>, SetupError> {
        let role = self.role();
        let invalid = |reason| SetupError::new(SetupErrorKind::Invalid, role, reason);
        let linked =
            self.draft.routes.iter().any(|named| matches!(named.route, PeerRoute::Given(_)));
        if linked || self.draft.session.is_some() {
            return Err(invalid("`link` and `session` are for one session; use `connect`"));
        }
        let (routes, listener) = self.draft.check()?;
        let listener = listener.ok_or_else(|| invalid("a server must `listen`"))?;
        if routes.admits_joiners() {
            return Err(invalid(
                "the members of a `[..]` family all join one session; use `connect`",
            ));
        }
        formed::start_background(&routes)?;
        Ok(Server::new(routes, listener, self.launch))
    }

    fn route(mut self, peer: &str, route: PeerRoute, suits_family: bool) -> Self {
        self.draft.routes.push(NamedRoute { peer: peer.to_owned(), route, suits_family });
        self
    }
}

impl<Start> fmt::Debug for Setup<Start> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Setup")
            .field("role", &self.role())
            .field("session", &self.draft.session)
            .field("settings", &self.draft.local.settings)
            .finish_non_exhaustive()
    }
}
