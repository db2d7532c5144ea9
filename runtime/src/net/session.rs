//! What a role can learn about its session and its peers.

use std::any::Any;
use std::collections::BTreeMap;
use std::fmt;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use tokio::sync::Notify;

use super::background::lock;
use super::frame::Version;
use super::link::FarEnd;
use super::payload::Encoding;
use crate::Participant;

/// A session that a role has joined. [`Connecting::with_session`](super::Connecting::with_session)
/// gives one beside the role's `Start`. Cloning it is cheap, and dropping it changes nothing.
#[derive(Clone)]
pub struct Session(Arc<SessionState>);

struct SessionState {
    id: Option<u128>,
    /// What is known about each peer, keyed by role name and member index.
    peers: Mutex<BTreeMap<(&'static str, Option<usize>), PeerInfo>>,
    stop_joining: Notify,
}

impl Session {
    pub(super) fn new(id: Option<u128>) -> Self {
        Self(Arc::new(SessionState { id, peers: Mutex::default(), stop_joining: Notify::new() }))
    }

    /// The identity that all roles of the session share. There is none only if all the role's links
    /// were given with [`link`](super::Setup::link), and nobody named a session.
    pub fn id(&self) -> Option<u128> {
        self.0.id
    }

    /// Information on the peer that plays `role`. `None` if `role` is a family, or is not a peer.
    pub fn peer(&self, role: &str) -> Option<PeerInfo> {
        self.find(role, None)
    }

    /// Information on the peer that is member `index` of `family`. For a `[..]` family this becomes
    /// `None` once the member has gone and the role has finished dealing with it.
    pub fn member(&self, family: &str, index: usize) -> Option<PeerInfo> {
        self.find(family, Some(index))
    }

    /// Admits no more members to the role's `[..]` families, and stops listening for them. Those
    /// that have joined carry on, and `gone FAMILY[all]` can be taken once they have all gone.
    pub fn stop_joining(&self) {
        self.0.stop_joining.notify_one();
    }

    fn find(&self, role: &str, member: Option<usize>) -> Option<PeerInfo> {
        let peers = lock(&self.0.peers);
        // Seen through this type, the map can be searched with a name that is not `'static`.
        let peers: &BTreeMap<(&str, Option<usize>), PeerInfo> = &peers;
        peers.get(&(role, member)).cloned()
    }

    pub(super) async fn joining_stopped(&self) {
        self.0.stop_joining.notified().await;
    }

    pub(super) fn remove(&self, peer: Participant) {
        lock(&self.0.peers).remove(&(peer.name(), peer.index()));
    }

    pub(super) fn add(&self, peer: PeerInfo) {
        lock(&self.0.peers).insert((peer.role(), peer.member()), peer);
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Session").field("id", &self.id()).finish_non_exhaustive()
    }
}

/// Who is at the other end of a link.
///
/// The role, the member and the session are only what the peer claims. The address and the
/// credentials come from the transport.
#[derive(Clone)]
pub struct PeerInfo {
    pub(super) who: Participant,
    pub(super) session: Option<u128>,
    pub(super) far_end: FarEnd,
    pub(super) version: Version,
    pub(super) encoding: Encoding,
}

impl PeerInfo {
    /// The role that the peer plays, or its family.
    pub fn role(&self) -> &'static str {
        self.who.name()
    }

    /// Which member of its family the peer is. In [`authorize`](super::Setup::authorize) this is
    /// `None` for a member that is asking to be given an index.
    pub fn member(&self) -> Option<usize> {
        self.who.index()
    }

    /// The session that the peer named in its handshake, if it named one.
    pub fn session(&self) -> Option<u128> {
        self.session
    }

    /// The peer's address: always over `dial` and `listen`, and otherwise what was given to
    /// [`Link::with_address`](super::Link::with_address).
    pub fn address(&self) -> Option<SocketAddr> {
        self.far_end.address
    }

    /// The value that was given to [`Link::with_credentials`](super::Link::with_credentials), if it
    /// has type `T`.
    pub fn credentials<T: Any>(&self) -> Option<&T> {
        self.far_end.credentials.as_ref()?.downcast_ref()
    }

    /// The version of the wire format that the link uses.
    pub fn wire_version(&self) -> u8 {
        self.version as u8
    }

    /// The encoding of payloads that the link uses.
    pub fn encoding(&self) -> Encoding {
        self.encoding
    }
}

impl fmt::Debug for PeerInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PeerInfo")
            .field("who", &self.who)
            .field("address", &self.address())
            .field("wire_version", &self.wire_version())
            .field("encoding", &self.encoding)
            .finish_non_exhaustive()
    }
}
