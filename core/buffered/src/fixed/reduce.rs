//! Explores a few orders of the roles' moves, which stand for all of them.
//!
//! Most moves of different roles can be swapped without anyone noticing. Call a set of
//! members *closed* if it includes every peer that one of them is waiting for. Nothing that the
//! others do can give such a set a new move or take one away, so it is enough to let the set go
//! first: its moves are a *persistent set* (Godefroid, "Partial-Order Methods for the Verification
//! of Concurrent Systems"). From each state, the search follows the smallest set that keeps the
//! queues within the length limit.
//!
//! That alone could let a busy pair loop for ever while a third role is never looked at. So
//! wherever the graph has a *bottom component* (a loop of states with no exit) in which some member
//! could move but never gets its turn, a set with that member is followed as well. When no such
//! component is left, the graph is complete. The manual's `buffered-proof.md` has the argument.

use partita_term::NodeId;
use partita_term::budget::{Meter, cost};

use super::graph::{Graph, Stop};
use crate::model::{Action, Model, ModelBranch, Selector};
use crate::outcome::Move;
use crate::system::EnabledMoves;

/// How a search ends when it finds no fault.
#[derive(PartialEq, Eq)]
pub(super) enum Ending {
    /// Every role got its turn and no fault was found, so the protocol is correct.
    Complete,
    /// Some member cannot get its turn unless a queue grows past the length limit.
    Overflow {
        /// Whether the way there has a loop that only adds to queues, so that a higher limit is
        /// unlikely to help.
        is_growing: bool,
    },
    /// The order of moves may have hidden a deadlock on a receive from `[all]`. The search must be
    /// repeated with [`Search::watches_gathers`] set.
    SuspectGather,
}

pub(super) struct Search<'a> {
    graph: Graph<'a>,
    /// For each state that has been visited, the members whose moves were followed from it.
    turns: Vec<Vec<usize>>,
    enabled: EnabledMoves,
    /// Whether a set of members that is explored first must also include each role that waits for
    /// `[all]` of a family with a member in the set.
    ///
    /// A deadlock normally lasts, so any order of moves finds it. The exception is a role that
    /// waits for a whole family: one member deadlocks with it, and then a second member leaves,
    /// which brings the role to a dead end and frees both. This flag stops the second member from
    /// moving first and hiding the deadlock. It makes the sets larger, so it is only set after a
    /// state suggests that this has happened.
    watches_gathers: bool,
    /// For each member, the number (`round`) of the last call of [`closure`](Self::closure) that
    /// visited it. This serves as a visited set that never needs clearing.
    met_in: Box<[usize]>,
    round: usize,
    /// For each node, whether it is that of a [logger](is_logger). Empty if the rule is not used.
    loggers: Vec<bool>,
}

/// Whether all that a role can do at `node` is read single messages and stay there, as a logger does.
/// Its reads commute, so once one of them can be taken it need not wait for the other senders.
pub(super) fn is_logger(model: &Model, node: NodeId) -> bool {
    let only_reads = |branch: &ModelBranch| {
        let Action::Receive(from, _) = branch.action else { return false };
        matches!(from.selector, Selector::Plain | Selector::Any)
            && branch.becomes.is_none()
            && branch.next == node
    };
    !node.is_end() && model.branches(node).iter().all(only_reads)
}

/// A set of members that includes every peer that one of them waits for, and its number of moves.
struct Closed {
    members: Vec<usize>,
    moves: usize,
}

impl<'a> Search<'a> {
    pub fn new(graph: Graph<'a>, watches_gathers: bool, knows_loggers: bool) -> Self {
        let model = graph.system.model;
        let nodes = if knows_loggers { model.nodes.len() as u32 } else { 0 };
        let loggers = (0..nodes).map(|node| is_logger(model, NodeId(node))).collect();
        let (met_in, enabled) =
            (vec![0; graph.system.members.len()].into(), EnabledMoves::default());
        Self { graph, turns: Vec::new(), enabled, watches_gathers, met_in, round: 0, loggers }
    }

