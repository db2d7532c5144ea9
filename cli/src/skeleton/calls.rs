//! Writes the method calls, such as `s.send_pay(…)`, by which a skeleton moves from one state to
//! the next.

use partita_core::internal::{Action, Peer, Protocol, RoleDef, Selector, StateDef, Transition};
use proc_macro2::Ident;

use super::code::{Style, Value, todo};
use super::parts::RoleWithoutParts;
use crate::names::{Names, snake_case};
use crate::notation::named_values;
use crate::wording::{applied, list};

/// Writes the method calls for one role. In these methods, a `state: &str` parameter is the name of
/// the variable that holds the role's state in the generated code.
#[derive(Clone, Copy)]
pub struct Calls<'a> {
    pub protocol: &'a Protocol,
    pub role: &'a RoleDef,
    pub parts: &'a RoleWithoutParts,
    pub style: Style,
}

/// The options of a state that need code of their own. Receives that share a variant count as one.
pub fn options(state: &StateDef) -> Vec<&Transition> {
    let is_merged = |it: &Transition| it.merged_into.is_some() && it.action.is_incoming();
    state.transitions.iter().filter(|it| !is_merged(it)).collect()
}

/// The options of a state that the role chooses by itself, namely sends and `timeout`, in the order
/// of the generated `if … else` chain. The last option is the `else` case. Sends that look for a
/// member come first, since there may be none.
pub fn own_options(state: &StateDef) -> Vec<&Transition> {
    let mut options: Vec<_> =
        state.transitions.iter().filter(|it| !it.action.is_incoming()).collect();
    options.sort_by_key(|option| (!looks_for_a_member(option), option.action == Action::Timeout));
    options
}

/// Whether the role may take none of its own options in `state`, and keep waiting there. This
/// happens if the state has something to wait for, and each of those options looks for a member.
pub fn may_keep_waiting(state: &StateDef) -> bool {
    let can_wait = state.incoming().next().is_some() || state.has_try();
    can_wait && own_options(state).pop().is_some_and(looks_for_a_member)
}

/// Whether `state` has a `try`, and no option that the role can take whenever it likes.
pub fn waits_for_room(state: &StateDef) -> bool {
    state.has_try() && own_options(state).iter().all(|it| matches!(it.action, Action::Try(..)))
}

/// Whether `option` sends to a member that must be waiting, have a certain status, or have room.
fn looks_for_a_member(option: &Transition) -> bool {
    match option.action {
        Action::Try(to, _) => to.selector.picks(),
        Action::Send(to, _) if to.selector == Selector::Any => !to.among.is_empty(),
        _ => waiting_family(option).is_some(),
    }
}

/// Whether `option` finds its member with `any_with_room`.
pub fn asks_for_room(option: &Transition) -> bool {
    matches!(option.action, Action::Try(to, _) if to.selector == Selector::Any && to.among.is_empty())
}

/// If `transition` sends to `family[waiting]`, a member that awaits an answer, returns the family's
/// role index.
fn waiting_family(transition: &Transition) -> Option<usize> {
    let peer = transition.action.peer()?;
    (peer.selector == Selector::Waiting).then_some(peer.role.index())
}

