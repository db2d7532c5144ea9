//! Receives, gathers and `gone`: takes the option that the inbox chooses, and keeps what it gave
//! until generated code, which knows the types, unpacks it.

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

/// What the last receive gave.
#[derive(Default)]
pub(super) struct Received {
    transition: u32,
    /// Whether it is the role's last, and is not yet handed over because the goodbyes are not done.
    pub(super) is_held_back: bool,
    /// The index of the member that it came from.
    member: usize,
    payload: Option<Parcel>,
    answers: Vec<Answer>,
    /// The function that [`Endpoint::unpacking`] was given.
    unpacker: Option<Parcel>,
}

/// What one member did in a gather.
pub struct Answer {
    slot: u32,
    index: usize,
    /// `None` if the member is gone.
    letter: Option<Letter>,
}

impl Answer {
    /// The number of the message that it sent, or `None` if it is gone.
    pub fn message(&self) -> Option<usize> {
        self.letter.as_ref().map(|letter| letter.message as usize)
    }

    /// Takes the payload of that message.
    #[inline]
    pub fn take<Payload: 'static>(self) -> Payload {
        self.letter.expect("the member sent a message").payload.take()
    }
}

/// After a receive has completed, the methods from `transition` on tell what it gave.
impl Endpoint {
    /// Has `poll_task` receive.
    #[inline]
    pub(crate) fn begin_receive(&mut self) {
        self.0.task = Task::Receive;
    }

    /// Takes one of the state's incoming options. If it is abandoned, nothing is lost.
    pub fn poll_receive(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Error>> {
        self.0.poll_receive(waker).map_err(|failed| *self.0.error(failed))
    }

    /// Whether a receive that is pending has gone too far for the role to take another option: the
    /// role has taken its last message, or has failed, and only waits for its goodbyes.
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

    /// Takes what each member did in a gather.
    pub fn take_mixed<T>(&mut self, mut unpack: impl FnMut(Answer) -> T) -> Each<T> {
        let answers = &mut self.0.received.answers;
        let each = Each(answers.drain(..).map(|it| (it.index, unpack(it))).collect());
        if answers.capacity() > buffers::MAX_KEPT {
            answers.shrink_to_fit();
        }
        each
    }

    /// Says how to get the values of a receive that gives a tuple, if they are not just its payload.
    #[inline]
    pub fn unpacking<Values: 'static>(mut self, unpack: fn(&mut Self) -> Values) -> Self {
        self.0.received.unpacker = Some(Parcel::new(unpack));
        self
    }

    /// Takes the values of a receive that gives a tuple.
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

    /// Takes an incoming option into `self.received`, and gives the state that it leads to.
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

    /// The option to take and its member's slot, or `None` if the role should wait.
    #[inline(always)]
    pub(super) fn choose(
        &self,
        mail: &Mail,
    ) -> Result<Option<(&'static Incoming, usize)>, Box<Failure>> {
        match mail.choose(self.state_plan(), &self.roster) {
            // A `_` can always be taken once a family has nobody left, which would let an ignored
            // role go round for ever on its own.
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

    /// Drops what the last receive gave.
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
    /// Takes any option but a single message. Gives the wakers of senders that now have room.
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
                // Only answers without a payload can be left from the last gather, so this runs
                // none of the user's code under the lock.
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
