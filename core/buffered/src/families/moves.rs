//! The kinds of move in a state with counted family members, and the lists that sort one role's
//! moves by whether a proof can rely on them.

use super::positions::Positions;
use crate::model::ModelBranch;

#[derive(Clone, Copy)]
pub(super) enum GroupMove {
    /// The role takes this option with these peers. A send that finds room also delivers its
    /// message, to all receivers at once.
    Take(ModelBranch, Positions),
    /// A family member sends a request and the receiver reads it, as a single move of the receiver.
    Serve { member: usize, request: ModelBranch, receive: ModelBranch },
    /// The role delivers to this peer a message that was waiting for room in the buffer.
    Put(usize),
    /// The role leaves because none of its options can ever be taken. Holds the peers it waited
    /// for.
    Quit(Positions),
    /// The role's link to `peer` breaks, and `blamed` is marked as failed. The role's unread
    /// messages from `peer` are lost, unless it was waiting for room to send to `peer`.
    Break { peer: usize, blamed: usize },
}

#[derive(Default)]
pub(super) struct GroupMoves {
    /// The moves that the role can certainly make now, and may choose between.
    pub sure: Vec<GroupMove>,
    /// The ways in which a receive from `[all]` of the role's own unreliable family can end, once
    /// each member has sent or left. At least one is possible, but which one depends on broken
    /// links that the state does not record.
    pub one_of: Vec<GroupMove>,
    /// The moves that happen only if a link breaks. A proof of progress must not rely on them.
    pub on_failure: Vec<GroupMove>,
    /// For each move that the role cannot make yet, the peers that it is waiting for.
    pub later: Vec<Positions>,
    /// The family members whose next request this role can read with a [`GroupMove::Serve`]. A turn of
    /// this role also counts as a turn for them.
    pub served: Positions,
    /// Whether the role can take no option in a state that waits for `[all]` of a family. One
    /// member may have caused that while the role was still deadlocked with the others.
    pub is_stranded: bool,
}

impl GroupMoves {
    pub fn can_move(&self) -> bool {
        !self.sure.is_empty() || !self.one_of.is_empty()
    }

    /// Whether the role has any move, even a link break, so the search must not postpone it for
    /// ever.
    pub fn wants_a_turn(&self) -> bool {
        self.can_move() || !self.on_failure.is_empty()
    }
}

/// The family members whose next request some role in `groups` can read with a `GroupMove::Serve`.
pub(super) fn served_by(enabled: &[GroupMoves], groups: Positions) -> Positions {
    let mut served = Positions::NONE;
    for me in groups {
        served.add_all(enabled[me].served);
    }
    served
}
