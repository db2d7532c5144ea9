//! How a picture names the roles and messages of a protocol.

use partita_core::Communication;
use partita_core::internal::{Action, Protocol, RoleDef, Transition};

use crate::notation::signature;
use crate::wording::abridged_list;

/// The mark that pictures put after the name of a role listed under `ignore`.
const IGNORED: &str = "*";
/// The mark that pictures put after the name of a role listed under `unreliable`.
const UNRELIABLE: &str = "†";
/// The mark that pictures put after a label listed under `droppable`.
const DROPPABLE: &str = "°";

#[derive(Clone, Copy)]
pub struct Namer<'a>(pub &'a Protocol);

impl Namer<'_> {
    /// The position of the role that a name belongs to. The name may be that of a family's member,
    /// as `worker[2]` is, or have a selector, as `worker[all]` has.
    pub fn role_of(self, name: &str) -> Option<usize> {
        let role = name.split('[').next().unwrap_or(name);
        self.0.roles.binary_search_by_key(&role, |role| &role.name).ok()
    }

    /// The position in [`Protocol::messages`] of a message that occurs in a run.
    pub fn message_of(self, step: &Communication) -> Option<usize> {
        let wanted = (self.role_of(&step.sender)?, self.role_of(&step.receiver)?, &step.label);
        self.0.messages.binary_search_by_key(&wanted, |it| (it.sender, it.receiver, &it.label)).ok()
    }

    /// The label of a message that occurs in a run, with its payload.
    pub fn signature(self, step: &Communication) -> String {
        let message = self.message_of(step);
        message.map_or_else(|| step.label.clone(), |message| signature(&self.0.messages[message]))
    }

    /// Returns `name`, followed by `*` if its role is ignored and by `†` if the role is unreliable.
    pub fn marked(self, name: &str) -> String {
        let role = self.role_of(name).map(|role| &self.0.roles[role]);
        let ignored = if role.is_some_and(|role| role.ignored) { IGNORED } else { "" };
        let unreliable = if role.is_some_and(|role| role.unreliable) { UNRELIABLE } else { "" };
        format!("{name}{ignored}{unreliable}")
    }

    /// A role's name as declared, with its size if it is a family (`worker[1..]`), and any `*` or
    /// `†` mark.
    pub fn declared(self, role: &RoleDef) -> String {
        let size = role.family.map_or_else(String::new, |family| format!("[{}]", family.size));
        self.marked(&format!("{}{size}", role.name))
    }

    /// The text on the arrow of one option of a state.
    pub fn option(self, transition: &Transition) -> String {
        let peer = |peer| self.marked(&self.0.spell_peer(peer));
        let message = |message: usize| {
            let message = &self.0.messages[message];
            signature(message) + if message.droppable { DROPPABLE } else { "" }
        };
        let option = match transition.action {
            Action::Send(to, sent) => format!("{} ! {}", peer(to), message(sent)),
            Action::Receive(from, got) => format!("{} ? {}", peer(from), message(got)),
            Action::Mixed(from) => format!("{} ? anything else", peer(from)),
            Action::Gone(gone) => format!("gone {}", peer(gone)),
            Action::Try(to, sent) => format!("try {} ! {}", peer(to), message(sent)),
            Action::No(among) => self.0.spell_no(among),
            Action::Timeout => "timeout".to_owned(),
        };
        let Some((peer, status)) = transition.action.peer().zip(transition.becomes) else {
            return option;
        };
        format!("{option} as {}", self.0.roles[peer.role.index()].statuses[status.0 as usize])
    }

    /// The caption lines that explain the marks that some role or label has.
    pub fn legend(self) -> impl Iterator<Item = String> {
        let line = |mark: &str, meaning: &str, has_mark: fn(&RoleDef) -> bool| {
            let roles = self.0.roles.iter().filter(|role| has_mark(role));
            let names = abridged_list(roles.map(|role| &role.name));
            (!names.is_empty()).then(|| format!("{mark} {meaning}: {names}"))
        };
        let ignored = line(IGNORED, "ignored, so may be left waiting", |role| role.ignored);
        let unreliable =
            line(UNRELIABLE, "unreliable, so may crash or be cut off", |role| role.unreliable);
        let droppable = self.0.messages.iter().any(|message| message.droppable);
        let droppable = droppable.then(|| format!("{DROPPABLE} droppable, so need not be read"));
        ignored.into_iter().chain(unreliable).chain(droppable)
    }
}
