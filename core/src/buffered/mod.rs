//! The check for protocols that run on buffers. The manual's `buffered.md` says what it promises,
//! and why the method is right.
//!
//! An "accepted" verdict depends on three modules: `system` defines the possible moves, `fixed`
//! explores them at fixed family sizes, and `families` covers ranges of sizes. They work on numbers
//! only, and never see names or source tokens.

mod families;
pub(crate) mod fixed;
pub(crate) mod model;
pub(crate) mod outcome;
pub(crate) mod system;

use model::Model;
use outcome::Verdict;

use crate::budget::Meter;

pub(crate) fn check(model: &Model, meter: &mut Meter) -> Verdict {
    if model.roles.iter().any(|role| role.size.is_some()) {
        families::check(model, meter)
    } else {
        fixed::check(model, &model.least_sizes(), meter)
    }
}
