//! Implements sends, in two steps. The role first *commits*: it moves to its next state and puts
//! the messages in its outbox, which cannot be undone. It then *settles*: it hands the messages to
//! their receivers in order, waiting whenever a buffer is full.

use std::task::{Poll, Waker};

use super::{Activity, Endpoint, Failed, Machine};
use crate::buffered::ending::Ending;
use crate::buffered::erased::ErasedPayload;
use crate::buffered::inbox::{QueuedMessage, Same};
use crate::buffered::outlet::Unsent;
use crate::buffered::plan::SendOption;
use crate::common::error::InvalidPick;
use crate::common::tables::Selector;
use crate::{Error, ErrorKind, Participant};

/// Sending. In these methods, `transition` is the number of one of the current state's send
/// options.
impl Endpoint {
    /// Begins a send to a role that is not a family, or to `[same]`, the member that was last
    /// picked.
    #[inline]
    pub fn begin_send<Payload: Send + 'static>(&mut self, transition: usize, payload: Payload) {
        self.0.begin_send(self.0.send_numbered(transition), None, || ErasedPayload::new(payload));
    }

    /// Begins a send to member `index`, for `[any]` or `[waiting]`. The role fails if there is no
    /// such member, or if the selector does not allow that one.
    #[inline]
    pub fn begin_send_to<Payload: Send + 'static>(
        &mut self,
        transition: usize,
        index: usize,
        payload: Payload,
    ) {
        self.0.begin_send(self.0.send_numbered(transition), Some(index), || {
            ErasedPayload::new(payload)
        });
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

    /// Whether [`Self::begin_send_to`] would accept this index.
    pub fn can_pick(&self, transition: usize, index: usize) -> bool {
        self.0.has_left || self.0.slot_to_pick(self.0.send_numbered(transition), index).is_some()
    }

    /// The name of the role or family that a send goes to.
    pub(crate) fn receiver_name(&self, transition: usize) -> &'static str {
        self.0.name_of(self.0.send_numbered(transition).to.group)
    }

    /// Of several sends that share a method, the one whose statuses fit the member with this index.
    /// If none does it gives the first, which will then fail.
    pub fn transition_for(&self, transitions: &[usize], index: usize) -> usize {
        *transitions.iter().find(|&&it| self.can_pick(it, index)).unwrap_or(&transitions[0])
    }

    /// Finishes the sends that have begun. If the role is at its end, also waits for its links to
    /// other processes to close.
    pub fn poll_settle(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Error>> {
        let polled = self.0.poll_settle(waker);
        #[cfg(feature = "inspect")]
        self.0.observe_poll(polled.is_pending(), waker);
        polled.map_err(|failed| *self.0.error(failed))
    }

    /// Whether no operation has been left half done.
    pub fn is_settled(&self) -> bool {
        let is_saying_goodbye = self.0.is_at_end() && !self.0.peers.entries.is_empty();
        self.0.outbox.is_empty() && !self.0.received.is_held_back && !is_saying_goodbye
    }
}

impl SendOption {
    #[inline(always)]
    pub(super) fn carrying(&self, payload: ErasedPayload) -> QueuedMessage {
        QueuedMessage { message: self.message, lane: self.lane, payload }
    }
}

