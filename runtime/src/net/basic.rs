//! Runs a role of a basic (not buffered) protocol over the network.
//!
//! Such a role deals with one peer at a time, and any failure ends it. Its last operation sends a
//! goodbye to every peer, and completes once it is known whether each peer got all its messages.

use std::any::Any;
use std::future::poll_fn;
use std::io;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Poll, Waker, ready};

use futures_util::FutureExt;

use super::connection::{DIRECT_SENDS, LinkEnd, MessageBlock, Queued};
use super::frame::{Goodbye, violation};
use super::local_role::LocalRole;
use super::monitor::Monitor;
use super::payload::Slot;
use super::peer::{PeerChannel, PeerConnection, aborted};
use super::queue::{KEPT_WHILE_BUSY, recycle};
use super::setup::{Formed, Setup, Started};
use super::wire::WireProtocol;
use crate::basic::endpoint::{BasicEndpoint, Remote};
use crate::basic::plan::BasicProtocol;
use crate::{Error, ErrorKind};

impl WireProtocol<BasicProtocol> {
    /// Creates the network set-up for role number `role`. `start` wraps the connected endpoint in
    /// the role's first state.
    pub fn setup<Start: 'static>(
        &self,
        role: usize,
        start: fn(BasicEndpoint) -> Start,
    ) -> Setup<Start> {
        let plan = self.protocol.plan();
        let launch = move |formed: Formed| {
            let remote = BasicRole::new(formed.connections, plan.tables.messages.len());
            let mut endpoint =
                BasicEndpoint::remote(plan, role, formed.session.id(), Box::new(remote));
            async move {
                poll_fn(|context| endpoint.poll_started(context.waker())).await;
                Box::new(move || start(endpoint)) as Started<Start>
            }
            .boxed()
        };
        Setup::new(LocalRole::new(self, plan.tables, None, role), Arc::new(launch))
    }
}

struct BasicRole {
    /// The connection to each peer, sorted by role number. Empty once the role has left.
    peers: Vec<BasicPeer>,
    /// The index in `peers` of the peer that the current operation sends to or receives from.
    current: usize,
    step: BasicStep,
    /// The encoded message of the send under way.
    outgoing: Vec<u8>,
    /// A reusable place for each message's decoded payload, indexed by message number. The mutex is
    /// never locked: it only makes states `Sync` even if their payloads are not.
    slots: Mutex<Vec<Slot>>,
    sends_since_waiting: u32,
}

struct BasicPeer {
    connected: PeerConnection,
    /// Messages that have arrived, which the role can go through without a lock.
    batch: MessageBlock,
    monitor: Monitor,
    /// Whether a message to this peer may have been held back for batching, and not yet written.
    batched: bool,
    /// Whether a message from this peer proves that it has received everything sent to it. The
    /// compile-time check guarantees that, unless both roles are under `ignore`.
    replies_confirm: bool,
}

enum BasicStep {
    Idle,
    /// The message in `outgoing` has yet to be queued.
    Staged,
    Writing,
    /// A payload is being decoded. If an operation starts in this step, the decoding must have
    /// panicked.
    Decoding,
    /// The message with this number has arrived, and its payload is decoded in `slots`.
    Arrived(usize),
    /// The role has said its goodbyes. `last_message` is the one that its last operation receives.
    Leaving {
        last_message: Option<usize>,
        error: Option<Box<Error>>,
    },
}

impl BasicRole {
    /// `connections` must be sorted by the peer's role number. `messages` is the number of messages
    /// in the protocol.
    fn new(connections: Vec<PeerConnection>, messages: usize) -> Self {
        let peer = |connected: PeerConnection| {
            let PeerChannel { local, me, peer, .. } = &*connected;
            let replies_confirm =
                [me, peer].iter().any(|who| !local.tables.roles[who.role].ignored);
            let (batch, monitor) = (MessageBlock::default(), connected.monitor());
            BasicPeer { connected, batch, monitor, batched: false, replies_confirm }
        };
        Self {
            peers: connections.into_iter().map(peer).collect(),
            current: 0,
            step: BasicStep::Idle,
            outgoing: Vec::new(),
            slots: Mutex::new((0..messages).map(|_| None).collect()),
            sends_since_waiting: 0,
        }
    }
}

