//! How the runtime's buffers grow and shrink. A session may have very many of them, nearly all of
//! which never hold more than one message.

use std::collections::VecDeque;

/// The buffer of a broadcast or a gather is kept for the next one, unless it has more places than
/// this. Beside so many messages, allocating it again costs next to nothing.
pub(super) const MAX_KEPT: usize = 1024;

/// Like `push_back`, but a queue grows from one place by doubling, where that would start at four.
#[inline]
pub(super) fn push<T>(queue: &mut VecDeque<T>, item: T) {
    if queue.len() == queue.capacity() {
        queue.reserve_exact(queue.len().max(1));
    }
    queue.push_back(item);
}
