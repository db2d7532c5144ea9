//! What the promise says must still be able to happen, role by role.

use super::positions::Positions;
use super::prospects::{Move, Prospects, served_by};
use super::queues::Queues;
use super::scene::Scene;
use crate::buffered::model::Action;

/// Something that a role must be able to come to. A claim stays open, whatever the others do short
/// of breaking a link, until a move meets it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Claim {
    /// It sends, receives, takes a `gone` or ends.
    Acts,
    /// It reads from the individual at this position.
    ReadsFrom(usize),
    /// The individual at this position reads from it.
    IsReadBy(usize),
    /// It gathers from its own crowd.
    Gathers,
}

/// The claim that `to` reads from `from`, and the position that it is made for. That is the one
/// whose situation holds the queue, so that the game follows the message.
fn reading(scene: &Scene<'_>, from: usize, to: usize) -> (Claim, usize) {
    match scene.are_tied(from, to) {
        true if from > to => (Claim::IsReadBy(to), from),
        true => (Claim::ReadsFrom(from), to),
        false => (Claim::Gathers, to),
    }
}

/// The claims that are open in a state and that no move of the groups `taken` meets, each with the
/// position that it is made for.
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

/// Timing out is no progress unless the role then ends, and nor is deciding on a message that has
/// no receiver or finds no room.
fn is_progress(scene: &Scene<'_>, queues: &Queues, me: usize, made: Move) -> bool {
    let (branch, mut peers) = match made {
        Move::Take(branch, peers) => (branch, peers),
        Move::Serve { .. } | Move::Put(_) | Move::Quit(_) => return true,
        Move::Break { .. } => return false,
    };
    match branch.action {
        Action::Receive(..) | Action::Mixed(_) | Action::Gone(_) => true,
        Action::Timeout => branch.next.is_end(),
        Action::Send(to, _) if peers.is_empty() => {
            branch.next.is_end() || scene.cast.is_peopled(to.role)
        }
        Action::Send(..) => !peers
            .any(|peer| scene.are_tied(me, peer) && scene.must_wait_for_room(queues, me, peer)),
    }
}
