//! Tells a loop that starves a role from one that only an unfair schedule stays in.

use super::{Schedule, Space, Stall, Unfolding};
use crate::budget::{Meter, Undecided, cost};
use crate::global::sure_to_act;
use crate::session::Session;
use crate::term::{Head, NodeId, RoleId, RoleSet, components};

/// A strongly connected set of nodes, and why some roles that are active there never act in it.
pub(crate) struct Loop {
    pub nodes: Vec<NodeId>,
    /// Roles that wait, directly or through others, for a role that the loop keeps busy; and that role.
    pub starved: Vec<(RoleId, RoleId)>,
    /// Roles that wait behind a communication that is enabled and never fired; and its sender.
    pub neglected: Vec<(RoleId, RoleId)>,
}

impl Unfolding {
    /// Loops that cover every cycle on which an active role does not act, nearest the root first.
    /// `None` if every active role is sure to act everywhere, so that the graph is a bounded type.
    pub fn unfair_loops(
        &self,
        space: &Space,
        meter: &mut Meter,
    ) -> Result<Option<Vec<Loop>>, Undecided> {
        let graph = &self.unfolded.graph;
        let sure = sure_to_act(graph, space.role_count, meter)?;
        let doubtful: Vec<_> = graph
            .ids()
            .filter(|&id| sure[id.index()].count() < space.active_count(self.state(id)))
            .collect();
        if doubtful.is_empty() {
            return Ok(None);
        }
        let mut loops = Vec::new();
        for component in self.cycles_among(doubtful, meter)? {
            let actors = self.actors(space, &component);
            for role in actors.iter() {
                meter.visits(cost::test_role_sets(component.len()))?;
                let waiting = component
                    .iter()
                    .copied()
                    .filter(|id| !sure[id.index()].contains(role))
                    .collect();
                for inner in self.cycles_among(waiting, meter)? {
                    loops.push(self.examine(space, inner, vec![role], meter)?);
                }
            }
            let active = space.state(self.state(component[0])).active();
            loops.push(self.examine(space, component, active, meter)?);
        }
        loops.sort_by_key(|found| found.nodes[0]);
        Ok(Some(loops))
    }

    /// The strongly connected components among `nodes` that have a cycle, each sorted.
    pub fn cycles_among(
        &self,
        nodes: Vec<NodeId>,
        meter: &mut Meter,
    ) -> Result<Vec<Vec<NodeId>>, Undecided> {
        let graph = &self.unfolded.graph;
        if nodes.is_empty() {
            return Ok(Vec::new());
        }
        let edges: usize = nodes.iter().map(|&id| graph[id].branches.len()).sum();
        meter.visits(cost::components(nodes.len(), edges, graph.len()))?;
        let mut found = components(graph, nodes.into_iter());
        found.retain(|component| graph.is_cyclic(component));
        found.iter_mut().for_each(|component| component.sort_unstable());
        Ok(found)
    }

    /// Follows the waits of those `roles` that do not act in the loop. Nobody here is stuck, so
    /// they end at an enabled communication.
    pub fn examine(
        &self,
        space: &Space,
        nodes: Vec<NodeId>,
        roles: Vec<RoleId>,
        meter: &mut Meter,
    ) -> Result<Loop, Undecided> {
        meter.state()?;
        let (graph, state) = (&space.program.graph, space.state(self.state(nodes[0])));
        let actors = self.actors(space, &nodes);
        let mut found = Loop { nodes, starved: Vec::new(), neglected: Vec::new() };
        let mut end_of = vec![None; space.role_count];
        for role in roles.into_iter().filter(|&role| !actors.contains(role)) {
            let (mut chain, mut at) = (Vec::new(), role);
            while end_of[at.index()].is_none()
                && !actors.contains(at)
                && graph.receiver_of(state, at).is_none()
            {
                chain.push(at);
                let Some(peer) = graph.top_partner(state, at) else { break };
                at = peer;
            }
            let end = end_of[at.index()].unwrap_or(at);
            chain.into_iter().for_each(|waiter| end_of[waiter.index()] = Some(end));
            if actors.contains(end) { &mut found.starved } else { &mut found.neglected }
                .push((role, end));
        }
        Ok(found)
    }

    fn actors(&self, space: &Space, nodes: &[NodeId]) -> RoleSet {
        RoleSet::of(
            space.role_count,
            nodes.iter().flat_map(|&id| self.unfolded.graph[id].head.roles()).flatten(),
        )
    }

    /// The way to `nodes` and a cycle among them on which `busy` acts, as a stall of `role`.
    pub fn stall_in_loop(
        &self,
        session: &Session,
        nodes: &[NodeId],
        (role, busy): (RoleId, RoleId),
    ) -> Option<Stall> {
        let graph = &self.unfolded.graph;
        let entry = nodes.iter().copied().find(|&id| graph[id].head.involves(busy))?;
        let cycle = graph.cycle(entry, |id| nodes.binary_search(&id).is_ok())?;
        Some(Stall::new(session, role, self.unfolded.trace(entry), self.unfolded.steps(&cycle)))
    }
}

impl Schedule {
    /// Has the neglected communications fire on every cycle of the loop. Each cycle has an edge
    /// that does not lead to a later node, so it is enough to owe them where those edges end.
    pub fn serve_in_every_cycle(
        &mut self,
        unfolding: &Unfolding,
        unfair: &Loop,
        meter: &mut Meter,
    ) -> Result<(), Undecided> {
        let returns = |&id: &NodeId| {
            unfolding.unfolded.graph[id].successors().filter(move |next| *next <= id)
        };
        let mut heads: Vec<_> = unfair
            .nodes
            .iter()
            .flat_map(returns)
            .filter(|head| unfair.nodes.binary_search(head).is_ok())
            .collect();
        heads.sort_unstable();
        heads.dedup();
        meter.visits(heads.len() * unfair.neglected.len())?;
        heads.into_iter().for_each(|head| self.serve(unfolding.state(head), unfair));
        Ok(())
    }
}

/// Fair runs in which roles among `roles` wait for ever behind a loop. None is found only if
/// there is none, although not every role that can starve need be reported.
pub(crate) fn starvation(
    session: &Session,
    roles: &RoleSet,
    meter: &mut Meter,
) -> Result<Vec<Stall>, Undecided> {
    let mut space = Space::new(session);
    let mut schedule = Schedule::new(session.state.clone());
    loop {
        let unfolding = schedule.unfold(&mut space, meter)?;
        let mut loops = unfolding.unfair_loops(&space, meter)?.unwrap_or_default();
        let mut unreported = roles.clone();
        let starved =
            loops.iter().flat_map(|found| found.starved.iter().map(move |&pair| (found, pair)));
        let first_for_each = starved.filter(|&(_, (role, _))| unreported.remove(role));
        let stalls = first_for_each
            .filter_map(|(found, pair)| unfolding.stall_in_loop(session, &found.nodes, pair));
        let stalls = Stall::take_affordable(stalls, space.role_count, meter);
        loops
            .iter_mut()
            .for_each(|found| found.neglected.retain(|&(role, _)| roles.contains(role)));
        if !stalls.is_empty() || loops.iter().all(|found| found.neglected.is_empty()) {
            return Ok(stalls);
        }
        for unfair in &loops {
            schedule.serve_in_every_cycle(&unfolding, unfair, meter)?;
        }
    }
}
