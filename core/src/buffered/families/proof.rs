//! One attempt at a proof: builds a reduced graph of counted states, and checks the promise on it.
//!
//! Each state takes the moves of one persistent set. That loses no dead end, dropped message or
//! deadlock of any size, provided that no role is put off for ever. So where the
//! [game](super::game) cannot force a role's turn, more sets are taken, with longer queues if need
//! be, until it can. The same game then decides whether every role can still act, and every message
//! can still be read.

use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};

use super::cast::{Cast, Unproved};
use super::claims::Claim;
use super::game::{Game, Spot};
use super::graph::Graph;
use super::sets::{self, PersistentSet};
use crate::budget::{Meter, cost};
use crate::term::Map;

/// The longest queue that a proof for every capacity may need.
const MAX_BOUND: u32 = 8;
/// The same under `#[buffered(N)]`, where queues that fill up do stop growing.
const MAX_PINNED_BOUND: u32 = 64;
/// How deeply draining loops may nest. Each level multiplies the work by the number of situations.
const MAX_NESTING: u32 = 2;
/// So many states are visited breadth first, which finds short runs to a fault. The rest are
/// visited depth first, which gets a hundred members through a round without trying every split.
const BREADTH_FIRST: usize = 2_000;

pub(super) struct Proof<'a> {
    pub graph: Graph<'a>,
    /// No set that needs a higher bound has been taken.
    pub bound: u32,
    /// The state that was looked at last. After [`Unproved::Fault`], the fault is there.
    pub suspect: usize,
    /// A claim that could not be met, and the spots from which it could not, latest first.
    pub lost: Option<(Claim, Vec<Spot>)>,
    /// The states that have yet to be visited, but for those from `listed` on.
    unvisited: VecDeque<usize>,
    listed: usize,
}

impl<'a> Proof<'a> {
    pub fn new(cast: &'a Cast<'a>, meter: &'a mut Meter) -> Self {
        let graph = Graph::new(cast, meter);
        Self { graph, bound: 1, suspect: 0, lost: None, unvisited: VecDeque::new(), listed: 0 }
    }

    /// Returns a capacity from which the promise holds, at every size that the cast stands for.
    pub fn run(&mut self) -> Result<u32, Unproved> {
        self.graph.add_starts()?;
        self.close()?;
        self.meet_claims()?;
        Ok(self.graph.here.cast.model.pinned.unwrap_or(self.bound))
    }

    /// Explores until every role that has a move is sure to get its turn.
    fn close(&mut self) -> Result<(), Unproved> {
        let mut put_off = Vec::new();
        loop {
            while let Some(state) = self.next_unvisited() {
                self.suspect = state;
                self.visit(state, &mut put_off)?;
            }
            let graph = &mut self.graph;
            put_off.retain(|spot| !graph.vertices[spot.state].turns.has(spot.position));
            put_off.sort_unstable_by_key(|spot| Reverse(spot.id));
            put_off = Game::new(&graph.steps, graph.spots, graph.meter).hopeless(put_off, 1)?;
            if put_off.is_empty() {
                return Ok(());
            }
            self.give_turns(&put_off)?;
        }
    }

    fn next_unvisited(&mut self) -> Option<usize> {
        self.unvisited.extend(self.listed..self.graph.vertices.len());
        self.listed = self.graph.vertices.len();
        if self.listed < BREADTH_FIRST {
            self.unvisited.pop_front()
        } else {
            self.unvisited.pop_back()
        }
    }

    /// Takes the best set of a new state, and adds the groups that have a move to `wanting`.
    fn visit(&mut self, state: usize, wanting: &mut Vec<Spot>) -> Result<(), Unproved> {
        let prospects = self.graph.load(state)?;
        if sets::is_deadlocked(&prospects) {
            return Err(Unproved::Fault);
        }
        let sets = self.graph.find_sets(state, &prospects);
        let best = sets.iter().find(|set| set.bound <= self.bound).copied().unwrap_or_default();
        for (position, mine) in prospects.iter().enumerate() {
            if mine.wants_a_turn() && !best.turns.has(position) {
                wanting.push(self.graph.spot(state, position));
            }
        }
        self.graph.take(state, best, &prospects)
    }

    /// Takes one more set in a few late states, so that one lies ahead of each spot that is put off
    /// and can have one. The bound is raised only if no set at all is within it.
    fn give_turns(&mut self, put_off: &[Spot]) -> Result<(), Unproved> {
        let is_pinned = self.graph.here.cast.model.pinned.is_some();
        let limit = if is_pinned { MAX_PINNED_BOUND } else { MAX_BOUND };
        let bounds = put_off.iter().flat_map(|&spot| self.sets_with(spot)).map(|set| set.bound);
        let needed = bounds.min().filter(|&it| it <= limit).ok_or(Unproved::OutOfReach)?;
        self.bound = self.bound.max(needed);

        let mut before = self.predecessors(put_off)?;
        for &spot in put_off {
            if !before.contains_key(&spot.id) {
                continue;
            }
            let Some(set) = self.sets_with(spot).find(|set| set.bound <= self.bound) else {
                continue;
            };
            self.suspect = spot.state;
            let prospects = self.graph.load(spot.state)?;
            self.graph.take(spot.state, set, &prospects)?;
            let mut helped = Vec::from_iter(set.turns.map(|it| self.graph.spot(spot.state, it).id));
            while let Some(id) = helped.pop() {
                helped.extend(before.remove(&id).unwrap_or_default());
            }
        }
        Ok(())
    }

    fn sets_with(&self, spot: Spot) -> impl Iterator<Item = PersistentSet> {
        let sets = self.graph.vertices[spot.state].sets.iter().copied();
        sets.filter(move |set| set.turns.has(spot.position))
    }

    /// For the id of each of these spots, those among them that have a step to it.
    fn predecessors(&mut self, spots: &[Spot]) -> Result<Map<usize, Vec<usize>>, Unproved> {
        let mut before = Map::from_iter(spots.iter().map(|spot| (spot.id, Vec::new())));
        for spot in spots {
            let steps = &self.graph.steps[spot.state];
            self.graph.meter.visits(cost::PATH_NODE * (2 + steps.len()))?;
            for step in steps {
                for target in step.targets_of(spot.position) {
                    before.entry(target).and_modify(|sources| sources.push(spot.id));
                }
            }
        }
        Ok(before)
    }

    fn meet_claims(&mut self) -> Result<(), Unproved> {
        let graph = &mut self.graph;
        let mut pending = BTreeMap::<Claim, Vec<Spot>>::new();
        for (state, vertex) in graph.vertices.iter().enumerate().rev() {
            for &(claim, position) in &vertex.unmet {
                pending.entry(claim).or_default().push(graph.spot(state, position));
            }
        }
        let mut game = Game::new(&graph.steps, graph.spots, graph.meter);
        for (claim, mut lost) in pending {
            for depth in 1..=MAX_NESTING {
                lost = game.hopeless(lost, depth)?;
            }
            if let Some(earliest) = lost.last() {
                self.suspect = earliest.state;
                self.lost = Some((claim, lost));
                return Err(Unproved::Fault);
            }
        }
        Ok(())
    }
}
