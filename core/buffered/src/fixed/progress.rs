//! Checks progress: that every role can still act, and every message can still be read.
//!
//! A *bottom component* is a group of states that all lead to each other, and to no other state unless a link
//! breaks. Every state leads to a component. If a role can never act again from some state, or a message
//! can never be read, the same is true in the components that follow. There it is easy to see: no move
//! in the component does it. So one pass over the graph answers for all roles and links at once.

use partita_term::Order;
use partita_term::budget::{Meter, OutOfBudget, cost};

use super::graph::Graph;
use crate::outcome::Fault;

const UNSEEN: usize = usize::MAX;
const PLACED: usize = usize::MAX - 1;

impl Graph<'_> {
    /// The components reachable from `roots`, each as a sorted list of states. A component is a set of states
    /// that all lead to each other and to no other state.
    ///
    /// This is Tarjan's algorithm for strongly connected components, without recursion. A
    /// component is a component if none of its moves leads to a component that was completed before it.
    pub fn bottom_components(
        &self,
        roots: impl IntoIterator<Item = usize>,
        meter: &mut Meter,
    ) -> Result<Vec<Vec<usize>>, OutOfBudget> {
        struct Visit {
            state: usize,
            next_edge: usize,
            /// The lowest index in `open` of a state that this state is known to reach (Tarjan's
            /// lowlink).
            lowest: usize,
            has_exit: bool,
        }
        // For each state, its index in `open` while its component is incomplete; else `UNSEEN` or
        // `PLACED`.
        let place = &mut vec![UNSEEN; self.states.len()][..];
        meter.visits(cost::scan(place.len()))?;
        let (mut open, mut path, mut components) = (Vec::new(), Vec::<Visit>::new(), Vec::new());
        for root in roots {
            let mut entering = (place[root] == UNSEEN).then_some(root);
            loop {
                if let Some(state) = entering.take() {
                    meter.visits(cost::TRAP_STATE + self.edges[state].len())?;
                    place[state] = open.len();
                    path.push(Visit { state, next_edge: 0, lowest: open.len(), has_exit: false });
                    open.push(state);
                }
                let Some(visit) = path.last_mut() else { break };
                if let Some(edge) = self.edges[visit.state].get(visit.next_edge) {
                    visit.next_edge += 1;
                    match place[edge.to] {
                        UNSEEN => entering = Some(edge.to),
                        PLACED => visit.has_exit = true,
                        earlier => visit.lowest = visit.lowest.min(earlier),
                    }
                    continue;
                }
                let Visit { state, lowest, mut has_exit, .. } = *visit;
                path.pop();
                if lowest == place[state] {
                    open[lowest..].iter().for_each(|&member| place[member] = PLACED);
                    if !has_exit {
                        let mut component = open[lowest..].to_vec();
                        component.order();
                        components.push(component);
                    }
                    open.truncate(lowest);
                    has_exit = true;
                }
                if let Some(parent) = path.last_mut() {
                    parent.lowest = parent.lowest.min(lowest);
                    parent.has_exit |= has_exit;
                }
            }
        }
        Ok(components)
    }

    /// Looks for a lack of progress in `component`, a set of states with no exit: a message that is
    /// never read there, or a role that never acts.
    pub fn stall(
        &self,
        component: &[usize],
        meter: &mut Meter,
    ) -> Result<Option<Fault>, OutOfBudget> {
        let (system, first) = (&self.system, &self.states[component[0]]);
        let mut acts = vec![false; system.members.len()];
        for &state in component {
            meter.visits(1 + self.edges[state].len())?;
            for edge in &self.edges[state] {
                if let Some(who) = edge.step.mover() {
                    acts[system.number(who)] |= system.is_progress(&self.states[state], edge.step);
                }
            }
        }
        let present = || system.members.iter().copied().filter(|&it| !system.has_left(first, it));
        for to in present() {
            for from in system.partners(to) {
                let length = system.length(first, from, to);
                meter.visits(if length > 0 { component.len() } else { 1 })?;
                // Every state of a component leads back to the first, so a queue whose length changes is
                // being read.
                let changes =
                    |&state: &usize| system.length(&self.states[state], from, to) != length;
                if length > 0 && system.is_owed(first, from, to) && !component.iter().any(changes) {
                    return Ok(Some(Fault::Unread { from, to }));
                }
            }
        }
        let mut idle = present().filter(|&member| !acts[system.number(member)]);
        Ok(idle.find(|&member| system.is_promised(first, member)).map(Fault::Locked))
    }
}
