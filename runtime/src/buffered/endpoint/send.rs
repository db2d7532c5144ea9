//! Implements sends, in two steps. The role first *commits*: it moves to its next state and puts
//! the messages in its outbox, which cannot be undone. It then *settles*: it hands the messages to
//! their receivers in order, waiting whenever a buffer is full.

use std::task::{Poll, Waker, ready};

use super::{Activity, Endpoint, Failed, Machine};
use crate::buffered::ending::Ending;
use crate::buffered::erased::ErasedPayload;
use crate::buffered::inbox::{QueuedMessage, Same};
use crate::buffered::outlet::Unsent;
use crate::buffered::plan::SendOption;
use crate::common::tables::Selector;
use crate::{Error, ErrorKind, Participant};

/// Sending. In these methods, `transition` is the number of one of the current state's send
/// options.
impl Endpoint {
    /// Begins a send to a role that is not a family, or to `[same]`, the member that was last
    /// picked.
    #[inline]
    pub fn begin_send<Payload: Send + 'static>(&mut self, transition: usize, payload: Payload) {
        self.0.begin_send(self.0.send_numbered(transition), ErasedPayload::new(payload));
    }

    /// Begins a send to member `index`, for `[any]` or `[waiting]`. The role fails if there is no
    /// such member, or if `[waiting]` names a member that is not waiting.
    #[inline]
    pub fn begin_send_to<Payload: Send + 'static>(
        &mut self,
        transition: usize,
        index: usize,
        payload: Payload,
    ) {
        self.0.begin_send_to(self.0.send_numbered(transition), index, ErasedPayload::new(payload));
    }

    /// Begins a send to `[all]`. `payload` is called with the index of each member, except those
    /// that the role has already seen as `gone`.
    #[inline]
    pub fn begin_broadcast<Payload: Send + 'static>(
        &mut self,
        transition: usize,
        mut payload: impl FnMut(usize) -> Payload,
    ) {
        let send = self.0.send_numbered(transition);
        self.0.begin_broadcast(send, &mut |index| ErasedPayload::new(payload(index)));
    }

    /// Gives the error that [`Self::begin_send_to`] would fail with, and changes nothing.
    pub fn check_member(&self, transition: usize, index: usize) -> Result<(), Error> {
        let send = self.0.send_numbered(transition);
        let is_valid = self.0.has_left || self.0.slot_to_pick(send, index).is_some();
        if is_valid { Ok(()) } else { Err(self.0.invalid_member(send, index)) }
    }

    /// Finishes the sends that have begun. If the role is at its end, also waits for its links to
    /// other processes to close.
    pub fn poll_settle(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Error>> {
        self.0.poll_settle(waker).map_err(|failed| *self.0.error(failed))
    }

    /// Whether no operation has been left half done.
    pub fn is_settled(&self) -> bool {
        let is_saying_goodbye = self.0.is_at_end() && !self.0.peers.entries.is_empty();
        self.0.outbox.is_empty() && !self.0.received.is_held_back && !is_saying_goodbye
    }
}

