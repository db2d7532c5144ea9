//! The task that delivers messages when their time comes, and notices when nothing can happen.
//!
//! Tokio's paused clock jumps to the next timer whenever every task waits. So while nothing is on its
//! way, this task sleeps for a year. If it wakes and nothing has happened, nothing ever will.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};
use std::time::Duration;

use tokio::runtime::Handle;

use super::World;

/// In milliseconds.
const YEAR: u64 = 365 * 24 * 60 * 60 * 1000;

/// Tokio takes several jumps to reach a far timer, one for each level of its timer wheel. More than
/// this many show that the program has timers of its own.
const JUMPS_IN_A_QUIET_YEAR: u64 = 16;

impl World {
    pub(crate) async fn keep_time(self: Arc<Self>) {
        let mut timer = pin!(tokio::time::sleep_until(self.instant(YEAR)));
        // The counts of polls and steps when the timer was set, if it is set for a year.
        let mut idle_since = Some((0, 0));
        poll_fn(|context| {
            self.clock_waker.get_or_init(|| context.waker().clone());
            while !self.is_over() {
                self.move_time_if_overdue();
                let now = self.now();
                let due = if self.allows_delays(&self.lock()) { now } else { u64::MAX };
                while self.deliver_next(due) {}
                let state = self.lock();
                let (next, counts) =
                    (state.agenda.keys().next().map(|key| key.0), (state.polls, state.steps));
                drop(state);
                match (next, idle_since) {
                    (Some(time), _) => {
                        idle_since = None;
                        if timer.deadline() != self.instant(time) {
                            timer.as_mut().reset(self.instant(time));
                        }
                    }
                    (None, Some(_)) if !timer.is_elapsed() => {}
                    (None, Some((polls, steps)))
                        if polls == counts.0 && counts.1 - steps <= JUMPS_IN_A_QUIET_YEAR =>
                    {
                        self.end_at_rest();
                    }
                    (None, _) => {
                        idle_since = Some(counts);
                        timer.as_mut().reset(self.instant(now + YEAR));
                    }
                }
                ready!(timer.as_mut().poll(context));
            }
            Poll::Ready(())
        })
        .await;
    }

    /// Moves the clock to the next arrival, or by an amount that doubles each time if that is sooner.
    fn move_time_if_overdue(&self) {
        let mut state = self.lock();
        if !state.is_overdue() {
            return;
        }
        let next =
            state.agenda.keys().next().map_or(u64::MAX, |key| key.0.saturating_sub(self.now()));
        let amount = Duration::from_millis(next.min(1 << state.forced_moves.min(22)));
        (state.busy_polls, state.forced_moves) = (0, state.forced_moves + 1);
        drop(state);
        // Its first poll moves the clock, and the rest is only a yield.
        let _ = pin!(tokio::time::advance(amount)).poll(&mut Context::from_waker(Waker::noop()));
    }

    /// Called whenever every task waits, just before the clock jumps.
    pub(crate) fn note_idle(&self) {
        let mut state = self.lock();
        (state.busy_polls, state.forced_moves) = (0, 0);
        if state.test_done_at.is_some() && Handle::current().metrics().num_alive_tasks() <= 1 {
            // Only the clock's own task is left.
            return self.end(None);
        }
        self.count_step(state);
    }
}
