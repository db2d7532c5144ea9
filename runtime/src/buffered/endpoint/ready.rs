//! Implements `ready()`, which waits until a state's next operation would not wait,
//! `waiting_for()`, which names the peers that delay it, and `give_up()`, which disconnects those
//! peers.
//!
//! A state is ready when it has a `try` or an incoming option to take. A state that can only commit
//! to a send is ready when every link that it could send on has room.

use std::task::{Poll, Waker, ready};

use super::{Endpoint, Failed, Machine};
use crate::Participant;
use crate::buffered::ending::{Ending, RoleId};
use crate::buffered::inbox::{Choice, InboxState, LinkHead, Same, leave_waker, wake};
use crate::buffered::plan::{SendOption, Wants};
use crate::common::tables::Selector;

/// What a `Ready` waits for.
#[derive(Clone, Copy)]
pub(crate) enum Readiness {
    /// Wait until the state's next operation can complete without waiting.
    ToGoOn,
    /// Wait until `count` members of the family numbered `family` have sent a message, or no more
    /// of them can.
    Answers { family: usize, count: usize },
}

/// In these methods, `family` is the family's role number.
impl Endpoint {
    pub(crate) fn poll_ready(
        &mut self,
        readiness: Readiness,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Failed>> {
        let polled = self.poll_fairly(waker, |Self(machine)| machine.poll_ready(readiness, waker));
        #[cfg(feature = "inspect")]
        if polled.is_pending() && waker.is_some() {
            self.0.observe_wait(matches!(readiness, Readiness::ToGoOn));
        }
        polled
    }

    /// The peers that keep `ready()` from resolving.
    pub fn waiting_for(&self) -> Vec<Participant> {
        let plan = self.0.session.plan;
        self.0.holding_up().into_iter().map(|(who, _)| plan.participant(who)).collect()
    }

    /// Breaks the link to each unreliable peer that keeps `ready()` from resolving, and returns
    /// those peers.
    pub fn give_up(&mut self) -> Vec<Participant> {
        let plan = self.0.session.plan;
        self.0.give_up().into_iter().map(|(who, _)| plan.participant(who)).collect()
    }

    /// Breaks the link to a member of an unreliable family, and returns whether that link was open.
    pub fn give_up_on(&mut self, family: usize, index: usize) -> bool {
        let machine = &mut *self.0;
        // A part's code may try this on a family that its caller has not made unreliable.
        if machine.has_left || !machine.session.plan.roles[family].table.unreliable {
            return false;
        }
        machine.catch_up();
        let slot = machine.peers.slot_of(machine.role.group_of(family), index);
        slot.is_some_and(|slot| !machine.peers.entries[slot].is_absent && machine.break_link(slot))
    }
}

impl Machine {
    pub(super) fn give_up(&mut self) -> Vec<(RoleId, usize)> {
        let (plan, mut peers) = (self.session.plan, self.holding_up());
        self.catch_up();
        peers.retain(|&(who, slot)| plan.roles[who.role].table.unreliable && self.break_link(slot));
        peers
    }

