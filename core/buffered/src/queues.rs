//! Gives each sequence of labels one number, so that a whole queue fits in a word of a state.

use partita_term::Label;

#[derive(Clone, Copy)]
pub struct Queue(pub u32);

impl Queue {
    pub const EMPTY: Self = Self(0);

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }
}

pub struct Queues(Vec<Entry>);

struct Entry {
    head: Option<Label>,
    length: u32,
    /// What remains when the first label is removed.
    rest: Queue,
    /// A cache for `push`: each label appended to this queue so far, and the result.
    longer: Vec<(Label, Queue)>,
}

impl Queues {
    pub fn new() -> Self {
        Self(vec![Entry { head: None, length: 0, rest: Queue::EMPTY, longer: Vec::new() }])
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    pub fn head(&self, queue: Queue) -> Option<Label> {
        if queue.is_empty() { None } else { self.0[queue.0 as usize].head }
    }

    #[inline(always)]
    pub fn len(&self, queue: Queue) -> u32 {
        self.0[queue.0 as usize].length
    }

    pub fn labels(&self, mut queue: Queue) -> Vec<Label> {
        let mut labels = Vec::new();
        while let Some(label) = self.head(queue) {
            labels.push(label);
            queue = self.skip(queue, 1);
        }
        labels
    }

    /// Whether `queue` holds a message that is not `droppable`.
    pub fn holds_other_than(&self, queue: Queue, droppable: &[Label]) -> bool {
        !queue.is_empty()
            && (droppable.is_empty() || self.labels(queue).iter().any(|it| !droppable.contains(it)))
    }

    /// The queue without its first `count` labels. The result is empty if the queue is shorter.
    pub fn skip(&self, mut queue: Queue, mut count: u32) -> Queue {
        while count > 0 && !queue.is_empty() {
            queue = self.0[queue.0 as usize].rest;
            count -= 1;
        }
        queue
    }

    pub fn push(&mut self, queue: Queue, label: Label) -> Queue {
        // A new queue refers to its `rest`, which may be new too. So first find the longest suffix
        // that has already had `label` appended, and then build the longer queues from it.
        let mut unknown = Vec::new();
        let mut suffix = queue;
        let mut pushed = loop {
            let Entry { longer, rest, .. } = &self.0[suffix.0 as usize];
            if let Some(&(_, known)) = longer.iter().find(|(last, _)| last.0 == label.0) {
                break known;
            }
            unknown.push(suffix);
            if suffix.is_empty() {
                break Queue::EMPTY;
            }
            suffix = *rest;
        };
        while let Some(suffix) = unknown.pop() {
            let new = Queue(self.0.len() as u32);
            let shorter = &mut self.0[suffix.0 as usize];
            shorter.longer.push((label, new));
            let (head, length) = (shorter.head.or(Some(label)), shorter.length + 1);
            self.0.push(Entry { head, length, rest: pushed, longer: Vec::new() });
            pushed = new;
        }
        pushed
    }
}
