//! Implements receives, gathers, `gone` and `no`. The inbox chooses which option to take. This module
//! takes it, and stores the payloads until generated code, which knows their types, unpacks them.

use std::task::{Poll, Waker, ready};

use super::leave::RoleFailure;
use super::{Activity, Endpoint, Failed, Machine};
use crate::Error;
use crate::buffered::buffers;
use crate::buffered::each::Each;
use crate::buffered::erased::ErasedPayload;
use crate::buffered::inbox::{Choice, InboxState, QueuedMessage, leave_waker, wake};
use crate::buffered::peers::PeerTable;
use crate::buffered::plan::{IncomingOption, Wants};

/// The result of the latest receive, stored until generated code unpacks it.
#[derive(Default)]
pub(super) struct Received {
    /// The option that was taken. Until then, the `try` of a `send_x_or_recv`.
    pub(super) transition: u32,
    /// Whether this is the role's final receive, and its result is being withheld until the role's
    /// links to other processes have closed.
    pub(super) is_held_back: bool,
    /// Whether a final receive is to wait until the role's messages are delivered before it takes
    /// anything. Such a receive clears this, and is pending.
    awaits_delivery_first: bool,
    /// The index of the family member that sent the message, or that is gone.
    member: usize,
    message: Option<QueuedMessage>,
    #[expect(clippy::box_collection, reason = "the many roles that never gather pay for one word")]
    answers: Option<Box<Vec<Answer>>>,
    /// The type-erased function, given to [`Endpoint::unpacking`], that extracts the received
    /// values.
    unpacker: Option<ErasedPayload>,
}

/// One member's part in a gather: the message that it sent, or the fact that it is gone.
pub struct Answer {
    slot: u32,
    index: usize,
    /// `None` if the member is gone.
    queued: Option<QueuedMessage>,
}

impl Answer {
    /// The number of the message that the member sent, or `None` if the member is gone.
    pub fn message(&self) -> Option<usize> {
        self.queued.as_ref().map(|queued| queued.message as usize)
    }

    /// Takes the payload of the member's message. Panics if the member is gone.
    #[inline]
    pub fn take<Payload: 'static>(self) -> Payload {
        self.queued.expect("the member sent a message").payload.take()
    }
}

/// Receiving. Once a receive has completed, `transition`, `member` and the `take` methods return
/// its result.
impl Endpoint {
    /// Begins a receive, which `poll_activity` then carries out.
    #[inline]
    pub(crate) fn begin_receive(&mut self) {
        self.0.activity = Activity::Receive;
    }

    /// Like [`Self::begin_receive`], for a role that will take none of its other options. So the
    /// receive fails if nothing can come, and does not wait for ever.
    #[inline]
    pub(crate) fn begin_receive_only(&mut self) {
        self.0.activity = Activity::ReceiveOnly;
    }

    /// Makes the receive under way give up on the unreliable peers that hold it up.
    pub(crate) fn make_overdue(&mut self) {
        self.0.activity = Activity::ReceiveOverdue;
    }

    pub(crate) fn is_overdue(&self) -> bool {
        matches!(self.0.activity, Activity::ReceiveOverdue)
    }

    /// Waits for one of the state's receive or `gone` options, and takes it. This is cancel-safe.
    pub fn poll_receive(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Error>> {
        let polled = self.0.poll_receive(waker);
        #[cfg(feature = "inspect")]
        self.0.observe_poll(polled.is_pending(), waker);
        polled.map_err(|failed| *self.0.error(failed))
    }

    /// Like [`Self::poll_receive`], but a final receive takes nothing until the role's messages have
    /// been delivered, so that it can be abandoned for another option until then.
    pub(crate) fn poll_receive_in_place(
        &mut self,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Error>> {
        self.0.poll_receive_in_place(waker).map_err(|failed| *self.0.error(failed))
    }

    /// If the role is leaving, lets it do so as soon as its result is known, without waiting for
    /// its peers to answer its goodbyes. Returns whether it is leaving.
    pub(crate) fn skip_closing_wait(&mut self) -> bool {
        if self.0.has_left {
            self.0.peers.entries.iter().for_each(|peer| peer.outlet.skip_closing_wait());
        }
        self.0.has_left
    }

    /// Whether a pending receive can no longer be abandoned for another option. That is so once the
    /// role has taken its last message or has failed, and is only waiting for its links to close.
    pub fn is_leaving(&self) -> bool {
        self.0.has_left
    }

    /// The number of the transition that was taken.
    #[inline]
    pub fn transition(&self) -> usize {
        self.0.received.transition as usize
    }

    /// The index of the member that sent the message, or that is gone.
    #[inline]
    pub fn member(&self) -> usize {
        self.0.received.member
    }

    /// Takes the payload of the message.
    #[inline]
    pub fn take<Payload: 'static>(&mut self) -> Payload {
        self.0.received.message.take().expect("a message has been received").payload.take()
    }

    /// Takes the payloads of a gather in which all members sent the same label.
    pub fn take_each<Payload: 'static>(&mut self) -> Each<Payload> {
        self.take_mixed(Answer::take)
    }

