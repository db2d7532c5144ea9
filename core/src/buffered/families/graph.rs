//! Builds the reduced graph of counted states, and proves the promise on it.
//!
//! Each state takes the moves of one persistent set. A move that takes a member out of "n or more"
//! has two outcomes, n − 1 left or still n or more, and both are followed. So the graph covers a
//! reduced graph of every size, and shows any dead end, dropped message or deadlock of any of them.
//!
//! That holds only if no role is put off for ever. Where the [game](super::game) cannot force a
//! role's turn, more sets are taken, with longer queues if need be, until it can. The same game then
//! decides whether every role can still act and every message can still be read.

use std::collections::BTreeMap;

use super::cast::{Cast, Treatment, Unproved};
use super::claims::{self, Claim};
use super::game::{FORGOTTEN, Game, Spot, Step};
use super::positions::Positions;
use super::prospects::{Move, Prospects};
use super::queues::Queues;
use super::scene::Scene;
use super::sets::{self, Choices, PersistentSet};
use super::store::{NOWHERE, Store};
use crate::budget::{Meter, cost};
use crate::term::{Map, RoleId};

/// The longest queue that a proof for every capacity may need.
const MAX_BOUND: u32 = 8;
/// The same under `#[buffered(N)]`, where queues that fill up do stop growing.
const MAX_PINNED_BOUND: u32 = 64;
/// How deeply draining loops may nest. Each level multiplies the work by the number of situations.
const MAX_NESTING: u32 = 2;

/// Returns a capacity from which the promise holds, at every size that the cast stands for.
pub(super) fn prove(cast: &Cast<'_>, meter: &mut Meter) -> Result<u32, Unproved> {
    let mut graph = Graph {
        store: Store::default(),
        queues: Queues::new(),
        vertices: Vec::new(),
        steps: Vec::new(),
        spots: FORGOTTEN + 1,
        bound: 1,
        here: Scene::new(cast),
        next: Scene::new(cast),
        positions: Vec::new(),
        meter,
    };
    graph.add_starts()?;
    graph.close()?;
    graph.meet_claims()?;
    Ok(cast.model.pinned.unwrap_or(graph.bound))
}

/// What the graph knows of one state.
#[derive(Default)]
struct Vertex {
    /// The id of the spot at its position 0.
    first_spot: usize,
    sets: Vec<PersistentSet>,
    /// The groups whose moves have been followed.
    taken: Positions,
    /// Those, and the groups that they serve.
    turns: Positions,
    unmet: Vec<(Claim, usize)>,
}

struct Graph<'a> {
    store: Store,
    queues: Queues,
    /// By state, as are the steps that leave it.
    vertices: Vec<Vertex>,
    steps: Vec<Vec<Step>>,
    /// One more than the highest id of a spot.
    spots: usize,
    /// No set that needs a higher bound has been taken.
    bound: u32,
    /// The state whose moves are being followed, and room to make one of them.
    here: Scene<'a>,
    next: Scene<'a>,
    /// Where each group of `next` is in the state that was saved last.
    positions: Vec<usize>,
    meter: &'a mut Meter,
}

