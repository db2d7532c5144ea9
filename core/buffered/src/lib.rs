//! Checks that no role gets stuck and no message goes unread, for protocols whose messages wait in
//! bounded queues. The manual's `buffered.md` gives the exact promise, and why the method is right.
//!
//! An "accepted" verdict depends on three modules: `system` defines the possible moves, `fixed`
//! explores them for a given number of members in each family (a role such as `worker[2..]`), and
//! `families` covers every such number at once. They never see names or source tokens.

#![forbid(unsafe_code)]
#![allow(missing_docs, reason = "only Partita's own crates use this one")]

mod families;
pub mod fixed;
pub mod model;
pub mod outcome;
pub mod system;

use model::Model;
use outcome::Verdict;
use partita_term::budget::Meter;

pub fn check(model: &Model, meter: &mut Meter) -> Verdict {
    if model.roles.iter().any(|role| role.size.is_some()) {
        families::check(model, meter)
    } else {
        fixed::check(model, &model.least_sizes(), meter)
    }
}
