//! What can still happen at every size, as a game on the counted graph.
//!
//! We follow one role and choose the steps. An opponent chooses their outcomes, such as whether the
//! member that steps out of "one or more" was the last. Plain reachability would let us pick the
//! outcome, and prove what is true of some sizes only. Demanding a win in a bounded number of steps
//! would prove almost nothing, since the opponent can say "there are more" for ever.
//!
//! But no real family has members without end. So we also win by a loop that keeps taking members
//! out of one situation and puts none in (Pnueli, Xu and Zuck, "Liveness with (0, 1, ∞)-Counter
//! Abstraction"). A boss that must hear from every worker before it goes on is such a loop. Loops
//! may nest: between two members that it dismisses, the boss may have to drain another situation.

use super::scene::Situation;
use crate::budget::{Meter, Undecided, cost};

/// One position of one state: a role that is followed from state to state. A member stands for any
/// one of those in its situation.
#[derive(Clone, Copy)]
pub(super) struct Spot {
    pub state: usize,
    pub position: usize,
    /// Numbers the spots of all states, from 1.
    pub id: usize,
}

/// The id of a role that its state has forgotten. Nothing is claimed for it, so it is always won.
pub(super) const FORGOTTEN: usize = 0;

/// A move that exists whatever the counts are, and needs no link to break.
#[derive(Default)]
pub(super) struct Step {
    /// For each outcome in turn, the id of the spot that each position of the source becomes. If
    /// the role that is followed is in a group that a member steps out of, it is that member.
    pub targets: Vec<usize>,
    pub width: usize,
    /// The position that a member steps out of, and the id of the spot of those that stay behind.
    /// The game has no use for it; it is for showing that a role is really stuck.
    pub stayers: Option<(usize, usize)>,
    /// The situation that it takes a member out of, if that is counted as "or more".
    pub drains: Option<Situation>,
    /// It puts members into no other situations than these.
    pub fills: Vec<Situation>,
}

impl Step {
    /// The id of the spot that the role at this position becomes, in each outcome.
    pub fn targets_of(&self, position: usize) -> impl Iterator<Item = usize> {
        self.targets.iter().copied().skip(position).step_by(self.width)
    }
}

pub(super) struct Game<'a> {
    /// By source state.
    pub steps: &'a [Vec<Step>],
    /// By spot: true but for those that are being solved.
    won: Vec<bool>,
    /// The situations that the loops being tried drain, which no step may fill.
    draining: Vec<Situation>,
    meter: &'a mut Meter,
}

impl<'a> Game<'a> {
    pub fn new(steps: &'a [Vec<Step>], spots: usize, meter: &'a mut Meter) -> Self {
        Self { steps, won: vec![true; spots], draining: Vec::new(), meter }
    }

    /// Those of the `pending` spots from which we cannot force a way to a spot that is not pending,
    /// with loops nested at most `depth` deep. It is quickest if later states come first.
    pub fn hopeless(&mut self, pending: Vec<Spot>, depth: u32) -> Result<Vec<Spot>, Undecided> {
        self.mark(&pending, false);
        let lost = self.solve(pending, depth)?;
        self.mark(&lost, true);
        Ok(lost)
    }

    /// Marks what it can of `lost` as won, and returns the rest.
    fn solve(&mut self, mut lost: Vec<Spot>, depth: u32) -> Result<Vec<Spot>, Undecided> {
        self.attract(&mut lost)?;
        let mut before = usize::MAX;
        while depth > 0 && lost.len() < before {
            before = lost.len();
            for situation in self.drainable(&lost)? {
                self.draining.push(situation);
                self.win_by_draining(lost.clone(), depth)?;
                self.draining.pop();
                let unwon = lost.len();
                lost.retain(|spot| !self.won[spot.id]);
                if lost.len() < unwon {
                    self.attract(&mut lost)?;
                }
            }
        }
        Ok(lost)
    }

    /// Marks as won the largest part of `hoped` in which we can always force either a win, or a
    /// step that drains the innermost situation and stays in that part.
    fn win_by_draining(&mut self, mut hoped: Vec<Spot>, depth: u32) -> Result<(), Undecided> {
        let drained = self.draining.last().copied();
        loop {
            self.mark(&hoped, true);
            let mut others = Vec::new();
            for &spot in &hoped {
                let steps = &self.steps[spot.state];
                self.meter.visits(cost::game_steps(steps.len()))?;
                if !steps.iter().any(|step| step.drains == drained && self.wins(step, spot)) {
                    others.push(spot);
                }
            }
            self.mark(&others, false);
            if others.len() == hoped.len() || self.solve(others, depth - 1)?.is_empty() {
                return Ok(());
            }
            hoped.retain(|spot| self.won[spot.id]);
            self.mark(&hoped, false);
        }
    }

    /// Marks as won, and removes, the spots from which some steps are sure to reach a won one.
    fn attract(&mut self, lost: &mut Vec<Spot>) -> Result<(), Undecided> {
        loop {
            let (before, mut work) = (lost.len(), 0);
            lost.retain(|&spot| {
                let steps = &self.steps[spot.state];
                work += cost::game_steps(steps.len());
                let wins = steps.iter().any(|step| self.wins(step, spot));
                self.won[spot.id] = wins;
                !wins
            });
            self.meter.visits(work)?;
            if lost.len() == before {
                return Ok(());
            }
        }
    }

    /// Whether the step may be taken, and every outcome of it is won.
    fn wins(&self, step: &Step, from: Spot) -> bool {
        let (targets, won) = (step.targets.as_slice(), self.won.as_slice());
        let mut index = from.position;
        while index < targets.len() {
            if !won[targets[index]] {
                return false;
            }
            index += step.width;
        }
        !self.draining.iter().any(|situation| step.fills.contains(situation))
    }

    /// The situations that a step from one of these spots drains, and no outer loop does.
    fn drainable(&mut self, spots: &[Spot]) -> Result<Vec<Situation>, Undecided> {
        let mut found = Vec::new();
        for spots in spots.chunk_by(|a, b| a.state == b.state) {
            let steps = &self.steps[spots[0].state];
            self.meter.visits(steps.len())?;
            found.extend(steps.iter().filter_map(|step| step.drains));
        }
        found.sort_unstable();
        found.dedup();
        found.retain(|situation| !self.draining.contains(situation));
        Ok(found)
    }

    fn mark(&mut self, spots: &[Spot], won: bool) {
        for spot in spots {
            self.won[spot.id] = won;
        }
    }
}
