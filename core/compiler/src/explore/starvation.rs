//! Finds the executions in which a role waits for ever while others go round a loop.
//!
//! It builds the graph of one order of communications (a schedule), and looks at the loops in which
//! some role does not act. If that role waits for a role that the loop keeps busy, it is starved,
//! and is reported. If it waits only because the schedule never picks some communication, the
//! schedule is changed to pick it, and the graph is built again.

use partita_term::RoleSet;
use partita_term::budget::{Meter, OutOfBudget};

use super::{Schedule, Space, Stall};
use crate::session::Session;

/// Example executions in which one of `roles` waits for ever while others loop, even under fair
/// scheduling. The list is empty only if there is no such execution, but it may not have an example
/// for every role that can starve.
pub(crate) fn starvation(
    session: &Session,
    roles: &RoleSet,
    meter: &mut Meter,
) -> Result<Vec<Stall>, OutOfBudget> {
    let mut space = Space::new(session);
    let mut schedule = Schedule::new(session.state.clone());
    loop {
        let unfolding = schedule.unfold(&mut space, meter)?;
        let mut loops = unfolding.unfair_loops(&space, meter)?.unwrap_or_default();
        let mut unreported = roles.clone();
        let starved =
            loops.iter().flat_map(|found| found.starved.iter().map(move |&pair| (found, pair)));
        let first_for_each = starved.filter(|&(_, (role, _))| unreported.remove(role));
        let stalls = first_for_each
            .filter_map(|(found, pair)| unfolding.stall_in_loop(session, &found.nodes, pair));
        let stalls = Stall::take_affordable(stalls, space.role_count, meter);
        loops
            .iter_mut()
            .for_each(|found| found.neglected.retain(|&(role, _)| roles.contains(role)));
        if !stalls.is_empty() || loops.iter().all(|found| found.neglected.is_empty()) {
            return Ok(stalls);
        }
        for unfair in &loops {
            schedule.serve_in_every_cycle(&unfolding, unfair, meter)?;
        }
    }
}
