//! Implements `try`. Unlike a plain send it is one step with no commitment: the role moves on only
//! once the message is in its receiver's buffer, or has been dropped.

use std::task::{Poll, Waker, ready};

use super::{Activity, Endpoint, Failed, Machine};
use crate::Error;
use crate::buffered::erased::ErasedPayload;
use crate::buffered::inbox::Same;
use crate::buffered::plan::SendOption;

impl Endpoint {
    /// Takes the `try` numbered `transition` if there is room, and otherwise gives the payload back.
    /// `index` is the receiver's, for `[any]` and `[waiting]`.
    #[inline]
    pub fn try_send_in_place<Payload: Send + 'static>(
        &mut self,
        transition: usize,
        index: Option<usize>,
        payload: Payload,
    ) -> Result<Option<Payload>, Error> {
        let send = self.0.send_numbered(transition);
        match self.0.try_send(send, index, || ErasedPayload::new(payload)) {
            Ok(()) => Ok(self.take_unsent()),
            Err(failed) => Err(self.0.error(failed).unboxed()),
        }
    }

    /// Begins to wait until the `try` numbered `transition`, or an incoming option, can be taken.
    #[inline]
    pub fn begin_send_or_receive<Payload: Send + 'static>(
        &mut self,
        transition: usize,
        payload: Payload,
    ) {
        let (send, offer) = (self.0.send_numbered(transition), self.0.outbox.offer());
        *offer = Some(send.carrying(ErasedPayload::new(payload)));
        self.0.received.transition = transition as u32;
        self.0.activity = Activity::SendOrReceive;
    }

    /// The payload of the latest `try`, if that was not taken.
    #[inline]
    pub fn take_unsent<Payload: 'static>(&mut self) -> Option<Payload> {
        self.0.outbox.offer().take().map(|offer| offer.payload.take())
    }
}

impl Machine {
    /// Leaves the message on offer if there is no room.
    #[inline(always)]
    pub(super) fn try_send(
        &mut self,
        send: &SendOption,
        index: Option<usize>,
        payload: impl FnOnce() -> ErasedPayload,
    ) -> Result<(), Failed> {
        let slot = self.receiver(send, index)?;
        let offer = self.outbox.offer();
        *offer = Some(send.carrying(payload()));
        self.try_offer(send, slot)
    }

    fn try_offer(&mut self, send: &SendOption, slot: usize) -> Result<(), Failed> {
        if self.poll_offer(send, slot, None).is_ready() && (self.has_left || self.is_at_end()) {
            // This cannot wait, so links to other processes go on closing in the background.
            let _ = self.poll_departure(None);
        }
        #[cfg(feature = "inspect")]
        self.observe_poll(false, None);
        if self.failure.is_some() { Err(Failed) } else { Ok(()) }
    }

    /// Whichever of the send and the receive was taken last is tried second, so neither starves.
    pub(super) fn poll_send_or_receive(
        &mut self,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Failed>> {
        for receives in [self.receives_first, !self.receives_first] {
            // A role that has taken its last message, or has failed, can only finish doing so.
            if receives || self.has_left {
                let received = self.poll_receive(waker);
                if received.is_ready() || self.has_left {
                    self.receives_first = false;
                    return received;
                }
                continue;
            }
            let send = self.send_numbered(self.received.transition as usize);
            if self.poll_offer(send, self.peers.same(send.to.group), waker).is_ready() {
                (self.receives_first, self.activity) = (true, Activity::Send);
                return self.poll_settle(waker);
            }
        }
        Poll::Pending
    }

    /// Waits for room at the peer in `slot`, and then takes `send` with the message on offer.
    #[inline]
    fn poll_offer(&mut self, send: &SendOption, slot: usize, waker: Option<&Waker>) -> Poll<()> {
        if waker.is_some() {
            self.peers.expect_room(slot);
        }
        let sent = ready!(self.peers.entries[slot].outlet.poll_send(self.outbox.offer(), waker));
        *self.outbox.offer() = None;
        self.move_past(send);
        self.note_receiver(send, slot);
        self.note_outcome(slot, send.message, sent);
        Poll::Ready(())
    }

    /// Whether some `try` of the current state can be taken. If not, `waker` is woken when one may be.
    pub(super) fn can_try(&mut self, waker: Option<&Waker>) -> bool {
        let mut tries = self.state_plan().sends.iter().filter(|send| send.is_try);
        tries.any(|send| self.receiver_with_room(send, waker).is_some())
    }

    /// The slot of a peer to which `send`, which is a `try`, could go now.
    pub(super) fn receiver_with_room(
        &mut self,
        send: &SendOption,
        waker: Option<&Waker>,
    ) -> Option<usize> {
        if send.picks() {
            return self.peers.find_room(std::slice::from_ref(send), send.to.group, waker);
        }
        let slot = self.peers.same(send.to.group);
        self.poll_room(slot, waker).is_ready().then_some(slot)
    }

    pub(super) fn poll_room(&mut self, slot: usize, waker: Option<&Waker>) -> Poll<()> {
        let room = self.peers.entries[slot].outlet.poll_room(waker);
        if room.is_pending() && waker.is_some() {
            self.peers.expect_room(slot);
        }
        room
    }
}
