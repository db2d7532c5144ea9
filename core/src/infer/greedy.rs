//! Inference along one schedule: unfold, drop whoever is not sure to act, mend unfairness, repeat.
//!
//! It always ends with a typing. On the way it proves that some roles are in *every* ignore set,
//! and when the two agree there is nothing left to search.

use std::collections::hash_map::Entry;

use super::Solution;
use super::delay::settles_nothing;
use crate::budget::{Meter, Undecided};
use crate::explore::{Edge, Schedule, Space, Unfolding};
use crate::session::State;
use crate::term::{Label, Map, NodeId, Role, RoleSet, Step, Talk};

pub(super) struct Greedy {
    schedule: Schedule,
    /// Whether every typing drops what the schedule drops, and no later.
    drops_are_forced: bool,
    /// Roles that every typing ignores.
    pub needed: RoleSet,
    /// The first role that could not stay although it is not ignored, and the trace to where.
    pub casualty: Option<(Role, Vec<Step>)>,
    pub solution: Option<Solution>,
    /// The start without the roles that every typing drops there.
    pub forced_start: State,
}

impl Greedy {
    pub fn new(start: State) -> Self {
        Self {
            needed: RoleSet::none(start.width()),
            schedule: Schedule::new(start.clone()),
            drops_are_forced: true,
            casualty: None,
            solution: None,
            forced_start: start,
        }
    }

    /// Goes on until there is a solution, or a proof that there is none within `allowed`.
    pub fn run(
        &mut self,
        space: &mut Space,
        allowed: &RoleSet,
        meter: &mut Meter,
    ) -> Result<(), Undecided> {
        while self.solution.is_none() && self.needed.is_subset(allowed) {
            let unfolding = self.schedule.unfold(space, meter)?;
            self.refine(space, &unfolding, allowed, meter)?;
        }
        Ok(())
    }

    fn refine(
        &mut self,
        space: &Space,
        unfolding: &Unfolding,
        allowed: &RoleSet,
        meter: &mut Meter,
    ) -> Result<(), Undecided> {
        let run = &unfolding.run;
        let dropped = run.dropped(space.width);
        if self.drops_are_forced {
            self.needed.unite(&dropped);
            self.forced_start = self.schedule.start();
        }
        if self.casualty.is_none() {
            let lost = |(edge, roles): (Edge, &[Role])| {
                Some((
                    *roles.iter().find(|&&role| !allowed.contains(role))?,
                    run.trace_through(edge),
                ))
            };
            self.casualty = run.drops().find_map(lost);
        }
        let Some(loops) = unfolding.unfair_loops(space, meter)? else {
            let states = run.graph.ids().map(|id| unfolding.state(id)).collect();
            self.solution = Some(Solution {
                graph: run.graph.clone(),
                root: run.root,
                states,
                ignored: dropped,
            });
            return Ok(());
        };

        // By role, the nodes from which it can be kept waiting whatever the schedule.
        let mut doomed = vec![Vec::new(); space.width];
        for (edge, roles) in run.drops() {
            let Some((node, _)) = edge else { continue };
            for role in roles.iter().filter(|&&role| !run.graph[node].head.involves(role)) {
                doomed[role.index()].push(node);
            }
        }
        for found in &loops {
            meter.visits(found.starved.len() * found.nodes.len() / 16)?;
            found.starved.iter().for_each(|(role, _)| doomed[role.index()].extend(&found.nodes));
        }
        let mut drops = Vec::new();
        let before = run.graph.predecessors();
        for (role, doomed) in (0..).map(Role).zip(doomed) {
            let Some(&nearest) = doomed.iter().min() else { continue };
            if self.drops_are_forced {
                self.needed.insert(role);
            }
            if self.casualty.is_none() && !allowed.contains(role) {
                self.casualty = Some((role, run.trace(nearest)));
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

/// Those of `drops` that no other order of communications avoids.
fn forced(
    space: &Space,
    unfolding: &Unfolding,
    drops: &[(Edge, Role)],
    meter: &mut Meter,
) -> Result<Vec<(Edge, Role)>, Undecided> {
    let mut known = Map::default();
    let mut forced = Vec::new();
    for &(edge, role) in drops {
        if let Some((node, _)) = edge
            && let Talk::Comm(sender, _) = unfolding.run.graph[node].head
        {
            let is_forced = match known.entry(node) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(unknown) => *unknown.insert(settles_nothing(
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

/// The edges on which `role` last acts before it comes to one of the `doomed` nodes.
fn last_actions(
    unfolding: &Unfolding,
    before: &[Vec<(NodeId, Label)>],
    role: Role,
    mut doomed: Vec<NodeId>,
    meter: &mut Meter,
) -> Result<Vec<Edge>, Undecided> {
    let mut seen = vec![false; before.len()];
    let mut edges = Vec::new();
    while let Some(node) = doomed.pop() {
        if std::mem::replace(&mut seen[node.index()], true) {
            continue;
        }
        meter.visits(before[node.index()].len())?;
        if node == unfolding.run.root {
            edges.push(None);
        }
        for &(earlier, label) in &before[node.index()] {
            if unfolding.run.graph[earlier].head.involves(role) {
                edges.push(Some((earlier, label)));
            } else {
                doomed.push(earlier);
            }
        }
    }
    Ok(edges)
}
