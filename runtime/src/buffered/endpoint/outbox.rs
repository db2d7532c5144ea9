//! The messages that a role has begun to send and that have not been handed to their receivers yet.

use std::collections::VecDeque;

use crate::buffered::buffers;
use crate::buffered::inbox::QueuedMessage;

/// A queue of unsent messages, each with its receiver's index in `PeerTable::entries`. The first is
/// stored inline, so that a send to one peer allocates nothing and moves its message only once.
#[derive(Default)]
pub(super) struct Outbox {
    /// The next message to send. `None` only if `rest` is empty too, or after the message has been
    /// taken and before [`Self::advance`].
    pub(super) first: Option<QueuedMessage>,
    pub(super) first_slot: usize,
    rest: VecDeque<(usize, QueuedMessage)>,
}

impl Outbox {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.first.is_none()
    }

    #[inline(always)]
    pub(super) fn push(&mut self, slot: usize, queued: QueuedMessage) {
        if self.is_empty() {
            self.first_slot = slot;
            self.first = Some(queued);
        } else {
            buffers::push(&mut self.rest, (slot, queued));
        }
    }

    /// Moves on to the next message, dropping the first if it has not been taken.
    #[inline]
    pub(super) fn advance(&mut self) {
        match self.rest.pop_front() {
            Some((slot, queued)) => (self.first_slot, self.first) = (slot, Some(queued)),
            None if self.rest.capacity() > buffers::MAX_KEPT => self.clear(),
            None => self.first = None,
        }
    }

    pub(super) fn slots(&self) -> impl Iterator<Item = usize> {
        let first = self.first.as_ref().map(|_| self.first_slot);
        first.into_iter().chain(self.rest.iter().map(|unsent| unsent.0))
    }

    #[cold]
    pub(super) fn clear(&mut self) {
        drop(std::mem::take(self));
    }
}
