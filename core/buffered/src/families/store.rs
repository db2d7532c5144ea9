//! Interns the states of one graph, and the situations (a role's node, queues and flags) in them.
//! This is where member counts are rounded to "n or more".

use partita_term::Interner;

use super::abstraction::{Mesh, Treatment, Unproved};
use super::positions::Positions;
use super::state::{AbstractState, CHANGED, Group, Local, Side, Situation};
use crate::model::Action;
use crate::numbering::number;

/// A placeholder position for a group that was dropped from the state when it was saved.
pub(super) const NOWHERE: usize = usize::MAX;

/// The number of members that share one situation (node, queues and flags) in a saved state.
#[derive(Clone, Copy)]
struct Tally {
    situation: Situation,
    count: u32,
    more: bool,
}

#[derive(Default)]
pub(super) struct Store {
    situations: Interner<Box<[u32]>>,
    /// For each situation, the role's own data and the member count at which rounding to "or more"
    /// starts.
    locals: Vec<(Local, u32)>,
    sides: Vec<Side>,
    /// Each state, packed as two words per group: the situation's number, and `2 * count + more`.
    states: Interner<Box<[u32]>>,
    words: Vec<u32>,
    tallies: Vec<Tally>,
}

impl Store {
    pub fn width(&self, state: usize) -> usize {
        self.states[state].len() / 2
    }

    pub fn load(&self, number: usize, state: &mut AbstractState<'_>) {
        state.groups.clear();
        state.sides.clear();
        for group in self.states[number].chunks_exact(2) {
            let (situation, count, more) = (group[0], group[1] / 2, group[1] % 2 == 1);
            let local = self.locals[situation as usize].0;
            state.groups.push(Group { situation, local, count, more });
            state.sides.extend_from_slice(&self.sides[state.row(situation as usize)]);
        }
    }

    /// Saves `state` without its `needless` groups, and returns the number of the resulting state.
    /// Fills `positions` with the position that each of its groups has in the saved state.
    pub fn save(
        &mut self,
        state: &mut AbstractState<'_>,
        needless: Positions,
        positions: &mut Vec<usize>,
    ) -> Result<usize, Unproved> {
        self.tallies.clear();
        for position in 0..state.groups.len() {
            if !needless.has(position) {
                if state.groups[position].situation == CHANGED {
                    state.groups[position].situation = self.situation(state, position);
                }
                self.tally(&state.groups[position], position.min(state.individuals));
            }
        }
        if self.tallies.len() > Positions::MAX {
            return Err(Unproved::OutOfReach);
        }
        positions.clear();
        for (position, group) in state.groups.iter().enumerate() {
            positions.push(match position {
                _ if position < state.individuals => position,
                _ if needless.has(position) => NOWHERE,
                _ => self.place_of(group.situation, state.individuals),
            });
        }
        self.words.clear();
        for tally in &self.tallies {
            let cap = self.locals[tally.situation as usize].1;
            let (count, more) =
                if tally.count >= cap { (cap, true) } else { (tally.count, tally.more) };
            self.words.push(tally.situation);
            self.words.push(count.checked_mul(2).ok_or(Unproved::OutOfReach)? + more as u32);
        }
        Ok(number(&mut self.states, &self.words))
    }

    /// Adds a group's members to `tallies`, merging groups in the same situation. Entries after the
    /// first `individuals` stay sorted, so that equal states get equal encodings.
    fn tally(&mut self, group: &Group, individuals: usize) {
        let Group { situation, count, more, .. } = *group;
        let place = self.place_of(situation, individuals);
        match self.tallies.get_mut(place) {
            Some(same) if same.situation == situation => {
                same.count += count;
                same.more |= more;
            }
            _ => self.tallies.insert(place, Tally { situation, count, more }),
        }
    }

    fn place_of(&self, situation: Situation, mut place: usize) -> usize {
        let tallies = self.tallies.as_slice();
        while place < tallies.len() && tallies[place].situation < situation {
            place += 1;
        }
        place
    }

    fn situation(&mut self, state: &AbstractState<'_>, position: usize) -> Situation {
        let (local, sides) = (state.local(position), &state.sides[state.row(position)]);
        let Local { role, node, left, failed, unsent, log, read, outlived } = local;
        let flags = (left as u32) << 2 | (failed as u32) << 1 | outlived as u32;
        let unsent = unsent.map_or(0, |label| label.0 + 1);
        self.words.clear();
        self.words.extend_from_slice(&[role.0, node.0, flags, unsent, log.0, read]);
        for side in sides {
            self.words.push(side.word());
        }
        let situation = number(&mut self.situations, &self.words);
        if situation == self.locals.len() {
            self.locals.push((local, cap(state, position)));
            self.sides.extend_from_slice(sides);
        }
        situation as Situation
    }
}

/// The count at which members in the same situation as `member` are rounded to "this many or more".
/// `u32::MAX` if the family's size is exact.
fn cap(state: &AbstractState<'_>, member: usize) -> u32 {
    let (abstraction, local) = (state.abstraction, state.local(member));
    if !matches!(abstraction.treatments[local.role.index()], Treatment::AtLeast(_)) {
        return u32::MAX;
    }
    let mine = || (0..state.individuals).map(|peer| state.side(member, peer));
    let theirs = || (0..state.individuals).map(|peer| state.side(peer, member));

    // Soundness needs a cap of at least 2 in two cases. A member that receives from its own family
    // must know whether another member shares its situation. And a member that a peer has picked
    // out must remain exactly one.
    let must = abstraction.meshes[local.role.index()] == Mesh::Reliable
        || theirs().any(|side| side.memory.same || side.addressed);

    // This case only improves precision. A member that is about to move on is usually alone in its
    // situation, and rounding it to "one or more" would invent members that do not exist.
    let mut actions = abstraction.model.branches(local.node).iter().map(|branch| branch.action);
    let is_passing = !local.left
        && !state.is_requesting(member)
        && (mine().any(|side| side.broken || !side.inbox.is_empty())
            || theirs().all(|side| side.inbox.is_empty())
                && actions.any(|action| matches!(action, Action::Send(..) | Action::Timeout)));
    abstraction.detail.max(if must || is_passing { 2 } else { 1 })
}
