//! The checker and the plain explorer agree on random protocols, at given sizes.

use proptest::prelude::*;

use crate::oracle::generate::{
    FAMILY_PATTERNS, PATTERNS, machines, machines_beside_a_busy_pair, machines_with_families,
    near_misses, near_misses_with_families, pinned, with_two_members,
};
use crate::oracle::judge::{Answer, Reach, judge};
use crate::oracle::plain::{Plain, Verdict};
use crate::oracle::protocol::Protocol;
use crate::support::{for_all, within_deadline};

const REACH: Reach = Reach { members: 2, states: 800 };

/// Rejections are checked as well, but it is the accepted cases that must not be too few.
fn is_confirmed(protocol: Protocol) -> bool {
    matches!(judge(&protocol, REACH), Answer::Accepted { confirmed: true, .. })
}

#[test]
fn the_patterns_are_right_as_they_stand() {
    within_deadline(|| {
        for pattern in PATTERNS.iter().chain(FAMILY_PATTERNS) {
            let protocol = with_two_members(Protocol::parse(pattern));
            let answer = judge(&protocol, Reach { states: 50_000, ..REACH });
            assert!(
                matches!(answer, Answer::Accepted { confirmed: true, .. }),
                "{answer:?}: {pattern}"
            );
        }
    });
}

#[test]
fn on_near_misses() {
    for_all(400, 20, near_misses, is_confirmed);
}

#[test]
fn on_arbitrary_machines() {
    for_all(1000, 8, machines, is_confirmed);
}

#[test]
fn on_arbitrary_machines_beside_a_busy_pair() {
    for_all(200, 4, machines_beside_a_busy_pair, is_confirmed);
}

#[test]
fn on_near_misses_with_two_members() {
    for_all(150, 20, || near_misses_with_families().prop_map(with_two_members), is_confirmed);
}

#[test]
fn on_arbitrary_machines_with_two_members() {
    for_all(400, 5, || machines_with_families().prop_map(with_two_members), is_confirmed);
}

#[test]
fn a_pinned_capacity_is_always_decided() {
    let protocols = || {
        let families = machines_with_families().prop_map(with_two_members);
        pinned(prop_oneof![near_misses(), machines(), machines(), families])
    };
    for_all(500, 10, protocols, |protocol| match judge(&protocol, REACH) {
        Answer::Undecided => {
            let plain =
                Plain::new(&protocol, protocol.pinned.unwrap(), &protocol.sizes_up_to(2)[0]);
            assert_eq!(
                plain.verdict(REACH.states),
                Verdict::TooBig,
                "undecided, though it is small"
            );
            false
        }
        answer => matches!(answer, Answer::Accepted { confirmed: true, .. }),
    });
}
