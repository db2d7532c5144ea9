//! Checks that no role gets stuck and no message goes unread, for protocols whose messages wait in
//! bounded queues. The manual's `guarantees.md` gives the exact promise.
//!
//! `rules` says when an option is enabled, and three proofs build on it. `fixed` explores the states
//! of a `system` with a given number of members in each family (a role such as `worker[2..]`),
//! `families` covers every such number at once, and `local` looks at two roles at a time. None of
//! them sees names or source tokens.

#![forbid(unsafe_code)]
#![allow(missing_docs, reason = "only Partita's own crates use this one")]

mod ahead;
mod families;
pub mod fixed;
mod local;
pub mod model;
mod numbering;
pub mod outcome;
mod queues;
mod rules;
pub mod system;

use local::LocalProof;
use model::Model;
use outcome::{Doubt, Method, Reason, Verdict};
use partita_term::budget::Meter;

/// Under `#[buffered(N)]`, the global methods first get the budget divided by this number.
const SHARE_FOR_A_FIRST_TRY: u64 = 50;

/// Decides a protocol with all the methods.
///
/// The global methods go first unless the protocol has features for streams, which they seldom
/// prove. They are quicker where they succeed, and programs rely on the `MIN_CAPACITY` that they
/// find. They hand over to the local proof as soon as they know that they cannot accept.
pub fn check(model: &Model, meter: &mut Meter) -> Verdict {
    let mut local = LocalProof::new(model, meter);
    let verdict = decide(model, &mut local, meter);
    meter.pay_for(&local.meter);
    let Verdict::Undecided(Doubt { reason, .. }) = verdict else { return verdict };
    match local.attempt().or_else(|| local.attempt_with_longer_queues(meter)) {
        Some(min_capacity) => Verdict::local(min_capacity),
        None => Verdict::Undecided(Doubt { reason, suspicion: local.suspicion }),
    }
}

/// Tries to prove a protocol with one method only, such as the one that proved a protocol much like
/// it. Only "accepted" is final: with more room or another method, the others might change.
pub fn check_by(method: Method, model: &Model, meter: &mut Meter) -> Verdict {
    match method {
        Method::Global => check_globally(model, None, meter),
        Method::Local => {
            let mut local = LocalProof::new(model, meter);
            let proved = local.attempt();
            meter.pay_for(&local.meter);
            let reason = Reason::Budget(meter.passed());
            proved.map_or(
                Verdict::Undecided(Doubt { reason, suspicion: local.suspicion }),
                Verdict::local,
            )
        }
    }
}

fn decide(model: &Model, local: &mut LocalProof, meter: &mut Meter) -> Verdict {
    if model.pinned.is_some() {
        let mut first_try = meter.share(SHARE_FOR_A_FIRST_TRY);
        let verdict = check_globally(model, None, &mut first_try);
        meter.pay_for(&first_try);
        if !matches!(verdict, Verdict::Undecided(_)) {
            return verdict;
        }
    }
    if (model.pinned.is_some() || model.has_stream_features())
        && let Some(min_capacity) = local.attempt()
    {
        return Verdict::local(min_capacity);
    }
    check_globally(model, Some(local), meter)
}

fn check_globally(model: &Model, local: Option<&mut LocalProof>, meter: &mut Meter) -> Verdict {
    if model.roles.iter().any(|role| role.size.is_some()) {
        families::check(model, local, meter)
    } else {
        fixed::check(model, &model.least_sizes(), local, meter)
    }
}
