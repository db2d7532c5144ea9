//! Looks for a fault along random runs, where there are too many states to visit them all. The seed
//! is fixed, so a verdict is the same on every machine.

use partita_term::budget::{Meter, OutOfBudget};

use crate::model::Action;
use crate::outcome::{Failure, Fault, Member, Move};
use crate::system::{EnabledMoves, Room, State, System};

/// How many moves a run has at most, for each member and each message that a queue may hold.
const MOVES: usize = 20;

/// Plays runs until one ends in a dead end, a dropped message or a deadlock. The links in
/// `to_fill`, each a sender and a receiver, are read only if nothing else can happen.
pub(super) fn failing_run(
    mut system: System,
    to_fill: &[(Member, Member)],
    meter: &mut Meter,
) -> Result<Failure, OutOfBudget> {
    let (mut seed, mut enabled) = (0_u64, EnabledMoves::default());
    let mut below = |limit: usize| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (seed >> 33) as usize % limit
    };
    loop {
        meter.state()?;
        let (mut state, mut run, mut longest) = (system.start(), Vec::new(), 1);
        // A failed role is excused, so a run in which many links break shows little.
        let rarity_of_breaks = 4 << below(6);
        while run.len() < MOVES * system.members.len() * system.room.capacity() as usize {
            system.list_moves(&state, &mut enabled);
            meter.visits(enabled.work)?;
            system.charge_for_a_state(meter)?;
            let group =
                Vec::from_iter(enabled.deadlocked(false).iter().map(|&it| system.members[it]));
            let fault = if group.is_empty() {
                let may_break = to_fill.is_empty() && below(rarity_of_breaks) == 0;
                enabled.moves.retain(|&it| {
                    (may_break || it.mover().is_some()) && !system.overflows(&state, it)
                });
                let spares = |&step: &Move| !reads_one_of(&system, &state, step, to_fill);
                if !to_fill.is_empty() && enabled.moves.iter().any(spares) {
                    enabled.moves.retain(spares);
                }
                if enabled.moves.is_empty() {
                    break;
                }
                let step: Move = enabled.moves[below(enabled.moves.len())];
                if let Some((from, to)) = system.delivery(&state, step) {
                    longest = longest.max(system.length(&state, from, to) + 1);
                }
                run.push(step);
                system.apply(&mut state, step)
            } else {
                Some(Fault::Deadlock(group))
            };
            if let Some(fault) = fault {
                let (capacity, wrong_up_to) = match system.room {
                    Room::Exactly(capacity) => (capacity, Some(capacity)),
                    Room::AtLeast(_) => (longest, None),
                };
                return Ok(Failure {
                    sizes: system.sizes().to_vec(),
                    capacity,
                    wrong_up_to,
                    run,
                    fault,
                });
            }
        }
    }
}

fn reads_one_of(system: &System, state: &State, step: Move, links: &[(Member, Member)]) -> bool {
    let Move::Take { who, branch, picked } = step else { return false };
    let action = system.options(state, who)[branch as usize].action;
    matches!(action, Action::Receive(..) | Action::Mixed(_))
        && system.peers(state, who, action, picked).iter().any(|&from| links.contains(&(from, who)))
}
