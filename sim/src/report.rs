//! Which options the runs have taken, and which they left out.

use std::fmt;

use partita_runtime::__private::buffered::{Action, Selector, Transition};
use partita_runtime::__private::simulation::Names;

/// What a simulation without a failure has covered. It prints as a list of the options that no run took.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// How many runs there were.
    pub runs: u64,
    /// The options that no run took, of all the protocols that were connected.
    pub untaken: Vec<UntakenOption>,
}

/// One option of one state.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UntakenOption {
    /// The name of the protocol's module.
    pub protocol: &'static str,
    /// The role or family.
    pub role: &'static str,
    /// The name of the state's type.
    pub state: &'static str,
    /// The option as a protocol writes it, without its payload: `worker[any busy]?done as idle`.
    pub option: String,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} simulated {} passed",
            self.runs,
            if self.runs == 1 { "run" } else { "runs" }
        )?;
        f.write_str(if self.untaken.is_empty() {
            ", and every option was taken"
        } else {
            ", but none took:"
        })?;
        self.untaken.iter().try_for_each(|option| write!(f, "\n  {option}"))
    }
}

impl fmt::Display for UntakenOption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` in {}::{}::{}", self.option, self.protocol, self.role, self.state)
    }
}

/// For each protocol that has been connected, whether each transition of each role has been taken.
#[derive(Default)]
pub(crate) struct Coverage(Vec<(&'static Names, Vec<Vec<bool>>)>);

impl Coverage {
    /// The number by which [`Self::mark`] knows a protocol.
    pub(crate) fn number_of(&mut self, names: &'static Names) -> usize {
        self.0.iter().position(|(known, _)| std::ptr::eq(*known, names)).unwrap_or_else(|| {
            let roles = names.tables.roles.iter();
            self.0.push((names, roles.map(|role| vec![false; role.transitions.len()]).collect()));
            self.0.len() - 1
        })
    }

    pub(crate) fn mark(&mut self, protocol: usize, role: usize, transition: usize) {
        let (names, taken) = &mut self.0[protocol];
        if std::mem::replace(&mut taken[role][transition], true) {
            return;
        }
        // An option that begins a call stands twice: in the state that offers the call, and in the
        // call's own first state. A role takes only one of the two.
        let transitions = names.tables.roles[role].transitions;
        let this = transitions[transition];
        for (other, taken) in transitions.iter().zip(&mut taken[role]) {
            *taken |= other.action == this.action
                && (other.entry == Some(this.from) || this.entry == Some(other.from));
        }
    }

    pub(crate) fn report(&self, runs: u64) -> Report {
        let mut untaken = Vec::new();
        for (names, roles) in &self.0 {
            for (number, (role, taken)) in names.tables.roles.iter().zip(roles).enumerate() {
                for (transition, _) in
                    role.transitions.iter().zip(taken).filter(|(_, taken)| !**taken)
                {
                    untaken.push(UntakenOption {
                        protocol: names.protocol,
                        role: role.name,
                        state: names.state(number, transition.from),
                        option: spell(names, transition),
                    });
                }
            }
        }
        Report { runs, untaken }
    }
}

fn spell(names: &Names, transition: &Transition) -> String {
    let Some(peer) = names.tables.peer_in(transition.action) else { return "timeout".to_owned() };
    let name = names.tables.roles[peer].name;
    let among =
        Vec::from_iter(transition.among.iter().map(|&it| names.status(peer, it))).join(" | ");
    let selected = |selector| {
        let word = match selector {
            Selector::Only => return name.to_owned(),
            Selector::All => "all",
            Selector::Any => "any",
            Selector::Same => "same",
            Selector::Waiting => "waiting",
        };
        format!("{name}[{word}{}{among}]", if among.is_empty() { "" } else { " " })
    };
    let label = |message: usize| names.tables.messages[message].label;
    let option = match transition.action {
        Action::Send(message, selector) => format!("{}!{}", selected(selector), label(message)),
        Action::Try(message, selector) => format!("try {}!{}", selected(selector), label(message)),
        Action::Receive(message, selector) => format!("{}?{}", selected(selector), label(message)),
        Action::Mixed(_) => format!("{}?_", selected(Selector::All)),
        Action::Gone(_, selector) => format!("gone {}", selected(selector)),
        Action::No(_) => format!("no {name}[{among}]"),
        Action::Timeout => unreachable!("it has no peer"),
    };
    match transition.becomes {
        Some(status) => format!("{option} as {}", names.status(peer, status)),
        None => option,
    }
}
