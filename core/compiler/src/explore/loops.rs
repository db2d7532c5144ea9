//! Tells a loop that starves a role from one that only an unfair schedule stays in.
//!
//! Suppose that a role is active in a loop of the unfolded graph but never acts in it. Follow whom
//! it waits for, whom that role waits for, and so on. If this leads to a role that the loop keeps
//! busy, the first role is *starved*: no schedule could help it. If it leads to a communication
//! that is enabled and was simply never picked, the role is *neglected*, and the schedule must be
//! mended.

use partita_term::budget::{Meter, OutOfBudget, cost};
use partita_term::{Head, NodeId, Order, RoleId, RoleSet, components};

use super::{Schedule, Space, Stall, StateId, Unfolding};
use crate::global::sure_to_act;
use crate::session::Session;

/// A loop of the session (a strongly connected set of nodes), and why some roles that have not
/// ended never act in it.
pub(crate) struct Loop {
    pub nodes: Vec<NodeId>,
    /// Pairs (waiting role, busy role): the first waits for the second, directly or through other
    /// roles, and the loop keeps the second busy for ever.
    pub starved: Vec<(RoleId, RoleId)>,
    /// Pairs (waiting role, sender): the first waits only because the schedule never picks the
    /// sender's communication, although that communication could happen.
    pub neglected: Vec<(RoleId, RoleId)>,
}

impl Unfolding {
    /// The loops in which some role that has not ended never acts, nearest the root first. Every
    /// cycle of that kind lies within one of these loops. `None` if every such role is sure to act
    /// from every node, in which case the graph is a bounded global type.
    pub fn unfair_loops(
        &self,
        space: &Space,
        meter: &mut Meter,
    ) -> Result<Option<Vec<Loop>>, OutOfBudget> {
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
            // A role that acts somewhere in the component may still be left out of a smaller cycle
            // within it.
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
        loops.order_by(|found| found.nodes[0]);
        Ok(Some(loops))
    }

    /// The strongly connected components among `nodes` that have a cycle, each sorted.
    pub fn cycles_among(
        &self,
        nodes: Vec<NodeId>,
        meter: &mut Meter,
    ) -> Result<Vec<Vec<NodeId>>, OutOfBudget> {
        let graph = &self.unfolded.graph;
        if nodes.is_empty() {
            return Ok(Vec::new());
        }
        let edges: usize = nodes.iter().map(|&id| graph[id].branches.len()).sum();
        meter.visits(cost::components(nodes.len(), edges, graph.len()))?;
        let mut found = components(graph, nodes.into_iter());
        found.retain(|component| graph.is_cyclic(component));
        found.iter_mut().for_each(|component| component.order());
        Ok(found)
    }

    /// Finds why each of `roles` that does not act in the loop `nodes` is waiting. Stuck roles were
    /// removed earlier, so following who waits for whom ends either at a role that the loop keeps
    /// busy (starved), or at a possible communication that is never picked (neglected).
    pub fn examine(
        &self,
        space: &Space,
        nodes: Vec<NodeId>,
        roles: Vec<RoleId>,
        meter: &mut Meter,
    ) -> Result<Loop, OutOfBudget> {
        meter.state()?;
        let (graph, state) = (&space.program.graph, space.state(self.state(nodes[0])));
        let actors = self.actors(space, &nodes);
        let mut found = Loop { nodes, starved: Vec::new(), neglected: Vec::new() };
        // A cache: for each role, the role reached by following who waits for whom to the end.
        let mut end_of = vec![None; space.role_count];
        for role in roles.into_iter().filter(|&role| !actors.contains(role)) {
            let (mut chain, mut at) = (Vec::new(), role);
            while end_of[at.index()].is_none()
                && !actors.contains(at)
                && graph.receiver_of(state, at).is_none()
            {
                chain.push(at);
                at = graph.top_partner(state, at).expect("no role waits for one that has ended");
            }
            let end = end_of[at.index()].unwrap_or(at);
            chain.into_iter().for_each(|waiter| end_of[waiter.index()] = Some(end));
            if actors.contains(end) { &mut found.starved } else { &mut found.neglected }
                .push((role, end));
        }
        Ok(found)
    }

    /// The roles that send or receive at one of `nodes`.
    fn actors(&self, space: &Space, nodes: &[NodeId]) -> RoleSet {
        RoleSet::of(
            space.role_count,
            nodes.iter().flat_map(|&id| self.unfolded.graph[id].head.roles()).flatten(),
        )
    }

    /// An example execution in which `role` waits for ever: the path to the loop `nodes`, and then
    /// a cycle in that loop on which `busy` acts.
    pub fn stall_in_loop(
        &self,
        session: &Session,
        nodes: &[NodeId],
        (role, busy): (RoleId, RoleId),
    ) -> Option<Stall> {
        let graph = &self.unfolded.graph;
        let entry = nodes.iter().copied().find(|&id| graph[id].head.involves(busy))?;
        let cycle = graph.cycle(entry, |id| nodes.binary_search(&id).is_ok())?;
        Some(Stall::new(session, role, self.unfolded.trace(entry), graph.steps(&cycle)))
    }
}

impl Schedule {
    /// Gives priority, whenever the session reaches `state`, to the communications that the loop
    /// `unfair` keeps postponing.
    pub fn serve(&mut self, state: StateId, unfair: &Loop) {
        unfair.neglected.iter().for_each(|&(_, sender)| self.enqueue_at(state, sender));
    }

    /// Makes the communications that the loop `unfair` keeps postponing happen, whichever of its
    /// cycles the session goes round. Node numbers cannot rise all the way round a cycle, so each
    /// cycle has an edge back to the same or a lower number. Giving those communications priority
    /// at the targets of such edges therefore covers every cycle.
    pub fn serve_in_every_cycle(
        &mut self,
        unfolding: &Unfolding,
        unfair: &Loop,
        meter: &mut Meter,
    ) -> Result<(), OutOfBudget> {
        let returns = |&id: &NodeId| {
            unfolding.unfolded.graph[id].successors().filter(move |next| *next <= id)
        };
        let mut heads: Vec<_> = unfair
            .nodes
            .iter()
            .flat_map(returns)
            .filter(|head| unfair.nodes.binary_search(head).is_ok())
            .collect();
        heads.order();
        heads.dedup();
        meter.visits(heads.len() * unfair.neglected.len())?;
        heads.into_iter().for_each(|head| self.serve(unfolding.state(head), unfair));
        Ok(())
    }
}
