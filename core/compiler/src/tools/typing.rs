//! Checks a session against a global type, by the paper's type system.

use std::collections::BTreeSet;
use std::fmt;

use partita_term::Communication;
use partita_term::budget::Budget;

use super::{Derivation, Undecided};
use crate::global::GlobalType;
use crate::session::Session;
use crate::typing::Walk;

/// A global type that a session follows, provided that some roles are ignored. The paper writes
/// this `G ⊢_P M`, for the type `G`, the ignored roles `P` and the session `M`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Typing {
    /// The global type that the session follows; `G` in the paper.
    pub global_type: GlobalType,
    /// The smallest set of roles that must be ignored for the session to have this type.
    pub ignored: BTreeSet<String>,
}

/// Why a session failed the check against a global type.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CheckError {
    /// The type is not bounded: on some path this role is left waiting and never acts.
    Unbounded(String),
    /// After `trace`, `role` does not do what the type says.
    Departs {
        /// The role at fault.
        role: String,
        /// The communications from the start of the session up to the mismatch.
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
    /// Checks that `session` follows this type, and returns the smallest set of roles that must be
    /// ignored: the least `P` with `self ⊢_P session`.
    pub fn check(&self, session: &Session, budget: Budget) -> Result<BTreeSet<String>, CheckError> {
        Ok(self.derive(session, budget)?.ignored())
    }

    /// Like [`check`](Self::check), but does not require the type to be bounded, as under
    /// `#[model_check]`. So success does not show that every role can always get its turn.
    pub fn check_unbounded(
        &self,
        session: &Session,
        budget: Budget,
    ) -> Result<BTreeSet<String>, CheckError> {
        Ok(session.names().spell(&self.follow(session, budget)?.ignored))
    }

    /// Checks that `session` follows this type, and returns the step-by-step proof, which ignores
    /// as few roles as possible.
    pub fn derive(&self, session: &Session, budget: Budget) -> Result<Derivation, CheckError> {
        if let Some(role) =
            self.term.unbounded(&mut session.meter(budget)).map_err(Undecided::from)?.first()
        {
            return Err(CheckError::Unbounded(self.names.role(role).to_owned()));
        }
        Ok(Derivation::new(self.clone(), session.clone(), self.follow(session, budget)?))
    }

    fn follow(&self, session: &Session, budget: Budget) -> Result<Walk, CheckError> {
        let walk = Walk::new(&self.term, &self.names, session, &mut session.meter(budget))
            .map_err(Undecided::from)?;
        match walk.departures.first() {
            None => Ok(walk),
            Some(departure) => Err(CheckError::Departs {
                role: self.names.role(departure.role).to_owned(),
                trace: session.names().trace(&walk.unfolded.trace(departure.pair)),
            }),
        }
    }
}
