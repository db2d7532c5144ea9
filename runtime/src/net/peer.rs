//! A role's connection to one peer. This layer turns the protocol's messages into bytes and back,
//! and turns the end of the connection into an error that names the roles.

use std::any::Any;
use std::cell::RefCell;
use std::fmt::Display;
use std::io;
use std::ops::{Deref, Range};
use std::sync::Arc;

use super::connection::{Connection, LinkEnd};
use super::events;
use super::frame::{Goodbye, Origin, violation};
use super::local_role::{LocalRole, Who};
use super::monitor::Monitor;
use super::payload::{Encoding, Slot};
use super::session::PeerInfo;
use crate::{Error, ErrorKind, Participant};

/// A role's connection to one peer. If it is dropped before the role has said goodbye, the peer is
/// told that the role aborted.
pub(super) struct PeerConnection {
    pub(super) channel: PeerChannel,
    pub(super) info: PeerInfo,
}

/// The part of a [`PeerConnection`] that can be shared, and that does nothing when dropped.
#[derive(Clone)]
pub(super) struct PeerChannel {
    pub(super) connection: Arc<Connection>,
    pub(super) local: Arc<LocalRole>,
    pub(super) me: Who,
    pub(super) peer: Who,
    encoding: Encoding,
    /// The offset that is added to a label's number to give its tag on the wire.
    first_label: u32,
    /// The range of message numbers that this role can send to the peer. `incoming` is the range
    /// that the peer can send back.
    outgoing: Range<usize>,
    incoming: Range<usize>,
    /// The largest message that may be encoded, in bytes: the smaller of our limit and the peer's. An
    /// unreliable peer's limit must not fail the role, so that one is left to the connection.
    max_sent: usize,
}

impl PeerConnection {
    pub(super) fn new(
        local: &Arc<LocalRole>,
        (me, peer): (Who, Who),
        connection: Connection,
        info: PeerInfo,
        their_max_message: usize,
    ) -> Self {
        let their_limit =
            if local.is_unreliable(peer.role) { usize::MAX } else { their_max_message };
        let channel = PeerChannel {
            connection: Arc::new(connection),
            local: local.clone(),
            me,
            peer,
            encoding: info.encoding,
            first_label: info.version.first_label(),
            outgoing: local.messages(me.role, peer.role),
            incoming: local.messages(peer.role, me.role),
            max_sent: local.settings.max_message.min(their_limit),
        };
        Self { channel, info }
    }
}

impl Deref for PeerConnection {
    type Target = PeerChannel;

    fn deref(&self) -> &PeerChannel {
        &self.channel
    }
}

impl PeerChannel {
    /// Replaces the contents of `bytes` with a message to the peer.
    #[inline]
    pub(super) fn encode(
        &self,
        message: usize,
        payload: &dyn Any,
        bytes: &mut Vec<u8>,
    ) -> io::Result<()> {
        let tag = self.first_label + (message - self.outgoing.start) as u32;
        let codec = &self.local.codecs[message];
        codec.encode(self.encoding, tag, payload, bytes, self.max_sent).map_err(|fault| {
            let text = format!("`{}` was not sent, as it {fault}", self.label(message));
            io::Error::new(io::ErrorKind::InvalidInput, text)
        })
    }

