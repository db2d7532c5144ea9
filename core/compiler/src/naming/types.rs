//! The names of the structs and enums in one role's module.
//!
//! They share one namespace, and are given out in order of precedence: the fixed names such as
//! `Start`, then the user's equations, then the enums of those (`NameBranch`), and last the names
//! made up from what a state does (`RecvYesOrNo`). A clash among the first three kinds is an error.
//! A made-up name gives way, and gets a number.

use partita_syntax::diagnostic::{Code, Diagnostic, Report};
use partita_syntax::idents::{can_name_an_item, from_user, generated, upper_camel};
use partita_syntax::parse::Name;
use partita_term::{Map, Set};
use proc_macro2::{Ident, Span, TokenStream};

use super::machine::Machine;
use super::methods::variant;
use crate::internal::{ChoiceEnum, StatusEnum};
use crate::resolve::Naming;

/// The items that `#[handle]` adds to each role's module.
const HANDLE_ITEMS: [&str; 3] = ["Handle", "HandleState", "HandleMessage"];

pub(super) struct TypeNames<'m, 'a> {
    machine: &'m Machine<'a>,
    status_enums: &'m [StatusEnum],
    taken: Set<String>,
    /// For each generated name that has clashed, the last numeric suffix given to it.
    last_number: Map<String, usize>,
    /// For each state, the equations that name it, the preferred name first.
    equations: Vec<Vec<Naming<'a>>>,
    /// For each state, the names of its receive enum: `NameBranch` for each equation `Name`.
    enums: Vec<Vec<Ident>>,
    /// Each state that is a named ending, with its type's name.
    endings: Vec<(usize, Ident)>,
}

impl<'m, 'a> TypeNames<'m, 'a> {
    /// Reserves every state and enum name that comes from one of the user's equations.
    pub fn new(
        machine: &'m Machine<'a>,
        status_enums: &'m [StatusEnum],
        errors: &mut Report,
    ) -> Self {
        let mut names = Self {
            machine,
            status_enums,
            taken: ["Start", "End"].map(str::to_owned).into_iter().collect(),
            last_number: Map::default(),
            equations: vec![Vec::new(); machine.len()],
            enums: vec![Vec::new(); machine.len()],
            endings: Vec::new(),
        };
        names.taken.extend(status_enums.iter().map(|it| it.name.to_string()));
        if machine.input.header.attributes.part {
            names.claim_for_endings(errors);
        }
        for &naming in &machine.input.processes.equations[machine.role.index()] {
            names.claim_for_state(naming, errors);
        }
        for state in 0..machine.len() {
            if !names.equations[state].is_empty() && machine.has_enum(state) {
                names.claim_for_enum(state, errors);
            }
        }
        names
    }

    fn claim_for_endings(&mut self, errors: &mut Report) {
        self.taken.insert("Caller".to_owned());
        for state in 0..self.machine.len() {
            let Some(ending) = self.machine.named_ending(state) else { continue };
            let wanted = ending_type(&ending.text);
            if self.taken.contains(&wanted) {
                let message = format!(
                    "the ending `{}` would collide with another type called `{wanted}`",
                    ending.text
                );
                let error = Diagnostic::new(Code::NameCollision, ending.span(), message);
                errors.add_once(|| error.help("rename the ending"), ending);
            }
            let name = self.fresh(wanted, ending.span());
            self.endings.push((state, name));
        }
    }

    fn claim_for_state(&mut self, naming: Naming<'a>, errors: &mut Report) {
        let Some(state) = self.machine.state_of(naming.node) else { return };
        let name = naming.name.text.as_str();
        let fixed_meaning = match name {
            "End" if self.machine.is_end(state) => return,
            _ if self.endings.iter().any(|it| it.0 == state && it.1 == name) => return,
            _ if self.endings.iter().any(|it| it.1 == name) => "the type of an ending",
            "Caller" if self.machine.input.header.attributes.part => "which `#[part]` generates",
            "Start" if state == 0 => return self.equations[0].push(naming),
            "End" => "the generated name of that role's last state",
            "Start" => "the generated name of that role's first state",
            _ if self.machine.input.header.attributes.handle && HANDLE_ITEMS.contains(&name) => {
                "which `#[handle]` generates"
            }
            _ if self.status_enums.iter().any(|it| it.name == name) => "the enum of the statuses",
            _ => {
                if can_name_an_item(name) && self.taken.insert(name.to_owned()) {
                    self.equations[state].push(naming);
                }
                return;
            }
        };
        if !naming.only_as_alias {
            let role = self.machine.input.scope.names.role(self.machine.role);
            let message = format!(
                "the equation `{name}` would collide with `{role}::{name}`, {fixed_meaning}"
            );
            let error = Diagnostic::new(Code::NameCollision, naming.name.span(), message);
            errors.add_once(|| error.help("rename the equation"), naming.name);
        }
    }