    /// Takes the result of a gather, converting each member's message or absence with `unpack`.
    pub fn take_mixed<T>(&mut self, mut unpack: impl FnMut(Answer) -> T) -> Each<T> {
        let answers = self.0.received.answers.get_or_insert_default();
        let each = Each(answers.drain(..).map(|it| (it.index, unpack(it))).collect());
        if answers.capacity() > buffers::MAX_KEPT {
            answers.shrink_to_fit();
        }
        each
    }

    /// Sets the function that extracts a receive's values, for when they are more than the payload,
    /// such as the sender's index followed by the payload.
    #[inline]
    pub fn unpacking<Values: 'static>(mut self, unpack: fn(&mut Self) -> Values) -> Self {
        self.0.received.unpacker = Some(ErasedPayload::new(unpack));
        self
    }

    /// Takes the received values, using the function given to `unpacking` if there is one, and
    /// otherwise just the payload.
    #[inline]
    pub(crate) fn unpack<Values: 'static>(&mut self) -> Values {
        match self.0.received.unpacker.take() {
            Some(unpacker) => unpacker.take::<fn(&mut Self) -> Values>()(self),
            None => self.take(),
        }
    }

    /// Undoes [`Self::unpacking`], for a receive that is not going to complete.
    pub(crate) fn cancel_unpacking(&mut self) {
        self.0.received.unpacker = None;
        #[cfg(feature = "inspect")]
        self.0.observe_state();
    }
}

impl Machine {
    fn poll_receive_in_place(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        self.received.awaits_delivery_first = true;
        let received = self.poll_receive(waker);
        if std::mem::take(&mut self.received.awaits_delivery_first) {
            return received;
        }
        ready!(self.poll_delivered(waker));
        self.poll_receive(waker)
    }

    #[cold]
    pub(super) fn poll_overdue(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        loop {
            let received = self.poll_receive_in_place(waker);
            if received.is_ready() || self.waits_on_any() || self.give_up().is_empty() {
                return received;
            }
        }
    }

    pub(super) fn poll_receive(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        if !self.received.is_held_back {
            let next = ready!(self.poll_take(waker))?;
            if next != self.role.table.end {
                (self.state, self.activity) = (next as u32, Activity::Receive);
                return Poll::Ready(Ok(()));
            }
            self.received.is_held_back = true;
        }
        ready!(self.poll_departure(waker))?;
        self.received.is_held_back = false;
        self.state = self.role.table.end as u32;
        Poll::Ready(Ok(()))
    }

    /// Takes a receive or `gone` option, stores its result in `self.received`, and returns the
    /// number of the next state.
    #[inline(always)]
    fn poll_take(&mut self, waker: Option<&Waker>) -> Poll<Result<usize, Failed>> {
        if self.has_left || !self.outbox.is_empty() {
            ready!(self.poll_settle(waker))?;
        }
        // Nothing takes a message that has no payload.
        self.received.message = None;
        let mut inbox = self.inbox.lock();
        self.peers.catch_up(&mut inbox);
        let (option, slot) = match self.choose(&inbox) {
            Ok(Some(chosen)) => chosen,
            Ok(None) => {
                inbox.awaits_whole_groups =
                    self.state_plan().incoming.iter().all(IncomingOption::needs_all);
                let _displaced = leave_waker(&mut inbox.waker, waker);
                drop(inbox);
                self.peers.free_gone_members();
                return Poll::Pending;
            }
            Err(failure) => {
                drop(inbox);
                return self.poll_failure(*failure, waker);
            }
        };
        if let Some(entry) = option.entry {
            self.received.transition = option.transition as u32;
            return Poll::Ready(Ok(entry as usize));
        }
        if self.received.awaits_delivery_first && option.next == self.role.table.end {
            self.received.awaits_delivery_first = false;
            return Poll::Pending;
        }
        self.received.transition = option.transition as u32;
        if let Wants::Message { .. } | Wants::MessageFromSame(_) = option.wants {
            let sender = inbox.take(slot, &mut self.received.message);
            if let Some(class) = option.becomes {
                self.peers.set_status(&mut inbox, slot, class);
            }
            drop(inbox);
            wake(sender);
            self.peers.pick(option.from.group, slot);
            self.peers.heard(option.from.group, slot);
            self.trace("received", slot, self.received.message.as_ref().map(|it| it.message));
            self.received.member = self.peers.entries[slot].index;
        } else {
            let senders = self.received.take_rest(&mut inbox, &mut self.peers, option, slot);
            drop(inbox);
            senders.into_iter().for_each(Waker::wake);
            self.trace_rest(option, slot);
        }
        #[cfg(feature = "sim")]
        self.observe_option(|it| it == option.transition);
        self.peers.free_gone_members();
        Poll::Ready(Ok(option.next))
    }

    /// Waits until all that the role has sent has reached its peers' processes. Every link is
    /// polled, so that the peers are asked side by side.
    pub(super) fn poll_delivered(&self, waker: Option<&Waker>) -> Poll<()> {
        let mut delivered = Poll::Ready(());
        for peer in &self.peers.entries {
            if peer.outlet.poll_delivered(waker).is_pending() {
                delivered = Poll::Pending;
            }
        }
        delivered
    }

