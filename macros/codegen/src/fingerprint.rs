//! Computes the fingerprint: a hash of the protocol, which two processes compare to tell that they
//! were built from the same one.
//!
//! It is part of the wire format: the manual's `wire-format.md` defines it, and it never changes.

use partita_syntax::protocol::{Action, MessageDef, Protocol, RoleDef, Transition};
use partita_term::Order;

use crate::context::status_given;

pub(super) fn fingerprint(protocol: &Protocol) -> u64 {
    let fnv_1a = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    let minimised = protocol.composition.as_ref().and_then(|it| it.minimised.as_ref());
    description(minimised.unwrap_or(protocol)).bytes().fold(0xcbf2_9ce4_8422_2325, fnv_1a)
}

fn description(protocol: &Protocol) -> String {
    let of_role = |role: &RoleDef| {
        let name = &role.name;
        if !protocol.method.is_buffered() {
            return format!("role {name}\n{}", moves(role, |branch| basic_move(protocol, branch)));
        }
        let size = role.family.map(|family| format!("[{}]", family.size)).unwrap_or_default();
        let ignored = if role.ignored { " ignored" } else { "" };
        let unreliable = if role.unreliable { " unreliable" } else { "" };
        let moves = moves(role, |option| buffered_move(protocol, option));
        format!("buffered role {name}{size}{ignored}{unreliable}\n{moves}")
    };
    let mut text: String = protocol.roles.iter().map(of_role).collect();
    let droppable = protocol.messages.iter().filter(|message| message.droppable);
    let mut lines =
        Vec::from_iter(droppable.map(|message| format!("droppable {}\n", message.label)));
    lines.order();
    lines.dedup();
    text.extend(lines);
    text
}

/// The part of the hashed text that describes the role's state machine: one line per transition.
///
/// The states are numbered afresh, breadth first with transitions in order, so that the fingerprint
/// stays the same if `partita-core` ever numbers them differently.
fn moves(role: &RoleDef, describe: impl Fn(&Transition) -> String) -> String {
    let mut numbers = vec![None; role.states.len()];
    numbers[0] = Some(0);
    let (mut met, mut done, mut lines) = (vec![0], 0, String::new());
    while let Some(&state) = met.get(done) {
        let transitions = role.states[state].transitions.iter();
        let mut described: Vec<_> = transitions.map(|it| (describe(it), it.next)).collect();
        described.order_with(|(one, _), (other, _)| one.cmp(other));
        for (text, next) in described {
            let next = *numbers[next].get_or_insert_with(|| {
                met.push(next);
                met.len() - 1
            });
            lines += &format!("{done} {text} {next}\n");
        }
        done += 1;
    }
    lines
}

/// Describes a transition of a protocol that is not buffered, such as `client server add(u32)`.
/// A state's texts sort as their labels do, since `(` comes before any character of a label.
fn basic_move(protocol: &Protocol, branch: &Transition) -> String {
    let message = &protocol.messages[branch.message()];
    let [sender, receiver] =
        [message.sender, message.receiver].map(|role| &protocol.roles[role].name);
    format!("{sender} {receiver} {}", signature(message))
}

/// Describes a transition of a buffered protocol as the user writes it, such as
/// `worker[any]?done(u32)`.
fn buffered_move(protocol: &Protocol, option: &Transition) -> String {
    let peer = |peer| protocol.spell_peer(peer);
    let label = |message: usize| signature(&protocol.messages[message]);
    let text = match option.action {
        Action::Send(to, message) => format!("{}!{}", peer(to), label(message)),
        Action::Receive(from, message) => format!("{}?{}", peer(from), label(message)),
        Action::Mixed(from) => format!("{}?_", peer(from)),
        Action::Gone(who) => format!("gone {}", peer(who)),
        Action::Try(to, message) => format!("try {}!{}", peer(to), label(message)),
        Action::No(among) => protocol.spell_no(among),
        Action::Timeout => "timeout".to_owned(),
    };
    match status_given(protocol, option) {
        Some(status) => format!("{text} as {status}"),
        None => text,
    }
}

/// The label and its payload's types. They are written without spaces, so that the fingerprint stays
/// the same if types are ever spaced differently.
fn signature(message: &MessageDef) -> String {
    let types = message.payload.iter().map(|payload| payload.text.split_whitespace().collect());
    format!("{}({})", message.label, types.collect::<Vec<String>>().join(","))
}
