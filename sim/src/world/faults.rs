//! Breaks links, as the proof allows: one that has an unreliable end may break at any moment, and lose
//! any number of its latest messages in either direction. A crash is all of a role's links breaking.

use std::sync::MutexGuard;

use partita_runtime::__private::simulation::Simulator;

use super::{World, WorldState};
use crate::story::Deed;

impl World {
    /// Gives a fault its chance, beside a step of `role`. Each of the role's breakable links stands
    /// for two faults: the crash of its unreliable end, and the breaking of that link alone.
    pub(super) fn maybe_break_links(&self, mut guard: MutexGuard<'_, WorldState>, role: usize) {
        let state = &mut *guard;
        let stepper = &mut state.roles[role];
        let (nth, count) = (stepper.chances_of_a_fault, 2 * stepper.breakable.len() as u64);
        stepper.chances_of_a_fault += 1;
        let Some(fault) =
            (count > 0).then(|| state.choices.fault(stepper.subject, nth, count)).flatten()
        else {
            return;
        };
        let link = stepper.breakable[fault as usize / 2];
        let [victim, peer] = match state.other_end(link, role) {
            other if state.roles[role].is_unreliable() => [role, other],
            other => [other, role],
        };
        let mut broken = state.roles[victim].breakable.clone();
        broken.retain(|&link| fault % 2 == 0 || state.other_end(link, victim) == peer);
        state.roles[victim].has_failed = true;
        drop(guard);

        let (mut peers, mut lost) = (Vec::new(), Vec::new());
        for &link in &broken {
            let mut state = self.lock();
            let (way, peer) = (&state.links[link], state.other_end(link, victim));
            let (ends, subject, transit) = (way.ends, way.subject, way.transit.upgrade());
            ends.into_iter().for_each(|end| state.roles[end].breakable.retain(|&it| it != link));
            let (sender, peer) =
                (state.roles[ends[0]].identity, state.roles[peer].identity.participant());
            drop(state);
            let Some((transit, backlog)) =
                transit.and_then(|it| it.backlog().map(|count| (it, count)))
            else {
                continue;
            };
            let loss = self.lock().choices.loss(subject, backlog as u64);
            let label = |message: usize| sender.names.tables.messages[message].label;
            lost.extend(
                transit
                    .sever(loss as usize)
                    .into_iter()
                    .map(|it| (label(it), sender.participant())),
            );
            self.post(link);
            if !peers.contains(&peer) {
                peers.push(peer);
            }
        }
        if !peers.is_empty() {
            self.lock().tell(self.now(), victim, Deed::IsCutOff { peers, lost });
        }
    }
}

impl WorldState {
    fn other_end(&self, link: usize, role: usize) -> usize {
        let [sender, receiver] = self.links[link].ends;
        if sender == role { receiver } else { sender }
    }
}
