//! A role's connection to one peer. This layer turns the protocol's messages into bytes and back,
//! and turns the end of the connection into an error that names the roles.

use std::any::Any;
use std::cell::RefCell;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use super::connection::{Connection, End};
use super::frame::{Goodbye, Origin, violation};
use super::party::{Party, Who};
use super::payload::{Encoding, Slot};
use super::session::PeerInfo;
use crate::{Error, ErrorKind, Participant};

/// A role's connection to one peer. If it is dropped before the role has said goodbye, the peer is
/// told that the role aborted.
pub(super) struct Line {
    pub(super) channel: Channel,
    pub(super) info: PeerInfo,
}

/// The part of a [`Line`] that can be shared, and that does nothing when dropped.
#[derive(Clone)]
pub(super) struct Channel {
    pub(super) connection: Arc<Connection>,
    pub(super) party: Arc<Party>,
    pub(super) me: Who,
    pub(super) peer: Who,
    encoding: Encoding,
    /// The offset that is added to a label's number to give its tag on the wire.
    first_label: u32,
    /// The range of message numbers that this role can send to the peer. `incoming` is the range
    /// that the peer can send back.
    outgoing: Range<usize>,
    incoming: Range<usize>,
    /// The largest message that may be sent, in bytes: the smaller of our limit and the peer's.
    max_sent: usize,
}

impl Line {
    pub(super) fn new(
        party: &Arc<Party>,
        (me, peer): (Who, Who),
        connection: Connection,
        info: PeerInfo,
        their_max_message: usize,
    ) -> Self {
        let channel = Channel {
            connection: Arc::new(connection),
            party: party.clone(),
            me,
            peer,
            encoding: info.encoding,
            first_label: info.version.first_label(),
            outgoing: party.messages(me.role, peer.role),
            incoming: party.messages(peer.role, me.role),
            max_sent: party.settings.max_message.min(their_max_message),
        };
        Self { channel, info }
    }
}

impl Channel {
    /// Replaces the contents of `bytes` with a message to the peer.
    #[inline]
    pub(super) fn encode(
        &self,
        message: usize,
        payload: &dyn Any,
        bytes: &mut Vec<u8>,
    ) -> io::Result<()> {
        let described = &self.party.outline.messages[message];
        let tag = self.first_label + (message - self.outgoing.start) as u32;
        described.codec.encode(self.encoding, tag, payload, bytes, self.max_sent).map_err(|fault| {
            let text = format!("`{}` was not sent, as it {fault}", described.label);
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

    #[inline]
    pub(super) fn decode(&self, message: usize, payload: &[u8], slot: &mut Slot) -> io::Result<()> {
        let described = &self.party.outline.messages[message];
        let limit = self.party.settings.max_message;
        let decoded = described.codec.decode(self.encoding, payload, slot, limit);
        decoded.map_err(|fault| violation(format!("the payload of `{}` {fault}", described.label)))
    }

    /// The role and its peer, as errors name them.
    pub(super) fn participants(&self) -> (Participant, Participant) {
        (self.party.participant(self.me), self.party.participant(self.peer))
    }

    /// The role where the failure began that made the peer abort. This is the role `named` in the
    /// peer's goodbye, or the peer itself if that names no known role.
    pub(super) fn origin(&self, named: Option<&Origin>) -> Who {
        named.and_then(|origin| self.party.resolve(origin)).unwrap_or(self.peer)
    }

    /// The error for an operation that needs the link after it has ended for the reason `end`.
    #[cold]
    pub(super) fn error(&self, end: End) -> Error {
        let (me, peer) = self.participants();
        match end {
            End::Left(Goodbye::Finished) => Error::new(ErrorKind::Finished, me, peer),
            End::Left(Goodbye::Aborted(origin)) => Error::new(ErrorKind::Aborted, me, peer)
                .with_origin(self.party.participant(self.origin(origin.as_ref()))),
            End::Left(Goodbye::GaveUp) => Error::new(ErrorKind::Disconnected, me, peer),
            End::Failed(source) => Error::transport(me, peer, source),
            End::Acknowledged => unreachable!("only a role that has left is acknowledged"),
        }
    }
}

/// The goodbye of a role that leaves early because of a failure that began at `origin`.
pub(super) fn aborted(origin: Participant) -> Goodbye {
    Goodbye::Aborted(Some(Origin { role: origin.name().into(), member: origin.index() }))
}

thread_local! {
    /// While [`lines_dropped_by`] runs on this thread, the lines that have been dropped.
    static DROPPED: RefCell<Option<Vec<Channel>>> = const { RefCell::new(None) };
}

/// Runs `work`, and returns the `Channel` of each `Line` that it dropped, so that the caller can
/// wait for their last messages to be delivered.
pub(super) fn lines_dropped_by(work: impl FnOnce()) -> Vec<Channel> {
    /// Restores the list of an enclosing `lines_dropped_by` call, even if `work` panics.
    struct Restore(Option<Vec<Channel>>);
    impl Drop for Restore {
        fn drop(&mut self) {
            DROPPED.set(self.0.take());
        }
    }
    let _restore = Restore(DROPPED.replace(Some(Vec::new())));
    work();
    DROPPED.take().unwrap_or_default()
}

impl Drop for Line {
    fn drop(&mut self) {
        let channel = &self.channel;
        channel.connection.leave(aborted(channel.participants().0));
        channel.connection.release();
        let _ = DROPPED.try_with(|dropped| {
            dropped.borrow_mut().iter_mut().for_each(|list| list.push(channel.clone()));
        });
    }
}
