//! The counted states that a proof has reached, and the moves that it has followed between them.
//!
//! A move that takes a member out of "n or more" has two outcomes, n − 1 left or still n or more,
//! and both are followed. So whatever the sizes, one of them stands for the real result.

use super::cast::{Cast, Treatment, Unproved};
use super::claims::{self, Claim};
use super::game::{FORGOTTEN, Spot, Step};
use super::outlook::Outlook;
use super::positions::Positions;
use super::prospects::{Move, Prospects};
use super::queues::Queues;
use super::scene::Scene;
use super::sets::{Choices, PersistentSet};
use super::store::{NOWHERE, Store};
use crate::budget::{Meter, cost};

/// A move that the group at position `mover` of `state` makes.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub state: usize,
    pub mover: usize,
    pub made: Move,
}

/// What the graph knows of one state.
#[derive(Default)]
pub(super) struct Vertex {
    /// How it was first reached; `None` for a start.
    pub arrival: Option<Edge>,
    /// The id of the spot at its position 0.
    first_spot: usize,
    /// Its persistent sets, best first.
    pub sets: Vec<PersistentSet>,
    /// The groups whose moves have been followed.
    taken: Positions,
    /// Those, and the groups that they serve.
    pub turns: Positions,
    pub unmet: Vec<(Claim, usize)>,
}

pub(super) struct Graph<'a> {
    store: Store,
    queues: Queues,
    /// By state, as are the steps that leave it.
    pub vertices: Vec<Vertex>,
    pub steps: Vec<Vec<Step>>,
    /// One more than the highest id of a spot.
    pub spots: usize,
    /// The move that is being followed. After a fault, the move that caused it.
    pub following: Option<Edge>,
    /// The state whose moves are being followed, and room to make one of them.
    pub here: Scene<'a>,
    next: Scene<'a>,
    /// Where each group of `next` is in the state that was saved last.
    positions: Vec<usize>,
    pub meter: &'a mut Meter,
}

impl<'a> Graph<'a> {
    pub fn new(cast: &'a Cast<'a>, meter: &'a mut Meter) -> Self {
        Self {
            store: Store::default(),
            queues: Queues::new(),
            vertices: Vec::new(),
            steps: Vec::new(),
            spots: FORGOTTEN + 1,
            following: None,
            here: Scene::new(cast),
            next: Scene::new(cast),
            positions: Vec::new(),
            meter,
        }
    }

    /// Adds a start for each choice of the open crowds that are empty. Returns the position that
    /// each individual, and then each crowd, has in the last.
    pub fn add_starts(&mut self) -> Result<&[usize], Unproved> {
        let cast = self.here.cast;
        if cast.individuals.len() + cast.crowds.len() > Positions::MAX {
            return Err(Unproved::OutOfReach);
        }
        let optional = cast.treatments.iter().filter(|&&it| it == Treatment::AtLeast(0)).count();
        for mut present in 0..1u128 << optional {
            self.next = Scene::new(cast);
            cast.individuals.iter().for_each(|&role| self.next.add_at_start(role, 1, false));
            for &crowd in &cast.crowds {
                let (count, more) = match cast.treatments[crowd.index()] {
                    Treatment::AtLeast(0) => {
                        let count = (present & 1) as u32;
                        present >>= 1;
                        (count, true)
                    }
                    Treatment::AtLeast(least) => (least, true),
                    Treatment::Exactly(size) | Treatment::Apart(size) => (size, false),
                };
                self.next.add_at_start(crowd, count, more);
            }
            self.save()?;
        }
        Ok(&self.positions)
    }

    pub fn spot(&self, state: usize, position: usize) -> Spot {
        Spot { state, position, id: self.vertices[state].first_spot + position }
    }

    /// Unpacks a state into `here`, and says what each of its groups can do.
    pub fn load(&mut self, state: usize) -> Result<Vec<Prospects>, Unproved> {
        self.store.load(state, &mut self.here);
        let groups = self.here.groups.len();
        self.meter.visits(cost::survey_counted_state(groups))?;
        for (position, group) in self.here.groups.iter().enumerate() {
            let options = self.here.cast.model.branches(group.local.node).len();
            self.meter.visits(cost::many_options(
                options,
                groups,
                self.here.is_requesting(position),
            ))?;
        }
        let outlook = |me| Outlook::new(&self.here, &self.queues, me).prospects();
        (0..self.here.groups.len()).map(outlook).collect()
    }

    /// Lists the persistent sets of `state`, which is loaded.
    pub fn find_sets(&mut self, state: usize, prospects: &[Prospects]) -> &[PersistentSet] {
        let sets = &mut self.vertices[state].sets;
        *sets = Choices::new(&self.here, &self.queues, prospects).persistent_sets();
        sets
    }

    /// Follows every move of a set of `state`, which is loaded.
    pub fn take(
        &mut self,
        state: usize,
        set: PersistentSet,
        prospects: &[Prospects],
    ) -> Result<(), Unproved> {
        for mover in set.groups.without(self.vertices[state].taken) {
            let Prospects { sure, either, mishaps, .. } = &prospects[mover];
            for moves in sure.chunks(1).chain([either.as_slice()]).filter(|it| !it.is_empty()) {
                let mut step = Step { width: prospects.len(), ..Step::default() };
                for &made in moves {
                    self.follow(Edge { state, mover, made }, Some(&mut step))?;
                }
                self.steps[state].push(step);
            }
            for &made in mishaps {
                self.follow(Edge { state, mover, made }, None)?;
            }
        }
        let vertex = &mut self.vertices[state];
        vertex.taken.add_all(set.groups);
        vertex.turns.add_all(set.turns);
        vertex.unmet = claims::unmet(&self.here, &self.queues, prospects, vertex.taken);
        Ok(())
    }

    /// Follows an edge again, where counts are exact. Returns the position that each group of its
    /// state has afterwards, and last that of the member that was singled out, if one was.
    pub fn retrace(&mut self, edge: Edge) -> Result<&[usize], Unproved> {
        self.follow(edge, None)?;
        Ok(&self.positions)
    }

    /// Adds the states that a move can lead to, and records them in `step` if the game may use it.
    fn follow(&mut self, edge: Edge, mut step: Option<&mut Step>) -> Result<(), Unproved> {
        self.following = Some(edge);
        let source = self.here.singled_out(edge.mover, edge.made);
        self.next.copy_from(&self.here);
        self.next.perform(&mut self.queues, edge.mover, edge.made)?;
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
        self.following = None;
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
        if source != NOWHERE && self.positions[source] != NOWHERE {
            step.stayers = Some((source, first_spot + self.positions[source]));
        }
        step.drains = before.get(source).filter(|group| group.more).map(|group| group.situation);
    }

    /// Numbers the state in `next`.
    fn save(&mut self) -> Result<usize, Unproved> {
        let (groups, sides) = (self.next.groups.len(), self.next.sides.len());
        self.meter.visits(cost::save_counted_state(groups, sides))?;
        let needless = self.next.tidy(&self.queues)?;
        let state = self.store.save(&mut self.next, needless, &mut self.positions)?;
        if state == self.vertices.len() {
            let (arrival, first_spot) = (self.following, self.spots);
            self.vertices.push(Vertex { arrival, first_spot, ..Vertex::default() });
            self.steps.push(Vec::new());
            self.spots += self.store.width(state);
        }
        Ok(state)
    }
}