    /// Chooses the receive or `gone` option to take, and the index in `peers.entries` of the peer
    /// involved. `None` means that the role should wait.
    #[inline(always)]
    pub(super) fn choose(
        &self,
        inbox: &InboxState,
    ) -> Result<Option<(&'static IncomingOption, usize)>, Box<RoleFailure>> {
        match inbox.choose(self.state_plan(), &self.peers) {
            // A `no`, or the `_` branch of a gather, can always be taken once there are no members.
            // Stop an ignored role here, or it could loop for ever on its own.
            Choice::Take {
                option: option @ IncomingOption { wants: Wants::Mixed(_) | Wants::Nobody, .. },
                ..
            } if option.next != self.role.table.end && self.has_nothing_left(inbox) => {
                Err(self.out_of_peers(inbox))
            }
            Choice::Take { option, slot } => Ok(Some((option, slot))),
            Choice::Wait => Ok(None),
            Choice::Fail { slot } => Err(self.failure_in_inbox(inbox, slot)),
            Choice::Never
                if matches!(self.activity, Activity::ReceiveOnly) || !self.has_other_options() =>
            {
                Err(self.dead_end(inbox))
            }
            Choice::Never if self.has_nothing_left(inbox) => Err(self.out_of_peers(inbox)),
            Choice::Never => Ok(None),
        }
    }

    /// Whether the role could send or time out instead of receiving.
    pub(super) fn has_other_options(&self) -> bool {
        let state = self.state_plan();
        state.timeout.is_some() || state.sends.iter().any(|send| self.is_possible(send))
    }

    /// Drops the payloads of the latest receive.
    pub(super) fn discard_received(&mut self) {
        self.received.message = None;
        self.received.answers.iter_mut().for_each(|answers| answers.clear());
    }

    fn trace_rest(&self, option: &IncomingOption, slot: usize) {
        if !cfg!(any(feature = "tracing", feature = "sim")) {
            return;
        }
        match option.wants {
            Wants::Gather(_) | Wants::Mixed(_) => {
                for Answer { slot, queued, .. } in self.received.answers.iter().flat_map(|it| &**it)
                {
                    let message = queued.as_ref().map(|queued| queued.message);
                    self.trace(
                        if message.is_some() { "received" } else { "gone" },
                        *slot as usize,
                        message,
                    );
                }
            }
            Wants::GoneAny | Wants::GoneSame => self.trace("gone", slot, None),
            Wants::GoneAll { .. } => {
                self.peers
                    .selected(&option.from)
                    .into_iter()
                    .for_each(|slot| self.trace("gone", slot, None));
            }
            Wants::Message { .. } | Wants::MessageFromSame(_) | Wants::Nobody => {}
        }
    }
}

impl Received {
    /// Takes a gather, a `gone` or a `no`. Returns the wakers of the senders that now have room in
    /// their buffers.
    #[inline(never)]
    fn take_rest(
        &mut self,
        inbox: &mut InboxState,
        peers: &mut PeerTable,
        option: &IncomingOption,
        slot: usize,
    ) -> Vec<Waker> {
        let (group, mut senders) = (option.from.group, Vec::new());
        match option.wants {
            Wants::Gather(_) | Wants::Mixed(_) => {
                // Only answers without a payload can be left over from the previous gather, so
                // clearing them runs no user destructor under the inbox's lock.
                let answers = self.answers.get_or_insert_default();
                answers.clear();
                if option.from.by_status {
                    for slot in peers.selected(&option.from) {
                        senders.extend(Self::take_answer(answers, inbox, peers, option, slot));
                    }
                } else {
                    for slot in peers.first_slots(group) {
                        if !peers.entries[slot].is_absent {
                            senders.extend(Self::take_answer(answers, inbox, peers, option, slot));
                        }
                    }
                }
            }
            Wants::GoneAny => {
                peers.pick(group, slot);
                peers.report(inbox, slot);
                self.member = peers.entries[slot].index;
            }
            Wants::GoneSame => peers.stop_waiting(group, slot),
            Wants::GoneAll { .. } => peers.stop_all_waiting(&option.from),
            Wants::Nobody => {}
            Wants::Message { .. } | Wants::MessageFromSame(_) => {
                unreachable!("the caller takes these")
            }
        }
        inbox.pass_turn(option);
        senders
    }

    /// Takes one member's part in a gather. Returns its waker, if it waits for room.
    #[inline(always)]
    fn take_answer(
        answers: &mut Vec<Answer>,
        inbox: &mut InboxState,
        peers: &mut PeerTable,
        option: &IncomingOption,
        slot: usize,
    ) -> Option<Waker> {
        let (index, position) = (peers.entries[slot].index, answers.len());
        answers.push(Answer { slot: slot as u32, index, queued: None });
        if inbox.next_message(slot).is_none() {
            peers.report(inbox, slot);
            return None;
        }
        let sender = inbox.take(slot, &mut answers[position].queued);
        peers.heard(option.from.group, slot);
        if let Some(class) = option.becomes {
            peers.set_status(inbox, slot, class);
        }
        sender
    }
}
