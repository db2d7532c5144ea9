//! Numbers the situations and the counted states of one graph. This is where counts are rounded.

use super::cast::{Mesh, Treatment, Unproved};
use super::positions::Positions;
use super::scene::{CHANGED, Group, Local, Scene, Side, Situation};
use crate::buffered::model::Action;
use crate::term::Interner;

/// Stands for the position of a group that a state does without.
pub(super) const NOWHERE: usize = usize::MAX;

/// How many members are in one situation, as a state records it.
#[derive(Clone, Copy)]
struct Tally {
    situation: Situation,
    count: u32,
    more: bool,
}

#[derive(Default)]
pub(super) struct Store {
    situations: Interner<Box<[u32]>>,
    /// Each situation unpacked, with the count from which it only says "or more".
    locals: Vec<(Local, u32)>,
    sides: Vec<Side>,
    /// For each group, its situation and then its count, doubled, plus one for "or more".
    states: Interner<Box<[u32]>>,
    words: Vec<u32>,
    tallies: Vec<Tally>,
}

impl Store {
    pub fn width(&self, state: usize) -> usize {
        self.states[state].len() / 2
    }

    pub fn load(&self, state: usize, scene: &mut Scene<'_>) {
        scene.groups.clear();
        scene.sides.clear();
        for group in self.states[state].chunks_exact(2) {
            let (situation, count, more) = (group[0], group[1] / 2, group[1] % 2 == 1);
            let local = self.locals[situation as usize].0;
            scene.groups.push(Group { situation, local, count, more });
            scene.sides.extend_from_slice(&self.sides[scene.row(situation as usize)]);
        }
    }

    /// The number of the state that the scene makes up without its `needless` groups. Fills
    /// `positions` with where each group of the scene is in that state.
    pub fn save(
        &mut self,
        scene: &mut Scene<'_>,
        needless: Positions,
        positions: &mut Vec<usize>,
    ) -> Result<usize, Unproved> {
        self.tallies.clear();
        for position in 0..scene.groups.len() {
            if !needless.has(position) {
                if scene.groups[position].situation == CHANGED {
                    scene.groups[position].situation = self.situation(scene, position);
                }
                self.tally(&scene.groups[position], position.min(scene.individuals));
            }
        }
        if self.tallies.len() > Positions::MAX {
            return Err(Unproved::OutOfReach);
        }
        positions.clear();
        for (position, group) in scene.groups.iter().enumerate() {
            positions.push(match position {
                _ if position < scene.individuals => position,
                _ if needless.has(position) => NOWHERE,
                _ => self.place_of(group.situation, scene.individuals),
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

    /// Adds a group to the tallies, of which those after the individuals' are kept sorted.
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

    fn situation(&mut self, scene: &Scene<'_>, position: usize) -> Situation {
        let (local, sides) = (scene.local(position), &scene.sides[scene.row(position)]);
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
            self.locals.push((local, cap(scene, position)));
            self.sides.extend_from_slice(sides);
        }
        situation as Situation
    }
}

fn number(table: &mut Interner<Box<[u32]>>, words: &[u32]) -> usize {
    table.get_index_of(words).unwrap_or_else(|| table.insert_full(words.into()).0)
}

/// The count from which members in this situation are only "so many or more".
fn cap(scene: &Scene<'_>, member: usize) -> u32 {
    let (cast, local) = (scene.cast, scene.local(member));
    if !matches!(cast.treatments[local.role.index()], Treatment::AtLeast(_)) {
        return u32::MAX;
    }
    let mine = || (0..scene.individuals).map(|peer| scene.side(member, peer));
    let theirs = || (0..scene.individuals).map(|peer| scene.side(peer, member));

    // The proof depends on these two. A member that gathers from its own crowd must know whether
    // another shares its situation, and a member that a peer has singled out must stay single.
    let must = cast.meshes[local.role.index()] == Mesh::Reliable
        || theirs().any(|side| side.named || side.addressed);

    // This only helps. A member that is about to move on is usually the only one in its situation,
    // and calling it "one or more" would invent members that never were.
    let mut actions = cast.model.branches(local.node).iter().map(|branch| branch.action);
    let is_passing = !local.left
        && !scene.is_requesting(member)
        && (mine().any(|side| side.broken || !side.inbox.is_empty())
            || theirs().all(|side| side.inbox.is_empty())
                && actions.any(|action| matches!(action, Action::Send(..) | Action::Timeout)));
    cast.detail.max(if must || is_passing { 2 } else { 1 })
}
