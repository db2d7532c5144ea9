//! The states that a search has reached, and the moves that it has followed between them.

use partita_term::budget::{Meter, OutOfBudget};

use crate::outcome::{Failure, Fault, Member, Move};
use crate::system::{Room, State, System};

/// Why a search stops before its graph is complete.
pub enum Stop {
    Failure(Failure),
    Budget(OutOfBudget),
}

impl From<OutOfBudget> for Stop {
    fn from(undecided: OutOfBudget) -> Self {
        Self::Budget(undecided)
    }
}

/// The states explored so far, and the moves between them. States are numbered in the order in
/// which they were reached, from 0 for the start.
pub struct Graph<'a> {
    pub system: System<'a>,
    pub states: Vec<State>,
    /// For each state, the moves explored from it. Link breaks are left out, because progress must
    /// never depend on one.
    pub edges: Vec<Vec<Edge>>,
    /// For each state, the state and the move by which it was first reached.
    arrivals: Vec<Option<(usize, Move)>>,
    /// A hash table of state numbers, with open addressing. The standard `HashMap` is several times
    /// slower in an unoptimised build, which is how macros are compiled.
    table: Box<[u32]>,
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub to: usize,
    pub step: Move,
}

const VACANT: u32 = u32::MAX;

impl<'a> Graph<'a> {
    pub fn new(system: System<'a>) -> Self {
        let start = system.start();
        Self::starting_at(system, start)
    }

    pub fn starting_at(system: System<'a>, start: State) -> Self {
        let table = vec![VACANT; 64].into();
        let mut graph =
            Self { system, states: Vec::new(), edges: Vec::new(), arrivals: Vec::new(), table };
        graph.number(start, None);
        graph
    }

    /// Applies `step` to the state `from` and adds the result to the graph. Stops with a failure if
    /// the move is a fault.
    pub fn follow(&mut self, from: usize, step: Move, meter: &mut Meter) -> Result<(), Stop> {
        let mut state = self.states[from].clone();
        if let Some(fault) = self.system.apply(&mut state, step) {
            let mut failure = self.failure(from, fault);
            failure.run.push(step);
            return Err(Stop::Failure(failure));
        }
        self.system.charge_for_a_state(meter)?;
        let to = self.number(state, Some((from, step)));
        if !matches!(step, Move::Break { .. }) {
            self.edges[from].push(Edge { to, step });
        }
        Ok(())
    }

    pub fn arrival(&self, state: usize) -> Option<(usize, Move)> {
        self.arrivals[state]
    }

    /// Builds the failure report for `fault`, with the run by which `state` was first reached.
    pub fn failure(&self, state: usize, fault: Fault) -> Failure {
        let arrivals =
            std::iter::successors(self.arrivals[state], |&(from, _)| self.arrivals[from]);
        let mut run: Vec<_> = arrivals.map(|(_, step)| step).collect();
        run.reverse();
        Failure {
            sizes: self.system.sizes().to_vec(),
            capacity: self.system.room.capacity(),
            wrong_up_to: match self.system.room {
                Room::Exactly(capacity) => Some(capacity),
                Room::AtLeast(_) => None,
            },
            run,
            fault,
        }
    }

    /// Builds the failure report for a deadlock in `state` among the members numbered in `group`.
    pub fn deadlock(&self, state: usize, group: &[usize]) -> Stop {
        let group: Vec<Member> = group.iter().map(|&member| self.system.members[member]).collect();
        Stop::Failure(self.failure(state, Fault::Deadlock(group)))
    }

    fn number(&mut self, state: State, arrival: Option<(usize, Move)>) -> usize {
        let slot = self.slot(&state);
        if self.table[slot] != VACANT {
            return self.table[slot] as usize;
        }
        let number = self.states.len();
        self.table[slot] = number as u32;
        self.states.push(state);
        self.edges.push(Vec::new());
        self.arrivals.push(arrival);
        if self.states.len() * 2 > self.table.len() {
            self.table = vec![VACANT; self.table.len() * 4].into();
            for known in 0..self.states.len() {
                self.table[self.slot(&self.states[known])] = known as u32;
            }
        }
        number
    }

    /// The slot of the hash table that holds `state`, or else the vacant slot where it belongs.
    fn slot(&self, state: &State) -> usize {
        let mask = self.table.len() - 1;
        let mut slot = state.hash() as usize & mask;
        while self.table[slot] != VACANT && self.states[self.table[slot] as usize] != *state {
            slot = (slot + 1) & mask;
        }
        slot
    }
}
