//! Decides whether one independent group of roles has a global type that ignores only the allowed
//! roles, and finds the minimal sets of roles to ignore.
//!
//! The quick pass in `greedy` gives two bounds: the roles that every type must ignore, and the
//! roles that one actual type ignores. If the allowed set lacks one of the former, the answer is
//! no. If it contains all of the latter, the answer is yes. Only in between is the slow, exact
//! search in `game` needed.

use partita_term::budget::{Meter, OutOfBudget};
use partita_term::{Order, RoleId, RoleSet, State, Step};

use super::greedy::Greedy;
use super::{Solution, game};
use crate::explore::Space;

pub(super) struct Group {
    pub roles: RoleSet,
    greedy: Greedy,
    /// Sets of ignorable roles for which the exact search found no global type. A subset of such a
    /// set cannot give a type either.
    refused: Vec<RoleSet>,
}

impl Group {
    pub fn new(start: State) -> Self {
        Self { roles: start.active_set(), greedy: Greedy::new(start), refused: Vec::new() }
    }

    pub fn first_wrongly_dropped(&self) -> Option<(RoleId, Vec<Step>)> {
        self.greedy.first_wrongly_dropped.clone()
    }

    /// A type for the group that ignores only roles of `allowed`, if there is one.
    pub fn solve(
        &mut self,
        space: &mut Space,
        allowed: &RoleSet,
        meter: &mut Meter,
    ) -> Result<Option<Solution>, OutOfBudget> {
        let progress = self.greedy.run(space, allowed, meter);
        // Even if the greedy pass ran out of budget, the roles that it found must still be ignored.
        if !self.greedy.needed.is_subset(allowed) {
            return Ok(None);
        }
        progress?;
        if let Some(solution) =
            self.greedy.solution.as_ref().filter(|solution| solution.ignored.is_subset(allowed))
        {
            return Ok(Some(solution.clone()));
        }
        meter.visits(self.refused.len())?;
        if self.refused.iter().any(|refused| allowed.is_subset(refused)) {
            return Ok(None);
        }
        let Some(mut solution) = game::solve(space, &self.greedy.forced_start, allowed, meter)?
        else {
            self.refused.push(allowed.clone());
            return Ok(None);
        };
        let kept_at_start = space.state(solution.states[solution.root.index()]).active_set();
        solution.ignored.unite(&self.roles.minus(&kept_at_start));
        Ok(Some(solution))
    }

    /// Improves `solution` until it ignores a minimal set of roles, by trying to stop ignoring each
    /// role in turn. Roles outside `preferred` are tried first.
    pub fn shrink(
        &mut self,
        space: &mut Space,
        solution: &mut Solution,
        preferred: &RoleSet,
        meter: &mut Meter,
    ) -> Result<(), OutOfBudget> {
        let mut doubtful: Vec<_> = solution.ignored.minus(&self.greedy.needed).iter().collect();
        doubtful.order_by(|&role| preferred.contains(role));
        for role in doubtful {
            if solution.ignored.contains(role) {
                let mut fewer = solution.ignored.clone();
                fewer.remove(role);
                if let Some(better) = self.solve(space, &fewer, meter)? {
                    *solution = better;
                }
            }
        }
        Ok(())
    }

    /// One solution for each minimal set of ignored roles. Any other minimal set must lack some
    /// role of a set already found, so the search goes on by forbidding each of those roles in
    /// turn.
    #[cfg(feature = "tools")]
    pub fn minimal_solutions(
        &mut self,
        space: &mut Space,
        meter: &mut Meter,
    ) -> Result<Vec<Solution>, OutOfBudget> {
        let mut found: Vec<Solution> = Vec::new();
        let mut candidates = vec![self.roles.clone()];
        let mut tried = partita_term::Set::default();
        while let Some(allowed) = candidates.pop() {
            meter.state()?;
            let index = match found.iter().position(|known| known.ignored.is_subset(&allowed)) {
                Some(index) => index,
                None => {
                    let Some(mut solution) = self.solve(space, &allowed, meter)? else { continue };
                    self.shrink(space, &mut solution, &allowed, meter)?;
                    found.push(solution);
                    found.len() - 1
                }
            };
            for role in found[index].ignored.minus(&self.greedy.needed).iter() {
                let mut fewer = allowed.clone();
                fewer.remove(role);
                if tried.insert(fewer.clone()) {
                    candidates.push(fewer);
                }
            }
        }
        Ok(found)
    }
}
