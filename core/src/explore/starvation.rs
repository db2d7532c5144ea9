//! Tells a loop that starves a role from one that only an unfair schedule stays in.

use super::{Schedule, Space, Stall, Unfolding};
use crate::budget::{Meter, Undecided};
use crate::global::sure_to_act;
use crate::session::Session;
use crate::term::{Head, NodeId, Role, RoleSet, Set, components};

/// Why a role does not act in a strongly connected set of nodes.
pub(crate) enum LoopKind {
    /// It waits, directly or through others, for this role, which the loop keeps busy.
    Starves(Role),
    /// It waits behind this sender's communication, which is enabled and never fired.
    Neglects(Role),
}

impl Unfolding {
    /// By role, the nodes where it is active but some path goes without it.
    pub fn unsure(&self, space: &Space, meter: &mut Meter) -> Result<Vec<Vec<NodeId>>, Undecided> {
        let sure = sure_to_act(&self.run.graph, space.width, meter)?;
        let mut unsure = vec![Vec::new(); space.width];
        for id in self.run.graph.ids() {
            let (state, sure) = (self.state(id), &sure[id.index()]);
            if sure.count() < space.active_count(state) {
                for role in
                    space.state(state).active().into_iter().filter(|&role| !sure.contains(role))
                {
                    unsure[role.index()].push(id);
                }
            }
        }
        Ok(unsure)
    }

    /// The loops within `nodes`, at none of which `role` acts.
    pub fn loops_without(
        &self,
        space: &Space,
        role: Role,
        nodes: &[NodeId],
        meter: &mut Meter,
    ) -> Result<Vec<(Vec<NodeId>, LoopKind)>, Undecided> {
        let graph = &self.run.graph;
        let edges: usize = nodes.iter().map(|&id| graph[id].branches.len()).sum();
        meter.visits(6 * nodes.len() + 2 * edges + graph.len() / 16)?;
        let mut loops = Vec::new();
        for component in components(graph, nodes.iter().copied()) {
            if !graph.is_cyclic(&component) {
                continue;
            }
            meter.state()?;
            let actors = self.actors(space, &component);
            let state = space.state(self.state(component[0]));
            // Nobody here is stuck, so the waits end at an enabled communication.
            let mut waiter = role;
            while !actors.contains(waiter)
                && space.program.graph.receiver_of(state, waiter).is_none()
            {
                let Some(peer) = space.program.graph.top_partner(state, waiter) else { break };
                waiter = peer;
            }
            let kind = if actors.contains(waiter) {
                LoopKind::Starves(waiter)
            } else {
                LoopKind::Neglects(waiter)
            };
            loops.push((component, kind));
        }
        Ok(loops)
    }

    pub fn actors(&self, space: &Space, nodes: &[NodeId]) -> RoleSet {
        RoleSet::of(
            space.width,
            nodes.iter().flat_map(|&id| self.run.graph[id].head.roles()).flatten(),
        )
    }

    /// The way to `component` and a cycle in it on which `busy` acts, as a stall of `role`.
    pub fn stall_in_loop(
        &self,
        session: &Session,
        role: Role,
        component: &[NodeId],
        busy: Role,
    ) -> Option<Stall> {
        let graph = &self.run.graph;
        let members: Set<_> = component.iter().copied().collect();
        let entry = component.iter().copied().filter(|&id| graph[id].head.involves(busy)).min()?;
        let cycle = graph.cycle(entry, |id| members.contains(&id))?;
        Some(Stall::new(session, role, self.run.trace(entry), self.run.steps(&cycle)))
    }
}

impl Schedule {
    /// Has `sender` go on every cycle of `component`. Each cycle has an edge that does not lead
    /// to a later node, so it is enough to owe the turn where those edges end.
    pub fn serve_in_every_cycle(
        &mut self,
        unfolding: &Unfolding,
        component: &[NodeId],
        sender: Role,
    ) {
        let members: Set<_> = component.iter().copied().collect();
        for &id in component {
            for next in unfolding.run.graph[id]
                .successors()
                .filter(|next| *next <= id && members.contains(next))
            {
                self.owe(unfolding.state(next), sender);
            }
        }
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
        let unsure = unfolding.unsure(&space, meter)?;
        let (mut stalls, mut unfair) = (Vec::new(), false);
        for role in roles.iter().filter(|role| !unsure[role.index()].is_empty()) {
            let mut loops = unfolding.loops_without(&space, role, &unsure[role.index()], meter)?;
            loops.sort_by_cached_key(|(component, _)| component.iter().min().copied());
            for (component, kind) in loops {
                match kind {
                    LoopKind::Starves(busy) => {
                        let stall = unfolding.stall_in_loop(session, role, &component, busy);
                        meter.visits(unfolding.run.graph.len())?;
                        stalls.extend(stall);
                        break;
                    }
                    LoopKind::Neglects(sender) => {
                        schedule.serve_in_every_cycle(&unfolding, &component, sender);
                        unfair = true;
                    }
                }
            }
        }
        if !unfair || !stalls.is_empty() {
            return Ok(stalls);
        }
    }
}
