//! Rules out dead ends and deadlocks, from the views that can be reached.

use partita_term::budget::Meter;

use super::Obstacle;
use super::neighbours::{AWAITED, UNSELECTED};
use super::places::Place;
use super::views::Views;
use crate::outcome::Concern;
use crate::rules::{self, Head};

impl Views<'_> {
    /// A role may be at a dead end only if it has failed, or is ignored and has no message from a
    /// peer that it waits for.
    pub fn check_dead_ends(&self, meter: &mut Meter) -> Result<(), Obstacle> {
        for place in self.neighbours.places().into_iter().filter(|place| !place.has_failed()) {
            self.neighbours.charge(place, meter)?;
            let Some(found) = self.neighbours.when_stuck(place, &|_| false) else { continue };
            let is_unread = |&id: &usize| {
                let neighbour = &self.neighbours.all[id];
                let mut options = self.points.at(place).options.iter().zip(&neighbour.for_option);
                matches!(neighbour.appearance.head, Head::Message(_))
                    && options
                        .any(|(it, &meaning)| rules::listens(it.action) && meaning != UNSELECTED)
            };
            if self.points.is_promised(place) || found.iter().any(is_unread) {
                return Err(Obstacle::suspect(self.points, Concern::DeadEnd, &[place]));
            }
        }
        Ok(())
    }

    /// Strikes out each place at which a role cannot be waiting only for roles at the places that
    /// remain. The places of a real deadlock keep each other, so none may be left.
    pub fn check_deadlocks(&self, meter: &mut Meter) -> Result<(), Obstacle> {
        let all = &self.neighbours.all;
        // For each neighbour, the places at which it may be while it has no move in that view.
        let mut whereabouts = vec![Vec::<u32>::new(); all.len()];
        for node in self.pairs.iter().flat_map(|pair| &pair.nodes) {
            for side in [0, 1] {
                meter.visits(2 * node.neighbours[side].len())?;
                if node.neighbours[1 - side].iter().any(|&id| all[id].alone <= AWAITED) {
                    let there = node.view.halves[1 - side].place.0;
                    for &id in &node.neighbours[side] {
                        if !whereabouts[id].contains(&there) {
                            whereabouts[id].push(there);
                        }
                    }
                }
            }
        }
        let mut places = self.neighbours.places();
        let mut is_kept = vec![true; self.neighbours.at.len()];
        loop {
            let mut kept = Vec::<Place>::new();
            for &place in &places {
                self.neighbours.charge(place, meter)?;
                let is_stuck = |id: usize| whereabouts[id].iter().any(|&it| is_kept[it as usize]);
                let is_awaited =
                    |&id: &usize| all[id].for_choice.contains(&AWAITED) && is_stuck(id);
                match self.neighbours.when_stuck(place, &is_stuck) {
                    Some(found) if found.iter().any(is_awaited) => kept.push(place),
                    _ => is_kept[place.index()] = false,
                }
            }
            if kept.is_empty() {
                return Ok(());
            } else if kept.len() == places.len() {
                return Err(Obstacle::suspect(self.points, Concern::Deadlock, &kept));
            }
            places = kept;
        }
    }
}
