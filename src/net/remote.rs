//! The operations of a role whose peers are at the other ends of connections.

use std::any::Any;
use std::io;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Poll, Waker, ready};

use super::connection::{Connection, End, Queued};
use super::frame::{FIRST_LABEL, Queue, Signal, violation};
use super::party::Party;
use super::payload::{self, Encoding, Slot};
use crate::{Error, ErrorKind};

/// So many sends in a row are each written at once. Later ones may be gathered.
const DIRECT_SENDS: u32 = 16;

/// Messages and roles are named by their numbers in the protocol.
pub(crate) struct Remote {
    party: Arc<Party>,
    /// One for each of the party's peers, until the role has left.
    lines: Vec<Line>,
    /// The line of the operation under way.
    current: usize,
    step: Step,
    /// The frame of the send under way.
    frame: Vec<u8>,
    /// Indexed by message. The lock is never taken: it makes a state `Sync` whatever its payloads.
    slots: Mutex<Vec<Slot>>,
    sends_since_waiting: u32,
}

struct Line {
    connection: Connection,
    /// Messages that have arrived, which the role can go through without a lock.
    batch: Queue,
    gathered: bool,
}

enum Step {
    Idle,
    Staged,
    Writing,
    /// The payload of this message is in its slot.
    Arrived(usize),
    /// The role has said its goodbyes.
    Leaving(Departure),
}

enum Departure {
    AfterSend,
    AfterReceive(Option<usize>),
    Failed(Box<Error>),
}

impl Remote {
    pub(super) fn new(party: Arc<Party>, connections: Vec<Connection>) -> Self {
        let line = |connection| Line { connection, batch: Queue::default(), gathered: false };
        Self {
            lines: connections.into_iter().map(line).collect(),
            current: 0,
            step: Step::Idle,
            frame: Vec::new(),
            slots: Mutex::new(party.wire.codecs.iter().map(|_| None).collect()),
            sends_since_waiting: 0,
            party,
        }
    }

    /// Encodes a message for [`Self::poll_send`].
    pub(crate) fn stage(&mut self, message: usize, payload: &dyn Any) {
        let described = &self.party.plan.messages[message];
        let label = described.label;
        self.turn_to(described.receiver);
        let tag = FIRST_LABEL + (message - self.party.peers[self.current].outgoing.start) as u32;
        let limit = self.lines[self.current].connection.max_frame;
        match self.party.wire.codecs[message].encode(
            Encoding::Postcard,
            tag,
            payload,
            &mut self.frame,
            limit,
        ) {
            Ok(()) => self.step = Step::Staged,
            Err(fault) => {
                let text = format!("`{label}` was not sent, as it {fault}");
                self.fail(self.transport(io::Error::new(io::ErrorKind::InvalidInput, text)));
            }
        }
    }