impl Machine {
    #[inline]
    fn send_numbered(&self, transition: usize) -> &'static SendOption {
        self.role.sends[transition].as_ref().expect("the transition is a send")
    }

    #[inline(always)]
    pub(super) fn begin_send(&mut self, send: &SendOption, payload: ErasedPayload) {
        if self.commit(send) {
            self.enqueue(send, self.peers.same(send.group), payload);
        }
    }

    pub(super) fn begin_send_to(
        &mut self,
        send: &SendOption,
        index: usize,
        payload: ErasedPayload,
    ) {
        if self.has_nobody_to_answer() {
            // No member is waiting, so no index could be valid. Give this ignored role
            // `Error::Finished`, and not `InvalidMember`.
            self.refuse_send(send);
        }
        if !self.commit(send) {
            return;
        }
        match self.slot_to_pick(send, index) {
            Some(slot) => {
                self.peers.pick(send.group, slot);
                self.enqueue(send, slot, payload);
            }
            None => drop(self.fail(self.invalid_member(send, index), self.who())),
        }
    }

    pub(super) fn begin_broadcast(
        &mut self,
        send: &SendOption,
        payload: &mut dyn FnMut(usize) -> ErasedPayload,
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
        for slot in guard.0.peers.first_slots(send.group) {
            let peer = &guard.0.peers.entries[slot];
            if !peer.is_absent {
                guard.0.enqueue(send, slot, payload(peer.index));
            }
        }
        std::mem::forget(guard);
        if self.outbox.is_empty() {
            self.release_if_idle(self.name_of(send.group).into());
        }
    }

    /// Moves on to the state after `send`, and returns whether the role can still send.
    #[inline(always)]
    fn commit(&mut self, send: &SendOption) -> bool {
        self.activity = Activity::Send;
        self.state = send.next as u32;
        if self.has_left {
            self.refuse_send(send);
        }
        !self.has_left
    }

    /// Fails a send by a role that is no longer in its session: with the role's earlier error if it
    /// has one, and otherwise with `Error::Finished`. The second case arises when the role's final
    /// receive was cancelled after it had already said goodbye to its peers.
    #[cold]
    fn refuse_send(&mut self, send: &SendOption) {
        let error = Error::new(ErrorKind::Finished, self.participant(), self.name_of(send.group));
        self.fail(error, self.who());
    }

    #[inline(always)]
    fn enqueue(&mut self, send: &SendOption, slot: usize, payload: ErasedPayload) {
        self.peers.stop_waiting(send.group, slot);
        let queued = QueuedMessage { message: send.message, lane: send.lane, payload };
        self.outbox.push(slot, queued);
    }

    #[inline]
    fn slot_to_pick(&self, send: &SendOption, index: usize) -> Option<usize> {
        let slot = self.peers.slot_of(send.group, index)?;
        (send.selector != Selector::Waiting || self.peers.is_waiting(slot)).then_some(slot)
    }

    #[cold]
    fn invalid_member(&self, send: &SendOption, index: usize) -> Error {
        let member = Participant::member(self.name_of(send.group), index);
        match self.peers.slot_of(send.group, index) {
            Some(_) => Error::not_waiting(self.participant(), member),
            None => Error::new(ErrorKind::InvalidMember, self.participant(), member),
        }
    }

    /// Whether `send` is available: false only for a send to `[any]` or `[waiting]` that has no
    /// member to pick.
    pub(super) fn is_possible(&self, send: &SendOption) -> bool {
        match send.selector {
            Selector::Any => !self.peers.first_slots(send.group).is_empty(),
            Selector::Waiting => self.peers.waiting(send.group).len() > 0,
            Selector::Only | Selector::Same | Selector::All => true,
        }
    }

    pub(super) fn poll_settle(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        while let Some(queued) = &self.outbox.first {
            let (slot, message) = (self.outbox.first_slot, Some(queued.message));
            let sent =
                ready!(self.peers.entries[slot].outlet.poll_send(&mut self.outbox.first, waker));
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

    /// Handles a message that could not be sent. It is dropped if the protocol allows for that
    /// loss, and otherwise the role fails.
    #[cold]
    fn not_sent(&mut self, slot: usize, message: Option<u32>, why: Unsent) {
        match why {
            Unsent::Closed(ending) if self.may_lose_messages(slot, &ending) => {
                self.trace("dropped", slot, message);
                if self.outbox.is_empty() {
                    self.release_if_idle(self.participant_in(slot));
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

    /// Whether the protocol tolerates lost messages on the closed link in `slot`. It does if either
    /// end is unreliable, or if this role is ignored and the peer has finished.
    pub(super) fn may_lose_messages(&self, slot: usize, ending: &Ending) -> bool {
        let may_break = self.role.groups[self.peers.entries[slot].group as usize].may_break;
        may_break || (self.role.table.ignored && ending.is_finished())
    }
}
