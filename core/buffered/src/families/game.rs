//! Decides whether a goal stays reachable at every family size, as a two-player game on the graph
//! of states with rounded member counts.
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

use partita_term::Order;
use partita_term::budget::{Meter, OutOfBudget, cost};

use super::state::Situation;

/// One role in one state: the unit that the game tracks from move to move. For a counted family it
/// stands for any one member of the group at `position`.
#[derive(Clone, Copy)]
pub(super) struct Spot {
    pub state: usize,
    pub position: usize,
    /// A number that is unique among the spots (state and position pairs) of the graph, from 1 up.
    pub id: usize,
}

/// The spot id for a member that was dropped from the state because it no longer matters. Such a
/// member has no goals left to reach, so this spot always counts as won.
pub(super) const FORGOTTEN: usize = 0;

/// A move that the game may rely on: it is possible whatever the real member counts are, and needs
/// no link to break.
#[derive(Default)]
pub(super) struct Step {
    /// Where each role ends up: one row of `width` spot ids for each outcome of the move, indexed
    /// by the role's position before the move. If one member leaves a group, the group's entry
    /// follows that member.
    pub targets: Vec<usize>,
    pub width: usize,
    /// If the move takes one member out of a group: the group's position, and the spot id of the
    /// members that stay behind. Only `counterexample` uses this, to show that a role is really stuck.
    pub stayers: Option<(usize, usize)>,
    /// The situation (member state) that this step takes a member out of, if the count there is "n
    /// or more". A real family is finite, so that cannot repeat for ever without a refill.
    pub drains: Option<Situation>,
    /// Every situation (member state) that this step may put members into.
    pub fills: Vec<Situation>,
}

impl Step {
    /// Where the role at `position` ends up after this step: one spot id for each possible outcome.
    pub fn targets_of(&self, position: usize) -> impl Iterator<Item = usize> {
        self.targets.iter().copied().skip(position).step_by(self.width)
    }
}

pub(super) struct Game<'a> {
    /// The steps that leave each state, indexed by state.
    pub steps: &'a [Vec<Step>],
    /// Whether the goal can be forced from each spot, indexed by spot id. Spots outside the set
    /// being solved are `true`.
    won: Vec<bool>,
    /// The situations (member states) being emptied by the nested loops under trial, outermost
    /// first. A step that refills one of them may not be used, or its loop might never end.
    draining: Vec<Situation>,
    meter: &'a mut Meter,
}

impl<'a> Game<'a> {
    pub fn new(steps: &'a [Vec<Step>], spots: usize, meter: &'a mut Meter) -> Self {
        Self { steps, won: vec![true; spots], draining: Vec::new(), meter }
    }

    /// Returns the `pending` spots from which no strategy is sure to reach a spot outside
    /// `pending`. A strategy may use loops that empty a group of members, nested at most `depth`
    /// deep. This is fastest if `pending` lists later states first.
    pub fn hopeless(&mut self, pending: Vec<Spot>, depth: u32) -> Result<Vec<Spot>, OutOfBudget> {
        self.mark(&pending, false);
        let lost = self.solve(pending, depth)?;
        self.mark(&lost, true);
        Ok(lost)
    }

    /// Marks as won each spot of `lost` from which the goal can be forced, and returns the other
    /// spots.
    fn solve(&mut self, mut lost: Vec<Spot>, depth: u32) -> Result<Vec<Spot>, OutOfBudget> {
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

    /// Marks as won the largest subset of `hoped` in which we can always force either a win, or a
    /// step that stays in the subset and takes a member out of the last situation in `draining`.
    /// The members must run out, so the win comes eventually.
    fn win_by_draining(&mut self, mut hoped: Vec<Spot>, depth: u32) -> Result<(), OutOfBudget> {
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

    /// Marks as won, and removes from `lost`, each spot from which some sequence of steps reaches a
    /// won spot whatever their outcomes.
    fn attract(&mut self, lost: &mut Vec<Spot>) -> Result<(), OutOfBudget> {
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

    /// Whether every outcome of `step` leads to a won spot, and the step refills no situation that
    /// an enclosing loop is emptying.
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

    /// The situations (member states) that a new loop could try to empty: some step from `spots`
    /// takes a member out of each, and no enclosing loop is emptying it already.
    fn drainable(&mut self, spots: &[Spot]) -> Result<Vec<Situation>, OutOfBudget> {
        let mut found = Vec::new();
        for spots in spots.chunk_by(|a, b| a.state == b.state) {
            let steps = &self.steps[spots[0].state];
            self.meter.visits(steps.len())?;
            found.extend(steps.iter().filter_map(|step| step.drains));
        }
        found.order();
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