impl Calls<'_> {
    /// The path of a state or an enum of this role.
    pub fn path(&self, item: &Ident) -> String {
        format!("{}::{}::{item}", self.protocol.name, self.role.ident)
    }

    /// The condition of the generated `if` that decides whether to take `option`, one of
    /// [`own_options`]. For a send that looks for a member, the condition also picks one and
    /// binds it to `index`.
    pub fn condition(&self, at: &StateDef, option: &Transition, state: &str) -> String {
        let (Action::Send(to, message) | Action::Try(to, message)) = option.action else {
            return todo(
                self.parts.step(option).map_or("whether to time out", |step| &step.question),
            );
        };
        let question = format!("whether to send {}", self.protocol.messages[message].label);
        if looks_for_a_member(option) {
            let question = todo(&format!("{question} to this {}", self.name(to)));
            let (members, pick) = (
                self.members(at, option, state),
                if asks_for_room(option) { "filter" } else { "find" },
            );
            return format!("let Some(index) = {members}.{pick}(|_index| {question})");
        }
        let has_one_receiver =
            own_options(at).iter().all(|it| it.action.peer().is_none_or(|peer| peer == to));
        todo(&if has_one_receiver { question } else { format!("{question} to {}", self.name(to)) })
    }

    /// The statement to put before `option` when it is taken unconditionally, with no
    /// [`Self::condition`]. For a send that looks for a member, the statement binds `index`. For
    /// any other option it is empty.
    pub fn preparation(&self, at: &StateDef, option: &Transition, state: &str) -> String {
        if !looks_for_a_member(option) {
            return String::new();
        }
        let members = self.members(at, option, state);
        format!("let index = {members}.next().expect(\"there is such a member\");\n")
    }

    /// The call that gives the members that `option` can send to.
    fn members(&self, at: &StateDef, option: &Transition, state: &str) -> String {
        let to = option.action.peer().expect("a send has a receiver");
        if let Some(family) = waiting_family(option) {
            if at.transitions.iter().filter_map(waiting_family).all(|other| other == family) {
                return format!("{state}.waiting()");
            }
            return format!("{state}.waiting_in_{}()", self.name(to));
        }
        if asks_for_room(option) {
            let found = at.with_room.iter().find(|(family, _)| *family == to.role);
            return format!(
                "{state}.{}()",
                found.expect("each family of a `try` has the method").1
            );
        }
        let statuses = self.role.status_enums.iter().find(|it| it.family == to.role);
        let statuses = statuses.expect("a role that selects by status has the enum");
        let selected = statuses.variants.iter().filter(|(_, status)| to.among.contains(*status));
        let each = selected.map(|(variant, _)| {
            format!("{state}.{}({}::{variant})", statuses.members_method, self.path(&statuses.name))
        });
        each.reduce(|all, more| format!("{all}.chain({more})")).unwrap_or_default()
    }

    /// The arguments of the method that sends `option`.
    pub fn arguments(&self, option: &Transition) -> String {
        let to = option.action.peer().expect("a send has a receiver");
        let index = match to.selector {
            _ if looks_for_a_member(option) => Some("index".to_owned()),
            Selector::Any => Some(todo(&format!("the index of a {}", self.name(to)))),
            _ => None,
        };
        let values = named_values(&self.protocol.messages[option.message()], option);
        list(index.into_iter().chain(values.iter().map(|it| todo(&self.naming(it, "for", to)))))
    }

    /// The code that performs `option` and evaluates to the next state, or for a `try` to a `Tried`.
    /// A receiving option must be the only option of its state.
    /// If it receives values, a `let` that binds them is appended to
    /// `statements`.
    pub fn take(
        &self,
        at: &StateDef,
        option: &Transition,
        state: &str,
        statements: &mut String,
    ) -> Value {
        let call = |arguments: String| {
            format!("{state}.{}({arguments}){}", option.method, self.style.wait())
        };
        match option.action {
            Action::Send(..) => Value::Fallible(call(self.arguments(option))),
            Action::Try(..) => {
                Value::Fallible(format!("{state}.{}({})", option.method, self.arguments(option)))
            }
            Action::Timeout => Value::Call(match self.parts.step(option) {
                Some(step) => step.code.replace('$', state),
                None => format!("{state}.{}()", option.method),
            }),
            Action::Receive(from, _)
            | Action::Mixed(from)
            | Action::Gone(from)
            | Action::No(from) => {
                let pattern = self.pattern(at, option);
                if pattern == "s" {
                    return Value::Fallible(call(String::new()));
                }
                let statement = format!("let {pattern} = {}?;", call(String::new()));
                statements.extend([&self.naming(&statement, "// from", from), "\n"]);
                Value::current()
            }
        }
    }

    /// The expression to `match` on in a state with several options, at least one of which
    /// receives. If the role can also send or time out, the expression waits only for a limited
    /// time, and its value is a `Raced`.
    pub fn receive(&self, at: &StateDef, state: &str) -> String {
        let duration = todo("how long to wait");
        match self.style {
            _ if own_options(at).is_empty() => format!("{state}.recv(){}?", self.style.wait()),
            // `ready` has done the waiting.
            Style::Blocking if waits_for_room(at) => {
                format!("{state}.recv_timeout(std::time::Duration::ZERO)?")
            }
            Style::Async if waits_for_room(at) => {
                format!("{state}.recv_or(std::future::ready(())).await?")
            }
            Style::Blocking => format!("{state}.recv_timeout({duration})?"),
            Style::Async => format!("{state}.recv_or(tokio::time::sleep({duration})).await?"),
        }
    }

    /// The pattern that destructures the result of receiving `option`. It binds the next state to
    /// `s`.
    pub fn pattern(&self, at: &StateDef, option: &Transition) -> String {
        let mut bindings = self.bindings(option);
        bindings.push("s".to_owned());
        match &at.choice {
            Some(choice) => {
                applied(&format!("{}::{}", self.path(&choice.name), option.variant), bindings)
            }
            None if bindings.len() == 1 => bindings.concat(),
            None => format!("({})", list(bindings)),
        }
    }

    /// Variable names for the values that receiving `option` returns, apart from the next state.
    /// Each name starts with `_`, since the skeleton does not use the variable yet.
    fn bindings(&self, option: &Transition) -> Vec<String> {
        let picks_a_member = option.action.peer().is_some_and(|it| it.selector == Selector::Any);
        let mut wanted = Vec::from_iter(picks_a_member.then(|| "index".to_owned()));
        match option.action {
            Action::Receive(_, message) => {
                let message = &self.protocol.messages[message];
                let (stem, count) = (snake_case(&message.label), message.payload.len());
                wanted.extend((0..count).map(|position| match option.value_names.get(position) {
                    Some(Some(name)) => snake_case(&name.to_string()),
                    _ if count == 1 => stem.clone(),
                    _ => format!("{stem}_{}", position + 1),
                }));
            }
            Action::Mixed(_) => wanted.push("answers".to_owned()),
            _ => {}
        }
        let mut names = Names::without(["s"]);
        wanted.iter().map(|name| names.fresh(&format!("_{name}"))).collect()
    }

    /// Appends `preposition` and the peer's name to `text`, as in "u32 for seller". The name is
    /// left out if the role has only one possible peer.
    fn naming(&self, text: &str, preposition: &str, peer: Peer) -> String {
        let has_one_peer = self.protocol.roles.len() <= 2 && self.role.family.is_none();
        if has_one_peer {
            text.to_owned()
        } else {
            format!("{text} {preposition} {}", self.name(peer))
        }
    }

    fn name(&self, peer: Peer) -> &str {
        &self.protocol.roles[peer.role.index()].name
    }
}
