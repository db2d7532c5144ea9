//! What a role of a buffered protocol tells `inspect` and the simulator.

use std::task::Waker;

use super::{Activity, Machine};
use crate::buffered::inbox::Same;
use crate::buffered::plan::SendOption;
#[cfg(feature = "sim")]
use crate::common::simulation::RoleEvent;
use crate::common::tables::Selector;

/// How many of the members that a send could go to are looked at, so that a wait takes constant time.
const MEMBERS_LISTED: usize = 16;

impl Machine {
    /// An operation has been polled. Without a waker, it was only a look, and the role does not wait.
    #[inline]
    pub(super) fn observe_poll(&self, is_pending: bool, waker: Option<&Waker>) {
        #[cfg(feature = "sim")]
        self.observer.count_poll();
        if !is_pending {
            self.observe_state();
        } else if waker.is_some() {
            self.observe_wait(matches!(self.activity, Activity::SendOrReceive));
        }
    }

    /// The role is in its own code, perhaps in a new state.
    #[inline]
    pub(crate) fn observe_state(&self) {
        self.observer.record.run((!self.has_left).then_some(self.state));
    }

    /// `wants_room` is whether room for one of the state's sends would end the wait.
    pub(super) fn observe_wait(&self, wants_room: bool) {
        let is_sending = !self.outbox.is_empty();
        let mut wait =
            self.observer.record.wait(if is_sending { self.sent_from } else { self.state });
        wait.listens = !is_sending && !self.has_left;
        wait.same.clear();
        wait.same.extend((0..self.role.groups.len()).map(|group| self.peers.same(group) as u32));
        wait.for_room_at.clear();
        let mut list = |slot| {
            let peer = self.participant_in(slot);
            if !wait.for_room_at.contains(&peer) {
                wait.for_room_at.push(peer);
            }
        };
        if is_sending {
            list(self.outbox.first_slot);
        } else if self.has_left {
            // It waits for its last peer in another process to take what it has sent.
            self.peers.entries.len().checked_sub(1).into_iter().for_each(list);
        } else if wants_room {
            let state = self.state_plan();
            for send in state.sends.iter().filter(|send| send.is_try || state.incoming.is_empty()) {
                let is_full =
                    |&slot: &usize| self.peers.entries[slot].outlet.poll_room(None).is_pending();
                self.some_receivers(send).into_iter().filter(is_full).for_each(&mut list);
            }
        }
    }

    fn some_receivers(&self, send: &SendOption) -> Vec<usize> {
        let (peers, group) = (&self.peers, send.to.group);
        match send.selector {
            Selector::Any if send.to.by_status => {
                let members =
                    send.to.classes.iter().flat_map(|&class| peers.members_of_class(class));
                members
                    .filter_map(|index| peers.slot_of(group, index))
                    .take(MEMBERS_LISTED)
                    .collect()
            }
            Selector::Any => peers.pickable(group).take(MEMBERS_LISTED).collect(),
            Selector::Waiting => peers.waiting_slots(group).take(MEMBERS_LISTED).collect(),
            Selector::Only | Selector::Same => vec![peers.same(group)],
            Selector::All => {
                let is_full =
                    |&slot: &usize| peers.entries[slot].outlet.poll_room(None).is_pending();
                peers.selected(&send.to).into_iter().filter(is_full).take(MEMBERS_LISTED).collect()
            }
        }
    }

    /// The role is about to leave its state by the option that `is_it`, given its number.
    #[cfg(feature = "sim")]
    #[inline]
    pub(super) fn observe_option(&self, is_it: impl Fn(usize) -> bool) {
        self.observer.note(|| {
            let number = self.role.table.options(self.state as usize).find(|&it| is_it(it));
            RoleEvent::Took(number.expect("the state has the option"))
        });
    }

    #[cfg(feature = "sim")]
    #[inline]
    pub(super) fn observe_send(&self, send: &SendOption) {
        // Each option has a list of classes of its own.
        let is_same = |it: SendOption| std::ptr::eq(it.to.classes, send.to.classes);
        self.observe_option(|number| self.role.sends[number].is_some_and(is_same));
    }
}
