//! Why a run failed.

use std::fmt;

use partita::Participant;
use partita::inspect::RoleSnapshot;

use crate::story::Story;

pub(crate) enum Cause {
    Panic {
        message: String,
        location: Option<String>,
    },
    /// Nothing can happen any more. These are the live roles.
    Stuck(Vec<RoleSnapshot>),
    /// The run passed this limit on its steps.
    Endless(u64, Vec<RoleSnapshot>),
    /// An operation of this role was waited for by a blocked thread, or polled on another thread.
    Blocked(Participant),
}

impl Cause {
    /// Whether both are likely to be the same bug. A panic's message may hold values that shrink.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Panic { location, .. }, Self::Panic { location: other, .. }) => {
                location == other
            }
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }
}

/// A run that went wrong. It prints as that run, shrunk to few faults and few steps, with the
/// command that replays it.
pub struct Failure {
    seed: u64,
    runs: u64,
    text: String,
}

impl Failure {
    /// `is_repeatable` is whether the seed gave the same run when it was tried again.
    pub(crate) fn new(
        seed: u64,
        runs: u64,
        cause: &Cause,
        story: &Story,
        is_repeatable: bool,
    ) -> Self {
        let (headline, roles) = match cause {
            Cause::Panic { message, location: Some(at) } => {
                (format!("a task panicked at {at}:\n{message}"), &[][..])
            }
            Cause::Panic { message, location: None } => {
                (format!("a task panicked: {message}"), &[][..])
            }
            Cause::Stuck(roles) => ("everything waits for ever".to_owned(), &roles[..]),
            Cause::Endless(limit, roles) => (
                format!(
                    "it was cut off after {limit} steps\nhelp: if it is meant to be that long, raise `Simulation::max_steps`"
                ),
                &roles[..],
            ),
            Cause::Blocked(role) => (
                format!(
                    "`{role}` blocks on a simulated session, or uses it on another thread\n\
                     help: a simulation has one thread, so use `.await` in place of `.wait()`, and tasks in place of threads"
                ),
                &[][..],
            ),
        };
        let mut text = format!("simulated run {runs} failed: {headline}\n");
        if !roles.is_empty() {
            text += "note: who waits for whom:\n";
        }
        for role in roles {
            text += &format!("      {}{role}\n", story.prefix(role.session as usize - 1));
        }
        if matches!(cause, Cause::Stuck(_)) && roles.iter().all(|role| role.wait.is_none()) {
            text += "note: no role waits in a session, so the test waits for something else. \
                     Other threads are not waited for, and a year of sleep counts as for ever\n";
        }
        text += &story.to_string();
        if !is_repeatable {
            text += "note: the same seed gave a different run when it was replayed. A seed fixes Partita's choices, but not \
                     those of a `select!` without `biased;`, a `HashMap`'s order, `std::time`, or state kept between runs\n";
        }
        let thread = std::thread::current();
        let test = thread
            .name()
            .filter(|&name| name != "main")
            .map_or(String::new(), |name| format!(" {name}"));
        text += &format!("help: to replay it: PARTITA_SEED={seed} cargo test{test}");
        Self { seed, runs, text }
    }

    /// The seed that replays the run, through [`Simulation::seed`](crate::Simulation::seed) or the
    /// variable `PARTITA_SEED`.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// How many runs it took to find, with this one.
    pub fn runs(&self) -> u64 {
        self.runs
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// The same as `Display`, so that `unwrap` tells the run too.
impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl std::error::Error for Failure {}
