//! Limits the work of every analysis that could take exponential time.

pub mod cost;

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
    /// A budget that lets an analysis visit `states` states.
    pub fn states(states: u64) -> Self {
        Self(Some(states))
    }

    /// A new meter holding this whole budget, for a protocol with `roles` roles.
    #[doc(hidden)]
    pub fn meter(self, roles: usize) -> Meter {
        let state_cost = (roles + cost::STATE_OVERHEAD) as u64;
        let states = self.0.unwrap_or(DEFAULT_WORK / state_cost);
        let whole = states.saturating_mul(state_cost);
        Meter { left: whole, whole, state_cost, states }
    }
}

/// The analysis ran out of [`Budget`]. This says nothing about the protocol either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfBudget {
    /// The budget that was exceeded, as a number of states.
    pub states: u64,
}

impl fmt::Display for OutOfBudget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "undecided: the analysis passed its budget of {} states", self.states)
    }
}

/// What is left of a [`Budget`] while an analysis runs. Work is counted, not timed, so that a
/// verdict is the same on every machine.
pub struct Meter {
    /// The work still allowed. Like `whole` and `state_cost`, it is in the units of [`cost`].
    left: u64,
    /// The work that was allowed at the start: the initial value of `left`.
    whole: u64,
    state_cost: u64,
    /// The whole budget as a number of states, to report in the `OutOfBudget` error.
    states: u64,
}

impl Meter {
    /// Charges for reaching one state of the session.
    pub fn state(&mut self) -> Result<(), OutOfBudget> {
        self.spend(self.state_cost)
    }

    /// Charges for `count` units of work on a graph that is already built. [`cost`] says how many
    /// units each kind of work takes.
    pub fn visits(&mut self, count: usize) -> Result<(), OutOfBudget> {
        self.spend(count as u64)
    }

    /// Lowers the remaining budget to at most a third of the whole. Called before work that only
    /// improves or explains an answer that is already known.
    pub fn keep_a_third(&mut self) {
        self.left = self.left.min(self.third());
    }

    /// Raises the remaining budget to at least a third of the whole, so that a rejection can still
    /// be explained when finding it used up the budget.
    pub fn top_up_to_a_third(&mut self) {
        self.left = self.left.max(self.third());
    }

    /// A separate, full meter whose budget is this meter's initial budget divided by `parts`.
    pub fn share(&self, parts: u64) -> Self {
        Self { left: self.whole / parts, whole: self.whole / parts, ..*self }
    }

    /// Charges this meter for the work spent on `share`, a meter made by [`share`](Self::share). A
    /// loop that takes a fresh share each time then still stops when this meter runs out.
    pub fn pay_for(&mut self, share: &Self) {
        self.left = self.left.saturating_sub(share.whole - share.left);
    }

    /// A meter that never runs out, for repeating work that has already fitted within the budget.
    pub fn unlimited() -> Self {
        Budget::states(u64::MAX).meter(0)
    }

    /// The error which says that this budget was exceeded.
    pub fn passed(&self) -> OutOfBudget {
        OutOfBudget { states: self.states }
    }

    fn third(&self) -> u64 {
        self.whole / 3
    }

    fn spend(&mut self, work: u64) -> Result<(), OutOfBudget> {
        let enough = self.left >= work;
        self.left = self.left.saturating_sub(work);
        if enough { Ok(()) } else { Err(self.passed()) }
    }
}
