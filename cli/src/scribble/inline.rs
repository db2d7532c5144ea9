//! Turns Scribble statements into a control-flow graph, a [`Flow`], by inlining each `do` (a call
//! of another protocol).
//!
//! A statement behaves differently in each *call* of its protocol, since the call fixes the roles,
//! the arguments and where to go on afterwards. So the flow has one step for each statement in each
//! call. Two calls that agree in all of that are the same call. A recursive `do` at the end of a
//! protocol therefore leads back to an earlier step, even if it swaps the roles on the way. Any
//! other recursion would need a stack, and is an error.

use indexmap::IndexSet;

use super::flow::{END, Flow, Point, Step};
use super::graph;
use super::message::{self, Argument, Transfer};
use super::syntax::{Form, Name, Program, Signature, Statement};
use crate::report::Report;

/// The most steps that one protocol may expand to; more is an error. Each statement counts once for
/// each call that inlines it, and so does each role and argument of a `do`.
const MAX_STEPS: usize = 100_000;

#[derive(PartialEq, Eq, Hash)]
struct Instance {
    protocol: usize,
    /// For each role of the called protocol, the role of the imported protocol that plays it.
    roles: Vec<usize>,
    arguments: Vec<Argument>,
    returns_to: Point,
}

/// Builds the control-flow graph of each protocol of a program, with every `do` inlined.
pub struct Inliner<'a> {
    program: &'a Program,
    /// For each protocol, the number of its recursion group. Mutually recursive protocols share a
    /// number.
    recursion_group: Vec<usize>,
    calls: IndexSet<Instance>,
    /// For each point of the flow, the indices of the call and the statement that it was made from.
    /// The entry for [`END`] is `None`.
    points: IndexSet<Option<(usize, usize)>>,
    steps_taken: usize,
}

