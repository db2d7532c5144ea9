//! Chooses which roles' moves to explore from a state, so that not every interleaving is needed.
//!
//! Start from one role that can move, and add every peer that a role in the set is waiting for. No
//! outside role can then affect the set's moves, so exploring them first loses no run. Such a set
//! is called *persistent*. Small sets that keep queues short are preferred.

use std::cmp::Reverse;

use partita_term::Order;

use super::moves::{GroupMove, GroupMoves, served_by};
use super::perform::picks;
use super::positions::Positions;
use super::state::AbstractState;
use crate::model::{Action, Selector};
use crate::queues::Queues;

/// A set of roles whose moves no other role can enable, disable or change, so that those moves can
/// be explored first.
#[derive(Clone, Copy, Default)]
pub(super) struct PersistentSet {
    pub groups: Positions,
    /// The groups that get a turn when this set is explored: its own `groups`, and the clients
    /// whose requests they read by a `GroupMove::Serve`.
    pub turns: Positions,
    /// The lowest limit on queue length that allows all of this set's moves.
    pub bound: u32,
}

/// The possible moves of every group of roles in one state, from which to pick those to explore.
pub(super) struct Choices<'a> {
    state: &'a AbstractState<'a>,
    queues: &'a Queues,
    enabled: &'a [GroupMoves],
}

/// Whether the state has a deadlock: some roles that can only wait for each other.
///
/// A deadlock usually lasts, so any order of moves finds it. But a role that waits for a whole
/// family can be deadlocked with one member until a second member leaves, which brings the role to
/// a dead end and frees both. The search may have moved the second member first, so a role at such
/// a dead end still counts as waiting.
pub(super) fn is_deadlocked(enabled: &[GroupMoves]) -> bool {
    let mut stuck = Positions::NONE;
    for (me, mine) in enabled.iter().enumerate() {
        if !mine.later.is_empty() && (mine.is_stranded || !mine.can_move()) {
            stuck.add(me);
        }
    }
    loop {
        let before = stuck;
        for me in before {
            if enabled[me].later.iter().any(|needed| !needed.meets(stuck)) {
                stuck = stuck.without(Positions::only(me));
            }
        }
        if stuck == before {
            return !stuck.is_empty();
        }
    }
}

impl<'a> Choices<'a> {
    pub fn new(
        state: &'a AbstractState<'a>,
        queues: &'a Queues,
        enabled: &'a [GroupMoves],
    ) -> Self {
        Self { state, queues, enabled }
    }

    /// For each group of roles that can move, the smallest persistent set that contains it. The
    /// sets likely to keep the graph small come first, but any of them is sound for the proof.
    pub fn persistent_sets(&self) -> Vec<PersistentSet> {
        let (mut busy, mut movable, mut open) = (Positions::NONE, Positions::NONE, Positions::NONE);
        let (mut needs, mut bounds) = (Vec::new(), Vec::new());
        for (me, mine) in self.enabled.iter().enumerate() {
            let (mut needed, mut bound) = (Positions::NONE, 1);
            for &peers in &mine.later {
                needed.add_all(peers);
            }
            for moves in [&mine.sure, &mine.one_of, &mine.on_failure] {
                for &made in moves {
                    bound = bound.max(self.bound_for(me, made));
                }
            }
            needs.push(needed);
            bounds.push(bound);
            if !mine.one_of.is_empty() || mine.sure.iter().any(|&made| self.is_busy(me, made)) {
                busy.add(me);
            }
            if mine.can_move() {
                movable.add(me);
            }
            if self.state.groups[me].more {
                open.add(me);
            }
        }
        let mut ranked = Vec::new();
        for first in (0..needs.len()).filter(|&first| self.enabled[first].wants_a_turn()) {
            let (mut groups, mut fresh, mut bound) = (Positions::NONE, Positions::only(first), 1);
            while let Some(me) = fresh.next() {
                groups.add(me);
                fresh.add_all(needs[me].without(groups));
                bound = bound.max(bounds[me]);
            }
            let size = (groups.within(movable).size(), groups.size());
            let is_idle = (self.state.is_requesting(first), !groups.meets(busy));
            let rank = (is_idle, bound, size, groups.meets(open), Reverse(first));
            let mut turns = served_by(self.enabled, groups);
            turns.add_all(groups);
            ranked.push((rank, PersistentSet { groups, turns, bound }));
        }
        ranked.order_by(|&(rank, _)| rank);
        ranked.into_iter().map(|(_, set)| set).collect()
    }

    /// The limit on queue length that this move needs. Under `#[buffered(N)]`, a send that waits
    /// for room needs N + 1. A send to `[all]` that would wait gets `u32::MAX` and is never
    /// explored: it proceeds in order of member index, which a counted state does not record.
    fn bound_for(&self, me: usize, made: GroupMove) -> u32 {
        let Self { state, queues, .. } = *self;
        let GroupMove::Take(branch, peers) = made else { return 1 };
        let local = state.local(me);
        let (bound, can_wait) = match branch.action {
            Action::Send(to, _) if me >= state.individuals && to.role == local.role => {
                (queues.len(local.log) + 1, false)
            }
            Action::Send(to, _) => {
                let open = peers.filter(|&peer| !state.is_closed(peer, me));
                let longest = open.map(|peer| queues.len(state.side(peer, me).inbox)).max();
                (longest.unwrap_or(0) + 1, !matches!(to.selector, Selector::All))
            }
            // Limiting `read` keeps the graph finite when one member receives from its own family
            // round after round while the others stand still.
            Action::Receive(..) | Action::Mixed(_) => (local.read, false),
            Action::Gone(_) | Action::Timeout | Action::Try(..) | Action::No(_) => (1, false),
        };
        match state.abstraction.model.pinned {
            Some(capacity) if bound > capacity && !can_wait => u32::MAX,
            _ => bound,
        }
    }

    /// Whether the move does useful work. A timeout does not, nor does a send or `gone` that
    /// returns to the same state, picks no member, and involves only peers that are gone.
    fn is_busy(&self, me: usize, made: GroupMove) -> bool {
        let GroupMove::Take(branch, mut peers) = made else { return true };
        match branch.action {
            Action::Timeout | Action::Try(..) | Action::No(_) => false,
            Action::Receive(..) | Action::Mixed(_) => true,
            Action::Send(..) | Action::Gone(_) => {
                branch.next != self.state.local(me).node
                    || picks(branch)
                    || peers.any(|peer| !self.state.is_closed(peer, me))
            }
        }
    }
}
