//! Checks that no role gets stuck and no message goes unread, for protocols whose messages wait in
//! bounded queues. The manual's `buffered.md` gives the exact promise, and why the method is right.
//!
//! An "accepted" verdict depends on four modules: `rules` says when an option is enabled, `system`
//! makes moves of that, `fixed`
//! explores them for a given number of members in each family (a role such as `worker[2..]`), and
//! `families` covers every such number at once. They never see names or source tokens.

#![forbid(unsafe_code)]
#![allow(missing_docs, reason = "only Partita's own crates use this one")]

mod families;
pub mod fixed;
pub mod model;
pub mod outcome;
mod queues;
mod rules;
pub mod system;

use model::Model;
use outcome::Verdict;
use partita_term::budget::Meter;

pub fn check(model: &Model, meter: &mut Meter) -> Verdict {
    if has_new_features(model) {
        Verdict::Undecided(outcome::Doubt::Budget(meter.passed()))
    } else if model.roles.iter().any(|role| role.size.is_some()) {
        families::check(model, meter)
    } else {
        fixed::check(model, &model.least_sizes(), meter)
    }
}

/// Whether the model has `try`, `droppable`, statuses or members that talk one to one, which the
/// checkers do not know.
fn has_new_features(model: &Model) -> bool {
    use model::{Action, Selector};
    let is_new = |role: usize, branch: &model::ModelBranch| {
        let selects_anew = |peer: model::Peer| {
            !peer.among.is_empty() || (peer.role.index() == role && peer.selector != Selector::All)
        };
        matches!(branch.action, Action::Try(..))
            || branch.becomes.is_some()
            || branch.action.peer().is_some_and(selects_anew)
    };
    !model.droppable.is_empty()
        || model.roles.iter().enumerate().any(|(role, declared)| {
            let nodes = model.reachable(declared.start);
            nodes.iter().any(|&node| model.branches(node).iter().any(|it| is_new(role, it)))
        })
}
