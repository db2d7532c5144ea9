//! Sends the messages of a buffered protocol's role to one peer in another process.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Poll, Waker};

use super::incoming::{IncomingTask, ending};
use crate::buffered::remote::{Ending, RemoteInlet, RemoteLink, Unsent};
use crate::net::background::AbortOnDrop;
use crate::net::connection::DIRECT_SENDS;
use crate::net::frame::Goodbye;
use crate::net::local_role::Who;
use crate::net::peer::{PeerConnection, aborted};
use crate::net::queue::{KEPT_WHILE_BUSY, recycle};
use crate::net::setup::{Admission, MemberRecord};

pub(super) struct OutgoingLink {
    connected: PeerConnection,
    /// The buffer in which each message is encoded.
    encoded: Vec<u8>,
    /// How many messages have been sent since one last arrived from this peer.
    sends_in_a_row: Arc<AtomicU32>,

    _incoming: AbortOnDrop<()>,
    _record: Option<MemberRecord>,
}

impl OutgoingLink {
    /// Wraps `connected`, and starts the task that passes the peer's messages to `inlet`.
    /// `admission` is given if the peer is a member of a `[..]` family, and counts it against
    /// `max_members`.
    pub(super) fn new(
        connected: PeerConnection,
        inlet: RemoteInlet,
        admission: Option<Admission>,
    ) -> Self {
        let (connected_permit, record) = admission.unzip();
        let sends_in_a_row = Arc::<AtomicU32>::default();
        let channel = connected.clone();
        let incoming = IncomingTask { channel, inlet, sends_in_a_row: sends_in_a_row.clone() };
        Self {
            connected,
            encoded: Vec::new(),
            sends_in_a_row,

            _incoming: AbortOnDrop::spawn(async {
                let _permit = connected_permit;
                incoming.run().await;
            }),
            _record: record,
        }
    }
}

impl RemoteLink for OutgoingLink {
    fn poll_room(&mut self, waker: Option<&Waker>) -> Poll<()> {
        self.connected.connection.poll_room(waker)
    }

    fn send(&mut self, message: usize, payload: &dyn Any) -> Result<(), Unsent> {
        let channel = &self.connected.channel;
        channel.encode(message, payload, &mut self.encoded).map_err(Unsent::Invalid)?;
        let may_batch = self.sends_in_a_row.fetch_add(1, Relaxed) >= DIRECT_SENDS;
        let queued = channel.connection.send(&self.encoded, may_batch);
        recycle(&mut self.encoded, KEPT_WHILE_BUSY);

        queued.map(drop).map_err(|end| Unsent::Closed(ending(channel, end)))
    }

    fn note_taken(&mut self, count: u64) {
        self.connected.connection.note_taken(count);
    }

    fn close(&mut self, ending: &Ending) {
        let (channel, local) = (&self.connected.channel, &self.connected.local);
        let goodbye = match *ending {
            Ending::Finished => Goodbye::Finished,
            Ending::Aborted { origin } => {
                let member = local.is_family(origin.role).then_some(origin.index);
                aborted(local.participant(Who { role: origin.role, member }))
            }
            Ending::GivenUp | Ending::Failed(_) => Goodbye::GaveUp,
        };

        channel.connection.leave(goodbye);
    }

    fn poll_delivered(&mut self, waker: Option<&Waker>) -> Poll<()> {
        self.connected.connection.poll_delivered(waker)
    }

    fn skip_closing_wait(&mut self) {
        self.connected.connection.skip_closing_wait();
    }

    fn poll_closed(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Ending>> {
        self.connected.connection.poll_departed(waker).map_err(|end| ending(&self.connected, end))
    }
}
