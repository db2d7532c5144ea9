//! A random run of a buffered protocol, for `partita draw --run`.

use partita_buffered::model::Declared;
use partita_buffered::outcome::Move;
use partita_buffered::system::{EnabledMoves, Room, System};
use partita_syntax::diagnostic::BufferedRun;
use partita_term::budget::OutOfBudget;

use super::BufferedExplainer;
use super::replay::Replay;

/// In a random run, each family gets this many members, or the nearest size that its range allows.
const PREFERRED_SIZE: u32 = 2;
/// In steps where a link could break, one does with a probability of 1 in this number.
const STEPS_PER_BREAK: usize = 20;

impl BufferedExplainer<'_> {
    /// Generates a random run of at most `max_events` events. Also returns whether the run is
    /// complete, meaning that no role can move after it. `pick(n)` must return a number below `n`.
    pub fn random_run(
        &self,
        capacity: u32,
        max_events: usize,
        pick: &mut dyn FnMut(usize) -> usize,
    ) -> Result<(BufferedRun, bool), OutOfBudget> {
        let size = |role: &Declared| {
            role.size.map_or(1, |it| PREFERRED_SIZE.clamp(it.least, it.most.unwrap_or(u32::MAX)))
        };
        let sizes: Vec<_> = self.model.roles.iter().map(size).collect();
        let meter = &mut self.share(1);
        let mut system = System::new(self.model, &sizes, Room::Exactly(capacity), meter)?;
        let (mut state, mut enabled, mut moves) =
            (system.start(), EnabledMoves::default(), Vec::new());
        // A send takes two moves and every other event at most one, so `2 * max_events` moves are
        // enough.
        let is_over = loop {
            system.list_moves(&state, &mut enabled);
            meter.visits(enabled.work)?;
            let Some(step) = pick_move(&enabled.moves, pick) else { break true };
            if moves.len() == 2 * max_events {
                break false;
            }
            system.apply(&mut state, step);
            moves.push(step);
        };
        let mut replay = Replay::new(system, self.text().names());
        replay.play(&moves);
        let is_whole = replay.events.len() <= max_events;
        replay.events.truncate(max_events);
        Ok((self.run_of(&replay, Vec::new()), is_over && is_whole))
    }
}

/// Picks a random move, or `None` if no role can move. A send that has begun is completed first, to
/// keep the run readable.
fn pick_move(possible: &[Move], pick: &mut dyn FnMut(usize) -> usize) -> Option<Move> {
    let (own, breaks): (Vec<Move>, Vec<Move>) =
        possible.iter().partition(|it| it.mover().is_some());
    if own.is_empty() {
        return None;
    }
    let put = own.iter().find(|step| matches!(step, Move::Put { .. }));
    let is_break = put.is_none() && !breaks.is_empty() && pick(STEPS_PER_BREAK) == 0;
    let among = if is_break { &breaks } else { &own };
    Some(put.copied().unwrap_or_else(|| among[pick(among.len())]))
}
