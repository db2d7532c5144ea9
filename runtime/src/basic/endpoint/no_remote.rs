//! Replaces `remote.rs` when the feature `net` is off. Every role then has in-process channels, so
//! the network fallbacks are unreachable.

use std::task::{Poll, Waker, ready};

use super::{BasicMachine, Failed};
use crate::basic::plan::{BranchPlan, MessageRoute};

impl super::BasicEndpoint {
    pub(super) fn is_remote(&self) -> bool {
        false
    }

    pub(crate) fn skip_closing_wait(&mut self) -> bool {
        false
    }
}

impl BasicMachine {
    #[inline]
    pub(crate) fn poll_ready(
        &mut self,
        first: &BranchPlan,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Failed>> {
        ready!(self.steps.poll_step(waker));
        self.poll_arrival(first, waker).map_ok(drop)
    }

    #[inline]
    pub(super) fn stage_remote<Payload>(&mut self, _: &MessageRoute, _: Payload) {
        unlinked()
    }

    #[inline]
    pub(super) fn take_remote<Payload>(&mut self) -> Payload {
        unlinked()
    }

    #[inline]
    pub(super) fn skip_remote(&mut self) {
        unlinked()
    }

    #[inline]
    pub(super) fn poll_remote_send(
        &mut self,
        _: &BranchPlan,
        _: Option<&Waker>,
    ) -> Poll<Result<(), Failed>> {
        unlinked()
    }

    #[inline]
    pub(super) fn poll_remote_arrival(
        &mut self,
        _: &BranchPlan,
        _: Option<&Waker>,
    ) -> Poll<Result<&'static BranchPlan, Failed>> {
        unlinked()
    }
}

#[cold]
fn unlinked() -> ! {
    unreachable!("a role has its links until it leaves")
}
