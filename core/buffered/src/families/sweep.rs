//! Checks a protocol at one combination of family sizes after another, from the smallest up.
//!
//! A failed proof for all sizes does not show that the protocol is wrong, so this search looks for
//! a real run that fails. If every range has an upper bound, it can also accept the protocol by
//! checking every combination. Small families are explored member by member, and larger ones by
//! counting members exactly.

use std::cmp::Reverse;
use std::iter::Peekable;
use std::ops::ControlFlow;

use partita_term::RoleId;
use partita_term::budget::Meter;

use super::abstraction::{Abstraction, Treatment, Unproved};
use super::analysis::StaticAnalysis;
use super::counterexample;
use super::proof::Proof;
use crate::fixed;
use crate::local::LocalProof;
use crate::model::Model;
use crate::outcome::{Doubt, Failure, Method, Reason, Verdict};

/// Up to this family size, tracking each member separately is no slower than counting members.
const FEW: u32 = 3;
/// The number of size combinations that are checked before the proof for all sizes is attempted.
/// Only combinations with no family above [`MEMBERS_TRIED_FIRST`] qualify, because three members
/// that talk to each other can cost more than that proof.
const TRIED_FIRST: usize = 2;
const MEMBERS_TRIED_FIRST: u32 = 2;
/// Looking at a smaller size than the range allows gets the budget divided by this number.
const SHARE_FOR_A_PROBE: u64 = 20;
/// The number of size combinations that the search skips when it cannot prove them for every buffer
/// capacity. It goes on in the hope of finding a real fault, but each costs a fresh share of the
/// budget, so one more ends the search.
const MAX_DOUBTS: usize = 2;

/// Iterates over every combination of family sizes in the declared ranges, as one size per role.
/// Smaller combinations come first. All families grow together, so that an unbounded range does not
/// keep the others at their minimum for ever.
pub(super) struct Combinations {
    least: Vec<u32>,
    /// For each role, how far its size may go above its minimum.
    room: Vec<u32>,
    /// For each role, how far its size is above its minimum in the next combination. `None` once
    /// all combinations have been returned.
    excess: Option<Vec<u32>>,
}

impl Combinations {
    /// Starts at the smallest sizes. The families in `held` stay at their minimum size throughout.
    pub fn new(model: &Model, held: &[RoleId]) -> Self {
        let room =
            (0..).map(RoleId).zip(&model.roles).map(|(role, declared)| match declared.size {
                Some(size) if !held.contains(&role) => size.most.unwrap_or(u32::MAX) - size.least,
                _ => 0,
            });
        let (least, room) = (model.least_sizes(), room.collect());
        Self { excess: Some(vec![0; least.len()]), least, room }
    }

    /// The combination that follows `excess`. This counts like an odometer whose digits go up to
    /// the current maximum, and skips readings without that maximum, which came earlier. For two
    /// families: (0,0), (1,0), (0,1), (1,1), (2,0), (2,1), and so on.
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

pub(super) struct Sweep<'a, 'l> {
    model: &'a Model,
    analysis: &'a StaticAnalysis,
    local: Option<&'a mut LocalProof<'l>>,
    pub meter: Meter,
    /// The combinations of family sizes that have not been checked yet.
    combinations: Peekable<Combinations>,
    /// A buffer capacity that is enough for all the size combinations accepted so far.
    min_capacity: u32,
    /// For each size combination that could not be proved for every buffer capacity, one capacity
    /// at which it is correct.
    doubts: Vec<u32>,
}

impl<'a, 'l> Sweep<'a, 'l> {
    pub fn new(
        model: &'a Model,
        analysis: &'a StaticAnalysis,
        local: Option<&'a mut LocalProof<'l>>,
        meter: Meter,
    ) -> Self {
        let combinations = Combinations::new(model, &[]).peekable();
        Self { model, analysis, local, meter, combinations, min_capacity: 1, doubts: Vec::new() }
    }

    /// Checks the first few size combinations. Returns a verdict if they decide the protocol, or
    /// show that a proof for all sizes cannot succeed.
    pub fn try_the_smallest(&mut self) -> Option<Verdict> {
        // A queue that grows without limit in a small family does so in a large one, where finding
        // that out would take the whole budget.
        let least = self.model.least_sizes();
        if !none_above(MEMBERS_TRIED_FIRST, &least)
            && let Some(local) = &mut self.local
            && let small = Vec::from_iter(least.iter().map(|&size| size.min(MEMBERS_TRIED_FIRST)))
            && fixed::has_a_growing_queue(
                self.model,
                &small,
                &mut self.meter.share(SHARE_FOR_A_PROBE),
            )
            && let Some(min_capacity) = local.attempt()
        {
            return Some(Verdict::local(min_capacity));
        }
        for _ in 0..TRIED_FIRST {
            if self.combinations.peek().is_some_and(|sizes| none_above(MEMBERS_TRIED_FIRST, sizes))
            {
                match self.settle_next() {
                    ControlFlow::Break(Verdict::Undecided(Doubt {
                        reason: Reason::Budget(_),
                        ..
                    })) => return None,
                    ControlFlow::Break(verdict) => return Some(verdict),
                    ControlFlow::Continue(()) => {}
                }
            }
        }
        let is_over = self.combinations.peek().is_none() || !self.doubts.is_empty();
        is_over.then(|| self.finish(Unproved::OutOfReach))
    }

