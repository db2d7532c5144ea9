//! Settles one combination of sizes after another, from the smallest up.

use std::cmp::Reverse;
use std::iter::Peekable;
use std::ops::ControlFlow;

use super::cast::{Cast, Treatment, Unproved};
use super::proof::Proof;
use super::survey::Survey;
use super::witness;
use crate::budget::Meter;
use crate::buffered::fixed;
use crate::buffered::model::Model;
use crate::buffered::outcome::{Doubt, Failure, Verdict};
use crate::term::RoleId;

/// Up to so many members in a family, telling them apart is no slower than counting them.
const FEW: u32 = 3;
/// So many combinations are tried before the proof for every size, if no family in them has more
/// than [`MEMBERS_TRIED_FIRST`]. Three members that talk to each other can cost more than the proof.
const TRIED_FIRST: usize = 2;
const MEMBERS_TRIED_FIRST: u32 = 2;
/// A size at which only the capacity is in doubt does not end the search for a fault at once. But
/// each costs a fresh part of the budget, so only this many are passed over.
const MAX_DOUBTS: usize = 2;

/// The size of every role, for each combination in the ranges. Each comes after all those that are
/// nowhere larger, and families grow together, so that none waits behind an open range.
pub(super) struct Combinations {
    least: Vec<u32>,
    /// How far above its lower end each size may go.
    room: Vec<u32>,
    /// How far each is above its lower end in the next combination; `None` after the last.
    excess: Option<Vec<u32>>,
}

impl Combinations {
    /// The families `held` stay at their lower ends.
    pub fn new(model: &Model, held: &[RoleId]) -> Self {
        let room =
            (0..).map(RoleId).zip(&model.roles).map(|(role, declared)| match declared.size {
                Some(size) if !held.contains(&role) => size.most.unwrap_or(u32::MAX) - size.least,
                _ => 0,
            });
        let (least, room) = (model.least_sizes(), room.collect());
        Self { excess: Some(vec![0; least.len()]), least, room }
    }

    /// Counts like an odometer whose wheels stop at the largest excess so far, and skips the
    /// readings in which none has reached it.
    fn after(&self, mut excess: Vec<u32>) -> Option<Vec<u32>> {
        let mut level = excess.iter().copied().max()?;
        match (0..excess.len()).find(|&role| excess[role] < level.min(self.room[role])) {
            Some(growing) => {
                excess[growing] += 1;
                excess[..growing].fill(0);
            }
            None => {
                level = level.checked_add(1)?;
                excess.fill(0);
            }
        }
        if !excess.contains(&level) {
            excess[self.room.iter().position(|&room| room >= level)?] = level;
        }
        Some(excess)
    }
}

impl Iterator for Combinations {
    type Item = Vec<u32>;

    fn next(&mut self) -> Option<Vec<u32>> {
        let excess = self.excess.take()?;
        let sizes = self.least.iter().zip(&excess).map(|(least, extra)| least + extra).collect();
        self.excess = self.after(excess);
        Some(sizes)
    }
}

pub(super) struct Sweep<'a> {
    model: &'a Model,
    survey: &'a Survey,
    pub meter: Meter,
    /// Those that have yet to be settled.
    combinations: Peekable<Combinations>,
    /// Enough for those that were right.
    min_capacity: u32,
    /// For those at which only the capacity is in doubt, one that was right.
    doubts: Vec<u32>,
}

impl<'a> Sweep<'a> {
    pub fn new(model: &'a Model, survey: &'a Survey, meter: Meter) -> Self {
        let combinations = Combinations::new(model, &[]).peekable();
        Self { model, survey, meter, combinations, min_capacity: 1, doubts: Vec::new() }
    }

    /// The verdict, if the first few combinations give one, or show that no proof will.
    pub fn try_the_smallest(&mut self) -> Option<Verdict> {
        for _ in 0..TRIED_FIRST {
            if self.combinations.peek().is_some_and(|sizes| none_above(MEMBERS_TRIED_FIRST, sizes))
            {
                match self.settle_next() {
                    ControlFlow::Break(Verdict::Undecided(Doubt::Budget(_))) => return None,
                    ControlFlow::Break(verdict) => return Some(verdict),
                    ControlFlow::Continue(()) => {}
                }
            }
        }
        let is_over = self.combinations.peek().is_none() || !self.doubts.is_empty();
        is_over.then(|| self.finish(Unproved::OutOfReach))
    }

