//! Infers a global type from a single order of communications (a *schedule*), which is quick and
//! nearly always enough.
//!
//! Each round runs the schedule to build a graph. If every active role is sure to act from every
//! node, the graph is a bounded type and the pass is done. Otherwise, a role that can be kept
//! waiting is *dropped* (ignored from there on) right after its last action before the wait. If
//! roles wait only because the schedule never picks them, the schedule is made fairer instead. Then
//! the next round begins.
//!
//! The pass always ends with a type, but that type may ignore more roles than it has to. As long as
//! every drop so far was unavoidable (see `delay`), each role found waiting must be ignored by
//! *every* type. If the type ignores only such roles, there is nothing left to search.

use partita_term::budget::{Meter, OutOfBudget, cost};
use partita_term::{Edge, GlobalHead, Label, NodeId, RoleId, RoleSet, State, Step};

use super::Solution;
use super::delay::settles_nothing;
use crate::explore::{Schedule, Space, Unfolding};

pub(super) struct Greedy {
    schedule: Schedule,
    /// Whether every role dropped so far would have to be dropped by any global type, at the same
    /// point or earlier.
    drops_are_forced: bool,
    /// The roles that every global type of this session is known to have to ignore.
    pub needed: RoleSet,
    /// The first role that had to be dropped although it may not be ignored, with the messages that
    /// lead to that point. Used only for error messages.
    pub first_wrongly_dropped: Option<(RoleId, Vec<Step>)>,
    pub solution: Option<Solution>,
    /// The initial state, without the roles that every global type must ignore from the very start.
    pub forced_start: State,
}

impl Greedy {
    pub fn new(start: State) -> Self {
        Self {
            needed: RoleSet::none(start.role_count()),
            schedule: Schedule::new(start.clone()),
            drops_are_forced: true,
            first_wrongly_dropped: None,
            solution: None,
            forced_start: start,
        }
    }

    /// Refines the schedule until it gives a global type, or until some role outside `allowed` is
    /// shown to need ignoring.
    pub fn run(
        &mut self,
        space: &mut Space,
        allowed: &RoleSet,
        meter: &mut Meter,
    ) -> Result<(), OutOfBudget> {
        while self.solution.is_none() && self.needed.is_subset(allowed) {
            let unfolding = self.schedule.unfold(space, meter)?;
            self.refine(space, &unfolding, allowed, meter)?;
        }
        Ok(())
    }

    /// One round of inference: accepts the graph `unfolding` as the solution if it leaves no role
    /// waiting, and otherwise changes the schedule for the next round.
    fn refine(
        &mut self,
        space: &Space,
        unfolding: &Unfolding,
        allowed: &RoleSet,
        meter: &mut Meter,
    ) -> Result<(), OutOfBudget> {
        let unfolded = &unfolding.unfolded;
        let dropped = unfolded.dropped(space.role_count);
        if self.drops_are_forced {
            self.needed.unite(&dropped);
            self.forced_start = self.schedule.start();
        }
        if self.first_wrongly_dropped.is_none() {
            let lost = |(edge, roles): (Edge, &[RoleId])| {
                Some((
                    *roles.iter().find(|&&role| !allowed.contains(role))?,
                    unfolded.trace_through(edge),
                ))
            };
            self.first_wrongly_dropped = unfolded.drops().find_map(lost);
        }
        let Some(loops) = unfolding.unfair_loops(space, meter)? else {
            let states = unfolded.graph.ids().map(|id| unfolding.state(id)).collect();
            self.solution = Some(Solution {
                graph: unfolded.graph.clone(),
                root: unfolded.root,
                states,
                ignored: dropped,
            });
            return Ok(());
        };

        // For each role, the nodes from which it can be kept waiting whatever the schedule.
        let mut doomed = vec![Vec::new(); space.role_count];
        for (edge, roles) in unfolded.drops() {
            let Some((node, _)) = edge else { continue };
            for role in roles.iter().filter(|&&role| !unfolded.graph[node].head.involves(role)) {
                doomed[role.index()].push(node);
            }
        }
        for found in &loops {
            meter.visits(cost::scan(found.starved.len() * found.nodes.len()))?;
            found.starved.iter().for_each(|(role, _)| doomed[role.index()].extend(&found.nodes));
        }
        let mut drops = Vec::new();
        let before = unfolded.graph.predecessors();
        for (role, doomed) in (0..).map(RoleId).zip(doomed) {
            let Some(&nearest) = doomed.iter().min() else { continue };
            if self.drops_are_forced {
                self.needed.insert(role);
            }
            if self.first_wrongly_dropped.is_none() && !allowed.contains(role) {
                self.first_wrongly_dropped = Some((role, unfolded.trace(nearest)));
            }
            drops.extend(
                last_actions(unfolding, &before, role, doomed, meter)?
                    .into_iter()
                    .map(|edge| (edge, role)),
            );
        }

        if drops.is_empty() {
            for unfair in &loops {
                self.schedule.serve_in_every_cycle(unfolding, unfair, meter)?;
            }
        } else if self.drops_are_forced {
            match forced(space, unfolding, &drops, meter)? {
                none if none.is_empty() => self.drops_are_forced = false,
                forced => drops = forced,
            }
        }
        drops.into_iter().for_each(|(edge, role)| self.schedule.leave_out(unfolding, edge, role));
        Ok(())
    }
}

/// The entries of `drops` that are unavoidable: the role would have to be dropped under any order
/// of communications.
fn forced(
    space: &Space,
    unfolding: &Unfolding,
    drops: &[(Edge, RoleId)],
    meter: &mut Meter,
) -> Result<Vec<(Edge, RoleId)>, OutOfBudget> {
    let mut known = vec![None; unfolding.unfolded.graph.len()];
    let mut forced = Vec::new();
    for &(edge, role) in drops {
        if let Some((node, _)) = edge
            && let GlobalHead::Comm(sender, _) = unfolding.unfolded.graph[node].head
        {
            let is_forced = match known[node.index()] {
                Some(known) => known,
                None => *known[node.index()].insert(settles_nothing(
                    &space.program.graph,
                    space.state(unfolding.state(node)),
                    sender,
                    meter,
                )?),
            };
            if !is_forced {
                continue;
            }
        }
        forced.push((edge, role));
    }
    Ok(forced)
}

/// Walks back from the `doomed` nodes to the edges on which `role` last acted, which is where it
/// has to be dropped. The edge `None` means that it has not acted since the start. `before` lists
/// the edges into each node.
fn last_actions(
    unfolding: &Unfolding,
    before: &[Vec<(NodeId, Label)>],
    role: RoleId,
    mut doomed: Vec<NodeId>,
    meter: &mut Meter,
) -> Result<Vec<Edge>, OutOfBudget> {
    let mut seen = vec![false; before.len()];
    let mut edges = Vec::new();
    while let Some(node) = doomed.pop() {
        if std::mem::replace(&mut seen[node.index()], true) {
            continue;
        }
        meter.visits(before[node.index()].len())?;
        if node == unfolding.unfolded.root {
            edges.push(None);
        }
        for &(earlier, label) in &before[node.index()] {
            if unfolding.unfolded.graph[earlier].head.involves(role) {
                edges.push(Some((earlier, label)));
            } else {
                doomed.push(earlier);
            }
        }
    }
    Ok(edges)
}
