//! Writes the method calls, such as `s.send_pay(…)`, by which a skeleton moves from one state to
//! the next.

use partita_core::internal::{Action, Peer, Protocol, RoleDef, Selector, StateDef, Transition};
use proc_macro2::Ident;

use super::code::{Style, Value, todo};
use crate::names::{Names, snake_case};
use crate::notation::named_values;
use crate::wording::{applied, list};

/// Writes the method calls for one role. In these methods, a `state: &str` parameter is the name of
/// the variable that holds the role's state in the generated code.
#[derive(Clone, Copy)]
pub struct Calls<'a> {
    pub protocol: &'a Protocol,
    pub role: &'a RoleDef,
    pub style: Style,
}

/// The options of a state that the role chooses by itself, namely sends and `timeout`, in the order
/// of the generated `if … else` chain. The last option is the `else` case. Sends to `[waiting]`
/// (family members that await an answer) come first, since there may be no such member.
pub fn own_options(state: &StateDef) -> Vec<&Transition> {
    let mut options: Vec<_> =
        state.transitions.iter().filter(|it| !it.action.is_incoming()).collect();
    options
        .sort_by_key(|option| (waiting_family(option).is_none(), option.action == Action::Timeout));
    options
}

/// Whether the role may have to stay in `state` and keep waiting for a message. This happens if the
/// state can receive, and its only other options are sends to `[waiting]` (family members that
/// await an answer), since there may be no such member.
pub fn may_keep_waiting(state: &StateDef) -> bool {
    let last = own_options(state).pop();
    state.incoming().next().is_some() && last.is_some_and(|last| waiting_family(last).is_some())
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
    /// [`own_options`]. For a send to a waiting family member, the condition also picks the member
    /// and binds it to `index`.
    pub fn condition(&self, at: &StateDef, option: &Transition, state: &str) -> String {
        let Action::Send(to, message) = option.action else {
            return todo("whether to time out");
        };
        let question = format!("whether to send {}", self.protocol.messages[message].label);
        if let Some(family) = waiting_family(option) {
            let question = todo(&format!("{question} to this {}", self.name(to)));
            return format!(
                "let Some(index) = {}.find(|_index| {question})",
                self.waiting(at, family, state)
            );
        }
        let has_one_receiver =
            own_options(at).iter().all(|it| it.action.peer().is_none_or(|peer| peer == to));
        todo(&if has_one_receiver { question } else { format!("{question} to {}", self.name(to)) })
    }

    /// The statement to put before `option` when it is taken unconditionally, with no
    /// [`Self::condition`]. For a send to a waiting family member, the statement binds `index`. For
    /// any other option it is empty.
    pub fn preparation(&self, at: &StateDef, option: &Transition, state: &str) -> String {
        waiting_family(option).map_or_else(String::new, |family| {
            let members = self.waiting(at, family, state);
            format!("let index = {members}.next().expect(\"a member is waiting\");\n")
        })
    }

    /// The call that lists the members of a family that wait for an answer.
    fn waiting(&self, at: &StateDef, family: usize, state: &str) -> String {
        if at.transitions.iter().filter_map(waiting_family).all(|other| other == family) {
            return format!("{state}.waiting()");
        }
        format!("{state}.waiting_in_{}()", self.protocol.roles[family].name)
    }

    /// The code that performs `option` and evaluates to the next state. A receiving option must be
    /// the only option of its state. If it receives values, a `let` that binds them is appended to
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
            Action::Send(to, message) | Action::Try(to, message) => {
                let index = match to.selector {
                    Selector::Any => Some(todo(&format!("the index of a {}", self.name(to)))),
                    Selector::Waiting => Some("index".to_owned()),
                    Selector::All | Selector::Same | Selector::Plain => None,
                };
                let values = named_values(&self.protocol.messages[message], option);
                let values = values.iter().map(|value| todo(&self.naming(value, "for", to)));
                Value::Fallible(call(list(index.into_iter().chain(values))))
            }
            Action::Timeout => Value::Call(format!("{state}.{}()", option.method)),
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
