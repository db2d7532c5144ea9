//! Visits every state that the plain rules allow, and checks the promise in each.

use std::collections::HashMap;

use super::plain::{Fault, Group, Plain, State, Step, Verdict, group, has};

impl Plain<'_> {
    /// Numbers the states that `start` leads to, breadth first, and shows each to `visit` with its
    /// steps and their targets, until that returns false. The result is the states, if all were seen.
    pub fn explore(
        &self,
        start: State,
        most: usize,
        mut visit: impl FnMut(usize, &[(usize, Step)], Option<Fault>) -> bool,
    ) -> Option<Vec<State>> {
        let mut numbers = HashMap::from([(start.clone(), 0)]);
        let (mut states, mut visited) = (vec![start], 0);
        while visited < states.len() {
            let (steps, deadlock) = self.steps(&states[visited]);
            let numbered = steps.into_iter().map(|step| {
                let to = *numbers.entry(step.after.clone()).or_insert(states.len());
                if to == states.len() {
                    states.push(step.after.clone());
                }
                (to, step)
            });
            if !visit(visited, &numbered.collect::<Vec<_>>(), deadlock) || states.len() > most {
                return None;
            }
            visited += 1;
        }
        Some(states)
    }

    /// The verdict, unless there are more than `most` states.
    pub fn verdict(&self, most: usize) -> Verdict {
        let mut fault = None;
        // Each step other than a break: from where, to where, who acts, and from whom it reads.
        let mut edges: Vec<(usize, usize, Group, Vec<usize>)> = Vec::new();
        let states = self.explore(self.start(), most, |from, steps, deadlock| {
            fault = deadlock.or(steps.iter().find_map(|(_, step)| step.fault));
            for (to, step) in steps.iter().filter(|(_, it)| it.is_a_roles()) {
                edges.push((
                    from,
                    *to,
                    Group::from(step.acts()) << step.who,
                    step.reads().to_vec(),
                ));
            }
            fault.is_none()
        });
        let Some(states) = states else { return fault.map_or(Verdict::TooBig, Verdict::Wrong) };
        // For each state and member: whether it can come to act, and from whom it can come to read.
        let count = self.members.len();
        let mut hopes = vec![vec![(false, 0); count]; states.len()];
        for (from, _, actor, reads) in edges.iter().filter(|edge| edge.2 != 0) {
            let hope = &mut hopes[*from][actor.trailing_zeros() as usize];
            *hope = (true, hope.1 | group(reads.iter().copied()));
        }
        let mut is_settled = false;
        while !std::mem::replace(&mut is_settled, true) {
            for &(from, to, ..) in edges.iter().rev() {
                let both = hopes[from].iter().zip(&hopes[to]);
                let joined =
                    Vec::from_iter(both.map(|(own, ahead)| (own.0 | ahead.0, own.1 | ahead.1)));
                is_settled &= std::mem::replace(&mut hopes[from], joined) == hopes[from];
            }
        }
        for (state, hopes) in states.iter().zip(&hopes) {
            if (0..count)
                .any(|it| !state.has_left(it) && self.is_promised(state, it) && !hopes[it].0)
            {
                return Verdict::Wrong(Fault::Locked);
            }
            if state.unread.iter().any(|&it| self.is_owed(state, it) && !has(hopes[it.1].1, it.0)) {
                return Verdict::Wrong(Fault::Unread);
            }
        }
        Verdict::Right
    }
}
