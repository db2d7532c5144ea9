//! A sequence diagram: a column for each role, and what happens from top to bottom.

use indexmap::IndexSet;

use super::cast::Cast;

/// A longer list of steps is shown only by this many from its start and as many from its end.
pub(super) const SHOWN_AT_EACH_END: usize = 50;

pub struct Sequence {
    /// The lines of text above the picture.
    pub(super) caption: Vec<String>,
    /// The heading of each column.
    pub(super) columns: Vec<String>,
    pub(super) rows: Vec<Row>,
}

/// Each `usize` is a position in [`Sequence::columns`].
pub(super) enum Row {
    Message {
        from: usize,
        to: usize,
        delivery: Delivery,
        text: String,
    },
    /// A note on one role.
    Note(usize, String),
    /// A note that says what is wrong with a role, and stands out.
    Fault(usize, String),
    /// A note on the link between two roles, which stands out in another colour.
    BrokenLink(usize, usize, String),
    /// A note across all columns.
    Banner(String),
    BeginLoop(String),
    EndLoop,
}

/// What becomes of a message at the point where its arrow is drawn.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Delivery {
    Received,
    /// It waits in a buffer. A later row says if it is read.
    Buffered,
    Dropped,
}

/// A sequence diagram that is being drawn.
pub(super) struct Draft<'a> {
    pub cast: Cast<'a>,
    /// The role or member of each column, in the order in which they first appeared.
    columns: IndexSet<String>,
    pub rows: Vec<Row>,
}

impl<'a> Draft<'a> {
    pub fn new(cast: Cast<'a>) -> Self {
        Self { cast, columns: IndexSet::new(), rows: Vec::new() }
    }

    /// The column of a role or a member, which is added if it has none yet.
    pub fn column(&mut self, name: &str) -> usize {
        self.columns.insert_full(name.to_owned()).0
    }

    pub fn message(&mut self, message: &partita_core::Communication, delivery: Delivery) {
        let (from, to) = (self.column(&message.sender), self.column(&message.receiver));
        self.rows.push(Row::Message { from, to, delivery, text: self.cast.signature(message) });
    }

    pub fn note(&mut self, name: &str, text: impl Into<String>) {
        let column = self.column(name);
        self.rows.push(Row::Note(column, text.into()));
    }

    pub fn fault(&mut self, name: &str, text: impl Into<String>) {
        let column = self.column(name);
        self.rows.push(Row::Fault(column, text.into()));
    }

    pub fn banner(&mut self, text: impl Into<String>) {
        self.rows.push(Row::Banner(text.into()));
    }

    /// Adds the caption: the given lines, and then what the marks on the roles mean.
    pub fn finish(self, caption: impl IntoIterator<Item = String>) -> Sequence {
        Sequence {
            caption: caption.into_iter().chain(self.cast.legend()).collect(),
            columns: self.columns.iter().map(|name| self.cast.marked(name)).collect(),
            rows: self.rows,
        }
    }
}

/// The positions, in a list of so many steps, that a picture leaves out.
pub(super) fn hidden_middle(steps: usize) -> std::ops::Range<usize> {
    SHOWN_AT_EACH_END..steps.saturating_sub(SHOWN_AT_EACH_END)
}
