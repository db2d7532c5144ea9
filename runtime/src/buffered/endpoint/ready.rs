//! Implements `ready()`, which waits until a state's next operation would not wait,
//! `waiting_for()`, which names the peers that delay it, and `give_up()`, which disconnects those
//! peers.
//!
//! A state that can receive is ready when it has a message or a `gone` to take. A state that only
//! sends is ready when every link that it could send on has room.

use std::collections::BTreeMap;
use std::task::{Poll, Waker, ready};

use super::{Endpoint, Failed, Machine};
use crate::Participant;
use crate::buffered::ending::{Ending, RoleId};
use crate::buffered::inbox::{Choice, InboxState, LinkHead, Same, leave_waker, wake};
use crate::buffered::peers::Waiting;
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
        self.poll_fairly(waker, |Self(machine)| machine.poll_ready(readiness, waker))
    }

    /// The peers that keep `ready()` from resolving.
    pub fn waiting_for(&self) -> Vec<Participant> {
        let plan = self.0.session.plan;
        self.0.holding_up().into_keys().map(|who| plan.participant(who)).collect()
    }

    /// The members of `family` from which the role has received a message, and to which it has not
    /// sent one since. A send to `[waiting]` must pick one of them.
    pub fn waiting(&self, family: usize) -> Waiting<'_> {
        self.0.peers.waiting(self.0.role.group_of(family))
    }

    /// Breaks the link to each unreliable peer that keeps `ready()` from resolving, and returns
    /// those peers.
    pub fn give_up(&mut self) -> Vec<Participant> {
        let machine = &mut *self.0;
        let (plan, mut peers) = (machine.session.plan, machine.holding_up());
        machine.catch_up();
        peers
            .retain(|who, slot| plan.roles[who.role].table.unreliable && machine.break_link(*slot));
        peers.into_keys().map(|who| plan.participant(who)).collect()
    }

    /// Breaks the link to a member of an unreliable family, and returns whether that link was open.
    pub fn give_up_on(&mut self, family: usize, index: usize) -> bool {
        let machine = &mut *self.0;
        if machine.has_left {
            return false;
        }
        machine.catch_up();
        let slot = machine.peers.slot_of(machine.role.group_of(family), index);
        slot.is_some_and(|slot| !machine.peers.entries[slot].is_absent && machine.break_link(slot))
    }
}

impl Machine {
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
        if state.incoming.is_empty() && self.has_other_options() {
            for slot in self.possible_receivers() {
                ready!(self.peers.entries[slot].outlet.poll_room(waker));
            }
            return Poll::Ready(Ok(()));
        }
        let mut inbox = self.inbox.lock();
        self.peers.catch_up(&mut inbox, self.role);
        let mut would_end = false;
        let is_ready = match readiness {
            Readiness::ToGoOn => self.choose(&inbox).map(|chosen| {
                would_end = chosen.is_some_and(|(option, _)| option.next == self.role.table.end);
                chosen.is_some()
            }),
            Readiness::Answers { family, count } => match inbox.first_failure(state, &self.peers) {
                Some(slot) => Err(self.failure_in_inbox(&inbox, slot)),
                None => Ok(inbox.has_answers(self.role.group_of(family), count)),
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

    /// Every peer that some send of the current state could go to, as indices into `peers.entries`.
    fn possible_receivers(&self) -> Vec<usize> {
        let mut slots = Vec::new();
        for send in &self.state_plan().sends {
            match send.selector {
                Selector::Only | Selector::Same => slots.push(self.peers.same(send.group)),
                Selector::All | Selector::Any => slots.extend(self.peers.present(send.group)),
                Selector::Waiting => slots.extend(self.peers.waiting_slots(send.group)),
            }
        }
        slots
    }

    /// The peers that keep `ready()` from resolving, each with its slot.
    fn holding_up(&self) -> BTreeMap<RoleId, usize> {
        let peers = &self.peers.entries;
        let is_full = |&slot: &usize| peers[slot].outlet.poll_room(None).is_pending();
        let named = |slot| (self.who_is_in(slot), slot);
        if self.has_left {
            return BTreeMap::new();
        } else if !self.outbox.is_empty() {
            return self.outbox.slots().filter(is_full).map(named).collect();
        } else if self.state_plan().incoming.is_empty() {
            return self.possible_receivers().into_iter().filter(is_full).map(named).collect();
        }
        let inbox = self.inbox.lock();
        match inbox.choose(self.state_plan(), &self.peers) {
            Choice::Wait => self.silent_peers(&inbox),
            Choice::Take { option, .. } if option.next == self.role.table.end => {
                drop(inbox);
                let is_behind =
                    |&slot: &usize| peers[slot].outlet.poll_delivered(None).is_pending();
                (0..peers.len()).filter(is_behind).map(named).collect()
            }
            Choice::Take { .. } | Choice::Fail { .. } | Choice::Never => BTreeMap::new(),
        }
    }

    /// The peers that the role is still waiting to hear from: they have no unread message, their
    /// link is open, and some option of the current state needs them.
    fn silent_peers(&self, inbox: &InboxState) -> BTreeMap<RoleId, usize> {
        let named = |slot| (self.who_is_in(slot), slot);
        let mut peers = BTreeMap::new();
        for option in &self.state_plan().incoming {
            if !inbox.is_pending(option, &self.peers) {
                continue;
            }
            if option.means_same() {
                peers.extend([named(self.peers.same(option.group))]);
                continue;
            }
            peers.extend(self.peers.present(option.group).map(named));
            if let Some(pending) = self.peers.pending() {
                let role = self.role.groups[option.group].role;
                for member in
                    pending.lock().new_members.iter().filter(|it| it.group == option.group)
                {
                    peers.insert(RoleId { role, index: member.index }, member.slot);
                }
            }
        }
        peers.retain(|_, slot| inbox.head(*slot) == LinkHead::Silent);
        peers
    }

    /// Adds the `[..]` members that have joined since the last call to the role's table of peers.
    fn catch_up(&mut self) {
        self.peers.catch_up(&mut self.inbox.lock(), self.role);
    }

    /// Breaks a link for good, and returns whether it was open. What has arrived can still be read.
    fn break_link(&mut self, slot: usize) -> bool {
        let mut inbox = self.inbox.lock();
        let wakers = inbox.ending(slot).is_none().then(|| inbox.close(slot, Ending::GivenUp));
        drop(inbox);
        self.peers.entries[slot].outlet.cut(&Ending::GivenUp);
        let Some(wakers) = wakers else { return false };
        wakers.into_iter().for_each(wake);
        self.trace("gave up", slot, None);
        true
    }
}
