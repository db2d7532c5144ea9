//! The public form of running out of budget.

use std::fmt;

use partita_syntax::diagnostic::{Diagnostic, Place};
use partita_term::budget::OutOfBudget;

/// The analysis ran out of [`Budget`](crate::Budget). This says nothing about the protocol either
/// way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Undecided {
    /// The budget that was exceeded, as a number of states.
    pub states: u64,
}

impl Undecided {
    /// Converts "the budget ran out" into an error at `place`, with help on raising the budget.
    pub fn at(self, place: impl Into<Place>) -> Diagnostic {
        Diagnostic::out_of_budget(OutOfBudget { states: self.states }, place)
    }
}

#[doc(hidden)]
impl From<OutOfBudget> for Undecided {
    fn from(OutOfBudget { states }: OutOfBudget) -> Self {
        Self { states }
    }
}

impl fmt::Display for Undecided {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        OutOfBudget { states: self.states }.fmt(f)
    }
}

impl std::error::Error for Undecided {}
