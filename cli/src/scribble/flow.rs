//! Scribble's control flow: from any point in a protocol to the next message or choice.
//!
//! A point is a statement within a call. Two calls are the same if they have the same roles and
//! arguments and return to the same point, so tail recursion gives finitely many, even when it
//! permutes the roles.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::rc::Rc;

use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use super::syntax::{Document, Form, Name, Signature, Statement};
use crate::report::Report;
use crate::source::Source;

/// Counts each statement that is passed, and each role and argument of a `do`.
const MOST_STEPS: usize = 100_000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Point {
    call: usize,
    pub statement: usize,
}

#[derive(PartialEq, Eq, Hash)]
struct Call {
    protocol: usize,
    /// Each indexes the roles of the protocol that is being imported.
    roles: Vec<usize>,
    arguments: Vec<Signature>,
    returns_to: Option<Point>,
}

pub struct Flow<'a> {
    pub source: &'a Rc<Source>,
    pub document: &'a Document,
    /// By protocol; equal for those that can call each other.
    component: Vec<usize>,
    calls: IndexSet<Call>,
    steps: usize,
    /// For a message or a choice, the first `rec` or protocol found to begin with it.
    pub names: HashMap<Point, &'a str>,
}

impl<'a> Flow<'a> {
    pub fn new(source: &'a Rc<Source>, document: &'a Document) -> Self {
        let mut graph = DiGraph::<(), ()>::new();
        let nodes: Vec<_> = document.protocols.iter().map(|_| graph.add_node(())).collect();
        for (&caller, protocol) in nodes.iter().zip(document.protocols.values()) {
            for statement in &document.statements[protocol.statements.clone()] {
                if let Form::Do { protocol, .. } = &statement.form
                    && let Some(callee) =
                        document.protocols.get_index_of(document.local(&protocol.text))
                {
                    graph.add_edge(caller, nodes[callee], ());
                }
            }
        }
        let mut component = vec![0; nodes.len()];
        for (number, members) in kosaraju_scc(&graph).into_iter().enumerate() {
            members.into_iter().for_each(|member| component[member.index()] = number);
        }
        Self {
            source,
            document,
            component,
            calls: IndexSet::new(),
            steps: 0,
            names: HashMap::new(),
        }
    }

    /// Begins a protocol afresh. `None`, here and below, is the end of that protocol.
    pub fn start(&mut self, protocol: usize) -> Result<Option<Point>, Report> {
        (self.calls, self.names, self.steps) = (IndexSet::new(), HashMap::new(), 0);
        let roles = (0..self.document.protocols[protocol].roles.len()).collect();
        let first = self.enter(Call { protocol, roles, arguments: Vec::new(), returns_to: None });
        self.settle(first)
    }

