//! Implements receives, gathers and `gone`. The inbox chooses which option to take. This module
//! takes it, and stores the payloads until generated code, which knows their types, unpacks them.

use std::task::{Poll, Waker, ready};

use super::leave::Failure;
use super::{Endpoint, Failed, Machine, Task};
use crate::Error;
use crate::buffered::buffers;
use crate::buffered::each::Each;
use crate::buffered::inbox::{Choice, Letter, Mail, leave_waker, wake};
use crate::buffered::parcel::Parcel;
use crate::buffered::plan::{Incoming, Wants};
use crate::buffered::roster::Roster;

/// The result of the latest receive, stored until generated code unpacks it.
#[derive(Default)]
pub(super) struct Received {
    transition: u32,
    /// Whether this is the role's final receive, and its result is being withheld until the role's
    /// links to other processes have closed.
    pub(super) is_held_back: bool,
    /// Whether a final receive is to wait until the role's messages are delivered before it takes
    /// anything.
    awaits_delivery_first: bool,
    /// The index of the family member that sent the message, or that is gone.
    member: usize,
    payload: Option<Parcel>,
    answers: Vec<Answer>,
    /// The type-erased function, given to [`Endpoint::unpacking`], that extracts the received
    /// values.
    unpacker: Option<Parcel>,
}

/// One member's part in a gather: the message that it sent, or the fact that it is gone.
pub struct Answer {
    slot: u32,
    index: usize,
    /// `None` if the member is gone.
    letter: Option<Letter>,
}

impl Answer {
    /// The number of the message that the member sent, or `None` if the member is gone.
    pub fn message(&self) -> Option<usize> {
        self.letter.as_ref().map(|letter| letter.message as usize)
    }

    /// Takes the payload of the member's message. Panics if the member is gone.
    #[inline]
    pub fn take<Payload: 'static>(self) -> Payload {
        self.letter.expect("the member sent a message").payload.take()
    }
}

/// Receiving. Once a receive has completed, `transition`, `member` and the `take` methods return
/// its result.
impl Endpoint {
    /// Begins a receive, which `poll_task` then carries out.
    #[inline]
    pub(crate) fn begin_receive(&mut self) {
        self.0.task = Task::Receive;
    }

