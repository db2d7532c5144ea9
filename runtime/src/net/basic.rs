//! Runs a role of a basic (not buffered) protocol over the network.
//!
//! Such a role deals with one peer at a time, and any failure ends it. Its last operation sends a
//! goodbye to every peer, and completes once it is known whether each peer got all its messages.

use std::any::Any;
use std::io;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Poll, Waker, ready};
use std::time::Instant;

use super::connection::{DIRECT_SENDS, End, Queued};
use super::frame::{Goodbye, violation};
use super::line::{Channel, Line, aborted};
use super::payload::Slot;
use super::queue::{KEPT_WHILE_BUSY, Queue, recycle};
use crate::basic::endpoint::Remote;
use crate::{Error, ErrorKind};

pub(super) struct BasicRole {
    /// The connection to each peer, sorted by role number. Empty once the role has left.
    peers: Vec<Peer>,
    /// The index in `peers` of the peer that the current operation sends to or receives from.
    current: usize,
    step: Step,
    /// The encoded message of the send under way.
    outgoing: Vec<u8>,
    /// A reusable place for each message's decoded payload, indexed by message number. The mutex is
    /// never locked: it only makes states `Sync` even if their payloads are not.
    slots: Mutex<Vec<Slot>>,
    sends_since_waiting: u32,
}

struct Peer {
    line: Line,
    /// Messages that have arrived, which the role can go through without a lock.
    batch: Queue,
    /// Whether a message to this peer may have been held back for batching, and not yet written.
    gathered: bool,
    /// Whether a message from this peer proves that it has received everything sent to it. The
    /// compile-time check guarantees that, unless both roles are under `ignore`.
    replies_confirm: bool,
}

enum Step {
    Idle,
    /// The message in `outgoing` has yet to be queued.
    Staged,
    Writing,
    /// A payload is being decoded. If an operation starts in this step, the decoding must have
    /// panicked.
    Decoding,
    /// `message` has arrived, and its payload is decoded in `slots`. `settled` is whether `ready()`
    /// has found that the peers received everything the role sent.
    Arrived {
        message: usize,
        settled: bool,
    },
    /// The role has said its goodbyes.
    Leaving(Departure),
}

struct Departure {
    /// The message that the role's last operation receives.
    last_message: Option<usize>,
    error: Option<Box<Error>>,
    /// When the role began to leave, if it should wait only briefly for peers that are known to
    /// have every message. See `Connection::poll_departed`.
    in_a_hurry_since: Option<Instant>,
}

impl BasicRole {
    /// `lines` must be sorted by the peer's role number. `messages` is the number of messages in
    /// the protocol.
    pub(super) fn new(lines: Vec<Line>, messages: usize) -> Self {
        let peer = |line: Line| {
            let Channel { party, me, peer, .. } = &line.channel;
            let replies_confirm =
                [me, peer].iter().any(|who| !party.outline.roles[who.role].ignored);
            Peer { line, batch: Queue::default(), gathered: false, replies_confirm }
        };
        Self {
            peers: lines.into_iter().map(peer).collect(),
            current: 0,
            step: Step::Idle,
            outgoing: Vec::new(),
            slots: Mutex::new((0..messages).map(|_| None).collect()),
            sends_since_waiting: 0,
        }
    }
}

impl Remote for BasicRole {
    fn stage(&mut self, receiver: usize, message: usize, payload: &dyn Any) {
        self.turn_to(receiver);
        let channel = &self.peers[self.current].line.channel;
        match channel.encode(message, payload, &mut self.outgoing) {
            Ok(()) => self.step = Step::Staged,
            Err(fault) => self.fail(self.transport_error(fault).blaming_its_own_role()),
        }
    }