    pub(super) fn poll_ready(
        &mut self,
        readiness: Readiness,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Failed>> {
        if self.has_left || !self.outbox.is_empty() {
            ready!(self.poll_settle(waker))?;
            if self.has_left {
                return Poll::Ready(Ok(()));
            }
        }
        let state = self.state_plan();
        if state.has_try {
            if matches!(readiness, Readiness::ToGoOn) && self.can_try(waker) {
                return Poll::Ready(Ok(()));
            }
        } else if self.only_sends() && self.has_other_options() {
            let slots = self.possible_receivers(|_| true);
            slots.iter().for_each(|&slot| self.peers.start_send_timeout(slot));
            for slot in slots {
                ready!(self.poll_room(slot, waker));
            }
            return Poll::Ready(Ok(()));
        }
        self.poll_incoming(readiness, waker)
    }

    /// The part of [`Self::poll_ready`] that waits for the inbox.
    pub(super) fn poll_incoming(
        &mut self,
        readiness: Readiness,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Failed>> {
        let state = self.state_plan();
        let mut inbox = self.inbox.lock();
        self.peers.catch_up(&mut inbox);
        let mut would_end = false;
        let is_ready = match readiness {
            Readiness::ToGoOn => self.choose(&inbox).map(|chosen| {
                would_end = chosen.is_some_and(|(option, _)| option.next == self.role.table.end);
                chosen.is_some()
            }),
            Readiness::Answers { family, count } => match inbox.first_failure(state, &self.peers) {
                Some(slot) => Err(self.failure_in_inbox(&inbox, slot)),
                None => {
                    let group = self.role.group_of(family);
                    let mut gathers = state
                        .incoming
                        .iter()
                        .filter(|it| matches!(it.wants, Wants::Gather(_) | Wants::Mixed(_)));
                    let gather =
                        gathers.find(|it| it.from.group == group).expect("the state gathers");
                    Ok(inbox.has_answers(&gather.from, count))
                }
            },
        };
        let waker_to_leave = waker.filter(|_| matches!(is_ready, Ok(false)));
        // `ready_count` must hear of every answer.
        inbox.awaits_whole_groups = false;
        let _displaced = leave_waker(&mut inbox.waker, waker_to_leave);
        drop(inbox);
        self.peers.free_gone_members();
        match is_ready {
            // A role's last receive also waits until its messages to other processes have arrived,
            // so `ready()` must wait for that too.
            Ok(true) if would_end => self.poll_delivered(waker).map(Ok),
            Ok(true) => Poll::Ready(Ok(())),
            Ok(false) => Poll::Pending,
            Err(failure) => self.poll_failure(*failure, waker),
        }
    }

    /// Whether no peer could ever give the current state anything to take.
    fn only_sends(&self) -> bool {
        let mut incoming = self.state_plan().incoming.iter();
        incoming.all(|it| matches!(it.wants, Wants::Nobody) && self.peers.count(&it.from) > 0)
    }

    /// The slots of the peers that some send of the current state, which passes `test`, could go to.
    fn possible_receivers(&self, test: fn(&SendOption) -> bool) -> Vec<usize> {
        let mut slots = Vec::new();
        for send in self.state_plan().sends.iter().filter(|send| test(send)) {
            slots.extend(self.receivers_of(send));
        }
        slots
    }

    pub(super) fn receivers_of(&self, send: &SendOption) -> Vec<usize> {
        match send.selector {
            Selector::Only | Selector::Same => vec![self.peers.same(send.to.group)],
            Selector::Any if !send.to.by_status => self.peers.pickable(send.to.group).collect(),
            Selector::All | Selector::Any => self.peers.selected(&send.to),
            Selector::Waiting => self.peers.waiting_slots(send.to.group).collect(),
        }
    }

    /// The peers that keep `ready()` from resolving, in order, each with its slot.
    fn holding_up(&self) -> Vec<(RoleId, usize)> {
        let (peers, state) = (&self.peers.entries, self.state_plan());
        let is_full = |&slot: &usize| peers[slot].outlet.poll_room(None).is_pending();
        let (mut slots, mut joining) = (Vec::new(), Vec::new());
        if self.has_left {
            return joining;
        } else if !self.outbox.is_empty() {
            slots.extend(self.outbox.slots().filter(is_full));
        } else if !state.has_try && self.only_sends() {
            slots = self.possible_receivers(|_| true);
            slots.retain(is_full);
        } else {
            slots = self.possible_receivers(|send| send.is_try);
            if !slots.iter().all(is_full) {
                return joining;
            }
            let inbox = self.inbox.lock();
            match inbox.choose(state, &self.peers) {
                Choice::Wait => self.add_silent_peers(&inbox, &mut slots, &mut joining),
                Choice::Never => {}
                Choice::Take { option, .. } if option.next == self.role.table.end => {
                    drop(inbox);
                    slots = (0..peers.len()).collect();
                    slots.retain(|&slot| peers[slot].outlet.poll_delivered(None).is_pending());
                }
                Choice::Take { .. } | Choice::Fail { .. } => slots.clear(),
            }
        }
        let mut named = joining;
        named.extend(slots.into_iter().map(|slot| (self.who_is_in(slot), slot)));
        // This is seldom called, and a heap is far less code for users to compile than `sort`.
        let mut named = std::collections::BinaryHeap::from(named).into_sorted_vec();
        named.dedup();
        named
    }

    /// Lists the peers that the role is still waiting to hear from: they have no unread message,
    /// their link is open, and some option of the current state needs them. Those that are not in
    /// the role's table yet go in `joining`.
    fn add_silent_peers(
        &self,
        inbox: &InboxState,
        slots: &mut Vec<usize>,
        joining: &mut Vec<(RoleId, usize)>,
    ) {
        let is_silent = |&slot: &usize| inbox.head(slot) == LinkHead::Silent;
        for option in
            self.state_plan().incoming.iter().filter(|it| inbox.is_pending(it, &self.peers))
        {
            slots.extend(self.awaited_by(option).into_iter().filter(is_silent));
            let group = &self.role.groups[option.from.group];
            if let Some(pending) = self.peers.pending()
                && !option.means_same()
                && option.from.classes.contains(&group.classes.start)
            {
                let pending = pending.lock();
                let new = pending
                    .new_members
                    .iter()
                    .filter(|it| it.group == option.from.group && is_silent(&it.slot));
                joining
                    .extend(new.map(|it| (RoleId { role: group.role, index: it.index }, it.slot)));
            }
        }
    }

    /// Adds the `[..]` members that have joined since the last call to the role's table of peers.
    fn catch_up(&mut self) {
        self.peers.catch_up(&mut self.inbox.lock());
    }

    /// Breaks a link for good, and returns whether it was open. What has arrived can still be read.
    fn break_link(&mut self, slot: usize) -> bool {
        #[cfg(feature = "net")]
        if let Some(link) = self.peers.entries[slot].outlet.as_remote() {
            return link.give_up().then(|| self.trace("gave up", slot, None)).is_some();
        }
        let mut inbox = self.inbox.lock();
        let wakers = inbox.ending(slot).is_none().then(|| inbox.close(slot, Ending::GivenUp));
        drop(inbox);
        self.peers.entries[slot].outlet.cut(&Ending::GivenUp);
        self.peers.expect_room(slot);
        let Some(wakers) = wakers else { return false };
        wakers.into_iter().for_each(wake);
        self.trace("gave up", slot, None);
        true
    }
}
