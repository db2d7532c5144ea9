//! What a role of a basic protocol tells `inspect` and the simulator.

use std::sync::Arc;
use std::sync::atomic::AtomicIsize;
use std::sync::atomic::Ordering::Relaxed;
#[cfg(feature = "sim")]
use std::task::Poll;
use std::task::Waker;

use super::BasicMachine;
use crate::basic::plan::{BranchPlan, ChannelPlan};
use crate::common::inspect::{BufferUse, CurrentWait, Probe, RoleSnapshot};
use crate::common::names::RoleIdentity;
#[cfg(feature = "sim")]
use crate::common::simulation::RoleEvent;
use crate::common::tables::Action;

/// Counts the unread messages on each link of a session.
pub(super) struct LinkGauges {
    plan: &'static ChannelPlan,
    capacity: usize,
    /// Empty if the links are a network's. A count is -1 for a moment if the receiver is quicker to
    /// note a message than its sender.
    unread: Vec<AtomicIsize>,
}

impl LinkGauges {
    /// `capacity` is `None` for a role whose peers are in other processes.
    pub(super) fn new(plan: &'static ChannelPlan, capacity: Option<usize>) -> Arc<Self> {
        let links = capacity.map_or(0, |_| plan.links.len());
        let unread = (0..links).map(|_| AtomicIsize::new(0)).collect();
        Arc::new(Self { plan, capacity: capacity.unwrap_or(0), unread })
    }
}

impl Probe for LinkGauges {
    fn fill_in(&self, who: &RoleIdentity, wait: Option<&CurrentWait>, snapshot: &mut RoleSnapshot) {
        let tables = &self.plan.tables;
        let name = |role| tables.participant(role, 0);
        for (link, unread) in self.plan.links.iter().zip(&self.unread) {
            if let Ok(unread @ 1..) = usize::try_from(unread.load(Relaxed))
                && link.receiver == who.role
            {
                let (from, capacity) = (name(link.sender), self.capacity);
                snapshot.buffers.push(BufferUse { from, unread, capacity });
            }
        }
        if let (Some(wait), Some(shown)) = (wait, &mut snapshot.wait) {
            let role = &tables.roles[who.role];
            let action = role.transitions[role.options(wait.state as usize).start].action;
            let sends = matches!(action, Action::Send(..));
            let peers = if sends { &mut shown.for_room_at } else { &mut shown.to_hear_from };
            peers.extend(tables.peer_in(action).map(name));
        }
    }
}

impl BasicMachine {
    /// The role has sent or received `message`.
    pub(super) fn observe_step(&self, message: usize) {
        let mut options = self.branches[self.step.branch as usize].state.clone();
        let number = options.find(|&it| self.branches[it].route.tag.message == message);
        let number = number.expect("the state has an option for the message");
        let branch = &self.branches[number];
        if let Some(unread) = self.gauges.unread.get(branch.route.link) {
            unread.fetch_add(if branch.sends { 1 } else { -1 }, Relaxed);
        }
        let next = self.plan.tables.roles[self.role].transitions[number].next;
        self.observer.record.run(Some(next as u32));
        #[cfg(feature = "sim")]
        {
            self.observer.note(|| RoleEvent::Took(number));
            if !branch.sends {
                self.observer.note(|| RoleEvent::Received(message));
            }
        }
    }

    /// An operation in the state of `branch` is pending. Without a waker, it was only a look.
    pub(super) fn observe_wait(&self, branch: &BranchPlan, waker: Option<&Waker>) {
        if waker.is_some() {
            let state = self.plan.tables.roles[self.role].transitions[branch.state.start].from;
            drop(self.observer.record.wait(state as u32));
        }
    }

    /// Holds up a send or a receive for as long as the simulator wants.
    #[cfg(feature = "sim")]
    #[inline]
    pub(super) fn poll_simulator(&self, branch: &BranchPlan, waker: Option<&Waker>) -> Poll<()> {
        let Some((simulator, role)) = &self.observer.simulated else { return Poll::Ready(()) };
        std::task::ready!(self.observer.poll_turn(waker));
        self.observer.count_poll();
        if !branch.sends
            && let Some(tag) = self.incoming.current.as_ref().and_then(|it| it.arrived())
            && simulator.poll_arrival(*role, tag.message, waker).is_pending()
        {
            self.observe_wait(branch, waker);
            return Poll::Pending;
        }
        Poll::Ready(())
    }
}
