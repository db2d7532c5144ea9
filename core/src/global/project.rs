//! Projection: from a global type to a process for each role.
//!
//! A role sees only its own messages, so it may not know which branch the others have taken. Its
//! state is therefore the set of its *turns*: the nodes where it may act next, given what it has
//! sent and received so far. This is the subset construction that makes an automaton deterministic,
//! with the messages of other roles as silent moves.
//!
//! In `a -> b: { x . b -> c: m, y . b -> c: n }`, `c` starts with two turns. Both receive from `b`,
//! so its process is `b?{ m, n }`. If two turns have different peers or directions, or send
//! different labels, the role cannot know what to do. That is a [`Conflict`], and no session has
//! the type.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use super::{GlobalGraph, GlobalType};
use crate::budget::{Budget, Meter, Undecided, cost};
use crate::session::{Session, State};
use crate::term::{GlobalHead, Graph, Label, LocalHead, Map, Node, NodeId, RoleId};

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
    /// The session that this type describes.
    pub fn project(&self, budget: Budget) -> Result<Session, ProjectError> {
        let named: Vec<_> =
            self.term.graph.ids().map(|id| self.equations.contains_key(&id)).collect();
        let projection = self
            .term
            .project(&named, &mut budget.meter(self.term.role_count))
            .map_err(ProjectError::Undecided)?;
        if let Some(conflict) = projection.conflicts.first() {
            return Err(ProjectError::Uninformed(self.names.role(conflict.role).to_owned()));
        }
        let name = |id: NodeId| {
            Some((id, self.equations.get(projection.origins[id.index()].turns.first()?)?.as_str()))
        };
        let equations = projection.graph.ids().filter_map(name);
        Ok(Session::new(Arc::clone(&self.names), &projection.graph, &projection.start, equations).0)
    }
}

pub(crate) struct Projection {
    /// No two roles share a node. A state with a conflict is [`LocalHead::Unknown`].
    pub graph: Graph<LocalHead>,
    pub start: State,
    /// For each node of `graph`, where in the global type it comes from.
    pub origins: Vec<Origin>,
    /// The first conflict of each role that has any.
    pub conflicts: Vec<Conflict>,
}

/// The part of the global type behind one state of a role.
#[derive(Default)]
pub(crate) struct Origin {
    /// The nodes where the role may act next, nearest first.
    pub turns: Vec<NodeId>,
    /// The nodes with an equation of their own that the other roles may pass through while this
    /// role waits. They are used to name its state.
    pub passed: Vec<NodeId>,
}

/// Two turns that a role cannot tell apart, each with a path to it from the root.
pub(crate) struct Conflict {
    pub role: RoleId,
    pub turns: [(Vec<(NodeId, Label)>, NodeId); 2],
}

impl GlobalGraph {
    /// `named` says for each node whether it has an equation, for [`Origin::passed`].
    pub fn project(&self, named: &[bool], meter: &mut Meter) -> Result<Projection, Undecided> {
        let mut projector = Projector {
            term: self,
            named,
            is_whole: self
                .graph
                .reachable([self.root])
                .iter()
                .all(|&id| self.graph[id].head != GlobalHead::Unknown),
            visited_by: vec![0; self.graph.len()],
            searches: 0,
            by_turns: Map::default(),
            by_starts: Map::default(),
            reached_by: vec![None],
            result: Projection {
                graph: Graph::new(),
                start: State::new(vec![NodeId::END; self.role_count]),
                origins: vec![Origin::default()],
                conflicts: Vec::new(),
            },
        };
        for role in (0..self.role_count as u32).map(RoleId) {
            projector.project_role(role, meter)?;
        }
        Ok(projector.result)
    }
}

struct Projector<'a> {
    term: &'a GlobalGraph,
    named: &'a [bool],
    /// Whether the type is free of errors. If not, any role might act in the broken part, so no
    /// search is cut short and no conflict is reported.
    is_whole: bool,
    /// For each node, the number of the last search that saw it. This saves clearing a set for
    /// every search.
    visited_by: Vec<usize>,
    searches: usize,
    /// The current role's states, by their sorted turns.
    by_turns: Map<Vec<NodeId>, NodeId>,
    /// The same states by the nodes that their search started from, which saves repeating a search.
    by_starts: Map<Vec<NodeId>, NodeId>,
    /// For each state, the state and label by which it was first reached.
    reached_by: Vec<Option<(NodeId, Label)>>,
    result: Projection,
}

