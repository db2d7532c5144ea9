//! Holds the checker's answer about one protocol against the plain explorer.

use partita_core::{Code, Kind};

use super::plain::{Plain, Verdict};
use super::protocol::Protocol;
use super::replay::{replay, shortest, system_of};
use crate::support::{apply, call};

/// Keeps a case that the checker cannot decide from taking long.
const BUDGET: &str = "#[budget(60000)]";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Answer {
    /// With this `MIN_CAPACITY`. `confirmed` says whether the plain explorer got through it at all.
    Accepted {
        capacity: usize,
        confirmed: bool,
    },
    Rejected(Code),
    Undecided,
    /// The text breaks a rule of the language.
    Malformed,
}

/// How far the plain explorer goes.
#[derive(Clone, Copy)]
pub struct Reach {
    /// The largest size of a family that has a choice.
    pub members: usize,
    pub states: usize,
}

/// Panics if the protocol goes wrong at capacity `least` or the next two, or with buffers that
/// shrink from the largest of those to `least`. Returns whether the explorer got through at all.
pub fn confirm(protocol: &Protocol, least: usize, reach: Reach) -> bool {
    assert!(least >= 1 && protocol.pinned.is_none_or(|pinned| pinned == least));
    let links = [(0, 0), (1, 1), (2, 2), (2, 0)].map(|(first, last)| (least + first, least + last));
    let mut confirmed = false;
    for sizes in protocol.sizes_up_to(reach.members) {
        for &(first, last) in &links[..if protocol.pinned.is_some() { 1 } else { links.len() }] {
            match Plain::new(protocol, first, &sizes).shrinking_to(last).verdict(reach.states) {
                Verdict::Right => confirmed = true,
                Verdict::TooBig => break,
                Verdict::Wrong(fault) => {
                    panic!(
                        "accepted, but {fault:?} at capacity {first} and then {last}, sizes {sizes:?}"
                    )
                }
            }
        }
    }
    confirmed
}

/// Panics unless the answer is true, as far as `reach` can tell.
///
/// An accepted protocol must pass [`confirm`]. The run of a rejected one must be real, and each
/// help that says "this compiles" must be true.
pub fn judge(protocol: &Protocol, reach: Reach) -> Answer {
    let text = format!("{BUDGET} {protocol}");
    let compiled = call(Kind::Session, &text).analyse(None);
    let Some(error) = compiled.diagnostics.iter().find(|it| it.is_error()) else {
        let capacity = compiled.min_capacity;
        return Answer::Accepted { capacity, confirmed: confirm(protocol, capacity, reach) };
    };
    assert_ne!(error.code, Code::Internal, "{error:?}");
    if error.code.as_str() < "P0200" {
        return Answer::Malformed;
    }
    for help in error.helps.iter().filter(|help| help.message.contains("this compiles")) {
        let mended = call(Kind::Session, &apply(&text, &help.edits)).analyse(None);
        assert!(mended.accepted(), "{}: {:?}", help.message, mended.diagnostics);
    }
    if error.code == Code::Undecided {
        return Answer::Undecided;
    }
    let witness = error.witness.as_ref().expect("a rejection has a run");
    let length = replay(protocol, witness);
    if error.notes.iter().any(|note| note.starts_with("the shortest run")) {
        let plain = system_of(protocol, witness.buffered.as_ref().unwrap());
        if let Some(least) = shortest(&plain, reach.states) {
            assert!(length <= least, "the run has {length} steps, but {least} are enough");
        }
    }
    Answer::Rejected(error.code)
}