    /// Goes on as far as the budget allows, after the proof for every size has failed.
    pub fn finish(&mut self, why: Unproved) -> Verdict {
        let verdict = loop {
            if let ControlFlow::Break(verdict) = self.settle_next() {
                break verdict;
            }
        };
        match (verdict, self.doubts.iter().max(), why) {
            (rejected @ Verdict::Rejected(_), ..) => rejected,
            (_, Some(&right_at), _) => Verdict::Undecided(Doubt::Capacity { right_at }),
            (Verdict::Undecided(doubt), None, Unproved::Fault | Unproved::OutOfReach) => {
                Verdict::Undecided(self.doubt_about_size().unwrap_or(doubt))
            }
            (verdict, ..) => verdict,
        }
    }

    /// Which upper bound would settle it, if a range is open and some of it is known to be right.
    fn doubt_about_size(&mut self) -> Option<Doubt> {
        let (unsettled, least) = (self.combinations.peek()?, self.model.least_sizes());
        let level = unsettled.iter().zip(&least).map(|(size, least)| size - least).max()?;
        let is_open = |it: RoleId| self.model.role(it).size.is_some_and(|it| it.most.is_none());
        let open = self.survey.families.iter().copied().filter(|&family| is_open(family));
        // One that cannot be counted beside the others is what stands in the way of a proof.
        let crowds = self.survey.choose_crowds(|family| !is_open(family));
        let family = open.min_by_key(|family| crowds.contains(family))?;
        Some(Doubt::Size { family, right_up_to: least[family.index()] + level.checked_sub(1)? })
    }

    /// Breaks with the verdict if there is no next combination, or it is wrong or undecided.
    fn settle_next(&mut self) -> ControlFlow<Verdict> {
        let Some(sizes) = self.combinations.peek().cloned() else {
            return ControlFlow::Break(Verdict::Accepted { min_capacity: self.min_capacity });
        };
        match self.settle(&sizes) {
            Verdict::Accepted { min_capacity } => {
                self.min_capacity = self.min_capacity.max(min_capacity);
            }
            Verdict::Undecided(Doubt::Capacity { right_at }) => {
                self.doubts.push(right_at);
                if self.doubts.len() > MAX_DOUBTS {
                    return ControlFlow::Break(Verdict::Undecided(Doubt::Capacity { right_at }));
                }
            }
            // Smaller sizes needed more room than there was budget to try for this one.
            Verdict::Rejected(Failure { wrong_up_to: Some(most), .. })
                if most < self.min_capacity =>
            {
                return ControlFlow::Break(Verdict::Undecided(Doubt::Budget(self.meter.passed())));
            }
            verdict => return ControlFlow::Break(verdict),
        }
        self.combinations.next();
        ControlFlow::Continue(())
    }

    fn settle(&mut self, sizes: &[u32]) -> Verdict {
        let counted = if none_above(FEW, sizes) { None } else { self.settle_by_counting(sizes) };
        counted.unwrap_or_else(|| fixed::check(self.model, sizes, &mut self.meter))
    }

    fn settle_by_counting(&mut self, sizes: &[u32]) -> Option<Verdict> {
        let crowds = self.survey.choose_crowds(|family| Reverse(sizes[family.index()]));
        if crowds.is_empty() {
            return None;
        }
        let treatments = (0..).map(RoleId).zip(sizes).map(|(role, &size)| {
            if crowds.contains(&role) { Treatment::Exactly(size) } else { Treatment::Apart(size) }
        });
        let cast = Cast::new(self.model, self.survey, treatments.collect(), 1).ok()?;
        let mut proof = Proof::new(&cast, &mut self.meter);
        match proof.run() {
            Ok(min_capacity) => Some(Verdict::Accepted { min_capacity }),
            Err(Unproved::Fault) => witness::confirm(&mut proof, sizes).map(Verdict::Rejected),
            Err(Unproved::OutOfReach | Unproved::OverBudget) => None,
        }
    }
}

fn none_above(most: u32, sizes: &[u32]) -> bool {
    sizes.iter().all(|&size| size <= most)
}
