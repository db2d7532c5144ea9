//! A sequence diagram: a column for each role, and what happens from top to bottom.

use indexmap::IndexSet;

use super::namer::Namer;

/// A long run is abridged to its first and last steps. This is the number of steps kept at each
/// end.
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
    /// The message waits in a buffer. If it is ever read, a later row shows that.
    Buffered,
    Dropped,
}

/// A sequence diagram that is being drawn.
pub(super) struct Draft<'a> {
    pub namer: Namer<'a>,
    /// The name of the role or family member in each column, in order of first appearance.
    columns: IndexSet<String>,
    pub rows: Vec<Row>,
}

impl<'a> Draft<'a> {
    pub fn new(namer: Namer<'a>) -> Self {
        Self { namer, columns: IndexSet::new(), rows: Vec::new() }
    }

    /// The index of the column for the role or family member `name`. The column is added on first
    /// use.
    pub fn column(&mut self, name: &str) -> usize {
        self.columns.insert_full(name.to_owned()).0
    }

    pub fn message(&mut self, message: &partita_core::Communication, delivery: Delivery) {
        let (from, to) = (self.column(&message.sender), self.column(&message.receiver));
        self.rows.push(Row::Message { from, to, delivery, text: self.namer.signature(message) });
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

    /// Completes the diagram. Its caption is the lines in `caption`, followed by a legend for the
    /// marks on ignored and unreliable roles.
    pub fn finish(self, caption: impl IntoIterator<Item = String>) -> Sequence {
        Sequence {
            caption: caption.into_iter().chain(self.namer.legend()).collect(),
            columns: self.columns.iter().map(|name| self.namer.marked(name)).collect(),
            rows: self.rows,
        }
    }
}

/// The indices of the steps that a picture omits from the middle of a run of length `steps`. The
/// range is empty for a short run.
pub(super) fn hidden_middle(steps: usize) -> std::ops::Range<usize> {
    SHOWN_AT_EACH_END..steps.saturating_sub(SHOWN_AT_EACH_END)
}
