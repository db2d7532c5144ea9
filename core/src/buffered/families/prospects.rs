//! The moves of a counted state, and how each role's are sorted.

use super::positions::Positions;
use crate::buffered::model::ModelBranch;

#[derive(Clone, Copy)]
pub(super) enum Move {
    /// Takes this option with these peers. A send that finds room also delivers, to all at once.
    Take(ModelBranch, Positions),
    /// A member chooses a request, and its server reads it at once. The move is the server's.
    Serve { member: usize, request: ModelBranch, receive: ModelBranch },
    /// Delivers to this peer the message that had found no room.
    Put(usize),
    /// Leaves at a dead end, where it waited for these peers.
    Quit(Positions),
    /// Loses its link to `peer`, and with it what it has not read, unless it only waits for room.
    Break { peer: usize, blamed: usize },
}

#[derive(Default)]
pub(super) struct Prospects {
    /// The moves that it can choose from.
    pub sure: Vec<Move>,
    /// The ways in which a gather in a lossy crowd can end, once each member has sent or left. One
    /// of them is possible, but which depends on links that the state does not record.
    pub either: Vec<Move>,
    /// The moves that need a link to break, so that nothing can count on them.
    pub mishaps: Vec<Move>,
    /// For each thing that it may do later, the peers whose moves that needs.
    pub later: Vec<Positions>,
    /// The members for which it has a [`Move::Serve`]. Its turn is also theirs.
    pub served: Positions,
    /// Whether it is at a dead end to which one member of a family may have brought it, while it
    /// was waiting for the others.
    pub is_stranded: bool,
}

impl Prospects {
    pub fn can_move(&self) -> bool {
        !self.sure.is_empty() || !self.either.is_empty()
    }

    /// Whether it has a move of any kind, and so must not be put off for ever.
    pub fn wants_a_turn(&self) -> bool {
        self.can_move() || !self.mishaps.is_empty()
    }
}

/// The members that one of `groups` serves.
pub(super) fn served_by(prospects: &[Prospects], groups: Positions) -> Positions {
    let mut served = Positions::NONE;
    for me in groups {
        served.add_all(prospects[me].served);
    }
    served
}
