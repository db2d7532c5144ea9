//! Finds ignored roles that wait on each other.
//!
//! A role waits on one peer at a time and, short of leaving, can do nothing else until that wait is
//! over: even after a cancelled `ready()` its only move is to receive. So a cycle of waits that all
//! still hold is a deadlock for good. A wait names the slot that it is for, whose header says whether
//! it still holds, so it is never withdrawn.

use std::sync::PoisonError;

use crate::channel::Stall;
use crate::plan::Plan;
use crate::sync::Mutex;

pub(crate) struct Detector {
    plan: &'static Plan,
    /// Indexed by role.
    roles: Mutex<Vec<Status>>,
}

#[derive(Clone)]
enum Status {
    Running,
    Waited { link: usize, stall: Stall },
    Deadlocked { cycle: Vec<&'static str> },
}

impl Detector {
    pub(crate) fn new(plan: &'static Plan) -> Self {
        Self { plan, roles: Mutex::new(vec![Status::Running; plan.roles.len()]) }
    }

    /// Records a wait, and returns the cycle that it closes, if any.
    ///
    /// The waits are read one by one while roles move, so a cycle is confirmed backwards: the caller
    /// is not moving, so neither is a role then seen to wait on it, nor one then seen to wait on that.
    pub(crate) fn wait(&self, role: usize, link: usize, stall: Stall) -> Option<Vec<&'static str>> {
        let mut roles = self.roles.lock().unwrap_or_else(PoisonError::into_inner);
        roles[role] = Status::Waited { link, stall };
        let holds = |&waiter: &usize| match &roles[waiter] {
            Status::Waited { stall, .. } => stall.holds(),
            _ => false,
        };
        let waited_on = |&waiter: &usize| match roles[waiter] {
            Status::Waited { link, .. } => Some(self.plan.links[link].peer_of(waiter)),
            _ => None,
        };
        let others = || std::iter::successors(Some(role), waited_on).skip(1).take(roles.len());
        let leads_back = |waiter: &usize| *waiter == role || holds(waiter);
        let length = others().take_while(leads_back).position(|waiter| waiter == role)?;
        let waiters: Vec<_> = std::iter::once(role).chain(others().take(length)).collect();
        if !waiters.iter().rev().all(holds) {
            return None;
        }
        let cycle: Vec<_> = waiters.iter().map(|&waiter| self.plan.roles[waiter].name).collect();
        roles[role] = Status::Deadlocked { cycle: cycle.clone() };
        Some(cycle)
    }

    /// Records that `role` is caught in the deadlock that ended `peer`, and returns its cycle.
    pub(crate) fn inherit(&self, role: usize, peer: usize) -> Option<Vec<&'static str>> {
        let mut roles = self.roles.lock().unwrap_or_else(PoisonError::into_inner);
        let Status::Deadlocked { cycle } = roles[peer].clone() else { return None };
        roles[role] = Status::Deadlocked { cycle: cycle.clone() };
        Some(cycle)
    }
}
