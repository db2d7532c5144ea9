//! Tests of the check for buffered protocols, through its public interface.

mod agreement;
mod errors;
mod oracle;
mod sizes;
#[allow(dead_code, reason = "it also serves the tests of the default check")]
#[path = "../analysis/support/mod.rs"]
mod support;
mod verdicts;
