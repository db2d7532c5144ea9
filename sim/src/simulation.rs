//! Runs a test many times, and deals with the first failure.

use crate::choices::{Choices, Script};
use crate::run::{LONG_OVERTIME, SHORT_OVERTIME, Sim, TestFuture, TestRunner};
use crate::shrink::shrink;
use crate::{Failure, Report};

/// How often a failing seed is run again, to see whether it gives the same run.
const REPLAYS: u32 = 2;

/// Runs `test` as [`Simulation::new`] does, and prints the [`Report`].
///
/// # Panics
/// With the [`Failure`], if there is one, and as [`Simulation::run`] does.
#[track_caller]
pub fn check<Test: Future<Output = ()>>(test: impl FnMut(Sim) -> Test) {
    match Simulation::new().run(test) {
        Ok(report) => println!("{report}"),
        Err(failure) => panic!("{failure}"),
    }
}

/// The settings of a simulation.
///
/// Two environment variables override them: `PARTITA_SEED` asks for the one run with that seed, and
/// `PARTITA_RUNS` for that many runs.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Simulation {
    runs: u64,
    seed: u64,
    max_steps: u64,
}

impl Simulation {
    /// 1,000 runs, from seed 0, of at most 100,000 steps each.
    pub const fn new() -> Self {
        Self { runs: 1000, seed: 0, max_steps: 100_000 }
    }

    /// Sets how many runs there are.
    pub const fn runs(self, runs: u64) -> Self {
        Self { runs, ..self }
    }

    /// Sets the seed of the first run. Each further run has the next number.
    pub const fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the limit at which a run is cut off, and fails. A step is a poll of a session's
    /// operation, or a jump of the clock. After half of them, no message is delayed any more.
    pub const fn max_steps(self, max_steps: u64) -> Self {
        Self { max_steps, ..self }
    }

    /// Calls `test` for each run, on a fresh tokio runtime with one thread and a paused clock. Every
    /// session that it connects within the process is simulated. A run is over when the test's future
    /// is done, and its other tasks have come to rest or have taken 100,000 more steps. Once they have
    /// used all of those in one run, later runs give them 1,000.
    ///
    /// # Errors
    /// If in some run a task panics or blocks on a session, everything waits for ever, or there are
    /// too many steps. `test` is then called many more times, to shrink that run.
    ///
    /// # Panics
    /// If it is called in a tokio runtime, or if one of the variables is not a number.
    #[track_caller]
    pub fn run<Test: Future<Output = ()>>(
        self,
        mut test: impl FnMut(Sim) -> Test,
    ) -> Result<Report, Failure> {
        self.run_erased(&mut move |sim| Box::pin(test(sim)))
    }

    #[track_caller]
    fn run_erased<'a>(
        self,
        test: &'a mut dyn FnMut(Sim) -> TestFuture<'a>,
    ) -> Result<Report, Failure> {
        assert!(
            tokio::runtime::Handle::try_current().is_err(),
            "a simulation starts its own runtimes: call it from a `#[test]`, and not a `#[tokio::test]`"
        );
        let replayed = variable("PARTITA_SEED");
        let runs = replayed.map(|_| 1).or(variable("PARTITA_RUNS")).unwrap_or(self.runs);
        let (max_steps, prints_panics) = (self.max_steps, replayed.is_some());
        let mut runner = TestRunner {
            test,
            max_steps,
            max_overtime: LONG_OVERTIME,
            coverage: Default::default(),
            prints_panics,
        };
        for run in 0..runs {
            let seed = replayed.unwrap_or(self.seed).wrapping_add(run);
            let choices = || Choices::new(Some(seed), Script::new());
            let Some(failed) = runner.run(choices()).0 else { continue };
            runner.prints_panics = false;
            // Shrinking must not depend on the earlier runs, which a replay does not have.
            runner.max_overtime =
                if failed.overtime > SHORT_OVERTIME { LONG_OVERTIME } else { SHORT_OVERTIME };
            let is_repeatable = (0..REPLAYS).all(|_| {
                let again = runner.run(choices()).0;
                again.is_some_and(|it| it.cause.is_like(&failed.cause) && it.story == failed.story)
            });
            let shrunk = shrink(&mut runner, seed, failed);
            return Err(Failure::new(seed, run + 1, &shrunk.cause, &shrunk.story, is_repeatable));
        }
        Ok(runner.coverage.report(runs))
    }
}

impl Default for Simulation {
    fn default() -> Self {
        Self::new()
    }
}

#[track_caller]
fn variable(name: &str) -> Option<u64> {
    let text = std::env::var_os(name).filter(|text| !text.is_empty())?;
    match text.to_str().map(str::parse) {
        Some(Ok(number)) => Some(number),
        _ => panic!("{name} must be a whole number, but is {text:?}"),
    }
}
