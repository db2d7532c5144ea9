//! What the tests share.

pub mod families;
pub mod generate;
pub mod plain;

use std::collections::BTreeSet;

use partita_core::{Call, Compiled, Diagnostic, Edit, GlobalType, Kind, Place, Session};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
pub use watchdog::{effort, within_deadline};

/// A seeded property test. The property says whether a case was one of those it is about, and at
/// least `telling` in a hundred must be, so that it cannot pass for want of them.
pub fn for_all<S: Strategy + 'static>(
    cases: u32,
    telling: u32,
    strategy: fn() -> S,
    property: fn(S::Value) -> bool,
) {
    within_deadline(move || {
        let cases = cases * effort();
        let config = Config {
            cases,
            rng_seed: RngSeed::Fixed(2023),
            failure_persistence: None,
            max_shrink_iters: 500,
            max_local_rejects: u32::MAX,
            ..Config::default()
        };
        let count = std::cell::Cell::new(0);
        let outcome = TestRunner::new(config).run(&strategy(), |value| {
            count.set(count.get() + u32::from(property(value)));
            Ok(())
        });
        if let Err(failure) = outcome {
            panic!("{failure}");
        }
        assert!(
            count.get() * 100 >= cases * telling,
            "only {} of {cases} cases were telling",
            count.get()
        );
    });
}

pub fn session(text: &str) -> Session {
    text.parse().unwrap_or_else(|error| panic!("{error} in\n{text}"))
}

pub fn global(text: &str) -> GlobalType {
    text.parse().unwrap_or_else(|error| panic!("{error} in\n{text}"))
}

pub fn set(roles: &[&str]) -> BTreeSet<String> {
    roles.iter().map(|&role| role.to_owned()).collect()
}

pub fn call(kind: Kind, text: &str) -> Call {
    Call::parse(kind, text.parse().unwrap())
}

pub fn compile(kind: Kind, text: &str) -> Compiled {
    call(kind, text).compile(None)
}

pub fn compile_against(global: &str, session: &str) -> Compiled {
    call(Kind::Session, session).compile(Some(&call(Kind::Global, global)))
}

pub fn codes(compiled: &Compiled) -> Vec<&'static str> {
    compiled.diagnostics.iter().map(|diagnostic| diagnostic.code.as_str()).collect()
}

pub fn range(place: Place) -> std::ops::Range<usize> {
    place.first.byte_range().start..place.last.byte_range().end
}

pub fn apply(text: &str, edits: &[Edit]) -> String {
    let mut changes: Vec<_> = edits
        .iter()
        .map(|edit| match edit {
            Edit::Replace(place, new) => (range(*place), new),
            Edit::Before(span, new) => (span.byte_range().start..span.byte_range().start, new),
            Edit::After(span, new) => (span.byte_range().end..span.byte_range().end, new),
        })
        .collect();
    changes.sort_by_key(|(range, _)| range.start);
    let mut text = text.to_owned();
    for (range, new) in changes.into_iter().rev() {
        text.replace_range(range, new);
    }
    text
}

/// The errors in the text of a call (P00xx and P01xx), as against those in its behaviour.
pub fn text_errors(diagnostics: &[Diagnostic]) -> Vec<Diagnostic> {
    diagnostics.iter().filter(|error| error.code.as_str() < "P0200").cloned().collect()
}