impl Projector<'_> {
    fn project_role(&mut self, role: RoleId, meter: &mut Meter) -> Result<(), Undecided> {
        let global = &self.term.graph;
        (self.by_turns, self.by_starts) = Default::default();
        let mut next = self.result.graph.len();
        let start = self.state(role, vec![self.term.root], None, meter)?;
        self.result.start.set(role, start);
        while next < self.result.graph.len() {
            let id = NodeId(next as u32);
            next += 1;
            let turns = &self.result.origins[id.index()].turns;
            let first = &global[turns[0]];
            let GlobalHead::Comm(sender, receiver) = first.head else { continue };
            let differs = |&&turn: &&NodeId| {
                global[turn].head != first.head
                    || (sender == role && !global[turn].labels().eq(first.labels()))
            };
            if let Some(&other) = turns.iter().find(differs) {
                if self.is_whole
                    && self.result.conflicts.last().is_none_or(|last| last.role != role)
                {
                    let conflict = self.conflict(role, id, [turns[0], other]);
                    self.result.conflicts.push(conflict);
                    meter.visits(cost::PATH_NODE * global.len())?;
                }
                continue;
            }
            let mut starts: BTreeMap<Label, Vec<NodeId>> = BTreeMap::new();
            for &(label, after) in turns.iter().flat_map(|&turn| &global[turn].branches) {
                starts.entry(label).or_default().push(after);
            }
            let mut branches = Vec::new();
            for (label, starts) in starts {
                branches.push((label, self.state(role, starts, Some((id, label)), meter)?));
            }
            let head =
                if sender == role { LocalHead::Send(receiver) } else { LocalHead::Receive(sender) };
            self.result.graph[id] = Node { head, branches };
        }
        Ok(())
    }

    /// The state of `role` when the global type is at one of `starts` and the role does not know
    /// which. A new state is added as a blank, for `project_role` to fill in.
    fn state(
        &mut self,
        role: RoleId,
        starts: Vec<NodeId>,
        reached_by: Option<(NodeId, Label)>,
        meter: &mut Meter,
    ) -> Result<NodeId, Undecided> {
        meter.visits(cost::STATE_OVERHEAD + cost::SET_MEMBER * starts.len())?;
        if let Some(&known) = self.by_starts.get(&starts) {
            return Ok(known);
        }
        let origin = self.search(role, &starts, meter)?;
        let mut key = origin.turns.clone();
        key.sort_unstable();
        let id = if key.is_empty() {
            NodeId::END
        } else if let Some(&known) = self.by_turns.get(&key) {
            self.result.origins[known.index()].passed.extend(origin.passed);
            known
        } else {
            let id = self.result.graph.add(Node::leaf(LocalHead::Unknown));
            self.by_turns.insert(key, id);
            self.result.origins.push(origin);
            self.reached_by.push(reached_by);
            id
        };
        self.by_starts.insert(starts, id);
        Ok(id)
    }

    /// Follows the messages of other roles from `starts`, as far as the turns of `role`.
    fn search(
        &mut self,
        role: RoleId,
        starts: &[NodeId],
        meter: &mut Meter,
    ) -> Result<Origin, Undecided> {
        self.searches += 1;
        let mut origin = Origin::default();
        let mut queue = starts.to_vec();
        let mut done = 0;
        while done < queue.len() {
            let id = queue[done];
            done += 1;
            if std::mem::replace(&mut self.visited_by[id.index()], self.searches) == self.searches {
                continue;
            }
            let node = &self.term.graph[id];
            if node.head.involves(role) || matches!(node.head, GlobalHead::Unknown) {
                origin.turns.push(id);
            } else if !self.is_whole || self.term.prt.at(id).contains(role) {
                if self.named[id.index()] {
                    origin.passed.push(id);
                }
                node.branches.iter().for_each(|branch| queue.push(branch.1));
            }
        }
        meter.visits(done + cost::SET_MEMBER * origin.turns.len())?;
        Ok(origin)
    }

    /// Finds a path to each of two turns on which `role` sees the history that leads to `state`.
    fn conflict(&self, role: RoleId, state: NodeId, turns: [NodeId; 2]) -> Conflict {
        let global = &self.term.graph;
        let history: Vec<_> = std::iter::successors(self.reached_by[state.index()], |edge| {
            self.reached_by[edge.0.index()]
        })
        .collect();
        // Search only the paths on which the role sees that history. A node of this graph is a node
        // of the type, with the number of labels of the history that are still to come.
        let mut product: Graph<GlobalHead> = Graph::new();
        let mut pairs = crate::term::Interner::from_iter([
            (NodeId::END, usize::MAX),
            (self.term.root, history.len()),
        ]);
        while let Some(&(id, unseen)) = pairs.get_index(product.len()) {
            let mut branches = Vec::new();
            for &(label, next) in &global[id].branches {
                let unseen = match (global[id].head.involves(role), unseen.checked_sub(1)) {
                    (false, _) => unseen,
                    (true, Some(fewer)) if history[fewer].1 == label => fewer,
                    (true, _) => continue,
                };
                branches.push((label, NodeId(pairs.insert_full((next, unseen)).0 as u32)));
            }
            product.add(Node { head: global[id].head, branches });
        }
        let path_to = |turn| {
            let found = product.path(NodeId(1), |_| true, |at| pairs[at.index()] == (turn, 0));
            let edges = found.expect("a state's history leads to each of its turns").0;
            (edges.into_iter().map(|(at, label)| (pairs[at.index()].0, label)).collect(), turn)
        };
        Conflict { role, turns: turns.map(path_to) }
    }
}
