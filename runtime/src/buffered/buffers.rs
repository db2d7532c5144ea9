//! How the runtime's buffers grow and shrink. A session may have very many of them, nearly all of
//! which never hold more than one message.

use std::collections::VecDeque;

/// The largest buffer, in entries, that is kept for reuse after a broadcast or a gather. A larger
/// one is freed, since reallocating it is cheap compared with handling that many messages.
pub(super) const MAX_KEPT: usize = 1024;

/// Like `push_back`, but the capacity grows 1, 2, 4 and so on, where `push_back` would start at 4.
/// This saves memory in the many queues that never hold more than one item.
///
/// The item is made only once it has a place, so that it is written straight there.
#[inline(always)]
pub(super) fn push<T>(queue: &mut VecDeque<T>, item: impl FnOnce() -> T) {
    while queue.len() == queue.capacity() {
        grow(queue);
    }
    queue.push_back(item());
}

#[cold]
fn grow<T>(queue: &mut VecDeque<T>) {
    queue.reserve_exact(queue.len().max(1));
}
