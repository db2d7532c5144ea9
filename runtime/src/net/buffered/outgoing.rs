//! Sends the messages of a buffered protocol's role to one peer in another process.

use std::any::Any;
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};

use super::incoming::{IncomingTask, LinkProgress, ending};
use crate::buffered::remote::{Ending, RemoteInlet, RemoteLink, Unsent};
use crate::net::background::{self, lock};
use crate::net::connection::{DIRECT_SENDS, LinkEnd};
use crate::net::frame::Goodbye;
use crate::net::local_role::Who;
use crate::net::peer::{PeerConnection, aborted};
use crate::net::queue::{KEPT_WHILE_BUSY, recycle};
use crate::net::setup::{Admission, MemberRecord};

pub(super) struct OutgoingLink {
    connected: PeerConnection,
    inlet: RemoteInlet,
    progress: Arc<Mutex<LinkProgress>>,
    /// The buffer in which each message is encoded.
    encoded: Vec<u8>,
    has_given_up: bool,
    _record: Option<MemberRecord>,
}

impl OutgoingLink {
    /// Wraps `connected`, and starts the task that passes the peer's messages to `inlet`.
    /// `admission` is given if the peer is a member of a `[..]` family, and counts it against
    /// `max_members`.
    pub(super) fn start(
        connected: PeerConnection,
        inlet: RemoteInlet,
        admission: Option<Admission>,
    ) -> Box<dyn RemoteLink> {
        let ((permit, _record), monitor) = (admission.unzip(), connected.monitor());
        let progress = LinkProgress { monitor, sends_in_a_row: 0, delivered: 0, permit };
        let progress = Arc::new(Mutex::new(progress));
        let incoming = IncomingTask::new(connected.clone(), inlet.clone(), progress.clone());
        background::current().spawn(incoming.run());
        let (encoded, has_given_up) = (Vec::new(), false);
        Box::new(Self { connected, inlet, progress, encoded, has_given_up, _record })
    }
}

impl RemoteLink for OutgoingLink {
    fn poll_room(&mut self, waker: Option<&Waker>) -> Poll<()> {
        self.connected.connection.poll_room(waker)
    }

    fn send(&mut self, message: usize, payload: &dyn Any) -> Result<(), Unsent> {
        let channel = &self.connected;
        channel.encode(message, payload, &mut self.encoded).map_err(Unsent::Invalid)?;
        let may_batch = {
            let LinkProgress { monitor, sends_in_a_row, .. } = &mut *lock(&self.progress);
            monitor.note_sent(message);
            *sends_in_a_row = sends_in_a_row.saturating_add(1);
            *sends_in_a_row > DIRECT_SENDS
        };
        let droppable = channel.local.tables.messages[message].droppable;
        let queued = channel.connection.send(&self.encoded, may_batch, droppable);
        recycle(&mut self.encoded, KEPT_WHILE_BUSY);
        queued.map(drop).map_err(|end| Unsent::Closed(ending(channel, end)))
    }

    fn note_taken(&mut self, count: u64) {
        self.connected.connection.note_taken(count);
    }

    fn give_up(&mut self) -> bool {
        if std::mem::replace(&mut self.has_given_up, true) {
            return false;
        }
        let (arrived, end) = self.connected.connection.give_up();
        let delivered = {
            let progress = &mut *lock(&self.progress);
            progress.permit = None;
            progress.delivered
        };
        let was_open = end.is_none();
        // Otherwise the task closes the inlet, after the last message.
        if delivered == arrived {
            let end = end.unwrap_or(LinkEnd::Left(Goodbye::GaveUp));
            self.inlet.close(ending(&self.connected, end));
        }
        was_open
    }

    fn reject(&mut self, message: usize) -> Ending {
        Ending::Failed(self.connected.reject(self.connected.out_of_turn(message)))
    }

    fn close(&mut self, ending: &Ending) {
        let local = &self.connected.local;
        self.connected.connection.leave(match *ending {
            Ending::Finished => Goodbye::Finished,
            Ending::Aborted { origin } => {
                let member = local.is_family(origin.role).then_some(origin.index);
                aborted(local.participant(Who { role: origin.role, member }), None)
            }
            Ending::GivenUp | Ending::Failed(_) => Goodbye::GaveUp,
        });
    }

    fn poll_delivered(&mut self, waker: Option<&Waker>) -> Poll<()> {
        if self.has_given_up {
            return Poll::Ready(());
        }
        self.connected.connection.poll_delivered(waker)
    }

    fn skip_closing_wait(&mut self) {
        self.connected.connection.skip_closing_wait();
    }

    fn poll_closed(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Ending>> {
        if self.has_given_up {
            return Poll::Ready(Ok(()));
        }
        self.connected.connection.poll_departed(waker).map_err(|end| ending(&self.connected, end))
    }
}
