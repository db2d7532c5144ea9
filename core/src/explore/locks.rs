//! Exact lock-freedom and deadlock-freedom.
//!
//! Both ask only what *can* happen, so the schedule may stay in a loop that has a way out. It has
//! to be fair just in the loops that have none.

use std::collections::BTreeSet;

use super::{Loop, Schedule, Space, Stall, Unfolding};
use crate::budget::{Budget, Meter, Undecided};
use crate::session::Session;
use crate::term::{GlobalHead, NodeId, RoleSet, Set};

pub(crate) struct Locks<'a> {
    session: &'a Session,
    unfolding: Unfolding,
    /// The loops with no way out. Whoever starves in one is locked.
    final_loops: Vec<Loop>,
}

impl<'a> Locks<'a> {
    pub fn new(session: &'a Session, meter: &mut Meter) -> Result<Self, Undecided> {
        let mut space = Space::new(session);
        let mut schedule = Schedule::new(session.state.clone());
        loop {
            let unfolding = schedule.unfold(&mut space, meter)?;
            let graph = &unfolding.unfolded.graph;
            let mut final_loops = Vec::new();
            for nodes in unfolding.cycles_among(graph.ids().collect(), meter)? {
                if nodes
                    .iter()
                    .flat_map(|&id| graph[id].successors())
                    .all(|next| nodes.binary_search(&next).is_ok())
                {
                    let active = space.state(unfolding.state(nodes[0])).active();
                    final_loops.push(unfolding.examine(&space, nodes, active, meter)?);
                }
            }
            if final_loops.iter().all(|found| found.neglected.is_empty()) {
                final_loops.sort_by_key(|found| found.nodes[0]);
                return Ok(Self { session, unfolding, final_loops });
            }
            final_loops
                .iter()
                .for_each(|unfair| schedule.serve(unfolding.state(unfair.nodes[0]), unfair));
        }
    }

    /// The roles that some run leaves waiting with no way on.
    pub fn lockable(&self) -> RoleSet {
        let mut roles = self.unfolding.unfolded.dropped(self.session.role_count());
        self.final_loops
            .iter()
            .flat_map(|found| &found.starved)
            .for_each(|&(role, _)| roles.insert(role));
        roles
    }

    /// Runs that lock roles among `roles`, short ones first: at least one, if there is any, and
    /// as many more as `meter` pays for.
    pub fn stalls(&self, roles: &RoleSet, meter: &mut Meter) -> Vec<Stall> {
        let unfolded = &self.unfolding.unfolded;
        let stuck = unfolded.drops().flat_map(|(edge, dropped)| {
            let stall = move |&role| {
                Stall::new(self.session, role, unfolded.trace_through(edge), Vec::new())
            };
            dropped.iter().filter(|&&role| roles.contains(role)).map(stall)
        });
        let behind_loops = self.final_loops.iter().flat_map(|found| {
            let starved = found.starved.iter().filter(|(role, _)| roles.contains(*role));
            starved
                .filter_map(|&pair| self.unfolding.stall_in_loop(self.session, &found.nodes, pair))
        });
        Stall::take_affordable(stuck.chain(behind_loops), self.session.role_count(), meter)
    }

    /// The roles that are active in some reachable state where nothing is enabled.
    fn deadlockable(&self) -> RoleSet {
        let unfolded = &self.unfolding.unfolded;
        let graph = &unfolded.graph;
        // A `||` comes to a stop when all its parts do, any other node when one branch does.
        let needed = |id| {
            if graph[id].head == GlobalHead::Parallel {
                graph[id].branches.len()
            } else {
                usize::from(!NodeId::is_end(id))
            }
        };
        let mut missing: Vec<_> = graph.ids().map(needed).collect();
        let before = graph.predecessors();
        let mut stops = vec![NodeId::END];
        while let Some(id) = stops.pop() {
            for &(earlier, _) in &before[id.index()] {
                if missing[earlier.index()] == 1 {
                    stops.push(earlier);
                }
                missing[earlier.index()] = missing[earlier.index()].saturating_sub(1);
            }
        }
        let mut roles = RoleSet::none(self.session.role_count());
        let (mut edges, mut seen) = (vec![None], Set::default());
        while let Some(edge) = edges.pop() {
            let id = unfolded.target(edge);
            if missing[id.index()] == 0 {
                unfolded.dropped_on(edge).iter().for_each(|&role| roles.insert(role));
                if seen.insert(id) {
                    edges.extend(graph[id].labels().map(|label| Some((id, label))));
                }
            }
        }
        roles
    }
}

impl Session {
    /// The least `P` for which the session is `P`-excluded lock-free.
    pub fn lockable(&self, budget: Budget) -> Result<BTreeSet<String>, Undecided> {
        Ok(self.names().spell(&Locks::new(self, &mut self.meter(budget))?.lockable()))
    }

    /// `P`-excluded lock-freedom: whatever has happened, each active role outside `ignored` can
    /// still come to act.
    pub fn is_lock_free(
        &self,
        ignored: impl IntoIterator<Item = impl AsRef<str>>,
        budget: Budget,
    ) -> Result<bool, Undecided> {
        Ok(Locks::new(self, &mut self.meter(budget))?
            .lockable()
            .is_subset(&self.names().role_set(ignored)))
    }

    /// `P`-excluded deadlock-freedom: when nothing can happen any more, only roles in `ignored`
    /// are still active.
    pub fn is_deadlock_free(
        &self,
        ignored: impl IntoIterator<Item = impl AsRef<str>>,
        budget: Budget,
    ) -> Result<bool, Undecided> {
        Ok(Locks::new(self, &mut self.meter(budget))?
            .deadlockable()
            .is_subset(&self.names().role_set(ignored)))
    }
}
