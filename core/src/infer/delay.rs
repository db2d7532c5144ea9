//! Whether holding a communication back can be of any use.
//!
//! A role must be kept or dropped right after it acts. Firing its communication later can save it,
//! but only if some choice is settled meanwhile.

use crate::budget::{Meter, Undecided};
use crate::session::State;
use crate::term::{Graph, LocalHead, RoleId, Set, Step};

/// Whether the other roles can run, without the communication of `withheld`, so as to settle
/// nothing: through steps with one label, and round loops that come back to where they began.
/// A `false` may be wrong, which only costs a search.
pub(super) fn settles_nothing(
    graph: &Graph<LocalHead>,
    state: &State,
    withheld: RoleId,
    meter: &mut Meter,
) -> Result<bool, Undecided> {
    let others = |state: &State| {
        let mut enabled = graph.enabled(state);
        enabled.retain(|&(sender, _)| sender != withheld);
        enabled
    };
    let max_states = 64 + 4 * state.role_count();
    let mut home = state.clone();
    let mut seen = Set::default();
    while seen.len() < max_states && seen.insert(home.clone()) {
        meter.state()?;
        for (sender, receiver) in others(&home) {
            if let [(label, _)] = graph[home.at(sender)].branches[..] {
                graph.advance(&mut home, Step { sender, receiver, label });
            }
        }
    }
    for first in others(&home) {
        let mut pending = vec![(home.clone(), first)];
        let mut seen = Set::default();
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
