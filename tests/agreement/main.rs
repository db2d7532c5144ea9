//! The proof and the runtime agree.
//!
//! Random protocols that the checker accepts are run from their tables, by a random [`driver`] and
//! by stubs, while unreliable roles crash and are given up on. The [`ledger`] checks what the proof
//! promises: no error for a role that is neither ignored nor failed, and no message lost, repeated
//! or out of order on a sound link. The [`model`] checks each single move.
//!
//! A protocol may loop for ever, so a run that is still going after many steps has not hung, and
//! the proof says only that each role *can* still act. A run in one process hangs if:
//!
//! - roles are left, and none of them has been woken;
//! - a role that has not been woken gets further when it is polled anyway;
//! - a role waits although the model lets it move; or
//! - some roles wait only for each other, however busy the rest are.

mod case;
mod corpus;
mod driver;
mod in_process;
mod ledger;
#[cfg(feature = "net")]
mod loopback;
mod model;
mod scheduler;
mod simulated;
mod world;

#[allow(dead_code, reason = "the checker's tests use the rest")]
#[path = "../../core/tests/buffered/oracle/dice.rs"]
mod dice;
#[path = "../../core/tests/buffered/oracle/parse.rs"]
mod parse;
#[allow(dead_code, reason = "the checker's tests use the rest")]
#[path = "../../core/tests/buffered/oracle/protocol.rs"]
mod protocol;

use world::Coverage;

const OPTIONS: &[&str] = &[
    "send Only",
    "send All",
    "send Any",
    "send Same",
    "send Waiting",
    "receive Only",
    "receive All",
    "receive Any",
    "receive Same",
    "mixed",
    "gone Only",
    "gone All",
    "gone Any",
    "gone Same",
    "timeout",
];

const STREAMS: &[&str] = &[
    "try Only",
    "try Any",
    "try Same",
    "try Waiting",
    "try without room",
    "send or receive: sent",
    "send or receive: received",
    "droppable",
    "members talk",
];

const STATUSES: &[&str] = &[
    "send Any by status",
    "send All by status",
    "try Any by status",
    "receive Any by status",
    "receive All by status",
    "mixed by status",
    "gone Any by status",
    "gone All by status",
    "send Any as",
    "send All as",
    "send Same as",
    "try Any as",
    "receive Any as",
    "receive All as",
    "no",
];

/// The faults, and the ways in which a role ends.
const FAULTS: &[&str] = &["crash", "give_up", "give_up_on", "end", "Finished", "Disconnected"];

/// Keeps a test from passing for want of the things that it is about.
fn assert_covered(coverage: &Coverage, wanted: &[&[&str]], least: usize) {
    println!("{coverage:?}");
    let mut rare = wanted.concat();
    rare.retain(|&what| coverage.get(what).is_none_or(|&count| count < least));
    assert!(rare.is_empty(), "these occurred in fewer than {least} runs: {rare:?}");
}
