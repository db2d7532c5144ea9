//! The paper's questions about a global type: its roles, their depth, and its projection.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use partita_term::budget::{Budget, Meter};
use partita_term::{Action, GlobalHead, Graph, LocalHead, Node, NodeId, RoleId, components};

use super::Undecided;
use crate::global::{GlobalGraph, GlobalType, Waiting, branch_label};
use crate::internal::GlobalDef;
use crate::session::Session;

/// How many communications a global type may take until a role has acted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Depth {
    /// At most this many communications, counting the role's own; 0 if the role is not in the type.
    Finite(usize),
    /// The role occurs in the type, but on some path it never acts.
    Infinite,
}

impl GlobalType {
    /// The roles that occur in the type; `prt(G)` in the paper.
    pub fn participants(&self) -> BTreeSet<String> {
        self.names.spell(self.term.roles())
    }

    /// The most communications that can happen up to and including the first one of `role`;
    /// `depth(G, p)` in the paper. Under `||`, only the role's own part is counted.
    pub fn depth(&self, role: &str) -> Depth {
        match self.names.find_role(role) {
            Some(role) if self.term.roles().contains(role) => self.term.depth(role),
            _ => Depth::Finite(0),
        }
    }

    /// Whether no role can be kept waiting for ever: at every node, each role that occurs later
    /// acts on every path from that node.
    pub fn is_bounded(&self) -> bool {
        // No budget is needed: the check takes polynomial time, and this caller is not a macro.
        self.term.unbounded(&mut Meter::unlimited()).is_ok_and(|found| found.is_empty())
    }
}

impl GlobalGraph {
    /// The most communications from the root up to and including the first one of `role`. It is
    /// computed backwards from the nodes where `role` acts. Nodes on a cycle in which the role
    /// never acts keep an infinite depth.
    fn depth(&self, role: RoleId) -> Depth {
        let graph = &self.graph;
        let waits = |id: NodeId| !graph[id].head.involves(role) && self.prt.at(id).contains(role);
        let at_once = |id: NodeId| {
            if graph[id].head.involves(role) { Depth::Finite(1) } else { Depth::Infinite }
        };
        let mut depths: Vec<_> = graph.ids().map(at_once).collect();
        for component in components(graph, graph.ids().filter(|&id| waits(id))) {
            let id = component[0];
            if graph.is_cyclic(&component) {
                continue;
            }
            let below = graph[id].successors().map(|next| depths[next.index()]);
            depths[id.index()] = match (graph[id].head, below.clone().min(), below.max()) {
                (GlobalHead::Parallel, Some(own_part), _) => own_part,
                (_, _, Some(Depth::Finite(deepest))) => Depth::Finite(deepest + 1),
                _ => Depth::Infinite,
            };
        }
        depths[self.root.index()]
    }
}

/// Why [`GlobalType::project`] gave no session.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProjectError {
    /// No session has the type: this role must act differently in branches it cannot tell apart.
    Uninformed(String),
    /// The budget ran out.
    Undecided(Undecided),
}

impl fmt::Display for ProjectError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Uninformed(role) => {
                write!(f, "`{role}` must act differently in branches it cannot tell apart")
            }
            Self::Undecided(undecided) => undecided.fmt(f),
        }
    }
}

impl std::error::Error for ProjectError {}

impl GlobalType {
    /// Derives a process for each role from this global type, and returns them as a session.
    pub fn project(&self, budget: Budget) -> Result<Session, ProjectError> {
        let named: Vec<_> =
            self.term.graph.ids().map(|id| self.equations.contains_key(&id)).collect();
        let meter = &mut budget.meter(self.term.role_count);
        let projection = self
            .term
            .project(Waiting::ForOnePeer, &named, meter)
            .map_err(|spent| ProjectError::Undecided(spent.into()))?;
        if let Some(conflict) = projection.conflicts.first() {
            return Err(ProjectError::Uninformed(self.names.role(conflict.role).to_owned()));
        }
        let (mut graph, mut equations) = (Graph::new(), Vec::new());
        for state in &projection.states[1..] {
            let head = match state.options[0].action {
                Action::Send(to, _) => LocalHead::Send(to.role),
                Action::Receive(from, _) => LocalHead::Receive(from.role),
                _ => {
                    unreachable!("a `GlobalType` is within the paper's calculus")
                }
            };
            let branches = state.options.iter().map(|it| (branch_label(it.action), it.next));
            let id = graph.add(Node { head, branches: branches.collect() });
            equations.extend(self.equations.get(&state.turns[0]).map(|name| (id, name.as_str())));
        }
        Ok(Session::new(Arc::clone(&self.names), &graph, &projection.start, equations).0)
    }
}

impl PartialEq for GlobalType {
    fn eq(&self, other: &Self) -> bool {
        // Equal types have the same node numbers once they are minimised. Roles and labels may be
        // numbered differently, so they are compared by name.
        let (ours, theirs) = (&self.term.graph, &other.term.graph);
        let same_node = |id| {
            let spelled = |global: &Self| -> Vec<_> {
                let node = &global.term.graph[id];
                let edge = |&(label, next)| {
                    (node.head.step(label).map(|step| global.names.communication(step)), next)
                };
                node.branches.iter().map(edge).collect()
            };
            spelled(self) == spelled(other)
        };
        ours.len() == theirs.len() && ours.ids().all(same_node)
    }
}

impl Eq for GlobalType {}

impl fmt::Display for GlobalType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&GlobalDef::of_calculus(self.clone()), f)
    }
}

impl fmt::Debug for GlobalType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
