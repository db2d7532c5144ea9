//! The simulator, used as a program's tests use it.

mod calls;
mod planted;
mod replay;
mod runs;

use partita_sim::{Failure, Report, Sim, Simulation};

/// Runs a simulation on a thread of its own, with a limit on real time.
fn simulate<Test: Future<Output = ()>>(
    simulation: Simulation,
    test: impl FnMut(Sim) -> Test + Send + 'static,
) -> Result<Report, Failure> {
    watchdog::within_deadline(move || simulation.run(test))
}

#[track_caller]
fn assert_says(failure: &Failure, parts: &[&str]) {
    let text = failure.to_string();
    assert!(parts.iter().all(|part| text.contains(part)), "expected {parts:#?} in:\n{text}");
}