impl Remote for BasicRole {
    fn stage(&mut self, receiver: usize, message: usize, payload: &dyn Any) {
        self.turn_to(receiver);
        let BasicPeer { connected, monitor, .. } = &mut self.peers[self.current];
        monitor.note_sent(message);
        match connected.encode(message, payload, &mut self.outgoing) {
            Ok(()) => self.step = BasicStep::Staged,
            Err(fault) => self.fail(self.transport_error(fault).blaming_its_own_role()),
        }
    }

    fn poll_send(&mut self, last: bool, waker: Option<&Waker>) -> Poll<Result<(), Box<Error>>> {
        if let BasicStep::Staged = self.step {
            let may_batch = self.sends_since_waiting >= DIRECT_SENDS;
            let queued = self.channel().connection.poll_send(&self.outgoing, may_batch, waker);
            let queued = ready!(self.write_batched_if_waiting(queued));
            self.sends_since_waiting = self.sends_since_waiting.saturating_add(1);
            recycle(&mut self.outgoing, KEPT_WHILE_BUSY);
            self.step = BasicStep::Idle;
            match queued {
                Err(end) => self.fail(self.channel().error(end)),
                Ok(_) if last => self.finish(None),
                Ok(Queued::Written) => {}
                Ok(Queued::Writing) => self.step = BasicStep::Writing,
                Ok(Queued::Batched) => self.peers[self.current].batched = true,
            }
        }
        if let BasicStep::Writing = self.step {
            let written = self.channel().connection.poll_written(waker);
            match ready!(self.write_batched_if_waiting(written)) {
                Ok(()) => self.step = BasicStep::Idle,
                Err(end) => self.fail(self.channel().error(end)),
            }
        }
        self.poll_departure(waker)
    }

    fn poll_arrival(
        &mut self,
        sender: usize,
        offers: &dyn Fn(usize) -> bool,
        waker: Option<&Waker>,
    ) -> Poll<Result<usize, Box<Error>>> {
        if let BasicStep::Idle = self.step {
            self.turn_to(sender);
            match ready!(self.poll_batch(waker)).map(|()| self.decode_next(offers)) {
                Ok(Ok(message)) => self.step = BasicStep::Arrived(message),
                Ok(Err(error)) => {
                    self.channel().connection.leave(aborted(error.origin(), Some(&error)));
                    self.fail(*error);
                }
                Err(error) => self.fail(*error),
            }
        } else if let BasicStep::Decoding = self.step {
            self.fail(self.transport_error(violation("the decoding of a payload panicked")));
        }
        match self.step {
            BasicStep::Arrived(message)
            | BasicStep::Leaving { last_message: Some(message), .. } => Poll::Ready(Ok(message)),
            _ => self.poll_departure(waker).map_ok(|()| unreachable!("the role has failed")),
        }
    }

    fn poll_settled(&mut self, waker: Option<&Waker>) -> Poll<()> {
        let BasicStep::Arrived(_) = self.step else { return Poll::Ready(()) };
        let waits =
            |peer: &&BasicPeer| peer.connected.connection.poll_delivered(waker).is_pending();
        if self.peers.iter().filter(waits).count() == 0 { Poll::Ready(()) } else { Poll::Pending }
    }

    fn poll_finish(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Box<Error>>> {
        if let BasicStep::Arrived(message) = self.step {
            // Count the last message as received now. The goodbye reports the count, and is sent
            // before the role takes this message.
            self.channel().connection.note_taken(1);
            self.finish(Some(message));
        } else if let BasicStep::Idle = self.step {
            self.finish(None);
        }
        self.poll_departure(waker)
    }

    fn skip_closing_wait(&mut self) -> bool {
        let BasicStep::Leaving { .. } = self.step else { return false };
        self.peers.iter().for_each(|peer| peer.connected.connection.skip_closing_wait());
        true
    }

    fn take(&mut self) -> &mut Slot {
        let message = match std::mem::replace(&mut self.step, BasicStep::Idle) {
            BasicStep::Arrived(message) => {
                self.channel().connection.note_taken(1);
                message
            }
            BasicStep::Leaving { last_message: Some(message), .. } => message,
            _ => panic!("no message has arrived"),
        };
        &mut self.slots.get_mut().unwrap_or_else(PoisonError::into_inner)[message]
    }
}

impl BasicRole {
    #[inline]
    fn channel(&self) -> &PeerChannel {
        &self.peers[self.current].connected
    }

