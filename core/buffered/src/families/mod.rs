//! Decides a protocol with families, for every size in their ranges.
//!
//! Members of one family run the same code, so a state need only say how many are in each
//! *situation*: a node, with the queues and flags that go with it. Counts are rounded to "n or
//! more", which leaves one finite [graph] for all sizes. The manual's `families-proof.md`
//! shows why a proof on that graph holds at each of them.
//!
//! Rounding can invent runs, so a proof that fails says nothing. Only a real run rejects a
//! protocol, and the [sweep] looks for one from the smallest size up. It also decides ranges that
//! have an upper bound, by checking each size.
//!
//! `state` holds one state, `enabled` lists its moves, `perform` applies them, and `canonical` and
//! `store` simplify and round the result. `proof` builds a `graph` of such states, exploring only
//! the moves that `sets` picks. `game` then checks that the progress goals in `claims` stay
//! reachable.

mod abstraction;
mod analysis;
mod canonical;
mod claims;
mod counterexample;
mod enabled;
mod game;
mod graph;
mod moves;
mod perform;
mod positions;
mod proof;
mod replay;
mod sets;
mod state;
mod store;
mod sweep;

use std::cmp::Reverse;

use abstraction::{Abstraction, Treatment, Unproved};
use analysis::StaticAnalysis;
use partita_term::RoleId;
use partita_term::budget::Meter;
use proof::Proof;
use sweep::{Combinations, Sweep};

use super::local::LocalProof;
use super::model::{Action, Model};
use super::outcome::{Reason, Verdict};

/// The size-by-size search gets the budget divided by this number. It needs an allowance of its
/// own, because a failed proof for all sizes may have spent the whole budget.
const SHARE_FOR_THE_SWEEP: u64 = 2;

/// The counting precisions to try, in order. With precision 2, members in the same state are
/// counted as 0, 1 or "2 or more". If a family's minimum size is above all of these, a last attempt
/// uses that size as the precision.
const DETAILS: [u32; 3] = [1, 2, 3];

/// `local` is as for [`fixed::check`](crate::fixed::check).
pub fn check(model: &Model, local: Option<&mut LocalProof>, meter: &mut Meter) -> Verdict {
    let analysis = match StaticAnalysis::new(model, meter) {
        Ok(analysis) => analysis,
        Err(undecided) => return Reason::Budget(undecided).into(),
    };
    let mut sweep = Sweep::new(model, &analysis, local, meter.share(SHARE_FOR_THE_SWEEP));
    // Most mistakes show up with one or two members, and checking those sizes is far quicker than a
    // proof for all sizes.
    let verdict =
        sweep.try_the_smallest().unwrap_or_else(|| match prove_ranges(model, &analysis, meter) {
            Ok(min_capacity) => Verdict::global(min_capacity),
            Err(why) => sweep.finish(why),
        });
    meter.pay_for(&sweep.meter);
    verdict
}

/// Tries to prove the protocol for all family sizes, counting members more precisely after each
/// failure. Returns a buffer capacity from which the protocol is correct at every size.
fn prove_ranges(
    model: &Model,
    analysis: &StaticAnalysis,
    meter: &mut Meter,
) -> Result<u32, Unproved> {
    // With endless queues a `try` is a send like any other, and the proof asks for room only where
    // a queue is shorter than its bound. At a fixed capacity the two differ.
    if model.pinned.is_none() && model.has_try() {
        let mut model = model.clone();
        for branch in model.nodes.iter_mut().flatten() {
            if let Action::Try(to, label) = branch.action {
                branch.action = Action::Send(to, label);
            }
        }
        return prove_ranges(&model, &StaticAnalysis::new(&model, meter)?, meter);
    }
    let range = |family: RoleId| model.role(family).size.expect("a family has a size");
    let counted = analysis.choose_counted(|it| Reverse(range(it).most.unwrap_or(u32::MAX)));
    let is_open = |family: &RoleId| range(*family).most.is_none();
    if counted.is_empty() || analysis.families.iter().any(|it| is_open(it) && !counted.contains(it))
    {
        return Err(Unproved::OutOfReach);
    }
    let open = Vec::from_iter(counted.iter().copied().filter(is_open));
    let lower_end = open.iter().map(|&family| range(family).least).max().unwrap_or(0);

    let mut attempts = Vec::from_iter(DETAILS.map(|detail| (detail, &counted)));
    if !open.is_empty() {
        // A family with an upper bound may be correct only because of that bound, which the
        // attempts so far ignore. So also try such families at each exact size.
        if open.len() < counted.len() {
            attempts.extend(DETAILS.map(|detail| (detail, &open)));
        }
        if DETAILS.iter().all(|&detail| detail < lower_end) {
            attempts.push((lower_end, &open));
        }
    }
    let mut result = Err(Unproved::OutOfReach);
    for (detail, unbounded) in attempts {
        result = prove_each_combination(model, analysis, &counted, unbounded, detail, meter);
        if matches!(result, Ok(_) | Err(Unproved::OverBudget)) {
            break;
        }
    }
    result
}

/// Runs one proof for each combination of sizes of the families not in `unbounded`. Each proof
/// covers all sizes of the families in `unbounded` at once.
fn prove_each_combination(
    model: &Model,
    analysis: &StaticAnalysis,
    counted: &[RoleId],
    unbounded: &[RoleId],
    detail: u32,
    meter: &mut Meter,
) -> Result<u32, Unproved> {
    let mut min_capacity = 1;
    for sizes in Combinations::new(model, unbounded) {
        let treatments = (0..).map(RoleId).zip(sizes).map(|(role, size)| match role {
            _ if unbounded.contains(&role) => Treatment::AtLeast(size),
            _ if counted.contains(&role) => Treatment::Exactly(size),
            _ => Treatment::Apart(size),
        });
        let abstraction = Abstraction::new(model, analysis, treatments.collect(), detail)?;
        min_capacity = min_capacity.max(Proof::new(&abstraction, meter).run()?);
    }
    Ok(min_capacity)
}
