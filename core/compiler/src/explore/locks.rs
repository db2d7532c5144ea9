//! Decides exactly whether a session can leave a role waiting for ever (lock-freedom), or come to a
//! standstill before its roles have ended (deadlock-freedom).
//!
//! A role is *locked* if it has not ended and can never act again. That happens in two ways: it is
//! stuck, which shows in a single state, or it starves in a loop that has no way out. A loop with a
//! way out locks nobody, since the question is only what *can* still happen. So this builds the
//! graph of one order of communications, makes that order fair in the loops with no way out, and
//! repeats until no such loop passes over a communication that could happen.

use partita_term::budget::{Meter, OutOfBudget};
#[cfg(feature = "tools")]
use partita_term::{GlobalHead, NodeId, Set};
use partita_term::{Order, RoleSet};

use super::loops::Loop;
use super::{Schedule, Space, Stall, Unfolding};
use crate::session::Session;

pub(crate) struct Locks<'a> {
    session: &'a Session,
    unfolding: Unfolding,
    /// The loops that the session can never leave. A role that starves in one can never act again.
    final_loops: Vec<Loop>,
}

impl<'a> Locks<'a> {
    pub fn new(session: &'a Session, meter: &mut Meter) -> Result<Self, OutOfBudget> {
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
                final_loops.order_by(|found| found.nodes[0]);
                return Ok(Self { session, unfolding, final_loops });
            }
            final_loops
                .iter()
                .for_each(|unfair| schedule.serve(unfolding.state(unfair.nodes[0]), unfair));
        }
    }

    /// The roles that some run leaves waiting, with no way ever to act again.
    pub fn lockable(&self) -> RoleSet {
        let mut roles = self.unfolding.unfolded.dropped(self.session.role_count());
        roles.extend(self.final_loops.iter().flat_map(|found| &found.starved).map(|it| it.0));
        roles
    }

    /// Example executions that leave one of `roles` unable ever to act again, short examples first.
    /// There is at least one if that can happen at all, and more while the budget in `meter` lasts.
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

    /// The roles that have not ended in some reachable state where no communication is possible.
    #[cfg(feature = "tools")]
    pub fn deadlockable(&self) -> RoleSet {
        let unfolded = &self.unfolding.unfolded;
        let graph = &unfolded.graph;
        // First find the nodes from which the session can come to a stop, working back from the
        // end. A `||` can when all its parts can, and any other node when one of its branches can.
        // `missing` counts the branches that a node still needs.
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
        // A role that was dropped as stuck on a path to a stop has not ended there, so it is
        // deadlocked.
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
