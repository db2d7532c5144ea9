//! Shows that a fault that was found with small buffers is still there at the default capacity.
//!
//! Such buffers have far too many states to explore. But the run that filled a small buffer mostly
//! passes a loop that adds to it, and repeating that loop fills a large one. The longer run is
//! played move by move, so a wrong guess can only fail to show the fault. Where no short loop
//! will do, random runs are played that keep from reading the links that were full.

use partita_term::budget::{Meter, OutOfBudget, cost};

use super::stalls::is_certain;
use super::{Instance, failure_after, sampling};
use crate::outcome::{DEFAULT_CAPACITY, Failure, Fault, Member, Move};
use crate::system::{EnabledMoves, Room, State, System};

const ROOM: Room = Room::Exactly(DEFAULT_CAPACITY);
/// How many states the search for a loop may visit from one point of the run.
const MOST_STATES: usize = 300;
/// Looking for loops gets the budget for pumping divided by this number. So does exploring what can
/// follow the longer run, and so do random runs.
const SHARE: u64 = 3;

/// A sender and a receiver.
type Link = (Member, Member);

struct Pump<'a> {
    system: System<'a>,
    enabled: EnabledMoves,
    /// The run, as its original moves and the repeated loops between them.
    pieces: Vec<Vec<Move>>,
    /// The state before each piece, and after the last.
    states: Vec<State>,
    /// The links that were full at the end of the original run.
    full: Vec<Link>,
    /// For each node, the options that the original run takes there.
    taken: Vec<Vec<u32>>,
    meter: &'a mut Meter,
}

/// Whether a run like that of `small` goes wrong at the default capacity.
pub(super) fn goes_wrong_with_more_room(
    instance: &Instance,
    small: &Failure,
    meter: &Meter,
) -> bool {
    if small.capacity >= DEFAULT_CAPACITY {
        return false;
    }
    let mut for_loops = meter.share(SHARE);
    let Ok(mut pump) = Pump::new(instance, small, &mut for_loops) else { return false };
    if pump.run(&small.fault) == Ok(true) {
        return true;
    }
    // Without a loop, exploring might only find that a finite protocol needs more room.
    let (is_longer, run) = (pump.pieces.len() > small.run.len(), pump.pieces.concat());
    is_longer
        && failure_after(instance.model, instance.sizes, ROOM, run, &mut meter.share(SHARE))
            .is_some()
}

/// Whether a random run at the default capacity goes wrong, if it fills the links that `small` does.
pub(super) fn goes_wrong_at_random(instance: &Instance, small: &Failure, meter: &Meter) -> bool {
    let (for_replay, meter) = (&mut meter.share(SHARE), &mut meter.share(SHARE));
    let Ok(Pump { system, full, .. }) = Pump::new(instance, small, for_replay) else {
        return false;
    };
    sampling::failing_run(system, &full, meter).is_ok()
}

impl<'a> Pump<'a> {
    fn new(
        instance: &Instance<'a>,
        small: &Failure,
        meter: &'a mut Meter,
    ) -> Result<Self, OutOfBudget> {
        let mut system = System::new(instance.model, instance.sizes, ROOM, meter)?;
        let (mut state, mut states) = (system.start(), vec![system.start()]);
        let mut taken = vec![Vec::new(); instance.model.nodes.len()];
        for &step in &small.run {
            if let Move::Take { who, branch, .. } = step {
                taken[system.node(&state, who).index()].push(branch);
            }
            system.apply(&mut state, step);
            system.charge_for_a_state(meter)?;
            states.push(state.clone());
        }
        let mut full = Vec::new();
        for &from in &system.members {
            let is_full = |&to: &Member| {
                system.length(&state, from, to) == small.capacity
                    && !system.is_closed(&state, to, from)
            };
            full.extend(system.partners(from).filter(is_full).map(|to| (from, to)));
        }
        let pieces = small.run.iter().map(|&step| vec![step]).collect();
        Ok(Self { system, enabled: EnabledMoves::default(), pieces, states, full, taken, meter })
    }