    pub fn run(mut self, meter: &mut Meter) -> Result<Ending, Stop> {
        // The states that have gained moves since the last search for bottom components.
        let mut changed = Vec::new();
        loop {
            while self.turns.len() < self.graph.states.len() {
                changed.push(self.turns.len());
                if let Some(ending) = self.visit(meter)? {
                    return Ok(ending);
                }
            }
            for component in self.graph.bottom_components(std::mem::take(&mut changed), meter)? {
                let put_off = self.put_off(&component, meter)?;
                if put_off.is_empty() {
                    if let Some(fault) = self.graph.stall(&component, meter)? {
                        return Err(Stop::Failure(self.graph.failure(component[0], fault)));
                    }
                } else if let Some(state) = self.give_a_turn(&component, &put_off, meter)? {
                    changed.push(state);
                } else {
                    return Ok(self.overflow(component[0]));
                }
            }
            if changed.is_empty() {
                return Ok(Ending::Complete);
            }
        }
    }

    /// Checks the next unvisited state for deadlock, and explores the moves of its smallest closed
    /// set of members (a set that waits for nobody outside it).
    fn visit(&mut self, meter: &mut Meter) -> Result<Option<Ending>, Stop> {
        let state = self.turns.len();
        self.turns.push(Vec::new());
        self.list_moves(state, meter)?;
        if !self.enabled.deadlocked(!self.watches_gathers).is_empty() {
            return match &self.enabled.deadlocked(false)[..] {
                [] => Ok(Some(Ending::SuspectGather)),
                group => Err(self.graph.deadlock(state, group)),
            };
        }
        if self.enabled.moves.is_empty() {
            return Ok(None);
        }
        let candidates = self.just_involved(state).into_iter().chain(0..self.met_in.len());
        match self.smallest(candidates, usize::MAX, meter)? {
            Some(set) => self.follow(state, &set, meter).map(|()| None),
            None => Ok(Some(self.overflow(state))),
        }
    }

    fn overflow(&self, state: usize) -> Ending {
        /// How far back the loop is looked for.
        const RECENT: usize = 40;
        let Graph { system, states, .. } = &self.graph;
        let is_full = |from, to| system.length(&states[state], from, to) == system.room.capacity();
        // With room for one, a queue that has grown was empty, and its reader waited for other peers.
        let recent = if system.room.capacity() > 1 { RECENT } else { 0 };
        let back = std::iter::successors(Some(state), |&it| Some(self.graph.arrival(it)?.0));
        let path = Vec::from_iter(back.take(recent));
        let is_growing = path.iter().enumerate().any(|(at, &later)| {
            let grows =
                |&earlier: &usize| system.only_adds(&states[earlier], &states[later], &is_full);
            path[at + 1..].iter().any(grows)
        });
        Ending::Overflow { is_growing }
    }

    /// The members involved in the move that led to `state`, with the receiver of a message first.
    /// Ties between sets of moves go to these members, so that one exchange finishes before another
    /// starts. The state counts of independent loops then add up instead of multiplying.
    fn just_involved(&self, state: usize) -> Vec<usize> {
        let system = &self.graph.system;
        let Some((before, step)) = self.graph.arrival(state) else { return Vec::new() };
        let before = &self.graph.states[before];
        let members = match (step, system.delivery(before, step)) {
            (_, Some((from, to))) => vec![to, from],
            (Move::Take { who, branch, picked }, _) => {
                let action = system.options(before, who)[branch as usize].action;
                [vec![who], system.peers(before, who, action, picked)].concat()
            }
            (Move::Put { who } | Move::Quit { who } | Move::Break { to: who, .. }, _) => vec![who],
        };
        members.into_iter().map(|member| system.number(member)).collect()
    }

    /// The members that have a move (even just a link break) in `component`, a loop of states with no
    /// exit, but whose moves were never explored there. Nothing changes for such a member within
    /// the component, so looking at one state is enough.
    fn put_off(&mut self, component: &[usize], meter: &mut Meter) -> Result<Vec<usize>, Stop> {
        let mut has_a_turn = vec![false; self.met_in.len()];
        for &member in component.iter().flat_map(|&state| &self.turns[state]) {
            has_a_turn[member] = true;
        }
        self.list_moves(component[0], meter)?;
        let could_move = |&member: &usize| !self.enabled.moves_of(member).is_empty();
        Ok((0..has_a_turn.len()).filter(|&member| !has_a_turn[member]).filter(could_move).collect())
    }

