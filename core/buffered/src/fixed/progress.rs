//! Checks progress: that every role can still act, and every message can still be read.
//!
//! A *bottom component* is a group of states that all lead to each other, and to no other state
//! unless a link breaks. Every state leads to one. If a role can never act again from some state,
//! or a message can never be read, the same is true in the bottom components that follow. There it
//! is easy to see: no move in the component does it. So one pass over the graph answers for all
//! roles and links at once.

use partita_term::budget::{Meter, OutOfBudget, cost};
use partita_term::{Order, component_numbers};

use super::graph::Graph;
use crate::outcome::Fault;

const UNSEEN: usize = usize::MAX;

impl Graph<'_> {
    /// The bottom components that `roots` lead to, each as a sorted list of states. They come in the
    /// order in which a depth-first search meets them.
    pub fn bottom_components(
        &self,
        roots: impl IntoIterator<Item = usize>,
        meter: &mut Meter,
    ) -> Result<Vec<Vec<usize>>, OutOfBudget> {
        let number = &mut vec![UNSEEN; self.states.len()][..];
        meter.visits(cost::scan(number.len()))?;
        let (mut found, mut edges) = (Vec::new(), Vec::new());
        let mut todo = Vec::from_iter(roots.into_iter().map(|root| (UNSEEN, root)));
        todo.reverse();
        while let Some((from, state)) = todo.pop() {
            if number[state] == UNSEEN {
                let (leaving, mut at) = (&self.edges[state][..], self.edges[state].len());
                meter.visits(cost::COMPONENT_STATE + at)?;
                number[state] = found.len();
                found.push(state);
                while at > 0 {
                    at -= 1;
                    todo.push((number[state], leaving[at].to));
                }
            }
            if from != UNSEEN {
                edges.push((from, number[state]));
            }
        }
        let count = found.len();
        let component = &component_numbers(count, &edges)[..];
        let has_exit = &mut vec![false; count][..];
        for &(from, to) in &edges {
            has_exit[component[from]] |= component[from] != component[to];
        }
        let (mut bottom, mut place) = (Vec::<Vec<usize>>::new(), vec![UNSEEN; count]);
        for state in found.into_iter().filter(|&state| !has_exit[component[number[state]]]) {
            let place = &mut place[component[number[state]]];
            if *place == UNSEEN {
                *place = bottom.len();
                bottom.push(Vec::new());
            }
            bottom[*place].push(state);
        }
        bottom.iter_mut().for_each(|component| component.order());
        Ok(bottom)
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
                // Every state of a component leads back to the first, so a queue whose length
                // changes is being read.
                let changes =
                    |&state: &usize| system.length(&self.states[state], from, to) != length;
                if system.is_owed(first, from, to) && !component.iter().any(changes) {
                    return Ok(Some(Fault::Unread { from, to }));
                }
            }
        }
        let mut idle = present().filter(|&member| !acts[system.number(member)]);
        Ok(idle.find(|&member| system.is_promised(first, member)).map(Fault::Locked))
    }
}