impl<'a> Inliner<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut calls = Vec::new();
        for (caller, protocol) in program.protocols.iter().enumerate() {
            for statement in &program.statements[protocol.statements.clone()] {
                if let Form::Do { protocol: name, .. } = &statement.form
                    && let Ok(callee) = program.protocol_named(protocol.module, name)
                {
                    calls.push((caller, callee));
                }
            }
        }
        let mut recursion_group = Vec::from_iter(0..program.protocols.len());
        for group in graph::loops(calls) {
            group.iter().for_each(|&member| recursion_group[member] = group[0]);
        }
        Self {
            program,
            recursion_group,
            calls: IndexSet::new(),
            points: IndexSet::new(),
            steps_taken: 0,
        }
    }

    pub fn flow(&mut self, index: usize) -> Result<Flow<'a>, Report> {
        (self.calls, self.points, self.steps_taken) = (IndexSet::new(), IndexSet::from([None]), 0);
        let protocol = &self.program.protocols[index];
        let roles = (0..protocol.roles.len()).collect();
        let start =
            self.enter(Instance { protocol: index, roles, arguments: Vec::new(), returns_to: END });
        let mut steps = vec![(Step::End, &protocol.name.location)];
        while let Some(&Some((call, statement))) = self.points.get_index(steps.len()) {
            let statement = &self.program.statements[statement];
            steps.push((self.step(call, statement)?, &statement.location));
        }
        Flow::new(protocol, start, steps)
    }

    /// Registers `call` if it is new, and returns the point of its first statement.
    fn enter(&mut self, call: Instance) -> Point {
        let first = self.program.protocols[call.protocol].statements.clone().next();
        let call = self.calls.insert_full(call).0;
        self.point(call, first)
    }

    /// The flow point for `statement` as inlined by `call`. If `statement` is `None`, the called
    /// protocol has ended, and the result is the point that the call returns to.
    fn point(&mut self, call: usize, statement: Option<usize>) -> Point {
        match statement {
            Some(statement) => self.points.insert_full(Some((call, statement))).0,
            None => self.calls[call].returns_to,
        }
    }

    fn step(&mut self, call: usize, statement: &'a Statement) -> Result<Step<'a>, Report> {
        self.spend(1, statement)?;
        let next = statement.next;
        Ok(match &statement.form {
            Form::Message { signature, sender, receiver } => {
                let (label, payload) =
                    self.resolve(call, signature, statement)?.into_label_and_payload(self.program);
                let [sender, receiver] = [sender, receiver].map(|&it| self.calls[call].roles[it]);
                let message = Transfer { sender, receiver, label, payload };
                Step::Message { message, next: self.point(call, next) }
            }
            Form::Choice { chooser, branches } => Step::Choice {
                chooser: self.calls[call].roles[*chooser],
                branches: branches.iter().map(|first| self.point(call, first.or(next))).collect(),
            },
            Form::Block { name, body } => Step::Block {
                name: body.and(name.as_deref()),
                body: self.point(call, body.or(next)),
                after: self.point(call, next),
            },
            Form::Par(parts) => {
                Step::Par(parts.iter().map(|&part| self.point(call, Some(part))).collect())
            }
            &Form::Continue(rec) if next == self.program.statements[rec].next => {
                Step::Jump(self.point(call, Some(rec)))
            }
            Form::Continue(_) => return Err(self.not_in_tail_position(statement)),
            Form::Do { protocol, arguments, roles } => {
                self.spend(roles.len() + arguments.len(), statement)?;
                let callee = self.callee(call, statement, protocol, arguments, roles)?;
                let name = Some(self.program.protocols[callee.protocol].name.text.as_str());
                Step::Block { name, after: callee.returns_to, body: self.enter(callee) }
            }
        })
    }

    /// The call that a `do` statement makes, when it is itself run within the call `caller`.
    fn callee(
        &mut self,
        caller: usize,
        statement: &Statement,
        name: &Name,
        arguments: &[Signature],
        roles: &[usize],
    ) -> Result<Instance, Report> {
        let calling_protocol = self.calls[caller].protocol;
        let protocol =
            self.program.protocol_named(self.program.protocols[calling_protocol].module, name)?;
        let callee = &self.program.protocols[protocol];
        for (what, declared, given) in [
            ("roles", callee.roles.len(), roles.len()),
            ("parameters", callee.parameters.len(), arguments.len()),
        ] {
            if declared != given {
                let name = &name.text;
                return Err(Report::error(format!(
                    "wrong number of {what}: `{name}` has {declared}, and is given {given}"
                ))
                .at(statement.location.clone(), "")
                .at(callee.name.location.clone(), "declared here"));
            }
        }
        let is_recursive = self.recursion_group[protocol] == self.recursion_group[calling_protocol];
        if is_recursive && statement.next.is_some() {
            return Err(self.not_in_tail_position(statement));
        }
        let arguments = arguments.iter().map(|argument| self.resolve(caller, argument, statement));
        Ok(Instance {
            protocol,
            roles: roles.iter().map(|&role| self.calls[caller].roles[role]).collect(),
            arguments: arguments.collect::<Result<_, _>>()?,
            returns_to: self.point(caller, statement.next),
        })
    }

    fn resolve(
        &self,
        call: usize,
        written: &Signature,
        statement: &Statement,
    ) -> Result<Argument, Report> {
        let Instance { protocol, arguments, .. } = &self.calls[call];
        message::resolve(self.program, *protocol, arguments, written, &statement.location)
    }

    fn spend(&mut self, steps: usize, statement: &Statement) -> Result<(), Report> {
        self.steps_taken += steps;
        if self.steps_taken <= MAX_STEPS {
            return Ok(());
        }
        Err(Report::error(format!("the protocol takes more than {MAX_STEPS} steps to expand"))
            .at(statement.location.clone(), "")
            .note("a protocol is written out anew for each order of its roles, and each thing that follows its `do`"))
    }

    fn not_in_tail_position(&self, statement: &Statement) -> Report {
        let mut error = Report::error("recursion that is not in tail position cannot be imported")
            .at(statement.location.clone(), "");
        if let Some(next) = statement.next {
            error = error
                .at(self.program.statements[next].location.clone(), "this would still follow it");
        }
        error
            .note("a Partita protocol has finitely many states, so it cannot count how often it must come back")
            .help("move what follows into the branches that do not recur")
    }
}
