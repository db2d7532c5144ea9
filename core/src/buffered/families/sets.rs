//! The persistent sets of a counted state: which roles can be moved first without losing a run.

use std::cmp::Reverse;

use super::perform::picks;
use super::positions::Positions;
use super::prospects::{Move, Prospects, served_by};
use super::queues::Queues;
use super::scene::Scene;
use crate::buffered::model::{Action, Selector};

/// Groups whose moves no other role can enable, disable or change.
#[derive(Clone, Copy, Default)]
pub(super) struct PersistentSet {
    pub groups: Positions,
    /// The groups whose turn it is when the set is taken: its own, and those that they serve.
    pub turns: Positions,
    /// The least bound on the length of queues under which its moves may be taken.
    pub bound: u32,
}

/// What each group of one state can do.
pub(super) struct Choices<'a> {
    scene: &'a Scene<'a>,
    queues: &'a Queues,
    prospects: &'a [Prospects],
}

/// Whether some groups can only wait for each other.
///
/// A deadlock usually lasts, so that any order of moves finds it. But a role that waits for a whole
/// family can be deadlocked with one member until another leaves, which brings it to a dead end and
/// frees both. The graph may have let that other go first, so such a role still counts as waiting.
pub(super) fn is_deadlocked(prospects: &[Prospects]) -> bool {
    let mut stuck = Positions::NONE;
    for (me, mine) in prospects.iter().enumerate() {
        if !mine.later.is_empty() && (mine.is_stranded || !mine.can_move()) {
            stuck.add(me);
        }
    }
    loop {
        let before = stuck;
        for me in before {
            if prospects[me].later.iter().any(|needed| !needed.meets(stuck)) {
                stuck = stuck.without(Positions::only(me));
            }
        }
        if stuck == before {
            return !stuck.is_empty();
        }
    }
}

impl<'a> Choices<'a> {
    pub fn new(scene: &'a Scene<'a>, queues: &'a Queues, prospects: &'a [Prospects]) -> Self {
        Self { scene, queues, prospects }
    }

    /// The smallest set around each group that has a move, with those that promise a small graph
    /// first. Any of them would do for the proof.
    pub fn persistent_sets(&self) -> Vec<PersistentSet> {
        let (mut busy, mut movable, mut open) = (Positions::NONE, Positions::NONE, Positions::NONE);
        let (mut needs, mut bounds) = (Vec::new(), Vec::new());
        for (me, mine) in self.prospects.iter().enumerate() {
            let (mut needed, mut bound) = (Positions::NONE, 1);
            for &peers in &mine.later {
                needed.add_all(peers);
            }
            for moves in [&mine.sure, &mine.either, &mine.mishaps] {
                for &made in moves {
                    bound = bound.max(self.bound_for(me, made));
                }
            }
            needs.push(needed);
            bounds.push(bound);
            if !mine.either.is_empty() || mine.sure.iter().any(|&made| self.is_busy(me, made)) {
                busy.add(me);
            }
            if mine.can_move() {
                movable.add(me);
            }
            if self.scene.groups[me].more {
                open.add(me);
            }
        }
        let mut ranked = Vec::new();
        for first in (0..needs.len()).filter(|&first| self.prospects[first].wants_a_turn()) {
            let (mut groups, mut fresh, mut bound) = (Positions::NONE, Positions::only(first), 1);
            while let Some(me) = fresh.next() {
                groups.add(me);
                fresh.add_all(needs[me].without(groups));
                bound = bound.max(bounds[me]);
            }
            let size = (groups.within(movable).size(), groups.size());
            let is_idle = (self.scene.is_requesting(first), !groups.meets(busy));
            let rank = (is_idle, bound, size, groups.meets(open), Reverse(first));
            let mut turns = served_by(self.prospects, groups);
            turns.add_all(groups);
            ranked.push((rank, PersistentSet { groups, turns, bound }));
        }
        ranked.sort_unstable_by_key(|&(rank, _)| rank);
        ranked.into_iter().map(|(_, set)| set).collect()
    }

    /// The bound that the move needs. Under `#[buffered(N)]`, a send that waits for room needs
    /// N + 1. A broadcast that would wait is never taken: it goes on in the order of the members'
    /// indices, which counting has lost.
    fn bound_for(&self, me: usize, made: Move) -> u32 {
        let Self { scene, queues, .. } = *self;
        let Move::Take(branch, peers) = made else { return 1 };
        let local = scene.local(me);
        let (bound, can_wait) = match branch.action {
            Action::Send(to, _) if me >= scene.individuals && to.role == local.role => {
                (queues.len(local.log) + 1, false)
            }
            Action::Send(to, _) => {
                let open = peers.filter(|&peer| !scene.is_closed(peer, me));
                let longest = open.map(|peer| queues.len(scene.side(peer, me).inbox)).max();
                (longest.unwrap_or(0) + 1, !matches!(to.selector, Selector::All))
            }
            // Keeps the graph finite where a member gathers again and again without the others.
            Action::Receive(..) | Action::Mixed(_) => (local.read, false),
            Action::Gone(_) | Action::Timeout => (1, false),
        };
        match scene.cast.model.pinned {
            Some(capacity) if bound > capacity && !can_wait => u32::MAX,
            _ => bound,
        }
    }

    /// Whether the move is more than timing out, or spinning on the spot with nobody listening.
    fn is_busy(&self, me: usize, made: Move) -> bool {
        let Move::Take(branch, mut peers) = made else { return true };
        match branch.action {
            Action::Timeout => false,
            Action::Receive(..) | Action::Mixed(_) => true,
            Action::Send(..) | Action::Gone(_) => {
                branch.next != self.scene.local(me).node
                    || picks(branch)
                    || peers.any(|peer| !self.scene.is_closed(peer, me))
            }
        }
    }
}
