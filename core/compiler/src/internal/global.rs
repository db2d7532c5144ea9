//! A global type in the whole language of `global!`, for printing and drawing.

use std::fmt;

use partita_syntax::parse::Family;
use partita_term::{Equations, GlobalHead, Graph, Interner, Label, NodeId, Notation, RoleId, Step};

use crate::global::GlobalType;

/// A minimal global type. Unlike a [`GlobalType`], it may have families and choices between
/// receivers. It prints as the items of a `global!`.
#[derive(Clone)]
pub struct GlobalDef {
    /// The minimised type, kept for its names and equations. It may use buffered features that the
    /// methods of `GlobalType` do not support, so it must stay private.
    minimal: GlobalType,
    /// The graph of `minimal`, changed so that a choice between receivers has one branch for each
    /// message. The label of such a branch is an index into `routed`.
    graph: Graph<GlobalHead>,
    routed: Vec<Step>,
    /// For each role, its size if it is a family.
    families: Vec<Option<Family>>,
}

/// One node of a [`GlobalDef`]. Other nodes are referred to by their index in the result of
/// [`GlobalDef::nodes`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum GlobalDefNode {
    /// Nothing follows.
    End,
    /// One role chooses a message and sends it.
    Choice {
        /// The name of the role that chooses and sends. A family is written `w[all]`.
        sender: String,
        /// The messages that the sender chooses from, sorted by receiver and label.
        branches: Vec<GlobalBranch>,
    },
    /// The independent conversations that are joined by `||`.
    Parallel(Vec<usize>),
}

/// One branch of a [`GlobalDefNode::Choice`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GlobalBranch {
    /// The name of the role that receives the message. A family is written `w[all]`.
    pub receiver: String,
    /// The label with its payload, as in `add(String)`, or `_` for the fallback branch.
    pub message: String,
    /// The index of the node that follows this message.
    pub next: usize,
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

    /// The nodes of this global type's graph, the root first.
    pub fn nodes(&self) -> Vec<GlobalDefNode> {
        let ids = Interner::from_iter(self.graph.reachable([self.minimal.term.root]));
        let position = |id: NodeId| ids.get_index_of(&id).expect("a successor is reachable");
        let node = |&id: &NodeId| {
            let branch = |&(label, next): &(Label, NodeId)| {
                let step = self.step(id, label);
                let receiver = self.peer(step.receiver);
                GlobalBranch { receiver, message: self.spell(step), next: position(next) }
            };
            let node = &self.graph[id];
            match node.head {
                GlobalHead::End | GlobalHead::Unknown => GlobalDefNode::End,
                GlobalHead::Parallel => {
                    GlobalDefNode::Parallel(node.successors().map(position).collect())
                }
                GlobalHead::Comm(sender, _) | GlobalHead::Route(sender) => GlobalDefNode::Choice {
                    sender: self.peer(sender),
                    branches: node.branches.iter().map(branch).collect(),
                },
            }
        };
        ids.iter().map(node).collect()
    }

    fn step(&self, node: NodeId, label: Label) -> Step {
        self.graph[node].head.step(label).unwrap_or_else(|| self.routed[label.0 as usize])
    }

    fn peer(&self, role: RoleId) -> String {
        let selector = if self.families[role.index()].is_some() { "[all]" } else { "" };
        self.minimal.names.role(role).to_owned() + selector
    }

    fn arrow(&self, sender: RoleId, receiver: RoleId) -> String {
        format!("{} -> {}: ", self.peer(sender), self.peer(receiver))
    }

    /// The message as text: its label followed by its payload, as in `add(String)`.
    fn spell(&self, step: Step) -> String {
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
        self.minimal.suggested_name(node)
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
