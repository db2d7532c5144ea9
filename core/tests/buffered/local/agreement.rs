//! Each proof by itself agrees with the plain explorer on random protocols, also where a read need
//! not make room. So does the whole check.

use partita_buffered::outcome::Method;
use partita_core::Kind;
use proptest::prelude::*;

use super::{proved, proved_by};
use crate::oracle::generate::{
    STATUS_PATTERNS, STREAM_PATTERNS, machines, machines_with_families, near_misses,
    near_misses_of_streams, near_misses_with_families, near_misses_with_statuses, pinned,
    stream_machines, with_an_idle_family, with_two_members,
};
use crate::oracle::judge::{Answer, Reach, confirm, judge};
use crate::oracle::protocol::Protocol;
use crate::support::{call, for_all, text_errors, within_deadline};

const REACH: Reach = Reach { members: 3, states: 250 };
const STATES: u64 = 10_000;

fn is_well_formed(protocol: &Protocol) -> bool {
    let analysis = call(Kind::Session, &format!("#[budget(1)] {protocol}")).analyse(None);
    text_errors(&analysis.diagnostics).is_empty()
}

fn is_confirmed_locally(protocol: Protocol) -> bool {
    is_well_formed(&protocol)
        && proved_by(Method::Local, &protocol, STATES)
            .is_some_and(|it| confirm(&protocol, it, REACH))
}

/// With families, it is the proof for every size that answers. Without, it is the exact search.
fn is_confirmed_globally(protocol: Protocol) -> bool {
    let has_families = protocol.roles.iter().any(|role| role.size.is_some());
    let asked = if has_families { with_an_idle_family(protocol.clone()) } else { protocol.clone() };
    is_well_formed(&protocol)
        && proved_by(Method::Global, &asked, STATES / 4)
            .is_some_and(|it| confirm(&protocol, it, REACH))
}

fn streams() -> impl Strategy<Value = Protocol> {
    prop_oneof![
        near_misses_of_streams(),
        near_misses_with_statuses(),
        stream_machines(),
        stream_machines()
    ]
}

fn without_streams() -> impl Strategy<Value = Protocol> {
    prop_oneof![near_misses(), near_misses_with_families(), machines(), machines_with_families()]
}

#[test]
fn the_patterns_are_proved_locally_as_they_stand() {
    within_deadline(|| {
        for pattern in STREAM_PATTERNS.iter().chain(STATUS_PATTERNS) {
            let protocol = Protocol::parse(pattern);
            assert!(is_well_formed(&protocol), "{pattern}");
            assert_eq!(proved_by(Method::Local, &protocol, 100_000), Some(1), "{pattern}");
            assert!(confirm(&protocol, 1, Reach { members: 2, states: 1_000 }), "{pattern}");
        }
    });
}

#[test]
fn the_local_proof_on_near_misses_of_streams() {
    for_all(150, 15, near_misses_of_streams, is_confirmed_locally);
}

#[test]
fn the_local_proof_on_near_misses_with_statuses() {
    for_all(150, 10, near_misses_with_statuses, is_confirmed_locally);
}

#[test]
fn the_local_proof_on_arbitrary_machines() {
    for_all(800, 3, stream_machines, is_confirmed_locally);
}

#[test]
fn the_local_proof_on_protocols_without_streams() {
    for_all(300, 10, without_streams, is_confirmed_locally);
}

/// Programs rely on their `MIN_CAPACITY`, so the local proof must not lower it.
#[test]
fn the_global_proofs_give_the_capacity_wherever_they_succeed() {
    for_all(600, 10, without_streams, |protocol| {
        let global =
            is_well_formed(&protocol).then(|| proved_by(Method::Global, &protocol, STATES / 4));
        global
            .flatten()
            .inspect(|&it| assert_eq!(proved(&protocol, STATES / 4), Some(it)))
            .is_some()
    });
}

#[test]
fn the_global_proofs_on_streams() {
    let streams = || prop_oneof![streams(), streams().prop_map(with_two_members)];
    for_all(300, 3, streams, is_confirmed_globally);
}

#[test]
fn the_exact_search_on_streams_at_a_pinned_capacity() {
    for_all(300, 8, || pinned(streams().prop_map(with_two_members)), is_confirmed_globally);
}

#[test]
fn the_whole_check_on_streams() {
    let streams = || prop_oneof![3 => streams(), 1 => pinned(streams())];
    for_all(120, 30, streams, |protocol| {
        matches!(
            judge(&protocol, REACH),
            Answer::Rejected(_) | Answer::Accepted { confirmed: true, .. }
        )
    });
}
