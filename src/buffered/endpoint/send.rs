//! Sends. A role first commits to a send, which puts its letters in the outbox and cannot be undone.
//! It then *settles*: it hands the letters over in order, waiting for room where it must.

use std::task::{Poll, Waker, ready};

use super::{Endpoint, Failed, Machine, Task};
use crate::buffered::ending::Ending;
use crate::buffered::inbox::{Letter, Same};
use crate::buffered::outlet::Unsent;
use crate::buffered::parcel::Parcel;
use crate::buffered::plan::Outgoing;
use crate::buffered::tables::Selector;
use crate::{Error, ErrorKind, Participant};

/// Each `transition` is the number of a send of the current state.
impl Endpoint {
    /// Commits to a send to a plain role or to `[same]`.
    #[inline]
    pub fn begin_send<Payload: Send + 'static>(&mut self, transition: usize, payload: Payload) {
        self.0.begin_send(self.0.send_numbered(transition), Parcel::new(payload));
    }

    /// Commits to a send to `[any]` or `[waiting]`. An index that cannot be picked fails the role.
    #[inline]
    pub fn begin_send_to<Payload: Send + 'static>(
        &mut self,
        transition: usize,
        index: usize,
        payload: Payload,
    ) {
        self.0.begin_send_to(self.0.send_numbered(transition), index, Parcel::new(payload));
    }

    /// Commits to a send to `[all]`. `payload` is called with the index of each member, except for
    /// those whose going has been reported.
    #[inline]
    pub fn begin_broadcast<Payload: Send + 'static>(
        &mut self,
        transition: usize,
        mut payload: impl FnMut(usize) -> Payload,
    ) {
        let send = self.0.send_numbered(transition);
        self.0.begin_broadcast(send, &mut |index| Parcel::new(payload(index)));
    }

    /// Gives the error that [`Self::begin_send_to`] would fail with, and changes nothing.
    pub fn check_member(&self, transition: usize, index: usize) -> Result<(), Error> {
        let send = self.0.send_numbered(transition);
        let is_valid = self.0.has_left || self.0.slot_to_pick(send, index).is_some();
        if is_valid { Ok(()) } else { Err(self.0.invalid_member(send, index)) }
    }

    /// Completes what the role has committed to: its sends and, at its end, its goodbyes.
    pub fn poll_settle(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Error>> {
        self.0.poll_settle(waker).map_err(|failed| *self.0.error(failed))
    }

    /// Whether no operation has been left half done.
    pub fn is_settled(&self) -> bool {
        let is_saying_goodbye = self.0.is_at_end() && !self.0.roster.peers.is_empty();
        self.0.outbox.is_empty() && !self.0.received.is_held_back && !is_saying_goodbye
    }
}