    fn poll_send(&mut self, last: bool, waker: Option<&Waker>) -> Poll<Result<(), Box<Error>>> {
        if let Step::Staged = self.step {
            let may_gather = self.sends_since_waiting >= DIRECT_SENDS;
            let queued = self.channel().connection.poll_send(&self.outgoing, may_gather, waker);
            let queued = ready!(self.write_gathered_if_waiting(queued));
            self.sends_since_waiting = self.sends_since_waiting.saturating_add(1);
            recycle(&mut self.outgoing, KEPT_WHILE_BUSY);
            self.step = Step::Idle;
            match queued {
                Err(end) => self.fail(self.channel().error(end)),
                Ok(_) if last => self.finish(None, false),
                Ok(Queued::Written) => {}
                Ok(Queued::Writing) => self.step = Step::Writing,
                Ok(Queued::Gathered) => self.peers[self.current].gathered = true,
            }
        }
        if let Step::Writing = self.step {
            let written = self.channel().connection.poll_written(waker);
            match ready!(self.write_gathered_if_waiting(written)) {
                Ok(()) => self.step = Step::Idle,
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
        if let Step::Idle = self.step {
            self.turn_to(sender);
            match ready!(self.poll_batch(waker)).and_then(|()| self.decode_next(offers)) {
                Ok(message) => self.step = Step::Arrived { message, settled: false },
                Err(error) => self.fail(*error),
            }
        } else if let Step::Decoding = self.step {
            self.fail(self.transport_error(violation("the decoding of a payload panicked")));
        }
        match self.step {
            Step::Arrived { message, .. }
            | Step::Leaving(Departure { last_message: Some(message), .. }) => {
                Poll::Ready(Ok(message))
            }
            _ => self.poll_departure(waker).map_ok(|()| unreachable!("the role has failed")),
        }
    }

    fn poll_settled(&mut self, waker: Option<&Waker>) -> Poll<()> {
        let Step::Arrived { settled, .. } = &mut self.step else { return Poll::Ready(()) };
        let waits = |peer: &&Peer| peer.line.channel.connection.poll_delivered(waker).is_pending();
        *settled = self.peers.iter().filter(waits).count() == 0;
        if *settled { Poll::Ready(()) } else { Poll::Pending }
    }

    fn poll_finish(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Box<Error>>> {
        if let Step::Arrived { message, settled } = self.step {
            // Count the last message as received now. The goodbye reports the count, and is sent
            // before the role takes this message.
            self.channel().connection.note_taken(1);
            self.finish(Some(message), settled);
        } else if let Step::Idle = self.step {
            self.finish(None, false);
        }
        self.poll_departure(waker)
    }

    fn skip_closing_wait(&mut self) -> bool {
        let Step::Leaving(_) = self.step else { return false };
        self.peers.iter().for_each(|peer| peer.line.channel.connection.skip_closing_wait());
        true
    }

    fn take(&mut self) -> &mut Slot {
        let message = match std::mem::replace(&mut self.step, Step::Idle) {
            Step::Arrived { message, .. } => {
                self.channel().connection.note_taken(1);
                message
            }
            Step::Leaving(Departure { last_message: Some(message), .. }) => message,
            _ => panic!("no message has arrived"),
        };
        &mut self.slots.get_mut().unwrap_or_else(PoisonError::into_inner)[message]
    }
}

impl BasicRole {
    #[inline]
    fn channel(&self) -> &Channel {
        &self.peers[self.current].line.channel
    }

    #[inline]
    fn turn_to(&mut self, role: usize) {
        let found = self.peers.binary_search_by_key(&role, |peer| peer.line.channel.peer.role);
        self.current = found.expect("a role talks only to its peers");
    }

    /// Waits until the current peer's batch has a message.
    #[inline]
    fn poll_batch(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Box<Error>>> {
        let Peer { line, batch, .. } = &mut self.peers[self.current];
        if !batch.is_empty() {
            return Poll::Ready(Ok(()));
        }
        let received = line.channel.connection.poll_receive(batch, waker);
        if received.is_pending() {
            self.sends_since_waiting = 0;
        }
        self.write_gathered_if_waiting(received).map_err(|end| Box::new(self.channel().error(end)))
    }

    /// Returns `polled` unchanged. If it is pending, first writes the messages that were held back
    /// for batching, since the peer may need them before it can reply.
    #[inline]
    fn write_gathered_if_waiting<T>(&mut self, polled: Poll<T>) -> Poll<T> {
        if polled.is_pending() {
            for peer in self.peers.iter_mut().filter(|peer| peer.gathered) {
                peer.gathered = false;
                peer.line.channel.connection.write();
            }
        }
        polled
    }

    /// Decodes the first message of the batch into its slot, and gives its number.
    fn decode_next(&mut self, offers: &dyn Fn(usize) -> bool) -> Result<usize, Box<Error>> {
        let Peer { line: Line { channel, .. }, batch, replies_confirm, .. } =
            &mut self.peers[self.current];
        let invalid = |fault| Box::new(channel.error(End::Failed(Arc::new(fault))));
        let bytes = batch.pop().expect("the batch is not empty");
        let (message, payload) = channel.identify(bytes).map_err(invalid)?;
        if !offers(message) {
            let (me, peer) = channel.participants();
            let label = channel.party.outline.messages[message].label;
            return Err(Box::new(Error::unexpected_label(me, peer, label)));
        }
        if *replies_confirm {
            channel.connection.confirm();
        }
        self.step = Step::Decoding;
        let slot = &mut self.slots.get_mut().unwrap_or_else(PoisonError::into_inner)[message];
        channel.decode(message, payload, slot).map_err(invalid)?;
        batch.recycle_if_empty(KEPT_WHILE_BUSY);
        Ok(message)
    }

    #[cold]
    fn transport_error(&self, fault: io::Error) -> Error {
        self.channel().error(End::Failed(Arc::new(fault)))
    }

    fn finish(&mut self, last_message: Option<usize>, in_a_hurry: bool) {
        let in_a_hurry_since = in_a_hurry.then(Instant::now);
        self.leave(Goodbye::Finished, Departure { last_message, error: None, in_a_hurry_since });
    }

    #[cold]
    fn fail(&mut self, error: Error) {
        // `Finished` is how a role under `ignore` normally ends, once its peer is done. So tell the
        // other peers that it finished, and not that it aborted.
        let released = error.kind() == ErrorKind::Finished;
        let goodbye = if released { Goodbye::Finished } else { aborted(error.origin()) };
        let in_a_hurry_since = (!released).then(Instant::now);
        let error = Some(Box::new(error));
        self.leave(goodbye, Departure { last_message: None, error, in_a_hurry_since });
    }

    fn leave(&mut self, goodbye: Goodbye, departure: Departure) {
        self.peers.iter().for_each(|peer| peer.line.channel.connection.leave(goodbye.clone()));
        self.step = Step::Leaving(departure);
    }

    /// If the role is leaving, waits until its process can exit without losing messages, and
    /// returns the role's result. Otherwise returns `Ok` at once.
    #[inline]
    fn poll_departure(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Box<Error>>> {
        let Step::Leaving(departure) = &mut self.step else { return Poll::Ready(Ok(())) };
        self.peers.retain(|Peer { line: Line { channel, .. }, .. }| {
            let polled = channel.connection.poll_departed(departure.in_a_hurry_since, waker);
            if let Poll::Ready(Err(end)) = &polled {
                departure.error.get_or_insert_with(|| Box::new(channel.error(end.clone())));
            }
            polled.is_pending()
        });
        if !self.peers.is_empty() {
            return Poll::Pending;
        }
        Poll::Ready(departure.error.clone().map_or(Ok(()), Err))
    }
}