    /// Fills one link after another, and returns whether the run then ends in a fault.
    fn run(&mut self, fault: &Fault) -> Result<bool, OutOfBudget> {
        for only_taken in [true, false] {
            for link in self.full.clone() {
                if self.is_wrong(fault)? {
                    return Ok(true);
                }
                self.fill(link, only_taken)?;
            }
            if self.is_wrong(fault)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether the run as it stands ends in a deadlock, or plainly has the stall that `fault` is.
    fn is_wrong(&mut self, fault: &Fault) -> Result<bool, OutOfBudget> {
        let end = &self.states[self.pieces.len()];
        self.system.list_moves(end, &mut self.enabled);
        Ok(!self.enabled.deadlocked(false).is_empty()
            || is_certain(&self.system, end, fault, self.meter)?)
    }

    /// Repeats a loop that adds to `link`, at the latest point where the rest of the run allows it.
    fn fill(&mut self, link: Link, only_taken: bool) -> Result<(), OutOfBudget> {
        let space =
            DEFAULT_CAPACITY.saturating_sub(self.length(&self.states[self.pieces.len()], link));
        for at in (0..=self.pieces.len()).rev().filter(|_| space > 0) {
            let Some((cycle, growth)) = self.find_loop(at, link, only_taken)? else { continue };
            // Most loops that spoil the rest of the run do so at once.
            if growth <= space && self.play(at, &cycle)?.is_some() {
                let piece = cycle.repeat((space / growth) as usize);
                if let Some(states) = self.play(at, &piece)? {
                    self.pieces.insert(at, piece);
                    self.states.truncate(at + 1);
                    self.states.extend(states);
                    break;
                }
            }
        }
        Ok(())
    }

    /// The shortest way from the state before piece `at` to one that has more messages on `link`,
    /// and otherwise differs only in links that are to be filled too. Also returns how many more.
    fn find_loop(
        &mut self,
        at: usize,
        link: Link,
        only_taken: bool,
    ) -> Result<Option<(Vec<Move>, u32)>, OutOfBudget> {
        let start = self.states[at].clone();
        if self.system.is_closed(&start, link.0, link.1) {
            return Ok(None);
        }
        let (mut hashes, mut reached) = (vec![start.hash()], vec![(start.clone(), None)]);
        let mut from = 0;
        while from < reached.len() && reached.len() < MOST_STATES {
            self.system.list_moves(&reached[from].0, &mut self.enabled);
            self.meter.visits(self.enabled.work)?;
            for step in self.enabled.moves.clone() {
                let mut state = reached[from].0.clone();
                let is_tried = match step {
                    Move::Take { who, branch, .. } => {
                        !only_taken
                            || self.taken[self.system.node(&state, who).index()].contains(&branch)
                    }
                    Move::Put { .. } => true,
                    Move::Quit { .. } | Move::Break { .. } => false,
                };
                if !is_tried
                    || self.system.apply(&mut state, step).is_some()
                    || hashes.contains(&state.hash())
                {
                    continue;
                }
                self.system.charge_for_a_state(self.meter)?;
                self.meter.visits(cost::scan(hashes.len()))?;
                let growth = self.length(&state, link).saturating_sub(self.length(&start, link));
                if growth > 0
                    && self
                        .system
                        .only_adds(&start, &state, &|from, to| self.full.contains(&(from, to)))
                {
                    let back = std::iter::successors(Some((from, step)), |&(at, _)| reached[at].1);
                    let mut cycle = Vec::from_iter(back.map(|(_, step)| step));
                    cycle.reverse();
                    return Ok(Some((cycle, growth)));
                }
                hashes.push(state.hash());
                reached.push((state, Some((from, step))));
            }
            from += 1;
        }
        Ok(None)
    }

    /// The state after `piece` and each later one, if `piece` is put before piece `at`. `None` if a
    /// move is then impossible or a fault.
    fn play(&mut self, at: usize, piece: &[Move]) -> Result<Option<Vec<State>>, OutOfBudget> {
        let (mut state, mut states) = (self.states[at].clone(), Vec::new());
        for piece in [piece].into_iter().chain(self.pieces[at..].iter().map(Vec::as_slice)) {
            for &step in piece {
                self.system.list_moves(&state, &mut self.enabled);
                self.meter.visits(self.enabled.work)?;
                self.system.charge_for_a_state(self.meter)?;
                // A link can break at any moment, though only some of those moments are listed.
                let is_possible = step.mover().is_none() || self.enabled.moves.contains(&step);
                if !is_possible || self.system.apply(&mut state, step).is_some() {
                    return Ok(None);
                }
            }
            states.push(state.clone());
        }
        Ok(Some(states))
    }

    fn length(&self, state: &State, (from, to): Link) -> u32 {
        self.system.length(state, from, to)
    }
}