    /// Gives one of the postponed members in `put_off` a turn, by exploring the smallest set of
    /// moves that includes it in any state of `component`. Returns that state, or `None` if every such
    /// set would make a queue too long.
    fn give_a_turn(
        &mut self,
        component: &[usize],
        put_off: &[usize],
        meter: &mut Meter,
    ) -> Result<Option<usize>, Stop> {
        // A set has at least the moves of the member it grew from, so a set this small cannot be
        // beaten.
        let least = put_off.iter().map(|&member| self.enabled.moves_of(member).len()).min();
        let mut best: Option<(usize, Closed)> = None;
        for &state in component {
            let to_beat = best.as_ref().map_or(usize::MAX, |(_, set)| set.moves);
            if Some(to_beat) == least {
                break;
            }
            self.list_moves(state, meter)?;
            if let Some(set) = self.smallest(put_off.iter().copied(), to_beat, meter)? {
                best = Some((state, set));
            }
        }
        let Some((state, set)) = best else { return Ok(None) };
        self.list_moves(state, meter)?;
        self.follow(state, &set, meter)?;
        Ok(Some(state))
    }

    fn list_moves(&mut self, state: usize, meter: &mut Meter) -> Result<(), Stop> {
        let (system, state) = (&self.graph.system, &self.graph.states[state]);
        system.list_moves(state, &mut self.enabled);
        if !self.loggers.is_empty() {
            for (number, &member) in system.members.iter().enumerate() {
                if self.loggers[system.node(state, member).index()]
                    && matches!(self.enabled.moves_of(number), [Move::Take { .. }, ..])
                {
                    let logger = &mut self.enabled.by_member[number];
                    logger.needs_end = logger.first_need;
                }
            }
        }
        Ok(meter.visits(self.enabled.work)?)
    }

    /// Explores the moves of the members in `set` from `state`, which must be the state last passed
    /// to `list_moves`.
    fn follow(&mut self, state: usize, set: &Closed, meter: &mut Meter) -> Result<(), Stop> {
        for &member in &set.members {
            let moves = self.enabled.moves_of(member);
            if !moves.is_empty() && !self.turns[state].contains(&member) {
                self.turns[state].push(member);
                for &step in moves {
                    self.graph.follow(state, step, meter)?;
                }
            }
        }
        Ok(())
    }

    /// Grows a closed set from each candidate that can move, and returns the set with the fewest
    /// moves (the first, on a tie). `None` if no usable set has fewer moves than `to_beat`.
    fn smallest(
        &mut self,
        candidates: impl Iterator<Item = usize>,
        mut to_beat: usize,
        meter: &mut Meter,
    ) -> Result<Option<Closed>, Stop> {
        let mut best = None;
        for first in candidates {
            let mine = &self.enabled.by_member[first];
            if mine.first_move == mine.moves_end {
                continue;
            }
            if let Some(set) = self.closure(first, to_beat, meter)? {
                to_beat = set.moves;
                best = Some(set);
                if to_beat == 1 {
                    break;
                }
            }
        }
        Ok(best)
    }

    /// The smallest set of members that contains `first` and every peer that one of them waits for.
    /// `None` if one of its sends would make a queue too long, or if it has `to_beat` moves or
    /// more.
    fn closure(
        &mut self,
        first: usize,
        to_beat: usize,
        meter: &mut Meter,
    ) -> Result<Option<Closed>, Stop> {
        let system = &self.graph.system;
        self.round += 1;
        self.met_in[first] = self.round;
        let mut set = Closed { members: vec![first], moves: 0 };
        let mut looked_at = 0;
        while let Some(&member) = set.members.get(looked_at) {
            looked_at += 1;
            let mine = &self.enabled.by_member[member];
            set.moves += mine.moves_end - mine.first_move;
            if mine.overflows || set.moves >= to_beat {
                return Ok(None);
            }
            let mut add = |needed: usize| {
                if self.met_in[needed] != self.round {
                    self.met_in[needed] = self.round;
                    set.members.push(needed);
                }
            };
            let needs = self.enabled.needs_of(member);
            meter.visits(1 + cost::scan(needs.len()))?;
            needs.iter().for_each(|&needed| add(needed));
            if self.watches_gathers {
                system.gatherers(system.members[member]).for_each(|it| add(system.number(it)));
            }
        }
        Ok(Some(set))
    }
}
