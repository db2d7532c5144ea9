//! One attempt at a proof: builds a reduced graph of states with counted family members, and checks
//! it for dead ends, lost messages, deadlocks and lack of progress.
//!
//! From each state, only the moves of one persistent set are explored: roles whose moves no other
//! role can affect. That misses no dead end, dropped message or deadlock at any family size,
//! provided that no role is postponed for ever. So where the [game](super::game) cannot force a
//! role's turn, more sets are explored, with longer queues if needed, until it can. The same game
//! then decides whether every role can still act, and every message can still be read.

use std::cmp::Reverse;
use std::collections::VecDeque;

use partita_term::Order;
use partita_term::budget::{Meter, cost};

use super::abstraction::{Abstraction, Unproved};
use super::claims::Claim;
use super::game::{Game, Spot};
use super::graph::CountedGraph;
use super::sets::{self, PersistentSet};

/// The longest queue that a proof may explore when no capacity is fixed. If it needs longer queues,
/// the attempt gives up.
const MAX_BOUND: u32 = 8;
/// The longest queue that a proof may explore under `#[buffered(N)]`. It can be higher than
/// `MAX_BOUND`, because queues there stop growing when they are full.
const MAX_PINNED_BOUND: u32 = 64;
/// How deeply the progress check may nest loops that each empty a group of members. Each level
/// multiplies the work by the number of different member states.
const MAX_NESTING: u32 = 2;
/// The search is breadth first until the graph has this many states, which finds short runs to a
/// fault. It then goes depth first, which gets a hundred members through a round without trying
/// every way to divide them among states.
const BREADTH_FIRST: usize = 2_000;

pub(super) struct Proof<'a> {
    pub graph: CountedGraph<'a>,
    /// The current limit on queue length. No move that needs a longer queue has been explored.
    pub bound: u32,
    /// The state that was examined last. After [`Unproved::Fault`], the fault is in this state.
    pub suspect: usize,
    /// A progress goal that could not be forced, and the spots (a role in a state) where it failed,
    /// latest state first.
    pub lost: Option<(Claim, Vec<Spot>)>,
    /// The states waiting to be visited. States numbered `listed` or higher have yet to be added.
    unvisited: VecDeque<usize>,
    listed: usize,
}

impl<'a> Proof<'a> {
    pub fn new(abstraction: &'a Abstraction<'a>, meter: &'a mut Meter) -> Self {
        let graph = CountedGraph::new(abstraction, meter);
        Self { graph, bound: 1, suspect: 0, lost: None, unvisited: VecDeque::new(), listed: 0 }
    }

    /// Runs the proof. Returns a buffer capacity from which the protocol is correct, at every
    /// family size that this attempt covers.
    pub fn run(&mut self) -> Result<u32, Unproved> {
        self.graph.add_starts()?;
        self.close()?;
        self.meet_claims()?;
        Ok(self.graph.here.abstraction.model.pinned.unwrap_or(self.bound))
    }

    /// Explores states until every role that can move is sure to get its turn eventually.
    fn close(&mut self) -> Result<(), Unproved> {
        let mut put_off = Vec::new();
        loop {
            while let Some(state) = self.next_unvisited() {
                self.suspect = state;
                self.visit(state, &mut put_off)?;
            }
            let graph = &mut self.graph;
            put_off.retain(|spot| !graph.vertices[spot.state].turns.has(spot.position));
            put_off.order_by(|spot| Reverse(spot.id));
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

    /// Checks a new state for deadlock, and explores its most promising set of moves. Adds to
    /// `wanting` each group of roles that could move but got no turn.
    fn visit(&mut self, state: usize, wanting: &mut Vec<Spot>) -> Result<(), Unproved> {
        let enabled = self.graph.load(state)?;
        if sets::is_deadlocked(&enabled) {
            return Err(Unproved::Fault);
        }
        let sets = self.graph.find_sets(state, &enabled);
        let best = sets.iter().find(|set| set.bound <= self.bound).copied().unwrap_or_default();
        for (position, mine) in enabled.iter().enumerate() {
            if mine.wants_a_turn() && !best.turns.has(position) {
                wanting.push(self.graph.spot(state, position));
            }
        }
        self.graph.take(state, best, &enabled)
    }

    /// Explores extra moves so that the postponed roles in `put_off` get a turn. One extra set of
    /// moves in a late state also helps every spot that leads there, so few are needed. The limit
    /// on queue length is raised only if no useful set fits within it.
    fn give_turns(&mut self, put_off: &[Spot]) -> Result<(), Unproved> {
        let is_pinned = self.graph.here.abstraction.model.pinned.is_some();
        let limit = if is_pinned { MAX_PINNED_BOUND } else { MAX_BOUND };
        let bounds = put_off.iter().flat_map(|&spot| self.sets_with(spot)).map(|set| set.bound);
        let needed = bounds.min().filter(|&it| it <= limit).ok_or(Unproved::OutOfReach)?;
        self.bound = self.bound.max(needed);

        let mut before = self.predecessors(put_off)?;
        for &spot in put_off {
            if before[spot.id].is_none() {
                continue;
            }
            let Some(set) = self.sets_with(spot).find(|set| set.bound <= self.bound) else {
                continue;
            };
            self.suspect = spot.state;
            let enabled = self.graph.load(spot.state)?;
            self.graph.take(spot.state, set, &enabled)?;
            let mut helped = Vec::from_iter(set.turns.map(|it| self.graph.spot(spot.state, it).id));
            while let Some(id) = helped.pop() {
                helped.extend(before[id].take().unwrap_or_default());
            }
        }
        Ok(())
    }

    fn sets_with(&self, spot: Spot) -> impl Iterator<Item = PersistentSet> {
        let sets = self.graph.vertices[spot.state].sets.iter().copied();
        sets.filter(move |set| set.turns.has(spot.position))
    }

    /// Maps the id of each of `spots` to the ids of the `spots` that reach it in one step.
    fn predecessors(&mut self, spots: &[Spot]) -> Result<Vec<Option<Vec<usize>>>, Unproved> {
        let mut before = vec![None; self.graph.spots];
        spots.iter().for_each(|spot| before[spot.id] = Some(Vec::new()));
        for spot in spots {
            let steps = &self.graph.steps[spot.state];
            self.graph.meter.visits(cost::PATH_NODE * (2 + steps.len()))?;
            for step in steps {
                for target in step.targets_of(spot.position) {
                    before[target].iter_mut().for_each(|sources| sources.push(spot.id));
                }
            }
        }
        Ok(before)
    }

    fn meet_claims(&mut self) -> Result<(), Unproved> {
        let graph = &mut self.graph;
        let mut pending = Vec::<(Claim, Vec<Spot>)>::new();
        for (state, vertex) in graph.vertices.iter().enumerate().rev() {
            for &(claim, position) in &vertex.unmet {
                match pending.iter_mut().find(|(known, _)| *known == claim) {
                    Some((_, spots)) => spots.push(graph.spot(state, position)),
                    None => pending.push((claim, vec![graph.spot(state, position)])),
                }
            }
        }
        pending.order_by(|&(claim, _)| claim);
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
