//! A global type in the whole language of `global!`, for printing and drawing.

use std::fmt;

use partita_syntax::parse::Family;
use partita_term::{Equations, GlobalHead, Graph, Label, NodeId, Notation, RoleId, Step};

use crate::global::GlobalType;

/// A minimal global type. Unlike a [`GlobalType`], it may have families and choices between
/// receivers. It prints as the items of a `global!`.
#[derive(Clone)]
pub struct GlobalDef {
    /// The minimised type, kept for its names and equations. It may use buffered features that the
    /// methods of `GlobalType` do not support, so it must not leave this crate.
    pub(crate) minimal: GlobalType,
    /// The graph of `minimal`, changed so that a choice between receivers has one branch for each
    /// message. The label of such a branch is an index into `routed`.
    pub(crate) graph: Graph<GlobalHead>,
    routed: Vec<Step>,
    /// For each role, its size if it is a family.
    families: Vec<Option<Family>>,
}

impl GlobalDef {
    pub(crate) fn new(minimal: GlobalType, families: Vec<Option<Family>>) -> Self {
        let nested = &minimal.term.graph;
        let (mut graph, mut routed) = (nested.clone(), Vec::new());
        for id in nested.ids().filter(|&id| matches!(nested[id].head, GlobalHead::Route(_))) {
            graph[id].branches.clear();
            for communication in nested[id].successors().map(|below| &nested[below]) {
                for &(label, next) in &communication.branches {
                    graph[id].branches.push((Label(routed.len() as u32), next));
                    routed
                        .push(communication.head.step(label).expect("each receiver has a message"));
                }
            }
        }
        Self { minimal, graph, routed, families }
    }

    pub(crate) fn of_calculus(global: GlobalType) -> Self {
        let no_families = vec![None; global.term.role_count];
        Self::new(global, no_families)
    }

    pub(crate) fn step(&self, node: NodeId, label: Label) -> Step {
        self.graph[node].head.step(label).unwrap_or_else(|| self.routed[label.0 as usize])
    }

    pub(crate) fn peer(&self, role: RoleId) -> String {
        let selector = if self.families[role.index()].is_some() { "[all]" } else { "" };
        self.minimal.names.role(role).to_owned() + selector
    }

    fn arrow(&self, sender: RoleId, receiver: RoleId) -> String {
        format!("{} -> {}: ", self.peer(sender), self.peer(receiver))
    }

    /// The message as text: its label followed by its payload, as in `add(String)`.
    pub(crate) fn spell(&self, step: Step) -> String {
        self.minimal.names.label(step.label).to_owned() + self.minimal.names.payload(step)
    }
}

impl Notation for GlobalDef {
    type Head = GlobalHead;

    fn graph(&self) -> &Graph<GlobalHead> {
        &self.graph
    }

    fn head(&self, node: NodeId) -> Option<String> {
        match self.graph[node].head {
            GlobalHead::Comm(sender, receiver) => Some(self.arrow(sender, receiver)),
            GlobalHead::Route(_) => Some(String::new()),
            GlobalHead::End | GlobalHead::Parallel | GlobalHead::Unknown => None,
        }
    }

    fn message(&self, node: NodeId, label: Label) -> String {
        let step = self.step(node, label);
        if matches!(self.graph[node].head, GlobalHead::Route(_)) {
            self.arrow(step.sender, step.receiver) + &self.spell(step)
        } else {
            self.spell(step)
        }
    }

    fn suggested_name(&self, node: NodeId) -> Option<&str> {
        self.minimal.equations.get(&node).map(String::as_str)
    }
}

impl fmt::Display for GlobalDef {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        for (name, family) in self.minimal.names.roles.iter().zip(&self.families) {
            text.extend(family.as_ref().map(|family| format!("role {name}[{}];\n", family.size)));
        }
        Equations::default().write(&mut text, self, self.minimal.term.root, "G");
        f.write_str(text.trim_end())
    }
}

impl fmt::Debug for GlobalDef {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
