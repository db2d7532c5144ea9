//! The limit on every step that can be exponential.

pub(crate) mod cost;

use std::fmt;

/// The default budget in the units of [`cost`]. It keeps an unoptimised build, which is how cargo
/// builds a macro, to a few seconds.
const DEFAULT_WORK: u64 = 12_000_000;

/// How many states an analysis may visit before it gives up: the `N` of `#[budget(N)]`.
///
/// A state counts each time it is reached, and work on the resulting graph is converted into
/// states. The default is 12,000,000 / (roles + 30), since a state grows with the roles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Budget(Option<u64>);

impl Budget {
    /// A budget of so many states.
    pub fn states(states: u64) -> Self {
        Self(Some(states))
    }

    /// A full meter for a protocol with so many roles.
    pub(crate) fn meter(self, roles: usize) -> Meter {
        let state_cost = (roles + cost::STATE_OVERHEAD) as u64;
        let states = self.0.unwrap_or(DEFAULT_WORK / state_cost);
        let whole = states.saturating_mul(state_cost);
        Meter { left: whole, whole, state_cost, states }
    }
}

/// The analysis ran out of [`Budget`]. This says nothing about the protocol either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Undecided {
    /// The limit that was passed.
    pub states: u64,
}

impl fmt::Display for Undecided {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "undecided: the analysis passed its budget of {} states", self.states)
    }
}

impl std::error::Error for Undecided {}

/// What is left of a [`Budget`] while an analysis runs. Work is counted, not timed, so that a
/// verdict is the same on every machine.
pub(crate) struct Meter {
    /// In the units of [`cost`], as are the next two.
    left: u64,
    /// What `left` was at first.
    whole: u64,
    state_cost: u64,
    /// The whole budget, which the error states.
    states: u64,
}

impl Meter {
    /// Charges for reaching one state of the session.
    pub fn state(&mut self) -> Result<(), Undecided> {
        self.spend(self.state_cost)
    }

    /// Charges for `count` units of work on a graph that is already built. [`cost`] says how many
    /// units each kind of work takes.
    pub fn visits(&mut self, count: usize) -> Result<(), Undecided> {
        self.spend(count as u64)
    }

    /// Caps what is left at a third of the budget, for work that only polishes or explains an answer.
    pub fn keep_a_third(&mut self) {
        self.left = self.left.min(self.third());
    }

    /// Raises what is left to a third of the budget, so that a refusal which used it all up can
    /// still be explained.
    pub fn top_up_to_a_third(&mut self) {
        self.left = self.left.max(self.third());
    }

    /// A fresh meter with one part in `parts` of what this one had at first.
    pub fn share(&self, parts: u64) -> Self {
        Self { left: self.whole / parts, whole: self.whole / parts, ..*self }
    }

    /// Takes what a [share](Self::share) has spent out of what is left here. Work that is done again
    /// and again, with a fresh share each time, then still comes to an end with this meter.
    pub fn pay_for(&mut self, share: &Self) {
        self.left = self.left.saturating_sub(share.whole - share.left);
    }

    /// For doing again a piece of work that has already been done within the budget.
    pub fn unlimited() -> Self {
        Budget::states(u64::MAX).meter(0)
    }

    /// The error for work that does not fit in this budget.
    pub fn passed(&self) -> Undecided {
        Undecided { states: self.states }
    }

    fn third(&self) -> u64 {
        self.whole / 3
    }

    fn spend(&mut self, work: u64) -> Result<(), Undecided> {
        let enough = self.left >= work;
        self.left = self.left.saturating_sub(work);
        if enough { Ok(()) } else { Err(self.passed()) }
    }
}
