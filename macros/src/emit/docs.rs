//! The doc comments of generated items. Each line starts with a space, as those of `///` do, so
//! that rustdoc strips the same indent from them and from the user's.

use partita_core::internal::{MessageDef, Protocol, RoleDef, StateDef, StateKind};

pub(super) fn module(module: &Protocol, global_type: &str, ignored: &[String]) -> String {
    let roles = list(module.roles.iter().map(|role| role.name.as_str()));
    let mut docs =
        format!("\n A protocol for {roles}. [`connect()`](self::connect()) starts a session.\n");
    if !global_type.is_empty() {
        docs += "\n # Global type\n\n ```text\n";
        global_type.lines().for_each(|line| docs += &format!(" {line}\n"));
        docs += " ```\n";
    }
    if ignored.is_empty() {
        docs + "\n Every role is proved lock-free."
    } else {
        let ignored = list(ignored.iter().map(String::as_str));
        docs + &format!(
            "\n Ignored, and so possibly left waiting: {ignored}. Any other role is proved lock-free."
        )
    }
}

pub(super) fn role(role: &RoleDef) -> String {
    let caveat = if role.ignored { " It is ignored: it may be left waiting." } else { "" };
    format!(" The states of `{}`, which begins at {}.{caveat}", role.name, link(&role.states[0]))
}

pub(super) fn state(module: &Protocol, role: &RoleDef, state: &StateDef) -> String {
    let (verb, preposition, peer) = match &state.kind {
        StateKind::End => return format!(" `{}` has finished.", role.name),
        StateKind::Unknown | StateKind::General => return String::new(),
        StateKind::Send { peer } => ("sends", "to", peer),
        StateKind::Receive { peer } => ("receives", "from", peer),
    };
    let (name, peer) = (&role.name, &module.roles[*peer].name);
    let mut steps = state.transitions.iter().map(|branch| {
        (signature(&module.messages[branch.message()]), link(&role.states[branch.next]))
    });
    if let (1, Some((message, next))) = (steps.len(), steps.clone().next()) {
        return format!(" `{name}` {verb} {message} {preposition} `{peer}`, then is at {next}.");
    }
    let mut docs =
        format!(" `{name}` {verb} one of {} labels {preposition} `{peer}`.\n", steps.len());
    steps.by_ref().for_each(|(message, next)| docs += &format!("\n - {message}, then {next}"));
    docs
}

pub(super) fn choice(role: &RoleDef, state: &StateDef) -> String {
    format!(" What `{}` received at {}: the payload, then the next state.", role.name, link(state))
}

pub(super) fn variant(module: &Protocol, message: &MessageDef) -> String {
    format!(" `{}` sent {}.", module.roles[message.sender].name, signature(message))
}

pub(super) fn send(module: &Protocol, message: &MessageDef) -> String {
    format!(" Sends {} to `{}`.", signature(message), module.roles[message.receiver].name)
}

pub(super) fn receive(module: &Protocol, message: &MessageDef) -> String {
    format!(" Receives {} from `{}`.", signature(message), module.roles[message.sender].name)
}

pub(super) fn receive_any(peer: &RoleDef) -> String {
    format!(" Receives whichever label `{}` chose.", peer.name)
}

fn signature(message: &MessageDef) -> String {
    let types: Vec<_> = message.payload.iter().map(|payload| payload.text.as_str()).collect();
    if types.is_empty() {
        format!("`{}`", message.label)
    } else {
        format!("`{}({})`", message.label, types.join(", "))
    }
}

/// A link that works within the role's module.
fn link(state: &StateDef) -> String {
    let name = state.name.to_string();
    let name = name.trim_start_matches("r#");
    format!("[`{name}`](struct@self::{name})")
}

fn list<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let names: Vec<_> = names.map(|name| format!("`{name}`")).collect();
    if names.is_empty() { "no role".into() } else { names.join(", ") }
}
