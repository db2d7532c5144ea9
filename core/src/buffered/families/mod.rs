//! Decides a protocol with families, one combination of sizes after another.

use super::fixed;
use super::model::Model;
use super::outcome::{Doubt, Verdict};
use crate::budget::Meter;
use crate::term::RoleId;

/// How far above its lower end an open range is searched for a fault.
const SEARCHED: u32 = 2;

pub(crate) fn check(model: &Model, meter: &mut Meter) -> Verdict {
    let least = model.least_sizes();
    let most = model.roles.iter().map(|role| match role.size {
        Some(size) => size.most.unwrap_or(size.least.saturating_add(SEARCHED)),
        None => 1,
    });
    let most: Vec<_> = most.collect();
    let (mut sizes, mut needed) = (least.clone(), 1);
    loop {
        match fixed::check(model, &sizes, meter) {
            Verdict::Accepted { min_capacity } => needed = needed.max(min_capacity),
            other => return other,
        }
        let Some(growing) = (0..sizes.len()).find(|&role| sizes[role] < most[role]) else { break };
        sizes[growing] += 1;
        sizes[..growing].copy_from_slice(&least[..growing]);
    }
    match model.roles.iter().position(|role| role.size.is_some_and(|size| size.most.is_none())) {
        Some(open) => {
            Verdict::Undecided(Doubt::Size { family: RoleId(open as u32), right_up_to: most[open] })
        }
        None => Verdict::Accepted { min_capacity: needed },
    }
}
