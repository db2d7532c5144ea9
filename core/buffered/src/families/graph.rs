//! The graph that a proof explores. Its states count family members instead of naming them, and its
//! edges are the moves followed so far.
//!
//! A move that takes a member out of "n or more" has two outcomes, n − 1 left or still n or more,
//! and both are followed. So whatever the sizes, one of them stands for the real result.

use partita_term::budget::{Meter, cost};

use super::abstraction::{Abstraction, Treatment, Unproved};
use super::claims::{self, Claim};
use super::enabled::MoveFinder;
use super::game::{FORGOTTEN, Spot, Step};
use super::moves::{GroupMove, GroupMoves};
use super::positions::Positions;
use super::sets::{Choices, PersistentSet};
use super::state::AbstractState;
use super::store::{NOWHERE, Store};
use crate::queues::Queues;

/// A move that the group at position `mover` of `state` makes.
#[derive(Clone, Copy)]
pub(super) struct CountedEdge {
    pub state: usize,
    pub mover: usize,
    pub made: GroupMove,
}

/// What the graph records about one state.
#[derive(Default)]
pub(super) struct Vertex {
    /// The move by which this state was first reached; `None` for an initial state.
    pub arrival: Option<CountedEdge>,
    /// The spot id of this state's first group. The group at position `n` has id `first_spot + n`.
    first_spot: usize,
    /// The sets of roles whose moves may be explored ahead of all others here, most promising
    /// first.
    pub sets: Vec<PersistentSet>,
    /// The groups of roles whose moves from this state have been explored.
    taken: Positions,
    /// The groups that get a turn in this state: those in `taken`, and the clients whose requests
    /// they read by a `GroupMove::Serve`.
    pub turns: Positions,
    pub unmet: Vec<(Claim, usize)>,
}

pub(super) struct CountedGraph<'a> {
    store: Store,
    queues: Queues,
    /// What is known about each state. This and `steps` (each state's outgoing moves) are indexed
    /// by state number.
    pub vertices: Vec<Vertex>,
    pub steps: Vec<Vec<Step>>,
    /// One more than the highest spot id in use. A spot is one position in one state.
    pub spots: usize,
    /// The move that is being explored. After a fault, this is the move that caused it.
    pub following: Option<CountedEdge>,
    /// The state whose moves are being explored. Each move is applied to a copy of it in `next`.
    pub here: AbstractState<'a>,
    next: AbstractState<'a>,
    /// For each group of `next`, its position in the state that was saved last.
    positions: Vec<usize>,
    pub meter: &'a mut Meter,
}

impl<'a> CountedGraph<'a> {
    pub fn new(abstraction: &'a Abstraction<'a>, meter: &'a mut Meter) -> Self {
        Self {
            store: Store::default(),
            queues: Queues::new(),
            vertices: Vec::new(),
            steps: Vec::new(),
            spots: FORGOTTEN + 1,
            following: None,
            here: AbstractState::new(abstraction),
            next: AbstractState::new(abstraction),
            positions: Vec::new(),
            meter,
        }
    }

    /// Adds the initial states. A family whose size may be 0 starts either empty or with "1 or
    /// more" members, so there is one state for each combination of those choices. Returns the
    /// position of each individual role, and then of each counted family, in the last state added.
    pub fn add_starts(&mut self) -> Result<&[usize], Unproved> {
        let abstraction = self.here.abstraction;
        if abstraction.individuals.len() + abstraction.counted.len() > Positions::MAX {
            return Err(Unproved::OutOfReach);
        }
        let optional =
            abstraction.treatments.iter().filter(|&&it| it == Treatment::AtLeast(0)).count();
        for mut present in 0..1u128 << optional {
            self.next = AbstractState::new(abstraction);
            abstraction.individuals.iter().for_each(|&role| self.next.add_at_start(role, 1, false));
            for &family in &abstraction.counted {
                let (count, more) = match abstraction.treatments[family.index()] {
                    Treatment::AtLeast(0) => {
                        let count = (present & 1) as u32;
                        present >>= 1;
                        (count, true)
                    }
                    Treatment::AtLeast(least) => (least, true),
                    Treatment::Exactly(size) | Treatment::Apart(size) => (size, false),
                };
                self.next.add_at_start(family, count, more);
            }
            self.save()?;
        }
        Ok(&self.positions)
    }

