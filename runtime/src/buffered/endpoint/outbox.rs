//! The messages that a role has begun to send and that have not been handed to their receivers yet.

use std::collections::VecDeque;

use crate::buffered::buffers;
use crate::buffered::inbox::QueuedMessage;

/// A queue of unsent messages, each with its receiver's index in `PeerTable::entries`. The first is
/// stored inline, so that a send to one peer allocates nothing and moves its message only once.
#[derive(Default)]
pub(super) struct Outbox {
    /// The next message to send. `None` only if there are no more, or after the message has been
    /// taken and before [`Self::advance`].
    pub(super) first: Option<QueuedMessage>,
    pub(super) first_slot: usize,
    /// Made when it is first needed, as most members of a large family never need it.
    more: Option<Box<MoreMessages>>,
}

#[derive(Default)]
struct MoreMessages {
    rest: VecDeque<(usize, QueuedMessage)>,
    offer: Option<QueuedMessage>,
}

impl Outbox {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.first.is_none()
    }

    #[inline(always)]
    pub(super) fn push(&mut self, slot: usize, queued: impl FnOnce() -> QueuedMessage) {
        if self.is_empty() {
            self.first_slot = slot;
            self.first = Some(queued());
        } else {
            buffers::push(&mut self.more.get_or_insert_default().rest, || (slot, queued()));
        }
    }

    /// Moves on to the next message, dropping the first if it has not been taken.
    #[inline]
    pub(super) fn advance(&mut self) {
        let Some(more) = &mut self.more else { return self.first = None };
        match more.rest.pop_front() {
            Some((slot, queued)) => (self.first_slot, self.first) = (slot, Some(queued)),
            None if more.rest.capacity() > buffers::MAX_KEPT => self.clear(),
            None => self.first = None,
        }
    }

    /// The message of a `try`, until it is sent or given back. It is no part of the queue.
    #[inline]
    pub(super) fn offer(&mut self) -> &mut Option<QueuedMessage> {
        &mut self.more.get_or_insert_default().offer
    }

    pub(super) fn slots(&self) -> impl Iterator<Item = usize> {
        let first = self.first.as_ref().map(|_| self.first_slot);
        let rest = self.more.iter().flat_map(|more| &more.rest);
        first.into_iter().chain(rest.map(|unsent| unsent.0))
    }

    #[cold]
    pub(super) fn clear(&mut self) {
        drop((self.first.take(), self.more.as_mut().map(|more| std::mem::take(&mut more.rest))));
    }
}
