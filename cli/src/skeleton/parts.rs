//! Rewrites a role's calls and endings as ordinary states and options, which the skeleton lays out as
//! it does any others.
//!
//! A call becomes an option that leads to a new state, which stands for the part's `Start`. That has
//! an option for each ending, where a `todo!()` asks the user to play the part.

use partita_core::internal::{
    Action, CallDef, Peer, Protocol, RoleDef, Selector, StateDef, StateKind, Transition,
};

use super::code::todo;
use super::generics::GenericsText;
use crate::wording::list;

/// A role without calls or named endings, and the code for what has taken their place.
pub struct RoleWithoutParts {
    pub role: RoleDef,
    /// An option that was added has the number `usize::MAX` less its position here.
    steps: Vec<AddedStep>,
    /// The type of each state.
    pub types: Vec<String>,
}

pub struct AddedStep {
    /// What the user must decide, to take this option rather than another.
    pub question: String,
    /// The expression for the next state, with `$` for the variable that holds the present one.
    pub code: String,
}

impl RoleWithoutParts {
    pub fn new(protocol: &Protocol, role: &RoleDef, generics: &GenericsText) -> Self {
        let module = format!("{}::{}", protocol.name, role.ident);
        let type_of = |state: &StateDef| {
            let is_ending = protocol.is_part() && state.kind == StateKind::End;
            format!("{module}::{}{}", state.name, if is_ending { "" } else { &generics.arguments })
        };
        let types = role.states.iter().map(type_of).collect();
        let mut rewritten = Self { role: role.clone(), steps: Vec::new(), types };
        let end =
            role.states.iter().position(|state| state.name == "End").expect("every role has one");
        for (number, state) in role.states.iter().enumerate() {
            if state.kind == StateKind::End && number != end {
                rewritten.add_option(number, end, String::new(), "$.resume()".to_owned());
            }
            for call in &state.calls {
                rewritten.add_call(
                    protocol,
                    number,
                    call,
                    &format!("{module}::{}{}", call.caller, generics.arguments),
                    end,
                );
            }
        }
        rewritten
    }

    pub fn step(&self, option: &Transition) -> Option<&AddedStep> {
        self.steps.get(usize::MAX - option.number)
    }

    fn add_call(
        &mut self,
        protocol: &Protocol,
        from: usize,
        call: &CallDef,
        caller: &str,
        end: usize,
    ) {
        let (used, start) = (&protocol.uses()[call.used], self.role.states.len());
        let (name, share) =
            (&used.name, format!("{}::{}", used.path.to_string().replace(' ', ""), call.share));
        let state = StateDef {
            name: call.caller.clone(),
            transitions: Vec::new(),
            ..self.role.states[end].clone()
        };
        self.role.states.push(state);
        self.types.push(format!(
            "{share}::Start<{}>",
            list(used.arguments.iter().map(|it| &*it.text).chain([caller]))
        ));

        let index = if call.picks {
            todo(&format!("the index of the member for {name}"))
        } else {
            String::new()
        };
        let option = self.add_option(
            from,
            start,
            format!("whether to begin {name}"),
            format!("$.{}({index})", call.method),
        );
        if call.is_incoming {
            option.action = Action::Gone(Peer::new(call.peers[0].role, Selector::Plain));
            option.variant = call.variant.clone();
        }
        for (ending, type_name, next) in &call.endings {
            let played =
                todo(&format!("play {} from s, as far as its ending {ending}", call.share));
            let code = format!("{share}::{type_name}::<{caller}>::resume({played})");
            self.add_option(start, *next, format!("whether {name} ends with {ending}"), code);
        }
        if call.endings.is_empty() {
            self.add_option(
                start,
                end,
                String::new(),
                todo(&format!("play {} from s, for ever", call.share)),
            );
        }
    }

    /// Like a `timeout`, the option is the role's own choice, and cannot fail.
    fn add_option(
        &mut self,
        from: usize,
        next: usize,
        question: String,
        code: String,
    ) -> &mut Transition {
        let option =
            Transition::unnamed(&self.role, usize::MAX - self.steps.len(), Action::Timeout);
        self.steps.push(AddedStep { question, code });
        let options = &mut self.role.states[from].transitions;
        options.push(Transition { next, ..option });
        options.last_mut().expect("it was just added")
    }
}
