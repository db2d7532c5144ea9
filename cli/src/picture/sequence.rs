//! One run of a protocol, as a sequence diagram.

use std::collections::HashMap;

use indexmap::IndexSet;
use partita_core::internal::{Protocol, StateDef, StateKind};
use partita_core::{Claim, Communication, Session, Witness};

use super::{legend, marked};
use crate::machine::signature;
use crate::wording::abridged_list;

/// Of a longer trace or cycle, a counterexample shows so many messages from each end.
const SHOWN_AT_EACH_END: usize = 50;

pub struct Sequence {
    pub(super) caption: Vec<String>,
    pub(super) columns: Vec<String>,
    pub(super) rows: Vec<Row>,
}

/// A `usize` indexes [`Sequence::columns`].
pub(super) enum Row {
    Message(usize, usize, String),
    Note(usize, String),
    /// A note that stands out.
    Fault(usize, String),
    Banner(String),
    BeginLoop(String),
    EndLoop,
}

impl Sequence {
    /// A run in which every choice, and every order of independent messages, is random.
    pub fn sample(
        name: &str,
        module: &Protocol,
        session: &Session,
        seed: u64,
        most_steps: usize,
    ) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut run = Run::new(module);
        let mut transitions = session.transitions();
        while !transitions.is_empty() && run.rows.len() < most_steps {
            // Not `usize`, whose values for a seed depend on the machine.
            let (communication, after) =
                &transitions[random.u64(..transitions.len() as u64) as usize];
            run.step(communication, true);
            transitions = after.transitions();
        }
        if transitions.is_empty() {
            for role in 0..module.roles.len() {
                if let Some(waiting) = run.waiting(role) {
                    let column = run.column(role);
                    run.rows.push(Row::Note(column, waiting));
                }
            }
        } else {
            run.rows.push(Row::Banner("and so on".to_owned()));
        }
        run.finish(format!("A run of {name}, from seed {seed}"))
    }

    pub fn counterexample(message: &str, module: &Protocol, witness: &Witness) -> Self {
        let mut run = Run::new(module);
        let has_two_paths = witness.claim == Claim::Uninformed;
        if has_two_paths {
            run.rows.push(Row::Banner("one way".to_owned()));
        }
        run.steps(&witness.trace);
        if !witness.cycle.is_empty() {
            run.rows.push(Row::BeginLoop("for ever".to_owned()));
            run.steps(&witness.cycle);
            run.rows.push(Row::EndLoop);
        }
        if let Some(&role) = run.roles.get(witness.role.as_str()) {
            if matches!(witness.claim, Claim::Locked) {
                run.note_those_waited_for(role);
            }
            let waiting = run.waiting(role);
            let fault = match (witness.claim, waiting) {
                (Claim::Locked, Some(waiting)) => format!("for ever {waiting}"),
                (Claim::Starves, Some(waiting)) => format!("all that time {waiting}"),
                (Claim::Departs, waiting) => format!(
                    "departs from the global type: {}",
                    waiting.as_deref().unwrap_or("has ended")
                ),
                (Claim::LeftOut, Some(waiting)) => {
                    format!("left out by the global type, but {waiting}")
                }
                (Claim::Bypassed, _) => "is passed over on this path".to_owned(),
                (Claim::Uninformed, _) => "cannot tell this way from the other".to_owned(),
                _ => "cannot go on".to_owned(),
            };
            let column = run.column(role);
            run.rows.push(Row::Fault(column, fault.clone()));
            if has_two_paths {
                run.rows.push(Row::Banner("the other way, from the start again".to_owned()));
                run.steps(&witness.other_trace);
                run.rows.push(Row::Fault(column, fault));
            }
        }
        run.finish(message.replace('`', ""))
    }
}

/// Follows the roles' machines along the messages, to say in the end where each one stands.
struct Run<'a> {
    module: &'a Protocol,
    roles: HashMap<&'a str, usize>,
    /// By role; `None` once it has been given a message that its machine does not have.
    states: Vec<Option<usize>>,
    columns: IndexSet<usize>,
    rows: Vec<Row>,
}

