//! Lists every typing of a session, as the paper's algorithm does.
//!
//! A candidate type is built goal by goal, where a goal is a state of the session that needs a
//! type. Each is closed with `end` (the paper's A-End, after A-Weak), closed by going back to an
//! earlier node with the same state (A-Cycle), or expanded by a communication (A-Comm). The checker
//! then takes the place of the paper's side conditions. Candidates are tried in order of their
//! number of communications, so each is reached after finitely many others.

use std::sync::Arc;

use partita_term::budget::{Budget, Meter, cost};
use partita_term::{GlobalHead, Graph, Node, NodeId, Set, State, Step};

use super::{CheckError, Typing, Undecided};
use crate::global::GlobalType;
use crate::session::Session;

/// An iterator over every global type of a session, returned by [`Session::typings`].
pub struct Typings {
    session: Session,
    budget: Budget,
    /// The minimal typings that are still to be returned, in reverse order. `None` before the first
    /// call.
    minimal: Option<Vec<Typing>>,
    seen: Set<Graph<GlobalHead>>,
    /// The number of communications in the candidate types being tried; `None` once iteration ends.
    size: Option<usize>,
    /// Whether some candidate type was cut off by the size limit while the session could still go
    /// on. If so, the next size is worth trying.
    larger_ones_exist: bool,
    /// Describes the next candidate type to build. For each state that needs a type, it holds the
    /// index of the chosen rule and the number of rules that apply. Combinations are enumerated
    /// like the digits of an odometer.
    choices: Vec<(usize, usize)>,
}

impl Session {
    /// Every global type of the session, each once and with its least ignored set: first those of
    /// [`minimal_typings`](Self::minimal_typings), then the rest by size.
    ///
    /// There are often infinitely many, and each comes after finitely many others. Each call of
    /// `next` has the whole budget; after an `Err` the iterator ends.
    pub fn typings(&self, budget: Budget) -> Typings {
        Typings {
            session: self.clone(),
            budget,
            minimal: None,
            seen: Set::default(),
            size: Some(0),
            larger_ones_exist: false,
            choices: Vec::new(),
        }
    }
}

impl Iterator for Typings {
    type Item = Result<Typing, Undecided>;

    fn next(&mut self) -> Option<Self::Item> {
        self.size?;
        let found = self.find_next();
        if found.is_err() {
            self.size = None;
        }
        found.transpose()
    }
}

impl Typings {
    fn find_next(&mut self) -> Result<Option<Typing>, Undecided> {
        if self.minimal.is_none() {
            self.minimal =
                Some(self.session.minimal_typings(self.budget)?.into_iter().rev().collect());
        }
        if let Some(typing) = self.minimal.as_mut().and_then(Vec::pop) {
            self.seen.insert(typing.global_type.term.graph.clone());
            return Ok(Some(typing));
        }
        let meter = &mut self.session.meter(self.budget);
        while let Some(size) = self.size {
            let (graph, root) = self.candidate(size, meter)?;
            self.turn_odometer(size);
            if graph.len() != size + 1 {
                continue;
            }
            meter.visits(cost::FINISH_TYPE_NODE * graph.len())?;
            let global_type =
                GlobalType::new(Arc::clone(&self.session.program.names), graph, root, []);
            match global_type.check(&self.session, self.budget) {
                Ok(ignored) if self.seen.insert(global_type.term.graph.clone()) => {
                    return Ok(Some(Typing { global_type, ignored }));
                }
                Err(CheckError::Undecided(undecided)) => return Err(undecided),
                _ => {}
            }
        }
        Ok(None)
    }

    /// Builds the candidate global type that `choices` describes, with at most `size`
    /// communications. Where `choices` has no entry yet, the first rule that applies is used.
    fn candidate(
        &mut self,
        size: usize,
        meter: &mut Meter,
    ) -> Result<(Graph<GlobalHead>, NodeId), Undecided> {
        let processes = self.session.graph();
        let (mut graph, mut root) = (Graph::new(), NodeId::END);
        let mut expanded: Vec<(NodeId, State)> = Vec::new();
        let mut goals: Vec<(Option<(NodeId, usize)>, State)> =
            vec![(None, self.session.state.clone())];
        let mut done = 0;
        while let Some((parent, state)) = goals.pop() {
            meter.state()?;
            let cycles: Vec<_> = expanded
                .iter()
                .filter(|(_, earlier)| *earlier == state)
                .map(|(id, _)| *id)
                .collect();
            let mut enabled = processes.enabled(&state);
            if expanded.len() == size {
                self.larger_ones_exist |= !enabled.is_empty();
                enabled.clear();
            }
            if done == self.choices.len() {
                self.choices.push((0, enabled.len() + cycles.len() + 1));
            }
            let choice = self.choices[done].0;
            done += 1;
            let id = if let Some(&(sender, receiver)) = enabled.get(choice) {
                let branches =
                    processes.choices(&state, sender).map(|label| (label, NodeId::END)).collect();
                let id = graph.add(Node { head: GlobalHead::Comm(sender, receiver), branches });
                for (index, label) in graph[id].labels().enumerate() {
                    goals.push((
                        Some((id, index)),
                        processes.after(&state, &[Step { sender, receiver, label }]),
                    ));
                }
                expanded.push((id, state));
                id
            } else {
                cycles.get(choice - enabled.len()).copied().unwrap_or(NodeId::END)
            };
            match parent {
                Some((parent, index)) => graph[parent].branches[index].1 = id,
                None => root = id,
            }
        }
        Ok((graph, root))
    }

    /// Advances `choices` to the next candidate type, or to the next size after the last candidate.
    fn turn_odometer(&mut self, size: usize) {
        while let Some((choice, count)) = self.choices.pop() {
            if choice + 1 < count {
                return self.choices.push((choice + 1, count));
            }
        }
        self.size = std::mem::take(&mut self.larger_ones_exist).then_some(size + 1);
    }
}
