//! A sequence diagram: a column for each role, and what happens from top to bottom.

use indexmap::IndexSet;
use partita_core::internal::Protocol;

use super::namer::Namer;

/// A long run is abridged to its first and last steps. This is the number of steps kept at each
/// end.
pub(super) const SHOWN_AT_EACH_END: usize = 50;

pub struct Sequence<'a> {
    pub(super) namer: Namer<'a>,
    /// The lines of text above the picture, before the legend.
    pub(super) caption: Vec<String>,
    /// The name of the role or family member in each column, in order of first appearance.
    pub(super) columns: IndexSet<String>,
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
    /// The rows from here to `EndLoop` repeat for ever.
    BeginLoop,
    EndLoop,
}

/// What becomes of a message at the point where its arrow is drawn.
#[derive(Clone, Copy, PartialEq)]
pub enum Delivery {
    Received,
    /// The message waits in a buffer. If it is ever read, a later row shows that.
    Buffered,
    Dropped,
}

impl<'a> Sequence<'a> {
    pub fn new(protocol: &'a Protocol, title: String) -> Self {
        Self {
            namer: Namer(protocol),
            caption: vec![title],
            columns: IndexSet::new(),
            rows: Vec::new(),
        }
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
}

/// The indices of the steps that a picture omits from the middle of a run of length `steps`. The
/// range is empty for a short run.
pub(super) fn hidden_middle(steps: usize) -> std::ops::Range<usize> {
    SHOWN_AT_EACH_END..steps.saturating_sub(SHOWN_AT_EACH_END)
}
