//! The progress that each role must still be able to make in a state, such as reading a message.

use super::positions::Positions;
use super::prospects::{Move, Prospects, served_by};
use super::queues::Queues;
use super::scene::Scene;
use crate::model::Action;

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
fn reading(scene: &Scene<'_>, from: usize, to: usize) -> (Claim, usize) {
    match scene.are_tied(from, to) {
        true if from > to => (Claim::IsReadBy(to), from),
        true => (Claim::ReadsFrom(from), to),
        false => (Claim::Gathers, to),
    }
}

/// The progress goals that apply in a state and that no move of the groups in `taken` achieves.
/// Each comes with the position of the role that it applies to.
pub(super) fn unmet(
    scene: &Scene<'_>,
    queues: &Queues,
    prospects: &[Prospects],
    taken: Positions,
) -> Vec<(Claim, usize)> {
    let mut found = Vec::new();
    let served = served_by(prospects, taken);
    for (me, mine) in prospects.iter().enumerate() {
        if scene.groups[me].local.left {
            continue;
        }
        let (mut acts, mut read) = (served.has(me), Positions::NONE);
        if taken.has(me) {
            for &made in mine.sure.iter().chain(&mine.either) {
                acts |= is_progress(scene, queues, me, made);
                if let Move::Take(branch, peers) = made
                    && matches!(branch.action, Action::Receive(..) | Action::Mixed(_))
                {
                    read.add_all(peers);
                }
            }
        }
        if !acts && !scene.is_ignored(me) {
            found.push((Claim::Acts, me));
        }
        for peer in 0..prospects.len() {
            if !read.has(peer)
                && !scene.queue(queues, peer, me).is_empty()
                && scene.is_owed(peer, me)
            {
                let claim = reading(scene, peer, me);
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
fn is_progress(scene: &Scene<'_>, queues: &Queues, me: usize, made: Move) -> bool {
    let (branch, mut peers) = match made {
        Move::Take(branch, peers) => (branch, peers),
        Move::Serve { .. } | Move::Put(_) | Move::Quit(_) => return true,
        Move::Break { .. } => return false,
    };
    match branch.action {
        Action::Receive(..) | Action::Mixed(_) | Action::Gone(_) => true,
        Action::Timeout | Action::Try(..) | Action::No(_) => branch.next.is_end(),
        Action::Send(to, _) if peers.is_empty() => {
            branch.next.is_end() || scene.cast.is_peopled(to.role)
        }
        Action::Send(..) => !peers
            .any(|peer| scene.are_tied(me, peer) && scene.must_wait_for_room(queues, me, peer)),
    }
}
