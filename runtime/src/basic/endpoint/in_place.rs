//! Operations that borrow the endpoint instead of consuming it, for use by a `Handle`. Each can be
//! abandoned while it waits, and resumed later. Branches are numbered consecutively across all the
//! role's states, and a state is identified by the number of its first branch.

use std::task::{Poll, Waker, ready};

use super::{BasicEndpoint, Failed};
use crate::Error;
use crate::basic::channel::ChannelEnding;

impl BasicEndpoint {
    /// Stores the message of a branch, for [`Self::poll_sent`] to send.
    pub(crate) fn start_send<Payload: 'static>(&mut self, branch: usize, payload: Payload) {
        let (message, peer) = self.message_and_peer(branch);
        self.0.begin_send(branch as u32, message, peer, payload);
    }

    /// Carries on with the send that was started last.
    pub(crate) fn poll_sent(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Error>> {
        // Poll without a waker first. With one, `poll_step` may yield to other tasks before it
        // sends, and the caller might never poll again.
        let mut polled = self.0.poll_step(false, None);
        if polled.is_pending() && waker.is_some() {
            polled = self.0.poll_step(false, waker);
        }
        polled.map_err(|failed| self.error(failed))
    }

    /// Waits until a message has arrived, without receiving it. `first` is the number of the
    /// current state's first branch.
    pub(crate) fn poll_arrived(
        &mut self,
        first: usize,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Error>> {
        let first = self.0.begin_ready(first as u32);
        self.0.poll_ready(first, waker).map_err(|failed| self.error(failed))
    }

    /// Receives a message, and returns the number of the branch that it selects. `first` is the
    /// number of the current state's first branch. The caller must then [`take`](Self::take) the
    /// payload.
    pub(crate) fn poll_received(
        &mut self,
        first: usize,
        waker: Option<&Waker>,
    ) -> Poll<Result<usize, Error>> {
        if self.is_remote() {
            // A last receive cannot be undone, so do its waiting for delivery before it begins.
            ready!(self.poll_arrived(first, waker))?;
        }
        let (message, peer) = self.message_and_peer(first);
        self.0.begin_receive(first as u32, message, peer);
        ready!(self.0.poll_step(true, waker)).map_err(|failed| self.error(failed))?;
        let has_arrived = |&branch: &usize| self.message_and_peer(branch).0 == self.arrived();
        let branch = self.0.branches[first].state.clone().find(has_arrived);
        Poll::Ready(Ok(branch.expect("only a message that the state offers arrives")))
    }

    /// Tells the peers that the role has completed its last operation.
    pub(crate) fn finish_in_place(&mut self) {
        self.0.close(ChannelEnding::Finished);
    }

    fn message_and_peer(&self, branch: usize) -> (u32, u32) {
        let branch = &self.0.branches[branch];
        (branch.route.tag.message as u32, self.0.peer(branch) as u32)
    }

    fn error(&self, failed: Failed) -> Error {
        *self.0.error(failed)
    }
}
