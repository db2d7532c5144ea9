//! Depth and boundedness: whether a global type can keep one of its roles waiting for ever.
//!
//! A type is bounded if, at every node, each role that occurs below the node acts on *every* path
//! from it. `Shop = a -> b: { add . Shop, pay . b -> c: ship }` is not, since the path that always
//! takes `add` goes without `c`. The check computes for each node the roles that are sure to act
//! from there ([`sure_to_act`]), and compares them with the roles that occur there. The rest of the
//! file finds a path to show in the error.

use std::collections::VecDeque;

use partita_term::budget::{Meter, OutOfBudget, cost};
use partita_term::{GlobalHead, Graph, Head, Label, NodeId, RoleId, RoleSet, Step, components};

use super::GlobalGraph;

/// Evidence that a global type is unbounded: a path on which `role` is left waiting, although it
/// would act on another path.
pub(crate) struct Unbounded {
    pub role: RoleId,
    /// A node where the role would act, but which the path never reaches.
    pub missed: NodeId,
    /// The branch at which the path turns away from `missed`.
    pub turn: (NodeId, Label),
    /// The messages on the path from the root. The path ends where the role no longer occurs, or
    /// else where `cycle` starts.
    pub trace: Vec<Step>,
    /// A loop that the path can stay in while the role waits; may be empty.
    pub cycle: Vec<Step>,
    /// Other roles that are left waiting on the same path.
    pub others: Vec<RoleId>,
}

impl GlobalGraph {
    /// The roles that can be left waiting: they act on some paths from a node, but not on all of
    /// them. The type is bounded if there are no such roles.
    pub fn unbounded(&self, meter: &mut Meter) -> Result<RoleSet, OutOfBudget> {
        let sure = sure_to_act(&self.graph, self.role_count, meter)?;
        let mut roles = RoleSet::none(self.role_count);
        for id in self.graph.reachable([self.root]) {
            if *self.prt.at(id) != sure[id.index()] {
                roles.unite(&self.prt.at(id).minus(&sure[id.index()]));
            }
        }
        Ok(roles)
    }

    /// Finds up to `most` example paths, for errors, on which one of `roles` is left waiting. Roles
    /// that come early in the type are taken first. A role that is also left waiting on an earlier
    /// example gets no example of its own.
    pub fn explain_unbounded(&self, roles: &RoleSet, most: usize) -> Vec<Unbounded> {
        let graph = &self.graph;
        let nodes = graph.reachable([self.root]);
        let mut left = roles.clone();
        let mut found: Vec<Unbounded> = Vec::new();
        let in_order = nodes.iter().flat_map(|&id| graph[id].head.roles()).flatten();
        for role in in_order {
            if found.len() < most && left.remove(role) {
                found.extend(self.path_without(role, &nodes, &mut left));
            }
        }
        found
    }

    /// Finds a path on which `role` is left waiting: into a branch where the role no longer occurs
    /// if there is such a branch, and otherwise round a loop. Other roles that wait on this path
    /// are removed from `left`, the roles that still need an example.
    fn path_without(
        &self,
        role: RoleId,
        nodes: &[NodeId],
        left: &mut RoleSet,
    ) -> Option<Unbounded> {
        let graph = &self.graph;
        let waits =
            |id: NodeId, role| !graph[id].head.involves(role) && self.prt.at(id).contains(role);
        let loses = |id: NodeId, role| {
            let chooses = waits(id, role) && graph[id].head != GlobalHead::Parallel;
            graph[id]
                .branches
                .iter()
                .find(|(_, next)| chooses && !self.prt.at(*next).contains(role))
        };
        let (turn, edges, cycle);
        if let Some((mut path, id)) =
            graph.path(self.root, |_| true, |id| loses(id, role).is_some())
        {
            turn = (id, loses(id, role)?.0);
            path.push(turn);
            (edges, cycle) = (path, Vec::new());
        } else {
            let mut in_loop = vec![false; graph.len()];
            for component in components(graph, nodes.iter().copied().filter(|&id| waits(id, role)))
            {
                let cyclic = graph.is_cyclic(&component);
                component.iter().for_each(|id| in_loop[id.index()] = cyclic);
            }
            let (path, id) = graph.path(self.root, |_| true, |id| in_loop[id.index()])?;
            (edges, cycle) = (path, graph.cycle(id, |id| in_loop[id.index()])?);
            turn = *cycle.iter().find(|(id, _)| graph[*id].branches.len() > 1)?;
        }
        let after_turn = self.prt.at(graph[turn.0].after(turn.1)?);
        let kept_out = |&other: &RoleId| match cycle.as_slice() {
            [] => waits(turn.0, other) && !after_turn.contains(other),
            cycle => cycle.iter().all(|&(id, _)| waits(id, other)),
        };
        let others: Vec<_> = left.iter().filter(kept_out).collect();
        *left = left.minus(&RoleSet::of(self.role_count, others.iter().copied()));
        let (_, missed) = graph.path(turn.0, |_| true, |id| graph[id].head.involves(role))?;
        let (trace, cycle) = (graph.steps(&edges), graph.steps(&cycle));
        Some(Unbounded { role, missed, turn, trace, cycle, others })
    }
}

/// For each node, the roles that act on every path from it.
///
/// They are the node's own two roles, and those that are sure to act in all of its branches (under
/// `||`, in any part). Every set starts empty, and a node is looked at again whenever the set of a
/// successor grows. Starting from empty is what leaves out a role that a loop can put off for ever.
pub(crate) fn sure_to_act(
    graph: &Graph<GlobalHead>,
    role_count: usize,
    meter: &mut Meter,
) -> Result<Vec<RoleSet>, OutOfBudget> {
    let before = graph.predecessors();
    let mut sure = vec![RoleSet::none(role_count); graph.len()];
    let mut queued = vec![true; graph.len()];
    let mut queue: VecDeque<_> = graph.ids().rev().collect();
    while let Some(id) = queue.pop_front() {
        queued[id.index()] = false;
        let node = &graph[id];
        let [(_, first), rest @ ..] = node.branches.as_slice() else { continue };
        meter.visits(cost::merge_role_sets(role_count) * node.branches.len())?;
        let mut roles = sure[first.index()].clone();
        for (_, next) in rest {
            match node.head {
                GlobalHead::Parallel => roles.unite(&sure[next.index()]),
                GlobalHead::Comm(..)
                | GlobalHead::Route(_)
                | GlobalHead::End
                | GlobalHead::Unknown => roles.intersect(&sure[next.index()]),
            }
        }
        if let GlobalHead::Comm(sender, receiver) = node.head {
            roles.insert(sender);
            roles.insert(receiver);
        }
        if roles != sure[id.index()] {
            sure[id.index()] = roles;
            for &(earlier, _) in &before[id.index()] {
                if !std::mem::replace(&mut queued[earlier.index()], true) {
                    queue.push_back(earlier);
                }
            }
        }
    }
    Ok(sure)
}