    /// Splits what the peer sent into the number of the message and its encoded payload.
    #[inline]
    pub(super) fn identify<'a>(&self, bytes: &'a [u8]) -> io::Result<(usize, &'a [u8])> {
        let known = postcard::take_from_bytes::<u32>(bytes).ok().and_then(|(tag, payload)| {
            Some((self.incoming.clone().nth(tag.checked_sub(self.first_label)? as usize)?, payload))
        });
        known.ok_or_else(|| violation("the peer sent a frame with an unknown tag"))
    }

    /// A monitor for this link, on which nothing has been sent yet.
    pub(super) fn monitor(&self) -> Monitor {
        let place = self.local.peers.partition_point(|&peer| peer < self.peer.role);
        Monitor::new(self.local.peer_views[place].clone())
    }

    /// Fails unless the peer could have sent `message` next.
    #[inline]
    pub(super) fn check(&self, monitor: &mut Monitor, message: usize) -> io::Result<()> {
        if monitor.allows(message) { Ok(()) } else { Err(self.out_of_turn(message)) }
    }

    #[cold]
    pub(super) fn out_of_turn(&self, message: usize) -> io::Error {
        violation(format!("the peer sent `{}` out of turn", self.label(message)))
    }

    /// Closes the link because of a message that cannot be used, and tells the peer why.
    #[cold]
    pub(super) fn reject(&self, fault: io::Error) -> Arc<io::Error> {
        // If the peer is unreliable the role will only see it as gone, so say why here.
        events::warn("invalid message", None, &format!("{}: {fault}", self.participants().1));
        let fault = Arc::new(fault);
        self.connection.reject(fault.clone());
        fault
    }

    #[inline]
    pub(super) fn decode(&self, message: usize, payload: &[u8], slot: &mut Slot) -> io::Result<()> {
        let limit = self.local.settings.max_message;
        let decoded = self.local.codecs[message].decode(self.encoding, payload, slot, limit);
        decoded
            .map_err(|fault| violation(format!("the payload of `{}` {fault}", self.label(message))))
    }

    pub(super) fn label(&self, message: usize) -> &'static str {
        self.local.tables.messages[message].label
    }

    /// The role and its peer, as errors name them.
    pub(super) fn participants(&self) -> (Participant, Participant) {
        (self.local.participant(self.me), self.local.participant(self.peer))
    }

    /// The role where the failure began that made the peer abort. This is the role `named` in the
    /// peer's goodbye, or the peer itself if that names no known role.
    pub(super) fn origin(&self, named: Option<&Origin>) -> Who {
        named.and_then(|origin| self.local.resolve(origin)).unwrap_or(self.peer)
    }

    /// The error for an operation that needs the link after it has ended for the reason `end`.
    #[cold]
    pub(super) fn error(&self, end: LinkEnd) -> Error {
        let (me, peer) = self.participants();
        match end.or_rejection() {
            LinkEnd::Left(Goodbye::Finished) => Error::new(ErrorKind::Finished, me, peer),
            LinkEnd::Left(Goodbye::Aborted(origin)) => Error::new(ErrorKind::Aborted, me, peer)
                .with_origin(self.local.participant(self.origin(origin.as_ref()))),
            LinkEnd::Left(Goodbye::GaveUp) => Error::new(ErrorKind::Disconnected, me, peer),
            LinkEnd::Failed(source) => Error::transport(me, peer, source),
            LinkEnd::Acknowledged => unreachable!("only a role that has left is acknowledged"),
        }
    }
}

/// The goodbye of a role that leaves early because of a failure that began at `origin`. `reason` is
/// for a peer whose own message was the cause.
pub(super) fn aborted(origin: Participant, reason: Option<&dyn Display>) -> Goodbye {
    Goodbye::Aborted(Some(Origin::new(origin.name(), origin.index(), reason)))
}

thread_local! {
    /// While [`connections_dropped_by`] runs on this thread, the connections that have been dropped.
    static DROPPED: RefCell<Option<Vec<PeerChannel>>> = const { RefCell::new(None) };
}

/// Runs `work`, and returns the `PeerChannel` of each `PeerConnection` that it dropped, so that the
/// caller can wait for their last messages to be delivered.
pub(super) fn connections_dropped_by(work: impl FnOnce()) -> Vec<PeerChannel> {
    /// Restores the list of an enclosing `connections_dropped_by` call, even if `work` panics.
    struct Restore(Option<Vec<PeerChannel>>);
    impl Drop for Restore {
        fn drop(&mut self) {
            DROPPED.set(self.0.take());
        }
    }
    let _restore = Restore(DROPPED.replace(Some(Vec::new())));
    work();
    DROPPED.take().unwrap_or_default()
}

impl Drop for PeerConnection {
    fn drop(&mut self) {
        let channel = &self.channel;
        channel.connection.leave(aborted(channel.participants().0, None));
        channel.connection.release();
        let _ = DROPPED.try_with(|dropped| {
            dropped.borrow_mut().iter_mut().for_each(|list| list.push(channel.clone()));
        });
    }
}
