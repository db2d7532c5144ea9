//! The random protocols of [`Dice`], as strategies for property tests.

use proptest::prelude::*;

pub use super::dice::{Dice, FAMILY_PATTERNS, PATTERNS, STATUS_PATTERNS, STREAM_PATTERNS};
use super::protocol::{END, Kind, Pick, Protocol, Role, choice};

pub fn near_misses() -> impl Strategy<Value = Protocol> {
    seeded(|dice| dice.near_miss(PATTERNS))
}

pub fn machines() -> impl Strategy<Value = Protocol> {
    seeded(|dice| dice.machines(0))
}

/// Arbitrary machines beside a pair that never stops, behind which a reduction could forget them.
/// Half of the time, one of the machines only starts once it has lost the sender of that pair.
pub fn machines_beside_a_busy_pair() -> impl Strategy<Value = Protocol> {
    seeded(|dice| {
        let mut protocol = dice.machines(0);
        let Protocol { roles, nodes, .. } = &mut protocol;
        let (sender, receiver, waits) = (roles.len(), roles.len() + 1, dice.one_in(2));
        if waits {
            let watcher = &mut roles[dice.below(sender)];
            nodes.push(vec![choice(Kind::Gone, sender, Pick::Plain, 0, watcher.start)]);
            (watcher.start, watcher.ignored) = (nodes.len() - 1, true);
        }
        for (name, kind, peer) in [("a", Kind::Send, receiver), ("b", Kind::Receive, sender)] {
            let (start, unreliable) = (nodes.len(), waits && kind == Kind::Send);
            nodes.push(vec![choice(kind, peer, Pick::Plain, 0, start)]);
            roles.push(Role {
                name: name.to_owned(),
                start,
                size: None,
                ignored: true,
                unreliable,
            });
        }
        protocol
    })
}

pub fn near_misses_with_families() -> impl Strategy<Value = Protocol> {
    seeded(|dice| dice.near_miss(FAMILY_PATTERNS))
}

pub fn machines_with_families() -> impl Strategy<Value = Protocol> {
    seeded(|dice| {
        let families = if dice.one_in(8) { 2 } else { 1 };
        dice.machines(families)
    })
}

pub fn near_misses_of_streams() -> impl Strategy<Value = Protocol> {
    seeded(|dice| dice.near_miss_of_a_stream(STREAM_PATTERNS))
}

pub fn near_misses_with_statuses() -> impl Strategy<Value = Protocol> {
    seeded(|dice| dice.near_miss_of_a_stream(STATUS_PATTERNS))
}

pub fn stream_machines() -> impl Strategy<Value = Protocol> {
    seeded(|dice| {
        let families = dice.pick(&[0, 0, 1, 1, 1, 2]);
        dice.stream_machines(families)
    })
}

/// Partita tries the two smallest sizes before the proof for every size, which would keep most wrong
/// protocols from ever reaching it. It does not if some family is large, so this adds one that does
/// nothing.
pub fn with_an_idle_family(mut protocol: Protocol) -> Protocol {
    let (name, size) = ("idle".to_owned(), Some((4, Some(4))));
    protocol.roles.push(Role { name, start: END, size, ..Role::default() });
    protocol
}

/// A protocol has no simpler neighbour among seeds, so there is nothing to shrink.
pub fn seeded(make: impl Fn(&mut Dice) -> Protocol) -> impl Strategy<Value = Protocol> {
    any::<u64>().no_shrink().prop_map(move |seed| make(&mut Dice(seed)))
}

/// The same protocol, with exactly two members in each family.
pub fn with_two_members(mut protocol: Protocol) -> Protocol {
    protocol
        .roles
        .iter_mut()
        .filter_map(|role| role.size.as_mut())
        .for_each(|it| *it = (2, Some(2)));
    protocol
}

/// The same protocols, under `#[buffered(1)]` or `#[buffered(2)]`.
pub fn pinned(protocols: impl Strategy<Value = Protocol>) -> impl Strategy<Value = Protocol> {
    (protocols, 1..=2_usize).prop_map(|(protocol, it)| Protocol { pinned: Some(it), ..protocol })
}