    fn claim_for_enum(&mut self, state: usize, errors: &mut Report) {
        for &Naming { name: equation, .. } in &self.equations[state] {
            let name = format!("{}Branch", equation.text);
            if self.taken.insert(name.clone()) {
                self.enums[state].push(generated(&name, equation.span()));
            } else {
                let what = format!("the enum that `{}::recv` returns", equation.text);
                self.report_clash(&name, &what, equation, errors);
            }
        }
    }

    /// Reports that the user's equation `name` collides with a generated enum. `what` describes
    /// that enum, which is named after the equation `owner`.
    fn report_clash(&self, name: &str, what: &str, owner: &Name, errors: &mut Report) {
        let Some(other) = self.machine.input.scope.equation(name) else { return };
        let error = || {
            let message = format!("the equation `{name}` would collide with {what}");
            Diagnostic::new(Code::NameCollision, other.name.span(), message)
                .related(owner.span(), format!("this state's enum is called `{name}`"))
                .help("rename one of the two equations")
        };
        errors.add_once(error, &other.name);
    }

    /// The equation that gives a state its main name.
    fn owner(&self, state: usize) -> Option<&'a Name> {
        self.equations[state].first().filter(|best| !best.only_as_alias).map(|best| best.name)
    }

    /// A state's name and its aliases. `describe` makes up a name if no equation gives one.
    pub fn of_state(
        &mut self,
        state: usize,
        describe: impl FnOnce() -> String,
    ) -> (Ident, Vec<Ident>) {
        let (equations, span) = (&self.equations[state], self.machine.place(state).first);
        let mut names: Vec<_> = equations
            .iter()
            .map(|naming| from_user(&naming.name.text, naming.name.span()))
            .collect();
        if state == 0 && !equations.iter().any(|naming| naming.name.text == "Start") {
            names.push(generated("Start", span));
        }
        let name = if self.machine.is_end(state) {
            generated("End", span)
        } else if let Some((_, name)) = self.endings.iter().find(|it| it.0 == state) {
            name.clone()
        } else if self.owner(state).is_some() {
            names.remove(0)
        } else {
            self.fresh(describe(), span)
        };
        (name, names)
    }

    /// The name and aliases of the enum that receiving returns in `state`. `describe` makes up a
    /// name if no equation gives one.
    pub fn of_enum(&mut self, state: usize, describe: impl FnOnce() -> String) -> ChoiceEnum {
        let mut aliases = std::mem::take(&mut self.enums[state]);
        let name = if self.owner(state).is_some() && !aliases.is_empty() {
            aliases.remove(0)
        } else {
            self.fresh(describe(), self.machine.place(state).first)
        };
        ChoiceEnum { name, aliases }
    }

    /// Names the enum that says what one family member sent, in a `_` branch. The name is the
    /// state's name followed by `qualifier` and `Answer`, such as `VoteAnswer`.
    pub fn of_answers(
        &mut self,
        state: usize,
        state_name: &Ident,
        qualifier: &str,
        errors: &mut Report,
    ) -> Ident {
        let wanted =
            format!("{}{qualifier}Answer", state_name.to_string().trim_start_matches("r#"));
        if let Some(owner) = self.owner(state).filter(|_| self.taken.contains(&wanted)) {
            let what = format!("the enum of the answers in the `_` branch of `{}`", owner.text);
            self.report_clash(&wanted, &what, owner, errors);
        }
        self.fresh(wanted, state_name.span())
    }

    /// The doc comments of the equations that name a state.
    pub fn docs(&self, state: usize) -> Vec<TokenStream> {
        let mut docs = Vec::new();
        for naming in self.equations[state].iter().filter(|naming| !naming.only_as_alias) {
            if let Some(equation) = self.machine.input.scope.equation(&naming.name.text) {
                docs.extend_from_slice(&equation.docs);
            }
        }
        docs
    }

    /// Reserves and returns an unused type name: `wanted`, or else `wanted2`, `wanted3` and so on.
    pub fn fresh(&mut self, wanted: String, span: Span) -> Ident {
        let mut name = wanted.clone();
        while !self.taken.insert(name.clone()) {
            let number = self.last_number.entry(wanted.clone()).or_insert(1);
            *number += 1;
            name = format!("{wanted}{number}");
        }
        generated(&name, span)
    }
}

/// The name of an ending's type, and of the associated type that says where it leads.
pub(super) fn ending_type(ending: &str) -> String {
    variant(upper_camel(ending))
}