    /// `last` is whether the role ends with this send.
    pub(crate) fn poll_send(
        &mut self,
        last: bool,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Box<Error>>> {
        if let Step::Staged = self.step {
            let line = &mut self.lines[self.current];
            self.sends_since_waiting = self.sends_since_waiting.saturating_add(1);
            match line.connection.send(&self.frame, self.sends_since_waiting > DIRECT_SENDS) {
                Err(end) => self.fail(self.ended(end)),
                Ok(_) if last => self.leave(Signal::Finished, Departure::AfterSend),
                Ok(Queued::Due) => self.step = Step::Writing,
                Ok(Queued::Gathered) => {
                    line.gathered = true;
                    self.step = Step::Idle;
                }
            }
        }
        if let Step::Writing = self.step {
            let written = self.lines[self.current].connection.poll_written(waker);
            match ready!(self.write_gathered_if_waiting(written)) {
                Ok(()) => self.step = Step::Idle,
                Err(end) => self.fail(self.ended(end)),
            }
        }
        self.poll_departure(waker)
    }

    /// Waits for a message from `sender`, which must be one that the role `offers`. Until
    /// [`Self::take`], it gives the same one each time.
    pub(crate) fn poll_arrival(
        &mut self,
        sender: usize,
        offers: impl Fn(usize) -> bool,
        waker: Option<&Waker>,
    ) -> Poll<Result<usize, Box<Error>>> {
        if let Step::Idle = self.step {
            self.turn_to(sender);
            match ready!(self.poll_batch(waker)).and_then(|()| self.decode(offers)) {
                Ok(message) => self.step = Step::Arrived(message),
                Err(error) => self.fail(error),
            }
        }
        if let Step::Arrived(message) | Step::Leaving(Departure::AfterReceive(Some(message))) =
            self.step
        {
            return Poll::Ready(Ok(message));
        }
        self.poll_departure(waker).map_ok(|()| unreachable!("the role has failed"))
    }

    /// Ends a role that has nothing more to send, before it takes its last message if it has one.
    pub(crate) fn poll_finish(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Box<Error>>> {
        match self.step {
            Step::Idle => self.leave(Signal::Finished, Departure::AfterReceive(None)),
            Step::Arrived(last) => {
                self.leave(Signal::Finished, Departure::AfterReceive(Some(last)));
            }
            _ => {}
        }
        self.poll_departure(waker)
    }

    pub(crate) fn take<Payload: 'static>(&mut self) -> Payload {
        payload::take(self.pass())
    }

    pub(crate) fn skip(&mut self) {
        *self.pass() = None;
    }

    /// Moves on from the message that has arrived, and gives its slot.
    #[inline]
    fn pass(&mut self) -> &mut Slot {
        match std::mem::replace(&mut self.step, Step::Idle) {
            Step::Arrived(message) | Step::Leaving(Departure::AfterReceive(Some(message))) => {
                &mut self.slots.get_mut().unwrap_or_else(PoisonError::into_inner)[message]
            }
            _ => panic!("no message has arrived"),
        }
    }

    fn turn_to(&mut self, role: usize) {
        let found = self.party.peers.binary_search_by_key(&role, |peer| peer.role);
        self.current = found.expect("a role talks only to its peers");
    }

    fn poll_batch(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Box<Error>>> {
        let Line { connection, batch, .. } = &mut self.lines[self.current];
        if !batch.is_empty() {
            return Poll::Ready(Ok(()));
        }
        let received = connection.poll_receive(batch, waker);
        if received.is_pending() {
            self.sends_since_waiting = 0;
        }
        self.write_gathered_if_waiting(received).map_err(|end| self.ended(end))
    }

    /// What the role waits for may depend on a message that it has held back.
    fn write_gathered_if_waiting<T>(&mut self, polled: Poll<T>) -> Poll<T> {
        if polled.is_pending() {
            for line in self.lines.iter_mut().filter(|line| line.gathered) {
                line.gathered = false;
                line.connection.write();
            }
        }
        polled
    }

    /// Decodes the next frame of the batch into its message's slot.
    fn decode(&mut self, offers: impl Fn(usize) -> bool) -> Result<usize, Box<Error>> {
        let (party, line) = (&*self.party, &mut self.lines[self.current]);
        let peer = &party.peers[self.current];
        line.connection.confirm();
        let frame = line.batch.pop().expect("the batch is not empty");
        let known = postcard::take_from_bytes::<u32>(frame).ok().and_then(|(tag, bytes)| {
            Some((peer.incoming.clone().nth(tag.checked_sub(FIRST_LABEL)? as usize)?, bytes))
        });
        let Some((message, bytes)) = known else {
            return Err(self.transport(violation("the peer sent a frame with an unknown tag")));
        };
        let label = party.plan.messages[message].label;
        if !offers(message) {
            let (role, peer) = self.names();
            return Err(Box::new(Error::unexpected_label(role, peer, label)));
        }
        let slot = &mut self.slots.get_mut().unwrap_or_else(PoisonError::into_inner)[message];
        match party.wire.codecs[message].decode(
            Encoding::Postcard,
            bytes,
            slot,
            party.limits.max_frame,
        ) {
            Ok(()) => Ok(message),
            Err(fault) => {
                Err(self.transport(violation(format!("the payload of `{label}` {fault}"))))
            }
        }
    }

    #[cold]
    fn fail(&mut self, error: Box<Error>) {
        let released = matches!(*error, Error::Finished { .. });
        let goodbye = if released { Signal::Finished } else { Signal::Aborted };
        self.leave(goodbye, Departure::Failed(error));
    }

    fn leave(&mut self, goodbye: Signal, departure: Departure) {
        self.lines.iter().for_each(|line| line.connection.leave(goodbye));
        self.step = Step::Leaving(departure);
    }

    /// If the role is leaving, waits until its process could exit, and gives its outcome.
    #[inline]
    fn poll_departure(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Box<Error>>> {
        let Step::Leaving(departure) = &self.step else { return Poll::Ready(Ok(())) };
        let (mut error, mut waiting) = (None, false);
        // A fault is reported as soon as no message is at stake.
        let fault = matches!(departure, Departure::Failed(error) if !matches!(**error, Error::Finished { .. }));
        for (index, Line { connection, .. }) in self.lines.iter().enumerate() {
            if fault && !connection.has_unconfirmed() {
                continue;
            }
            let last_send = matches!(departure, Departure::AfterSend) && index == self.current;
            match connection.poll_delivered(waker) {
                Poll::Pending => waiting = true,
                // As in one process, a peer that dies after a send has succeeded does not undo it.
                Poll::Ready(Err(lost)) if last_send || !lost.written => {
                    let (role, peer) = (self.party.name(), self.party.peers[index].name);
                    error = Some(Box::new(Error::transport(role, peer, lost.cause)));
                }
                Poll::Ready(_) => {}
            }
        }
        if waiting {
            return Poll::Pending;
        }
        if let Departure::Failed(first) = departure {
            error = Some(first.clone());
        }
        self.lines.clear();
        Poll::Ready(error.map_or(Ok(()), Err))
    }

    #[cold]
    fn ended(&self, end: End) -> Box<Error> {
        let (role, peer) = self.names();
        Box::new(match end {
            End::Finished => Error::new(ErrorKind::Finished, role, peer),
            End::Aborted => Error::new(ErrorKind::Aborted, role, peer),
            End::Failed(source) => Error::transport(role, peer, source),
            End::Acknowledged => unreachable!("the role has not said goodbye"),
        })
    }

    #[cold]
    fn transport(&self, error: io::Error) -> Box<Error> {
        self.ended(End::Failed(Arc::new(error)))
    }

    fn names(&self) -> (&'static str, &'static str) {
        (self.party.name(), self.party.peers[self.current].name)
    }
}