    #[inline]
    fn turn_to(&mut self, role: usize) {
        let found = self.peers.binary_search_by_key(&role, |peer| peer.connected.peer.role);
        self.current = found.expect("a role talks only to its peers");
    }

    /// Waits until the current peer's batch has a message.
    #[inline]
    fn poll_batch(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Box<Error>>> {
        let BasicPeer { connected, batch, .. } = &mut self.peers[self.current];
        if !batch.is_empty() {
            return Poll::Ready(Ok(()));
        }
        let received = connected.connection.poll_receive(batch, waker);
        if received.is_pending() {
            self.sends_since_waiting = 0;
        }
        self.write_batched_if_waiting(received).map_err(|end| Box::new(self.channel().error(end)))
    }

    /// Returns `polled` unchanged. If it is pending, first writes the messages that were held back
    /// for batching, since the peer may need them before it can reply.
    #[inline]
    fn write_batched_if_waiting<T>(&mut self, polled: Poll<T>) -> Poll<T> {
        if polled.is_pending() {
            for peer in self.peers.iter_mut().filter(|peer| peer.batched) {
                peer.batched = false;
                peer.connected.connection.write();
            }
        }
        polled
    }

    /// Decodes the first message of the batch into its slot, and gives its number.
    fn decode_next(&mut self, offers: &dyn Fn(usize) -> bool) -> Result<usize, Box<Error>> {
        let BasicPeer { connected: channel, batch, monitor, replies_confirm, .. } =
            &mut self.peers[self.current];
        let invalid = |fault| Box::new(channel.error(LinkEnd::Failed(Arc::new(fault))));
        let bytes = batch.pop().expect("the batch is not empty");
        let (message, payload) = channel.identify(bytes).map_err(invalid)?;
        if !offers(message) {
            let (me, peer) = channel.participants();
            let label = channel.label(message);
            return Err(Box::new(Error::unexpected_label(me, peer, label)));
        }
        channel.check(monitor, message).map_err(invalid)?;
        if *replies_confirm {
            channel.connection.confirm();
        }
        self.step = BasicStep::Decoding;
        let slot = &mut self.slots.get_mut().unwrap_or_else(PoisonError::into_inner)[message];
        channel.decode(message, payload, slot).map_err(invalid)?;
        batch.recycle_if_empty(KEPT_WHILE_BUSY);
        Ok(message)
    }

    #[cold]
    fn transport_error(&self, fault: io::Error) -> Error {
        self.channel().error(LinkEnd::Failed(Arc::new(fault)))
    }

    fn finish(&mut self, last_message: Option<usize>) {
        self.leave(Goodbye::Finished, BasicStep::Leaving { last_message, error: None });
    }

    #[cold]
    fn fail(&mut self, error: Error) {
        // `Finished` is how a role under `ignore` normally ends, once its peer is done. So tell the
        // other peers that it finished, and not that it aborted.
        let released = error.kind() == ErrorKind::Finished;
        let goodbye = if released { Goodbye::Finished } else { aborted(error.origin(), None) };
        self.leave(
            goodbye,
            BasicStep::Leaving { last_message: None, error: Some(Box::new(error)) },
        );
    }

    fn leave(&mut self, goodbye: Goodbye, leaving: BasicStep) {
        self.peers.iter().for_each(|peer| peer.connected.connection.leave(goodbye.clone()));
        self.step = leaving;
    }

    /// If the role is leaving, waits until its process can exit without losing messages, and
    /// returns the role's result. Otherwise returns `Ok` at once.
    #[inline]
    fn poll_departure(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Box<Error>>> {
        let BasicStep::Leaving { error, .. } = &mut self.step else { return Poll::Ready(Ok(())) };
        self.peers.retain(|BasicPeer { connected: channel, .. }| {
            let polled = channel.connection.poll_departed(waker);
            if let Poll::Ready(Err(end)) = &polled {
                error.get_or_insert_with(|| Box::new(channel.error(end.clone())));
            }
            polled.is_pending()
        });
        if !self.peers.is_empty() {
            return Poll::Pending;
        }
        Poll::Ready(error.clone().map_or(Ok(()), Err))
    }
}