    pub fn statement(&self, point: Point) -> &'a Statement {
        &self.document.statements[point.statement]
    }

    /// The role that stands at this point for one of the statement's.
    pub fn role(&self, point: Point, role: usize) -> usize {
        self.calls[point.call].roles[role]
    }

    /// The first message or choice of a block of the statement at `point`, or else after it.
    pub fn first_in(
        &mut self,
        point: Point,
        block: Option<usize>,
    ) -> Result<Option<Point>, Report> {
        self.settle(self.within(point, block))
    }

    fn within(&self, point: Point, block: Option<usize>) -> Option<Point> {
        let statement = block.or(self.statement(point).next);
        statement
            .map(|statement| Point { statement, ..point })
            .or(self.calls[point.call].returns_to)
    }

    fn enter(&mut self, call: Call) -> Option<Point> {
        let (statements, returns_to) =
            (&self.document.protocols[call.protocol].statements, call.returns_to);
        let call = self.calls.insert_full(call).0;
        statements.clone().next().map(|statement| Point { call, statement }).or(returns_to)
    }

    /// Follows `rec`, `continue` and `do`.
    fn settle(&mut self, mut next: Option<Point>) -> Result<Option<Point>, Report> {
        let (mut passed, mut name) = (HashSet::new(), None);
        while let Some(point) = next {
            let statement = self.statement(point);
            self.spend(1, &statement.range)?;
            if !passed.insert(point) {
                return Err(
                    self.error("this loop can repeat without any message", &statement.range)
                );
            }
            next = match &statement.form {
                Form::Message { .. } | Form::Choice { .. } => {
                    if let Some(name) = name {
                        self.names.entry(point).or_insert(name);
                    }
                    break;
                }
                Form::Rec { name: rec, body } => {
                    name = name.or(body.and(Some(&rec.text)));
                    self.within(point, *body)
                }
                &Form::Continue(rec) if statement.next == self.document.statements[rec].next => {
                    Some(Point { statement: rec, ..point })
                }
                Form::Continue(_) => return Err(self.not_last(statement)),
                Form::Do { protocol, arguments, roles } => {
                    self.spend(roles.len() + arguments.len(), &statement.range)?;
                    name = name.or(Some(self.document.local(&protocol.text)));
                    self.call(point, protocol, arguments, roles)?
                }
            };
        }
        Ok(next)
    }

    fn call(
        &mut self,
        point: Point,
        name: &Name,
        arguments: &[Signature],
        roles: &[usize],
    ) -> Result<Option<Point>, Report> {
        let statement = self.statement(point);
        let Some((protocol, _, callee)) =
            self.document.protocols.get_full(self.document.local(&name.text))
        else {
            return Err(
                self.error(format!("this file has no protocol `{}`", name.text), &name.range)
            );
        };
        for (what, declared, given) in [
            ("roles", callee.roles.len(), roles.len()),
            ("parameters", callee.parameters.len(), arguments.len()),
        ] {
            if declared != given {
                let error = self.error(
                    format!(
                        "wrong number of {what}: `{}` has {declared}, and is given {given}",
                        name.text
                    ),
                    &statement.range,
                );
                return Err(error.at(self.source.at(callee.name.range.clone()), "declared here"));
            }
        }
        if statement.next.is_some()
            && self.component[protocol] == self.component[self.calls[point.call].protocol]
        {
            return Err(self.not_last(statement));
        }
        let call = Call {
            protocol,
            roles: roles.iter().map(|&role| self.role(point, role)).collect(),
            arguments: arguments
                .iter()
                .map(|argument| self.signature(point, argument))
                .collect::<Result<_, _>>()?,
            returns_to: self.within(point, None),
        };
        Ok(self.enter(call))
    }

    /// With the arguments of the call in the place of its parameters.
    pub fn signature(&self, point: Point, written: &Signature) -> Result<Signature, Report> {
        let call = &self.calls[point.call];
        let parameters = &self.document.protocols[call.protocol].parameters;
        let argument = |name: &str| {
            Some(&call.arguments[parameters.iter().position(|parameter| parameter.text == name)?])
        };
        let Some(payload) = &written.payload else {
            return Ok(argument(&written.label).unwrap_or(written).clone());
        };
        let payload_type = |name: &String| match argument(name) {
            None => Ok(name.clone()),
            Some(Signature { label, payload: None }) => Ok(label.clone()),
            Some(_) => Err(self.error(
                format!("`{name}` is used as a type here, but is given a message"),
                &self.statement(point).range,
            )),
        };
        let payload = payload.iter().map(payload_type).collect::<Result<_, _>>()?;
        Ok(Signature { label: written.label.clone(), payload: Some(payload) })
    }

    fn spend(&mut self, steps: usize, range: &Range<usize>) -> Result<(), Report> {
        self.steps += steps;
        if self.steps <= MOST_STEPS {
            return Ok(());
        }
        let error =
            self.error(format!("the protocol takes more than {MOST_STEPS} steps to expand"), range);
        Err(error.note("a protocol is written out anew for each order of its roles, and each thing that follows its `do`"))
    }

    fn not_last(&self, statement: &Statement) -> Report {
        let mut error = self
            .error("recursion that is not in tail position cannot be imported", &statement.range);
        if let Some(next) = statement.next {
            error = error.at(
                self.source.at(self.document.statements[next].range.clone()),
                "this would still follow it",
            );
        }
        error
            .note("a Partita protocol has finitely many states, so it cannot count how often it must come back")
            .help("move what follows into the branches that do not recur")
    }

    pub fn error(&self, message: impl Into<String>, range: &Range<usize>) -> Report {
        Report::error(message).at(self.source.at(range.clone()), "")
    }
}
