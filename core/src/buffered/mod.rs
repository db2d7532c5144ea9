//! The check for protocols that run on buffers. The manual's `buffered.md` says what it promises,
//! and why the method is right.
//!
//! "Accepted" rests on `system`, which has the rules, `fixed`, which explores them at given sizes,
//! and `families`, which covers ranges of sizes. None of them sees a name or a token.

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