impl Graph<'_> {
    /// Adds a state for each choice of the open crowds that are empty.
    fn add_starts(&mut self) -> Result<(), Unproved> {
        let cast = self.here.cast;
        let treatment = |crowd: &&RoleId| cast.treatments[crowd.index()];
        let optional =
            cast.crowds.iter().filter(|it| treatment(it) == Treatment::AtLeast(0)).count();
        if cast.individuals.len() + cast.crowds.len() > Positions::MAX {
            return Err(Unproved::OutOfReach);
        }
        for mut present in 0..1u128 << optional {
            self.next = Scene::new(cast);
            cast.individuals.iter().for_each(|&role| self.next.add_at_start(role, 1, false));
            for crowd in &cast.crowds {
                let (count, more) = match treatment(&crowd) {
                    Treatment::AtLeast(0) => {
                        let count = (present & 1) as u32;
                        present >>= 1;
                        (count, true)
                    }
                    Treatment::AtLeast(least) => (least, true),
                    Treatment::Exactly(size) | Treatment::Apart(size) => (size, false),
                };
                self.next.add_at_start(*crowd, count, more);
            }
            self.save()?;
        }
        Ok(())
    }

    /// Explores until every role that has a move is sure to get its turn.
    fn close(&mut self) -> Result<(), Unproved> {
        let (mut visited, mut put_off) = (0, Vec::new());
        loop {
            let mut pending = Vec::new();
            while visited < self.vertices.len() {
                let wanting = self.visit(visited)?;
                pending.extend(wanting.map(|position| self.spot(visited, position)));
                visited += 1;
            }
            pending.reverse();
            pending.append(&mut put_off);
            pending.retain(|spot| !self.vertices[spot.state].turns.has(spot.position));
            put_off = Game::new(&self.steps, self.spots, self.meter).hopeless(pending, 1)?;
            if put_off.is_empty() {
                return Ok(());
            }
            self.give_turns(&put_off)?;
        }
    }

    /// Takes the best set of a new state. Returns the groups that have a move there.
    fn visit(&mut self, state: usize) -> Result<Positions, Unproved> {
        let prospects = self.load(state)?;
        if sets::is_deadlocked(&prospects) {
            return Err(Unproved::Fault);
        }
        let sets = Choices::new(&self.here, &self.queues, &prospects).persistent_sets();
        let best = sets.iter().find(|set| set.bound <= self.bound).copied();
        self.vertices[state].sets = sets;
        self.take(state, best.unwrap_or_default(), &prospects)?;
        let mut wanting = Positions::NONE;
        (0..prospects.len())
            .filter(|&me| prospects[me].wants_a_turn())
            .for_each(|me| wanting.add(me));
        Ok(wanting)
    }

    /// Takes one more set in a few late states, so that one lies ahead of each spot that is put off
    /// and can have one. The bound is raised only if no set at all is within it.
    fn give_turns(&mut self, put_off: &[Spot]) -> Result<(), Unproved> {
        let sets_with = |graph: &Self, spot: Spot| {
            let sets = graph.vertices[spot.state].sets.clone().into_iter();
            sets.filter(move |set| set.turns.has(spot.position))
        };
        let needed =
            put_off.iter().flat_map(|&spot| sets_with(self, spot)).map(|set| set.bound).min();
        let limit =
            if self.here.cast.model.pinned.is_some() { MAX_PINNED_BOUND } else { MAX_BOUND };
        self.bound = self.bound.max(needed.filter(|&it| it <= limit).ok_or(Unproved::OutOfReach)?);

        let mut before = self.predecessors(put_off)?;
        for &spot in put_off {
            if before.contains_key(&spot.id)
                && let Some(set) = sets_with(self, spot).find(|set| set.bound <= self.bound)
            {
                let prospects = self.load(spot.state)?;
                self.take(spot.state, set, &prospects)?;
                let mut served = Vec::from_iter(set.turns.map(|it| self.spot(spot.state, it).id));
                while let Some(id) = served.pop() {
                    served.extend(before.remove(&id).unwrap_or_default());
                }
            }
        }
        Ok(())
    }

    /// For the id of each of these spots, those among them that have a step to it.
    fn predecessors(&mut self, spots: &[Spot]) -> Result<Map<usize, Vec<usize>>, Unproved> {
        let mut before = Map::from_iter(spots.iter().map(|spot| (spot.id, Vec::new())));
        for spot in spots {
            self.meter.visits(cost::PATH_NODE * (2 + self.steps[spot.state].len()))?;
            for step in &self.steps[spot.state] {
                for target in step.targets.iter().skip(spot.position).step_by(step.width) {
                    before.entry(*target).and_modify(|sources| sources.push(spot.id));
                }
            }
        }
        Ok(before)
    }

    fn meet_claims(&mut self) -> Result<(), Unproved> {
        let mut pending = BTreeMap::<Claim, Vec<Spot>>::new();
        for (state, vertex) in self.vertices.iter().enumerate().rev() {
            for &(claim, position) in &vertex.unmet {
                pending.entry(claim).or_default().push(self.spot(state, position));
            }
        }
        let mut game = Game::new(&self.steps, self.spots, self.meter);
        for mut lost in pending.into_values() {
            for depth in 1..=MAX_NESTING {
                lost = game.hopeless(lost, depth)?;
            }
            if !lost.is_empty() {
                return Err(Unproved::Fault);
            }
        }
        Ok(())
    }

    fn spot(&self, state: usize, position: usize) -> Spot {
        Spot { state, position, id: self.vertices[state].first_spot + position }
    }

    fn load(&mut self, state: usize) -> Result<Vec<Prospects>, Unproved> {
        self.store.load(state, &mut self.here);
        self.meter.visits(cost::survey_counted_state(self.here.groups.len()))?;
        sets::prospects(&self.here, &self.queues)
    }

    /// Follows every move of a set of `state`, which is loaded.
    fn take(
        &mut self,
        state: usize,
        set: PersistentSet,
        prospects: &[Prospects],
    ) -> Result<(), Unproved> {
        for me in set.groups.without(self.vertices[state].taken) {
            let Prospects { sure, either, mishaps, .. } = &prospects[me];
            for moves in sure.chunks(1).chain([either.as_slice()]).filter(|it| !it.is_empty()) {
                let mut step = Step { width: prospects.len(), ..Step::default() };
                for &made in moves {
                    self.follow(me, made, Some(&mut step))?;
                }
                self.steps[state].push(step);
            }
            for &made in mishaps {
                self.follow(me, made, None)?;
            }
        }
        let vertex = &mut self.vertices[state];
        vertex.taken.add_all(set.groups);
        vertex.turns.add_all(set.turns);
        vertex.unmet = claims::unmet(&self.here, &self.queues, prospects, vertex.taken);
        Ok(())
    }

    /// Adds the states that a move can lead to, and records them in `step` if the game may use it.
    fn follow(
        &mut self,
        me: usize,
        made: Move,
        mut step: Option<&mut Step>,
    ) -> Result<(), Unproved> {
        let source = self.here.singled_out(me, made);
        self.next.copy_from(&self.here);
        self.next.perform(&mut self.queues, me, made)?;
        if source.is_none_or(|group| self.here.groups[group].more) {
            let state = self.save()?;
            self.record(state, source, step.as_deref_mut());
        }
        if let Some(group) = source {
            let rest = &mut self.next.groups[group];
            (rest.count, rest.more) = (rest.count - 1, false);
            let state = self.save()?;
            self.record(state, source, step);
        }
        Ok(())
    }

    /// Adds to `step` the outcome that was saved last, as `state`. A member stepped out of `source`.
    fn record(&self, state: usize, source: Option<usize>, step: Option<&mut Step>) {
        let Some(step) = step else { return };
        let (before, after) = (self.here.groups.as_slice(), self.next.groups.as_slice());
        let first_spot = self.vertices[state].first_spot;
        let source = source.unwrap_or(NOWHERE);
        for position in 0..before.len() {
            let followed = if position == source { before.len() } else { position };
            let target = self.positions[followed];
            step.targets.push(if target == NOWHERE { FORGOTTEN } else { first_spot + target });
        }
        for position in self.here.individuals..after.len() {
            let situation = after[position].situation;
            let is_new = position == before.len() || situation != before[position].situation;
            if is_new && self.positions[position] != NOWHERE {
                step.fills.push(situation);
            }
        }
        step.drains = before.get(source).filter(|group| group.more).map(|group| group.situation);
    }

    /// Numbers the state in `next`.
    fn save(&mut self) -> Result<usize, Unproved> {
        self.meter
            .visits(cost::save_counted_state(self.next.groups.len(), self.next.sides.len()))?;
        let needless = self.next.tidy(&self.queues)?;
        let state = self.store.save(&mut self.next, needless, &mut self.positions)?;
        if state == self.vertices.len() {
            self.vertices.push(Vertex { first_spot: self.spots, ..Vertex::default() });
            self.steps.push(Vec::new());
            self.spots += self.store.width(state);
        }
        Ok(state)
    }
}