impl Machine {
    #[inline]
    fn send_numbered(&self, transition: usize) -> &'static Outgoing {
        self.role.sends[transition].as_ref().expect("the transition is a send")
    }

    #[inline(always)]
    pub(super) fn begin_send(&mut self, send: &Outgoing, payload: Parcel) {
        if self.commit(send) {
            self.post(send, self.roster.same(send.group), payload);
        }
    }

    pub(super) fn begin_send_to(&mut self, send: &Outgoing, index: usize, payload: Parcel) {
        if self.has_nobody_to_answer() {
            // No index is right here, so the role is released and not blamed for this one.
            self.refuse_send(send);
        }
        if !self.commit(send) {
            return;
        }
        match self.slot_to_pick(send, index) {
            Some(slot) => {
                self.roster.pick(send.group, slot);
                self.post(send, slot, payload);
            }
            None => drop(self.fail(self.invalid_member(send, index), self.who())),
        }
    }

    pub(super) fn begin_broadcast(
        &mut self,
        send: &Outgoing,
        payload: &mut dyn FnMut(usize) -> Parcel,
    ) {
        /// Fails the role if `payload` panics, as some members would be left out of the broadcast.
        struct FailOnPanic<'a>(&'a mut Machine, usize);
        impl Drop for FailOnPanic<'_> {
            fn drop(&mut self) {
                let (role, family) = (self.0.participant(), self.0.name_of(self.1));
                let error = Error::new(ErrorKind::Aborted, role, family).blaming_its_own_role();
                self.0.fail(error, self.0.who());
            }
        }

        if !self.commit(send) {
            return;
        }
        let guard = FailOnPanic(self, send.group);
        for slot in guard.0.roster.first_slots(send.group) {
            let peer = &guard.0.roster.peers[slot];
            if !peer.is_absent {
                guard.0.post(send, slot, payload(peer.index));
            }
        }
        std::mem::forget(guard);
        if self.outbox.is_empty() {
            self.release_if_forsaken(self.name_of(send.group).into());
        }
    }

    /// Moves on to the state after `send`, and returns whether the role can still send.
    #[inline(always)]
    fn commit(&mut self, send: &Outgoing) -> bool {
        self.task = Task::Send;
        self.state = send.next as u32;
        if self.has_left {
            self.refuse_send(send);
        }
        !self.has_left
    }

    /// Fails with `Error::Finished`, unless the role has an error already. A role that has left
    /// without one took its last message in a receive that was cancelled, and the send must not seem
    /// to succeed.
    #[cold]
    fn refuse_send(&mut self, send: &Outgoing) {
        let error = Error::new(ErrorKind::Finished, self.participant(), self.name_of(send.group));
        self.fail(error, self.who());
    }

    #[inline(always)]
    fn post(&mut self, send: &Outgoing, slot: usize, payload: Parcel) {
        self.roster.stop_waiting(send.group, slot);
        let letter = Letter { message: send.message, lane: send.lane, payload };
        self.outbox.push(slot, letter);
    }

    #[inline]
    fn slot_to_pick(&self, send: &Outgoing, index: usize) -> Option<usize> {
        let slot = self.roster.slot_of(send.group, index)?;
        (send.selector != Selector::Waiting || self.roster.is_waiting(slot)).then_some(slot)
    }

    #[cold]
    fn invalid_member(&self, send: &Outgoing, index: usize) -> Error {
        let member = Participant::member(self.name_of(send.group), index);
        Error::new(ErrorKind::InvalidMember, self.participant(), member)
    }

    /// Whether `send` has anyone to pick, if it picks a member at all.
    pub(super) fn is_possible(&self, send: &Outgoing) -> bool {
        match send.selector {
            Selector::Any => !self.roster.first_slots(send.group).is_empty(),
            Selector::Waiting => self.roster.waiting(send.group).len() > 0,
            Selector::Only | Selector::Same | Selector::All => true,
        }
    }

    pub(super) fn poll_settle(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        while let Some(letter) = &self.outbox.first {
            let (slot, message) = (self.outbox.first_slot, Some(letter.message));
            let sent =
                ready!(self.roster.peers[slot].outlet.poll_send(&mut self.outbox.first, waker));
            self.outbox.advance();
            match sent {
                Ok(()) => self.trace("sent", slot, message),
                Err(why) => self.not_sent(slot, message, *why),
            }
        }
        if self.has_left || self.is_at_end() {
            self.poll_departure(waker)
        } else {
            Poll::Ready(Ok(()))
        }
    }

    /// Either accepts that a message is lost, where the proof allows for that, or fails the role.
    #[cold]
    fn not_sent(&mut self, slot: usize, message: Option<u32>, why: Unsent) {
        match why {
            Unsent::Closed(ending) if self.may_lose_messages(slot, &ending) => {
                self.trace("dropped", slot, message);
                if self.outbox.is_empty() {
                    self.release_if_forsaken(self.participant_in(slot));
                }
            }
            Unsent::Closed(ending) => drop(self.fail_on_link(slot, ending)),
            #[cfg(feature = "net")]
            Unsent::Invalid(why) => {
                let error =
                    Error::transport(self.participant(), self.participant_in(slot), why.into());
                self.fail(error.blaming_its_own_role(), self.who());
            }
        }
    }

    /// Whether the proof allows for messages being lost on the link in `slot`, which has closed.
    pub(super) fn may_lose_messages(&self, slot: usize, ending: &Ending) -> bool {
        let may_break = self.role.groups[self.roster.peers[slot].group as usize].may_break;
        may_break || (self.role.table.ignored && ending.is_finished())
    }
}