    /// Checks the remaining size combinations as far as the budget allows. `why` is the reason that
    /// the proof for all sizes failed.
    pub fn finish(&mut self, why: Unproved) -> Verdict {
        // Going on size by size can only accept a protocol whose ranges are all closed.
        if self.model.roles.iter().any(|role| role.size.is_some_and(|size| size.most.is_none()))
            && let Some(min_capacity) = self.local.as_mut().and_then(|local| local.attempt())
        {
            return Verdict::local(min_capacity);
        }
        let verdict = loop {
            if let ControlFlow::Break(verdict) = self.settle_next() {
                break verdict;
            }
        };
        match (verdict, self.doubts.iter().max(), why) {
            (
                verdict @ (Verdict::Rejected(_)
                | Verdict::Undecided(Doubt { reason: Reason::Room(_), .. })),
                ..,
            ) => verdict,
            (_, Some(&right_at), _) => Reason::Capacity { right_at }.into(),
            (Verdict::Undecided(doubt), None, Unproved::Fault | Unproved::OutOfReach) => {
                self.doubt_about_size().unwrap_or(doubt.reason).into()
            }
            (verdict, ..) => verdict,
        }
    }

    /// Suggests an upper bound that would make the protocol decidable: the largest size of an
    /// unbounded family that has been checked. `None` if there is no such family or size.
    fn doubt_about_size(&mut self) -> Option<Reason> {
        let (unsettled, least) = (self.combinations.peek()?, self.model.least_sizes());
        let level = unsettled.iter().zip(&least).map(|(size, least)| size - least).max()?;
        let is_open = |it: RoleId| self.model.role(it).size.is_some_and(|it| it.most.is_none());
        let open = self.analysis.families.iter().copied().filter(|&family| is_open(family));
        // Prefer a family whose members cannot be counted along with the others, since it blocks
        // the proof.
        let counted = self.analysis.choose_counted(|family| !is_open(family));
        let family = open.min_by_key(|family| counted.contains(family))?;
        Some(Reason::Size { family, right_up_to: least[family.index()] + level.checked_sub(1)? })
    }

    /// Checks the next combination of sizes. Breaks with the final verdict if none is left, or if
    /// this one is rejected or undecided. A few doubts about capacity alone are recorded and
    /// skipped.
    fn settle_next(&mut self) -> ControlFlow<Verdict> {
        let Some(sizes) = self.combinations.peek().cloned() else {
            return ControlFlow::Break(Verdict::global(self.min_capacity));
        };
        // A size gets shares of its own, and could be accepted on those alone.
        if let Err(passed) = self.meter.visits(1) {
            return ControlFlow::Break(Reason::Budget(passed).into());
        }
        match self.settle(&sizes) {
            Verdict::Accepted { min_capacity, method: Method::Global } => {
                self.min_capacity = self.min_capacity.max(min_capacity);
            }
            Verdict::Undecided(Doubt { reason: Reason::Capacity { right_at }, .. }) => {
                self.doubts.push(right_at);
                if self.doubts.len() > MAX_DOUBTS {
                    return ControlFlow::Break(Reason::Capacity { right_at }.into());
                }
            }
            // This size was only seen to fail at capacities below the one that smaller sizes
            // already need. The budget did not reach that capacity, so the failure proves nothing.
            Verdict::Rejected(Failure { wrong_up_to: Some(most), .. })
                if most < self.min_capacity =>
            {
                return ControlFlow::Break(Reason::Budget(self.meter.passed()).into());
            }
            verdict => return ControlFlow::Break(verdict),
        }
        self.combinations.next();
        ControlFlow::Continue(())
    }

    fn settle(&mut self, sizes: &[u32]) -> Verdict {
        let counted = if none_above(FEW, sizes) { None } else { self.settle_by_counting(sizes) };
        counted.unwrap_or_else(|| {
            fixed::check(self.model, sizes, self.local.as_deref_mut(), &mut self.meter)
        })
    }

    fn settle_by_counting(&mut self, sizes: &[u32]) -> Option<Verdict> {
        let counted = self.analysis.choose_counted(|family| Reverse(sizes[family.index()]));
        if counted.is_empty() {
            return None;
        }
        let treatments = (0..).map(RoleId).zip(sizes).map(|(role, &size)| {
            if counted.contains(&role) { Treatment::Exactly(size) } else { Treatment::Apart(size) }
        });
        let abstraction =
            Abstraction::new(self.model, self.analysis, treatments.collect(), 1).ok()?;
        let mut proof = Proof::new(&abstraction, &mut self.meter);
        match proof.run() {
            Ok(min_capacity) => Some(Verdict::global(min_capacity)),
            Err(Unproved::Fault) => {
                counterexample::confirm(&mut proof, sizes).map(Verdict::Rejected)
            }
            Err(Unproved::OutOfReach | Unproved::OverBudget) => None,
        }
    }
}

fn none_above(most: u32, sizes: &[u32]) -> bool {
    sizes.iter().all(|&size| size <= most)
}
