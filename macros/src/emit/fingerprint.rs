//! The number by which two builds tell that they have the same protocol.
//!
//! It is part of the wire format: the manual's `wire-format.md` defines it, and it never changes.

use partita_core::internal::{Protocol, RoleDef};

pub(super) fn fingerprint(protocol: &Protocol) -> u64 {
    let fnv_1a = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    description(protocol).bytes().fold(0xcbf2_9ce4_8422_2325, fnv_1a)
}

fn description(protocol: &Protocol) -> String {
    protocol
        .roles
        .iter()
        .map(|role| format!("role {}\n{}", role.name, moves(protocol, role)))
        .collect()
}

/// A line for each transition of the role.
///
/// The states are numbered afresh, breadth first with labels in order, so that the fingerprint stays
/// the same if `partita-core` ever numbers them differently.
fn moves(protocol: &Protocol, role: &RoleDef) -> String {
    let mut numbers = vec![None; role.states.len()];
    numbers[0] = Some(0);
    let (mut met, mut done, mut text) = (vec![0], 0, String::new());
    while let Some(&state) = met.get(done) {
        let mut branches: Vec<_> = role.states[state].transitions.iter().collect();
        branches.sort_by_key(|branch| &protocol.messages[branch.message()].label);
        for branch in branches {
            let next = *numbers[branch.next].get_or_insert_with(|| {
                met.push(branch.next);
                met.len() - 1
            });
            let message = &protocol.messages[branch.message()];
            let [sender, receiver] =
                [message.sender, message.receiver].map(|role| &protocol.roles[role].name);
            let types = message.payload.iter().map(|payload| &payload.text);
            // Without spaces, so that it also stays the same if types are ever spaced differently.
            let types: Vec<String> = types.map(|text| text.split_whitespace().collect()).collect();
            let (label, types) = (&message.label, types.join(","));
            text += &format!("{done} {sender} {receiver} {label}({types}) {next}\n");
        }
        done += 1;
    }
    text
}