    /// Waits for one of the state's receive or `gone` options, and takes it. This is cancel-safe.
    pub fn poll_receive(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Error>> {
        self.0.poll_receive(waker).map_err(|failed| *self.0.error(failed))
    }

    /// Like [`Self::poll_receive`], but a final receive takes nothing until the role's messages have
    /// been delivered, so that it can be abandoned for another option until then.
    pub(crate) fn poll_receive_in_place(
        &mut self,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Error>> {
        self.0.received.awaits_delivery_first = true;
        let received = self.poll_receive(waker);
        self.0.received.awaits_delivery_first = false;
        received
    }

    /// If the role is leaving, lets it do so as soon as its result is known, without waiting for
    /// its peers to answer its goodbyes. Returns whether it is leaving.
    pub(crate) fn skip_closing_wait(&mut self) -> bool {
        if self.0.has_left {
            self.0.roster.peers.iter().for_each(|peer| peer.outlet.skip_closing_wait());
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
        self.0.received.payload.take().expect("a message has been received").take()
    }

    /// Takes the payloads of a gather in which all members sent the same label.
    pub fn take_each<Payload: 'static>(&mut self) -> Each<Payload> {
        self.take_mixed(Answer::take)
    }

    /// Takes the result of a gather, converting each member's message or absence with `unpack`.
    pub fn take_mixed<T>(&mut self, mut unpack: impl FnMut(Answer) -> T) -> Each<T> {
        let answers = &mut self.0.received.answers;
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
        self.0.received.unpacker = Some(Parcel::new(unpack));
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
    }
}

impl Machine {
    pub(super) fn poll_receive(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        if !self.received.is_held_back {
            let next = ready!(self.poll_take(waker))?;
            if next != self.role.table.end {
                self.state = next as u32;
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
    #[inline]
    fn poll_take(&mut self, waker: Option<&Waker>) -> Poll<Result<usize, Failed>> {
        if self.has_left || !self.outbox.is_empty() {
            ready!(self.poll_settle(waker))?;
        }
        let mut mail = self.inbox.lock();
        self.roster.catch_up(&mut mail, self.role);
        let (option, slot) = match self.choose(&mail) {
            Ok(Some(chosen)) => chosen,
            Ok(None) => {
                mail.awaits_whole_groups =
                    self.state_plan().incoming.iter().all(Incoming::needs_all);
                let _displaced = leave_waker(&mut mail.waker, waker);
                drop(mail);
                self.roster.forget_the_gone();
                return Poll::Pending;
            }
            Err(failure) => {
                drop(mail);
                return self.poll_failure(*failure, waker);
            }
        };
        if self.received.awaits_delivery_first && option.next == self.role.table.end {
            drop(mail);
            return self.poll_take_once_delivered(waker);
        }
        self.received.transition = option.transition as u32;
        if let Wants::Message(_) | Wants::MessageFromSame(_) = option.wants {
            let (letter, sender) = mail.take(slot);
            drop(mail);
            wake(sender);
            self.roster.pick(option.group, slot);
            self.roster.heard(option.group, slot);
            self.trace("received", slot, Some(letter.message));
            self.received.member = self.roster.peers[slot].index;
            self.received.payload = Some(letter.payload);
        } else {
            let senders = self.received.take_rest(&mut mail, &mut self.roster, option, slot);
            drop(mail);
            senders.into_iter().for_each(Waker::wake);
            self.trace_rest(option, slot);
        }
        self.roster.forget_the_gone();
        Poll::Ready(Ok(option.next))
    }

    #[cold]
    #[inline(never)]
    fn poll_take_once_delivered(&mut self, waker: Option<&Waker>) -> Poll<Result<usize, Failed>> {
        ready!(self.poll_delivered(waker));
        self.received.awaits_delivery_first = false;
        self.poll_take(waker)
    }

    /// Waits until all that the role has sent has reached its peers' processes. Every link is
    /// polled, so that the peers are asked side by side.
    pub(super) fn poll_delivered(&self, waker: Option<&Waker>) -> Poll<()> {
        let mut delivered = Poll::Ready(());
        for peer in &self.roster.peers {
            if peer.outlet.poll_delivered(waker).is_pending() {
                delivered = Poll::Pending;
            }
        }
        delivered
    }

    /// Chooses the receive or `gone` option to take, and the index in `roster.peers` of the peer
    /// involved. `None` means that the role should wait.
    #[inline(always)]
    pub(super) fn choose(
        &self,
        mail: &Mail,
    ) -> Result<Option<(&'static Incoming, usize)>, Box<Failure>> {
        match mail.choose(self.state_plan(), &self.roster) {
            // The `_` branch of a gather can always be taken once the family has no members left.
            // Stop an ignored role here, or it could loop for ever on its own.
            Choice::Take { option: option @ Incoming { wants: Wants::Mixed(_), .. }, .. }
                if option.next != self.role.table.end && self.is_forsaken(mail) =>
            {
                Err(self.out_of_peers(mail))
            }
            Choice::Take { option, slot } => Ok(Some((option, slot))),
            Choice::Wait => Ok(None),
            Choice::Fail { slot } => Err(self.failure_in_inbox(mail, slot)),
            Choice::Never if !self.has_other_options() => Err(self.dead_end(mail)),
            Choice::Never if self.is_forsaken(mail) => Err(self.out_of_peers(mail)),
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
        self.received.payload = None;
        self.received.answers.clear();
    }

    fn trace_rest(&self, option: &Incoming, slot: usize) {
        if !cfg!(feature = "tracing") {
            return;
        }
        match option.wants {
            Wants::Gather(_) | Wants::Mixed(_) => {
                for Answer { slot, letter, .. } in &self.received.answers {
                    let message = letter.as_ref().map(|letter| letter.message);
                    self.trace(
                        if message.is_some() { "received" } else { "gone" },
                        *slot as usize,
                        message,
                    );
                }
            }
            Wants::GoneAny | Wants::GoneSame => self.trace("gone", slot, None),
            Wants::GoneAll { .. } => {
                self.roster.present(option.group).for_each(|slot| self.trace("gone", slot, None));
            }
            Wants::Message(_) | Wants::MessageFromSame(_) => {}
        }
    }
}

impl Received {
    /// Takes a gather or a `gone` option. Returns the wakers of the senders that now have room in
    /// their buffers.
    #[inline(never)]
    fn take_rest(
        &mut self,
        mail: &mut Mail,
        roster: &mut Roster,
        option: &Incoming,
        slot: usize,
    ) -> Vec<Waker> {
        let (group, mut senders) = (option.group, Vec::new());
        match option.wants {
            Wants::Gather(_) | Wants::Mixed(_) => {
                // Only answers without a payload can be left over from the previous gather, so
                // clearing them runs no user destructor under the inbox's lock.
                self.answers.clear();
                for slot in roster.first_slots(group) {
                    if roster.peers[slot].is_absent {
                        continue;
                    }
                    let letter = if mail.head(slot).is_some() {
                        let (letter, sender) = mail.take(slot);
                        senders.extend(sender);
                        roster.heard(group, slot);
                        Some(letter)
                    } else {
                        roster.stop_waiting(group, slot);
                        roster.report(mail, slot);
                        None
                    };
                    let index = roster.peers[slot].index;
                    self.answers.push(Answer { slot: slot as u32, index, letter });
                }
                mail.pass_turn(group);
            }
            Wants::GoneAny => {
                roster.pick(group, slot);
                roster.stop_waiting(group, slot);
                roster.report(mail, slot);
                self.member = roster.peers[slot].index;
            }
            Wants::GoneSame => {
                roster.stop_waiting(group, slot);
                mail.pass_turn_of_gone_same(group);
            }
            Wants::GoneAll { .. } => {
                roster.stop_all_waiting(group);
                mail.pass_turn(group);
            }
            Wants::Message(_) | Wants::MessageFromSame(_) => unreachable!("the caller takes these"),
        }
        senders
    }
}
