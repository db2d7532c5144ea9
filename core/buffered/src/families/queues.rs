//! Message queues for the family checker: a typed wrapper over the interned queues of `system`.

use partita_term::Label;

use crate::system::{self, EMPTY};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Queue(pub u32);

impl Queue {
    pub const EMPTY: Self = Self(EMPTY);

    pub fn is_empty(self) -> bool {
        self.0 == EMPTY
    }
}

impl Default for Queue {
    fn default() -> Self {
        Self::EMPTY
    }
}

pub(super) struct Queues(system::Queues);

impl Queues {
    pub fn new() -> Self {
        Self(system::Queues::new())
    }

    pub fn head(&self, queue: Queue) -> Option<Label> {
        if queue.is_empty() { None } else { Some(self.0.get(queue.0).head) }
    }

    pub fn len(&self, queue: Queue) -> u32 {
        self.0.get(queue.0).length
    }

    /// The queue without its first `count` labels. The result is empty if the queue is shorter.
    pub fn skip(&self, mut queue: Queue, mut count: u32) -> Queue {
        while count > 0 && !queue.is_empty() {
            queue = Queue(self.0.get(queue.0).rest);
            count -= 1;
        }
        queue
    }

    pub fn push(&mut self, queue: Queue, label: Label) -> Queue {
        Queue(self.0.push(queue.0, label))
    }
}
