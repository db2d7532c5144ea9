//! The type system: rules End, Comm and Weak.

mod check;
mod derivation;

use std::collections::BTreeSet;
use std::fmt;

pub(crate) use check::{Departure, Walk};
pub use derivation::Derivation;

use crate::budget::{Budget, Undecided};
use crate::global::GlobalType;
use crate::session::Session;
use crate::term::Communication;

/// A judgement `G ⊢_P M` about a session `M`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Typing {
    /// `G`.
    pub global_type: GlobalType,
    /// The least `P` that goes with it.
    pub ignored: BTreeSet<String>,
}

/// Why a global type does not type a session.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CheckError {
    /// The type is not bounded: some path goes without this role.
    Unbounded(String),
    /// After `trace`, `role` does not do what the type says.
    Departs {
        /// The role at fault.
        role: String,
        /// The communications that lead there.
        trace: Vec<Communication>,
    },
    /// The budget ran out.
    Undecided(Undecided),
}

impl From<Undecided> for CheckError {
    fn from(undecided: Undecided) -> Self {
        Self::Undecided(undecided)
    }
}

impl fmt::Display for CheckError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unbounded(role) => {
                write!(f, "the global type is unbounded: a path goes without `{role}`")
            }
            Self::Departs { role, trace } => {
                write!(
                    f,
                    "`{role}` departs from the global type after {} communications",
                    trace.len()
                )
            }
            Self::Undecided(undecided) => undecided.fmt(f),
        }
    }
}

impl std::error::Error for CheckError {}

impl GlobalType {
    /// The least `P` with `self ⊢_P session`.
    pub fn check(&self, session: &Session, budget: Budget) -> Result<BTreeSet<String>, CheckError> {
        Ok(self.derive(session, budget)?.ignored())
    }

    /// Like [`check`](Self::check) without asking for boundedness, as under `#[model_check]`.
    /// On its own this does not make the other roles lock-free.
    pub fn check_unbounded(
        &self,
        session: &Session,
        budget: Budget,
    ) -> Result<BTreeSet<String>, CheckError> {
        Ok(session.names().spell(&self.follow(session, budget)?.ignored))
    }

    /// The derivation of `self ⊢_P session` with the least `P`.
    pub fn derive(&self, session: &Session, budget: Budget) -> Result<Derivation, CheckError> {
        if let Some(role) = self.term.unbounded(&mut session.meter(budget))?.first() {
            return Err(CheckError::Unbounded(self.names.role(role).to_owned()));
        }
        Ok(Derivation::new(self.clone(), session.clone(), self.follow(session, budget)?))
    }

    fn follow(&self, session: &Session, budget: Budget) -> Result<Walk, CheckError> {
        let walk = Walk::new(&self.term, &self.names, session, &mut session.meter(budget))?;
        match walk.departures.first() {
            None => Ok(walk),
            Some(departure) => Err(CheckError::Departs {
                role: self.names.role(departure.role).to_owned(),
                trace: session.names().trace(&walk.unfolded.trace(departure.pair)),
            }),
        }
    }
}