    pub fn spot(&self, state: usize, position: usize) -> Spot {
        Spot { state, position, id: self.vertices[state].first_spot + position }
    }

    /// Unpacks a state into `here`, and returns the possible moves of each of its groups of roles.
    pub fn load(&mut self, state: usize) -> Result<Vec<GroupMoves>, Unproved> {
        self.store.load(state, &mut self.here);
        let groups = self.here.groups.len();
        self.meter.visits(cost::load_counted_state(groups))?;
        for (position, group) in self.here.groups.iter().enumerate() {
            let options = self.here.abstraction.model.branches(group.local.node).len();
            self.meter.visits(cost::many_options(
                options,
                groups,
                self.here.is_requesting(position),
            ))?;
        }
        let finder = |me| MoveFinder::new(&self.here, &self.queues, me).enabled();
        (0..self.here.groups.len()).map(finder).collect()
    }

    /// Computes and stores the sets of roles whose moves may be explored first in `state`. The
    /// state must already be loaded into `here`.
    pub fn find_sets(&mut self, state: usize, enabled: &[GroupMoves]) -> &[PersistentSet] {
        let sets = &mut self.vertices[state].sets;
        *sets = Choices::new(&self.here, &self.queues, enabled).persistent_sets();
        sets
    }

    /// Explores every move of the roles in `set` from `state`, which must be loaded into `here`.
    pub fn take(
        &mut self,
        state: usize,
        set: PersistentSet,
        enabled: &[GroupMoves],
    ) -> Result<(), Unproved> {
        for mover in set.groups.without(self.vertices[state].taken) {
            let GroupMoves { sure, one_of, on_failure, .. } = &enabled[mover];
            for moves in sure.chunks(1).chain([one_of.as_slice()]).filter(|it| !it.is_empty()) {
                let mut step = Step { width: enabled.len(), ..Step::default() };
                for &made in moves {
                    self.follow(CountedEdge { state, mover, made }, Some(&mut step))?;
                }
                self.steps[state].push(step);
            }
            for &made in on_failure {
                self.follow(CountedEdge { state, mover, made }, None)?;
            }
        }
        let vertex = &mut self.vertices[state];
        vertex.taken.add_all(set.groups);
        vertex.turns.add_all(set.turns);
        vertex.unmet = claims::unmet(&self.here, &self.queues, enabled, vertex.taken);
        Ok(())
    }

    /// Applies an edge's move again, in a graph whose member counts are exact. Returns the new
    /// position of each group of the edge's source state. If the move split one member off from its
    /// group, that member's position comes last.
    pub fn retrace(&mut self, edge: CountedEdge) -> Result<&[usize], Unproved> {
        self.follow(edge, None)?;
        Ok(&self.positions)
    }

    /// Adds the states that a move can lead to. `step` records them, and is given only for a move
    /// that the progress check may rely on.
    fn follow(&mut self, edge: CountedEdge, mut step: Option<&mut Step>) -> Result<(), Unproved> {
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

    /// Adds one outcome to `step`: the move leads to `state`, which was just saved. `source` is the
    /// group that the move split a member off from, if any.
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

    /// Simplifies the state in `next`, adds it to the graph if it is new, and returns its number.
    fn save(&mut self) -> Result<usize, Unproved> {
        let (groups, sides) = (self.next.groups.len(), self.next.sides.len());
        self.meter.visits(cost::save_counted_state(groups, sides))?;
        let needless = self.next.canonicalise(&self.queues)?;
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
