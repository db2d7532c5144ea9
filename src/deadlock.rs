//! Finds ignored roles that wait on each other.
//!
//! A role waits on one peer at a time and, short of leaving, can do nothing else until that wait is
//! over: even after a cancelled `ready()` its only move is to receive. So a cycle of waits that all
//! still hold is a deadlock for good. A wait names the count that it wants to see move, so it
//! expires by itself and is never withdrawn.

use std::sync::PoisonError;

use crate::channel::{Probe, Stall};
use crate::plan::Plan;
use crate::sync::Mutex;

pub(crate) struct Detector {
    plan: &'static Plan,
    /// Indexed by link; present for those that may deadlock.
    probes: Vec<Option<Probe>>,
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
    pub(crate) fn new(plan: &'static Plan, probes: Vec<Option<Probe>>) -> Self {
        Self { plan, probes, roles: Mutex::new(vec![Status::Running; plan.roles.len()]) }
    }

    /// Records a wait, and returns the cycle that it closes, if any.
    ///
    /// The probes are read one by one, yet agree. The caller is not moving, so the role that waits
    /// on it has not moved since it recorded its wait under this lock, and so on round the cycle.
    pub(crate) fn wait(&self, role: usize, link: usize, stall: Stall) -> Option<Vec<&'static str>> {
        let mut roles = self.roles.lock().unwrap_or_else(PoisonError::into_inner);
        roles[role] = Status::Waited { link, stall };
        let waits_on = |&waiter: &usize| match roles[waiter] {
            Status::Waited { link, stall } if self.probes[link].as_ref()?.still_holds(stall) => {
                Some(self.plan.links[link].peer_of(waiter))
            }
            _ => None,
        };
        let chain = || std::iter::successors(Some(role), waits_on);
        let length = 1 + chain().skip(1).take(roles.len()).position(|waiter| waiter == role)?;
        let cycle: Vec<_> = chain().take(length).map(|role| self.plan.roles[role].name).collect();
        // A role of the cycle may have left between the two walks; its peers will hear of that.
        if cycle.len() < length {
            return None;
        }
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
