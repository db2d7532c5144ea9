//! How a neighbour can appear to a role at each place, and what follows for the role's choices.

use partita_term::Interner;
use partita_term::budget::{Meter, OutOfBudget, cost};

use super::places::{Choice, Place, Points, Traits, traits};
use crate::model::Action;
use crate::numbering::number;
use crate::rules::{self, Head, Memory, Readiness};

// What one neighbour means for an option or a choice. A choice gets the highest of its options'.
pub(super) const UNSELECTED: u8 = 0;
pub(super) const HOPELESS: u8 = 1;
pub(super) const AWAITED: u8 = 2;
pub(super) const READY: u8 = 3;

/// All that the options of a role at `place` can depend on in one neighbour.
#[derive(Clone, Copy)]
pub(super) struct Appearance {
    pub place: Place,
    /// The index of the neighbour's role among the peers of this one.
    pub slot: usize,
    pub memory: Memory,
    /// Whether the role's current send has yet to go to the neighbour.
    pub is_due: bool,
    pub head: Head,
    /// Whether a message to the neighbour would have to wait for room.
    pub is_full: bool,
}

/// An appearance that some view has, and what it means for the role.
pub(super) struct Neighbour {
    pub appearance: Appearance,
    pub for_option: Vec<u8>,
    pub for_choice: Vec<u8>,
    /// The most that it means for any choice that needs only one neighbour.
    pub alone: u8,
    traits: Traits,
}

pub(super) struct Neighbours<'a> {
    pub points: &'a Points<'a>,
    numbers: Interner<Box<[u32]>>,
    pub all: Vec<Neighbour>,
    /// For each place, the numbers of its neighbours. It has none if no view has that place.
    pub at: Vec<Vec<usize>>,
}

impl<'a> Neighbours<'a> {
    pub fn new(points: &'a Points<'a>) -> Self {
        let at = vec![Vec::new(); points.all.len() * 2];
        Self { points, numbers: Interner::default(), all: Vec::new(), at }
    }

    /// The places that some view has.
    pub fn places(&self) -> Vec<Place> {
        let places = (0..self.at.len() as u32).map(Place);
        places.filter(|place| !self.at[place.index()].is_empty()).collect()
    }

    /// The number of `appearance`, and whether it is new.
    pub fn add(&mut self, appearance: Appearance) -> (usize, bool) {
        let Appearance { place, slot, memory, is_due, head, is_full } = appearance;
        let front = match head {
            Head::Silent => 0,
            Head::Gone => 1,
            Head::Message(label) => label.0 + 2,
        };
        let flags = memory.pack() << 2 | (is_due as u32) << 1 | is_full as u32;
        let id = number(&mut self.numbers, &[place.0, slot as u32, flags, front]);
        if id < self.all.len() {
            return (id, false);
        }
        let point = self.points.at(place);
        let mut for_option = vec![UNSELECTED; point.options.len()];
        let (mut for_choice, mut alone) = (vec![UNSELECTED; point.choices.len()], UNSELECTED);
        for (at, option) in point.options.iter().enumerate() {
            let choice = point.choice_of[at];
            if point.choices[choice].slot != Some(slot)
                || !if point.is_sending { is_due } else { rules::selects(option.action, memory) }
            {
                continue;
            }
            let meaning =
                match rules::readiness(&point.options, option.action, memory, head, is_full) {
                    Readiness::Hopeless => HOPELESS,
                    Readiness::Awaited => AWAITED,
                    Readiness::Ready => READY,
                };
            for_option[at] = meaning;
            for_choice[choice] = meaning.max(for_choice[choice]);
            if !point.choices[choice].needs_all {
                alone = meaning.max(alone);
            }
        }
        let traits = traits(memory, is_due);
        self.all.push(Neighbour { appearance, for_option, for_choice, alone, traits });
        self.at[place.index()].push(id);
        (id, true)
    }

