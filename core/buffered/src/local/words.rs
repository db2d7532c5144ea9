//! The queues of one pair of roles, in finitely many forms.
//!
//! A queue is a word of symbols. A symbol is a label, or a *run*: one or more messages whose labels
//! are all in one class. Labels are put in a class once they are seen to repeat.

use partita_term::Label;

use crate::queues::{Queue, Queues};

/// The symbol of class 0. The others follow it, and all labels are below it.
const FIRST_RUN: u32 = 1 << 31;

/// A class has been formed, so the words made so far are out of date.
pub(super) struct Coarsened;

/// How soon words forget what they hold. Any precision is sound.
#[derive(Clone, Copy)]
pub(super) struct Precision {
    /// How often a symbol may occur in a word before it becomes part of a class.
    pub repeats: u32,
    /// Whether a link has at most one class. Otherwise labels share a class only if they alternate,
    /// which keeps the phases of a stream apart, but can leave very many words.
    pub has_one_class: bool,
}

/// The words that one role sends to another.
pub(super) struct Words {
    pub queues: Queues,
    /// No label is in two of these. A class that has been merged into a later one is empty.
    classes: Vec<Vec<Label>>,
    precision: Precision,
}

pub(super) fn is_run(symbol: Label) -> bool {
    symbol.0 >= FIRST_RUN
}

impl Words {
    pub fn new(precision: Precision) -> Self {
        Self { queues: Queues::new(), classes: Vec::new(), precision }
    }

    /// The labels that a message of `symbol` may have.
    pub fn labels<'a>(&'a self, symbol: &'a Label) -> &'a [Label] {
        match symbol.0.checked_sub(FIRST_RUN) {
            Some(class) => &self.classes[class as usize],
            None => std::slice::from_ref(symbol),
        }
    }

    /// The first label in `word`, or in one of its runs, that passes `test`.
    pub fn find(&self, word: Queue, test: &dyn Fn(Label) -> bool) -> Option<Label> {
        let in_symbol = |symbol| self.labels(symbol).iter().copied().find(|&label| test(label));
        self.queues.labels(word).iter().find_map(in_symbol)
    }

    /// Whether `word` is sure to stand for fewer than `count` messages.
    pub fn is_shorter(&self, mut word: Queue, count: u32) -> bool {
        let is_short = self.queues.len(word) < count;
        while is_short && let Some(symbol) = self.queues.head(word) {
            if is_run(symbol) {
                return false;
            }
            word = self.queues.skip(word, 1);
        }
        is_short
    }

    /// The word after `label` is sent, and the symbol that the message is part of.
    pub fn push(&mut self, word: Queue, label: Label) -> Result<(Queue, Label), Coarsened> {
        let class = self.classes.iter().position(|class| class.contains(&label));
        let new = class.map_or(label, |class| Label(FIRST_RUN + class as u32));
        let (mut rest, mut count, mut extends_a_run) = (word, 1, false);
        while let Some(symbol) = self.queues.head(rest) {
            count += (symbol.0 == new.0) as u32;
            extends_a_run = symbol.0 == new.0 && is_run(new);
            rest = self.queues.skip(rest, 1);
        }
        if extends_a_run {
            return Ok((word, new));
        }
        let word = self.queues.push(word, new);
        if count > self.precision.repeats {
            self.coarsen(word, new)?;
        }
        Ok((word, new))
    }

    /// Makes one class of the symbols that repeat in `word` from the first `new` on, unless they
    /// already are one.
    fn coarsen(&mut self, word: Queue, new: Label) -> Result<(), Coarsened> {
        let symbols = self.queues.labels(word);
        let symbols = &symbols[symbols.iter().position(|&it| it == new).unwrap_or(0)..];
        let mut repeated = Vec::new();
        for (at, symbol) in symbols.iter().enumerate() {
            if symbols[..at].contains(symbol) && !repeated.contains(symbol) {
                repeated.push(*symbol);
            }
        }
        if is_run(new) && repeated.len() == 1 {
            return Ok(());
        }
        let mut class = Vec::new();
        for symbol in repeated {
            match symbol.0.checked_sub(FIRST_RUN) {
                Some(merged) => class.append(&mut self.classes[merged as usize]),
                None => class.push(symbol),
            }
        }
        if self.precision.has_one_class {
            self.classes.iter_mut().for_each(|merged| class.append(merged));
        }
        self.classes.push(class);
        Err(Coarsened)
    }
}
