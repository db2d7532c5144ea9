//! Decides whether postponing a communication could save one of its roles from being dropped, that
//! is, left out of the rest of the global type and so ignored.
//!
//! A type must keep or drop a role right after that role acts. If the role's future depends on a
//! choice that others have yet to make, it can help to let them choose first: the role is then
//! dropped only in the branches that leave it waiting. That is of no use if the others can go on
//! without ever making a choice that matters. Then the drop is *forced*, and the quick inference in
//! `greedy` may rely on it.

use partita_term::budget::{Meter, OutOfBudget};
use partita_term::{Graph, Interner, LocalHead, RoleId, State, Step};

/// Each search gives up after this many states, and [`STATES_PER_ROLE`] more for each role. That is
/// room for a message to go round a ring of all the roles a few times.
const STATES_AT_LEAST: usize = 64;
const STATES_PER_ROLE: usize = 4;

/// Whether the other roles can keep running without committing to any choice, while the message of
/// the sender `withheld` is held back. They may send messages that have only one possible label,
/// and go round loops that return to the same state. The search is limited, so `false` may be
/// wrong; that only means falling back on the slower, exact search in `game`.
pub(super) fn settles_nothing(
    graph: &Graph<LocalHead>,
    state: &State,
    withheld: RoleId,
    meter: &mut Meter,
) -> Result<bool, OutOfBudget> {
    let others = |state: &State| {
        let mut enabled = graph.enabled(state);
        enabled.retain(|&(sender, _)| sender != withheld);
        enabled
    };
    let max_states = STATES_AT_LEAST + STATES_PER_ROLE * state.role_count();
    // Perform the communications that involve no choice, until none is left or a state repeats.
    let mut home = state.clone();
    let mut seen = Interner::default();
    while seen.len() < max_states && seen.insert(home.clone()) {
        meter.state()?;
        for (sender, receiver) in others(&home) {
            if let [(label, _)] = graph[home.at(sender)].branches[..] {
                graph.advance(&mut home, Step { sender, receiver, label });
            }
        }
    }
    // Each communication that is possible in the state `home` must be able to lead back to `home`.
    for first in others(&home) {
        let mut pending = vec![(home.clone(), first)];
        let mut seen = Interner::default();
        'search: loop {
            let Some((state, (sender, receiver))) =
                pending.pop().filter(|_| seen.len() < max_states)
            else {
                return Ok(false);
            };
            for label in graph.choices(&state, sender) {
                meter.state()?;
                let next = graph.after(&state, &[Step { sender, receiver, label }]);
                if next == home {
                    break 'search;
                }
                if next.is_active(sender) && next.is_active(receiver) && seen.insert(next.clone()) {
                    let is_away = |role| next.at(role) != home.at(role);
                    let way_back = others(&next)
                        .into_iter()
                        .find(|&(sender, receiver)| is_away(sender) || is_away(receiver));
                    pending.extend(way_back.map(|pair| (next.clone(), pair)));
                }
            }
        }
    }
    Ok(true)
}