    /// Charges for one of the tests below, on all the neighbours at `place`.
    pub fn charge(&self, place: Place, meter: &mut Meter) -> Result<(), OutOfBudget> {
        let choices = self.points.at(place).choices.len();
        meter.visits(cost::weigh_neighbours(self.at[place.index()].len(), choices))
    }

    /// Whether a role at `place` can have only neighbours like `some`. They must include each that
    /// is sure to exist.
    pub fn suffice(&self, place: Place, some: &[usize]) -> bool {
        let facts = &self.points.at(place).facts;
        let mut found = vec![0; facts.len()];
        for &id in some {
            found[self.all[id].appearance.slot] |= self.all[id].traits;
        }
        facts.iter().zip(found).all(|(facts, found)| facts.certain & !found == 0)
    }

    /// For each meaning that those of `some` can have for a choice, their traits together. They are
    /// empty if no neighbour has that meaning.
    fn by_meaning(&self, choice: usize, slot: usize, some: &[usize]) -> [Traits; 4] {
        let (all, mut found, mut at) = (&self.all[..], [0; 4], 0);
        while at < some.len() {
            let neighbour = &all[some[at]];
            if neighbour.appearance.slot == slot {
                found[neighbour.for_choice[choice] as usize] |= neighbour.traits;
            }
            at += 1;
        }
        found
    }

    /// Whether neighbours like `some` can keep a choice from being taken.
    pub fn may_block(&self, place: Place, choice: usize, some: &[usize]) -> bool {
        let point = self.points.at(place);
        let Choice { slot: Some(slot), needs_all, needs_a_member } = point.choices[choice] else {
            return false;
        };
        let [unselected, hopeless, awaited, _] = self.by_meaning(choice, slot, some);
        let suffice = |found: Traits| point.facts[slot].certain & !found == 0;
        if needs_all {
            hopeless | awaited != 0 || needs_a_member && suffice(unselected)
        } else {
            suffice(unselected | hopeless | awaited)
        }
    }

    /// Whether a role at `place` can have only neighbours like `some`, and not be at a dead end.
    pub fn may_stay(&self, place: Place, some: &[usize]) -> bool {
        let point = self.points.at(place);
        let may_open = |(choice, it): (usize, &Choice)| {
            let Some(slot) = it.slot else { return true };
            let [unselected, _, awaited, ready] = self.by_meaning(choice, slot, some);
            if it.needs_all {
                point.facts[slot].certain & !(unselected | awaited | ready) == 0
            } else {
                awaited | ready != 0
            }
        };
        self.suffice(place, some)
            && (point.has_left || point.choices.iter().enumerate().any(may_open))
    }

    /// The neighbours that a role at `place` may have if it cannot move, and each of its choices is
    /// hopeless or waits for a neighbour that `is_stuck` too. `None` if that cannot be.
    pub fn when_stuck(&self, place: Place, is_stuck: &dyn Fn(usize) -> bool) -> Option<Vec<usize>> {
        let point = self.points.at(place);
        let holds_up =
            |id: usize, meaning: u8| meaning <= HOPELESS || meaning == AWAITED && is_stuck(id);
        let mut found = self.at[place.index()].clone();
        found.retain(|&id| holds_up(id, self.all[id].alone));
        // No choice that needs one neighbour is open among these, so only the others are left.
        let is_blocked = |choice: usize| {
            !point.choices[choice].needs_all || {
                let mut blocking = found.clone();
                blocking.retain(|&id| holds_up(id, self.all[id].for_choice[choice]));
                self.may_block(place, choice, &blocking)
            }
        };
        let is_possible = !point.has_left && self.suffice(place, &found);
        (is_possible && (0..point.choices.len()).all(is_blocked)).then_some(found)
    }

    /// Whether the role can take an option at `place` without any neighbour being ready for it.
    pub fn is_free(&self, place: Place, option: usize) -> bool {
        let point = self.points.at(place);
        point.choices[point.choice_of[option]].needs_all
            && !matches!(point.options[option].action, Action::Receive(..))
    }
}