impl<'a> Run<'a> {
    fn new(module: &'a Protocol) -> Self {
        let roles =
            module.roles.iter().enumerate().map(|(index, role)| (role.name.as_str(), index));
        let states = vec![Some(0); module.roles.len()];
        Self { module, roles: roles.collect(), states, columns: IndexSet::new(), rows: Vec::new() }
    }

    fn column(&mut self, role: usize) -> usize {
        self.columns.insert_full(role).0
    }

    fn steps(&mut self, steps: &[Communication]) {
        let hidden = SHOWN_AT_EACH_END..steps.len().saturating_sub(SHOWN_AT_EACH_END);
        for (index, step) in steps.iter().enumerate() {
            if index == hidden.start && !hidden.is_empty() {
                self.rows.push(Row::Banner(format!("messages not shown: {}", hidden.len())));
            }
            self.step(step, !hidden.contains(&index));
        }
    }

    fn step(&mut self, step: &Communication, is_shown: bool) {
        let role = |name: &String| self.roles.get(name.as_str()).copied();
        let (Some(sender), Some(receiver)) = (role(&step.sender), role(&step.receiver)) else {
            return;
        };
        let messages = &self.module.messages;
        let wanted = (sender, receiver, &step.label);
        let message = messages
            .binary_search_by_key(&wanted, |message| {
                (message.sender, message.receiver, &message.label)
            })
            .ok();
        for role in [sender, receiver] {
            let offered = self.states[role]
                .map_or(&[][..], |state| &self.module.roles[role].states[state].transitions);
            self.states[role] = offered
                .iter()
                .find(|branch| Some(branch.message()) == message)
                .map(|branch| branch.next);
        }
        if is_shown {
            let text =
                message.map_or_else(|| step.label.clone(), |message| signature(&messages[message]));
            let row = Row::Message(self.column(sender), self.column(receiver), text);
            self.rows.push(row);
        }
    }

    fn state(&self, role: usize) -> Option<&'a StateDef> {
        Some(&self.module.roles[role].states[self.states[role]?])
    }

    fn peer(&self, role: usize) -> Option<usize> {
        match self.state(role)?.kind {
            StateKind::Send { peer } | StateKind::Receive { peer } => Some(peer),
            StateKind::End | StateKind::Unknown | StateKind::General => None,
        }
    }

    fn waiting(&self, role: usize) -> Option<String> {
        let branches = &self.state(role)?.transitions;
        let (verb, preposition, peer) = match self.state(role)?.kind {
            StateKind::Send { peer } => ("send", "to", peer),
            StateKind::Receive { peer } => ("receive", "from", peer),
            StateKind::End | StateKind::Unknown | StateKind::General => return None,
        };
        let labels = abridged_list(
            branches.iter().map(|branch| &self.module.messages[branch.message()].label),
        );
        let labels = if branches.len() > 1 { format!("one of {labels}") } else { labels };
        Some(format!("waits to {verb} {labels} {preposition} {}", self.module.roles[peer].name))
    }

    /// Says what the peer of a role is doing, and that one's peer, and so on.
    fn note_those_waited_for(&mut self, role: usize) {
        let mut chain = IndexSet::from([role]);
        while let Some(peer) = self.peer(chain[chain.len() - 1])
            && chain.len() < SHOWN_AT_EACH_END
            && chain.insert(peer)
        {}
        for peer in chain.into_iter().skip(1).rev() {
            let has_ended = self.state(peer).is_some_and(|state| state.kind == StateKind::End);
            if let Some(doing) =
                self.waiting(peer).or_else(|| has_ended.then(|| "has ended".to_owned()))
            {
                let column = self.column(peer);
                self.rows.push(Row::Note(column, doing));
            }
        }
    }

    fn finish(self, title: String) -> Sequence {
        let roles = self.columns.iter().map(|&role| &self.module.roles[role]);
        Sequence {
            caption: [title].into_iter().chain(legend(self.module)).collect(),
            columns: roles.map(|role| marked(&role.name, role.ignored)).collect(),
            rows: self.rows,
        }
    }
}