impl Machine {
    #[inline]
    pub(super) fn send_numbered(&self, transition: usize) -> &'static SendOption {
        self.role.sends[transition].as_ref().expect("the transition is a send")
    }

    /// Begins a send to one peer. `index` is the receiver's, for `[any]` and `[waiting]`. The payload
    /// is erased last, so that it is written straight into the outbox.
    #[inline(always)]
    pub(super) fn begin_send(
        &mut self,
        send: &SendOption,
        index: Option<usize>,
        payload: impl FnOnce() -> ErasedPayload,
    ) {
        let receiver = self.receiver(send, index);
        self.commit(send);
        if let Ok(slot) = receiver {
            self.note_receiver(send, slot);
            self.outbox.push(slot, || send.carrying(payload()));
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

        self.commit(send);
        if self.has_left {
            self.refuse_send(send);
            return;
        }
        let guard = FailOnPanic(self, send.to.group);
        let machine = &mut *guard.0;
        let mut enqueue = |machine: &mut Self, slot: usize| {
            let payload = payload(machine.peers.entries[slot].index);
            machine.note_receiver(send, slot);
            machine.peers.start_send_timeout(slot);
            machine.outbox.push(slot, || send.carrying(payload));
        };
        if send.to.by_status {
            machine.peers.selected(&send.to).into_iter().for_each(|slot| enqueue(machine, slot));
        } else {
            for slot in machine.peers.first_slots(send.to.group) {
                if !machine.peers.entries[slot].is_absent {
                    enqueue(machine, slot);
                }
            }
        }
        std::mem::forget(guard);
        if self.outbox.is_empty() {
            self.release_if_idle(self.name_of(send.to.group).into());
        }
    }

    /// Moves on to the state after `send`.
    #[inline(always)]
    fn commit(&mut self, send: &SendOption) {
        self.activity = Activity::Send;
        self.move_past(send);
    }

    #[inline(always)]
    pub(super) fn move_past(&mut self, send: &SendOption) {
        #[cfg(feature = "sim")]
        self.observe_send(send);
        #[cfg(feature = "names")]
        {
            self.sent_from = self.state;
        }
        self.state = send.next as u32;
    }

    /// The slot of the one peer that `send` is to go to. Fails the role if it cannot go there.
    #[inline(always)]
    pub(super) fn receiver(
        &mut self,
        send: &SendOption,
        index: Option<usize>,
    ) -> Result<usize, Failed> {
        if self.has_left {
            return Err(self.refuse_send(send));
        }
        let Some(index) = index else { return Ok(self.peers.same(send.to.group)) };
        self.slot_to_pick(send, index).ok_or_else(|| self.refuse_member(send, index))
    }

    #[cold]
    fn refuse_member(&mut self, send: &SendOption, index: usize) -> Failed {
        if self.has_nobody_to_answer() {
            // No index could be valid, so this ignored role gets `Finished` and not `InvalidMember`.
            return self.refuse_send(send);
        }
        self.fail(self.invalid_member(send, index), self.who())
    }

    /// Fails a send by a role that is no longer in its session: with the role's earlier error if it
    /// has one, and otherwise with `Error::Finished`. The second case arises when the role's final
    /// receive was cancelled after it had already said goodbye to its peers.
    #[cold]
    fn refuse_send(&mut self, send: &SendOption) -> Failed {
        let error =
            Error::new(ErrorKind::Finished, self.participant(), self.name_of(send.to.group));
        self.fail(error, self.who())
    }

    /// Updates what the role remembers of the peer in `slot`, to which `send` goes.
    #[inline(always)]
    pub(super) fn note_receiver(&mut self, send: &SendOption, slot: usize) {
        if send.picks() {
            self.peers.pick(send.to.group, slot);
        }
        self.peers.stop_waiting(send.to.group, slot);
        if let Some(class) = send.becomes {
            self.peers.set_status(&mut self.inbox.lock(), slot, class);
        }
    }

    #[inline(always)]
    fn slot_to_pick(&self, send: &SendOption, index: usize) -> Option<usize> {
        let slot = self.peers.slot_of(send.to.group, index)?;
        let is_allowed = send.selector != Selector::Waiting || self.peers.is_waiting(slot);
        (is_allowed && self.peers.is_selected(&send.to, slot)).then_some(slot)
    }

    #[cold]
    fn invalid_member(&self, send: &SendOption, index: usize) -> Error {
        let (slot, group) =
            (self.peers.slot_of(send.to.group, index), &self.role.groups[send.to.group]);
        let has_hung_up = |slot| self.inbox.lock().ending(slot).is_some();
        let why = match slot {
            None if self.peers.is_itself(send.to.group, index) => InvalidPick::Itself,
            None if !group.joins => InvalidPick::OutOfRange,
            _ if send.to.by_status => InvalidPick::WrongStatus,
            Some(slot) if !has_hung_up(slot) => InvalidPick::NotWaiting,
            _ => InvalidPick::HungUp,
        };
        let member = Participant::member(self.name_of(send.to.group), index);
        Error::invalid_member(
            self.participant(),
            member,
            slot.is_some() || why == InvalidPick::Itself,
            why,
        )
    }

    /// Whether `send` is available, given room: false only if it has no member to pick.
    pub(super) fn is_possible(&self, send: &SendOption) -> bool {
        match send.selector {
            Selector::Any => self.peers.count(&send.to) > 0,
            Selector::Waiting => self.peers.waiting(send.to.group).len() > 0,
            Selector::Only | Selector::Same | Selector::All => true,
        }
    }

    pub(super) fn poll_settle(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        while let Some(queued) = &self.outbox.first {
            let (slot, message) = (self.outbox.first_slot, queued.message);
            let sent = self.peers.entries[slot].outlet.poll_send(&mut self.outbox.first, waker);
            let Poll::Ready(sent) = sent else {
                self.peers.expect_room(slot);
                return Poll::Pending;
            };
            self.outbox.advance();
            self.note_outcome(slot, message, sent);
        }
        if self.has_left || self.is_at_end() {
            self.poll_departure(waker)
        } else {
            Poll::Ready(Ok(()))
        }
    }

    #[inline(always)]
    pub(super) fn note_outcome(
        &mut self,
        slot: usize,
        message: u32,
        sent: Result<(), Box<Unsent>>,
    ) {
        match sent {
            Ok(()) => self.trace("sent", slot, Some(message)),
            Err(why) => self.not_sent(slot, message, *why),
        }
    }

    /// Handles a message that could not be sent. It is dropped if the protocol allows for that
    /// loss, and otherwise the role fails.
    #[cold]
    fn not_sent(&mut self, slot: usize, message: u32, why: Unsent) {
        let is_droppable = self.session.plan.tables.messages[message as usize].droppable;
        match why {
            Unsent::Closed(ending)
                if self.may_lose_messages(slot, &ending)
                    || (is_droppable && ending.is_finished()) =>
            {
                self.trace("dropped", slot, Some(message));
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
