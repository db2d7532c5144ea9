//! Detects at run time when roles under `ignore` are deadlocked, waiting on each other.
//!
//! This is for basic (not buffered) protocols, whose compile-time check promises nothing about
//! ignored roles. In such a protocol a role waits on one peer at a time. Until that wait is over it
//! can do nothing but leave: even after a cancelled `ready()`, its only move is to receive. So if
//! `a` waits on `b` and `b` on `a`, or likewise in a longer cycle, they will wait for ever.
//!
//! Each role records its wait here before it sleeps, and follows the chain of waits from itself to
//! see whether that comes back to it. A record is not removed when its wait ends, which would cost
//! a lock on every wake. Instead it names the slot that the role waits for, and that slot's header
//! tells whether the wait still *holds*.

use std::sync::PoisonError;

use crate::basic::channel::Stall;
use crate::basic::plan::ChannelPlan;
use crate::common::sync::Mutex;

pub(crate) struct Detector {
    plan: &'static ChannelPlan,
    /// The latest wait or deadlock that each role recorded, indexed by role.
    roles: Mutex<Vec<WaitStatus>>,
}

#[derive(Clone)]
enum WaitStatus {
    Running,
    Waited { link: usize, stall: Stall },
    Deadlocked { cycle: Vec<&'static str> },
}

impl Detector {
    pub(crate) fn new(plan: &'static ChannelPlan) -> Self {
        Self { plan, roles: Mutex::new(vec![WaitStatus::Running; plan.roles.len()]) }
    }

    /// Records a wait, and returns the cycle that it closes, if any.
    ///
    /// Other roles keep running while their records are read one by one, so the waits seen may
    /// never have existed at the same moment. A cycle is therefore checked a second time,
    /// backwards. The caller is known to be stopped. So a role that is then seen to wait on the
    /// caller is stuck, and so is a role that is then seen to wait on that one, and so on round the
    /// cycle.
    pub(crate) fn wait(&self, role: usize, link: usize, stall: Stall) -> Option<Vec<&'static str>> {
        let mut roles = self.roles.lock().unwrap_or_else(PoisonError::into_inner);
        roles[role] = WaitStatus::Waited { link, stall };
        let holds = |&waiter: &usize| match &roles[waiter] {
            WaitStatus::Waited { stall, .. } => stall.holds(),
            _ => false,
        };
        let waited_on = |&waiter: &usize| match roles[waiter] {
            WaitStatus::Waited { link, .. } => Some(self.plan.links[link].peer_of(waiter)),
            _ => None,
        };
        let others = || std::iter::successors(Some(role), waited_on).skip(1).take(roles.len());
        let leads_back = |waiter: &usize| *waiter == role || holds(waiter);
        let length = others().take_while(leads_back).position(|waiter| waiter == role)?;
        let waiters: Vec<_> = std::iter::once(role).chain(others().take(length)).collect();
        if !waiters.iter().rev().all(holds) {
            return None;
        }
        let cycle: Vec<_> =
            waiters.iter().map(|&waiter| self.plan.tables.roles[waiter].name).collect();
        roles[role] = WaitStatus::Deadlocked { cycle: cycle.clone() };
        Some(cycle)
    }

    /// Records that `role` is caught in the deadlock that ended `peer`, and returns its cycle.
    pub(crate) fn inherit(&self, role: usize, peer: usize) -> Option<Vec<&'static str>> {
        let mut roles = self.roles.lock().unwrap_or_else(PoisonError::into_inner);
        let WaitStatus::Deadlocked { cycle } = roles[peer].clone() else { return None };
        roles[role] = WaitStatus::Deadlocked { cycle: cycle.clone() };
        Some(cycle)
    }
}
