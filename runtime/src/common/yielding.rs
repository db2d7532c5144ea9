//! Keeps a role that never has to wait from starving the other tasks of its executor.

use std::task::{Poll, Waker};

/// How many more steps a role may take without waiting before it lets other tasks run.
pub(crate) struct YieldCounter(u8);

impl YieldCounter {
    /// The count of a role that has just waited.
    pub(crate) const FULL: Self = Self(128);

    #[inline(always)]
    pub(crate) fn is_spent(&self) -> bool {
        self.0 == 0
    }

    /// Counts a step. The counter must not be spent.
    #[inline(always)]
    pub(crate) fn count(&mut self) {
        self.0 -= 1;
    }

    /// Counts a step, or is pending once and wakes the task at once if there have been too many. A
    /// caller without a waker is not a task, and never yields.
    #[inline]
    pub(crate) fn poll_step(&mut self, waker: Option<&Waker>) -> Poll<()> {
        let Some(waker) = waker else { return Poll::Ready(()) };
        if self.is_spent() {
            *self = Self::FULL;
            waker.wake_by_ref();
            return Poll::Pending;
        }
        self.count();
        Poll::Ready(())
    }
}
