//! The progress that each role must still be able to make in a state, such as reading a message.

use super::moves::{GroupMove, GroupMoves, served_by};
use super::positions::Positions;
use super::state::AbstractState;
use crate::model::Action;
use crate::queues::Queues;
use crate::rules;

/// A goal that a role must be able to reach. Unless a link breaks, the goal keeps applying,
/// whatever the other roles do, until some move achieves it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Claim {
    /// The role sends, receives, takes a `gone` option or ends.
    Acts,
    /// The role reads a message from the individually tracked peer at this position in the state.
    ReadsFrom(usize),
    /// The individually tracked peer at this position in the state reads a message from the role.
    IsReadBy(usize),
    /// The role receives from `[all]` of its own family.
    Gathers,
}

/// The goal "`to` reads a message from `from`", and the position of the role to attach it to. That
/// is the role whose part of the state stores the queue, so that following the role from state to
/// state also follows the message.
fn reading(state: &AbstractState<'_>, from: usize, to: usize) -> (Claim, usize) {
    match state.are_tied(from, to) {
        true if from > to => (Claim::IsReadBy(to), from),
        true => (Claim::ReadsFrom(from), to),
        false => (Claim::Gathers, to),
    }
}

/// The progress goals that apply in a state and that no move of the groups in `taken` achieves.
/// Each comes with the position of the role that it applies to.
pub(super) fn unmet(
    state: &AbstractState<'_>,
    queues: &Queues,
    enabled: &[GroupMoves],
    taken: Positions,
) -> Vec<(Claim, usize)> {
    let mut found = Vec::new();
    let served = served_by(enabled, taken);
    for (me, mine) in enabled.iter().enumerate() {
        if state.groups[me].local.left {
            continue;
        }
        let (mut acts, mut read) = (served.has(me), Positions::NONE);
        if taken.has(me) {
            for &made in mine.sure.iter().chain(&mine.one_of) {
                acts |= is_progress(state, queues, me, made);
                if let GroupMove::Take(branch, peers) = made
                    && matches!(branch.action, Action::Receive(..) | Action::Mixed(_))
                {
                    read.add_all(peers);
                }
            }
        }
        if !acts && !state.is_ignored(me) {
            found.push((Claim::Acts, me));
        }
        for peer in 0..enabled.len() {
            if !read.has(peer) && state.is_owed(queues, peer, me) {
                let claim = reading(state, peer, me);
                if !found.contains(&claim) {
                    found.push(claim);
                }
            }
        }
    }
    found
}

/// Whether the move counts as progress for `me`. A timeout does not, unless the role then ends. Nor
/// does a send that has to wait for room, or a send to an empty family after which the role goes
/// on.
fn is_progress(state: &AbstractState<'_>, queues: &Queues, me: usize, made: GroupMove) -> bool {
    let (branch, mut peers) = match made {
        GroupMove::Take(branch, peers) => (branch, peers),
        GroupMove::Serve { .. } | GroupMove::Put(_) | GroupMove::Quit(_) => return true,
        GroupMove::Break { .. } => return false,
    };
    match branch.action {
        Action::Send(to, _) if peers.is_empty() => {
            branch.next.is_end() || state.abstraction.has_members(to.role)
        }
        Action::Send(..) => !peers
            .any(|peer| state.are_tied(me, peer) && state.must_wait_for_room(queues, me, peer)),
        action => rules::is_progress(action) || branch.next.is_end(),
    }
}
