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
//!
//! On buffers a role can wait for whichever of several peers is first, so turns that all receive
//! never conflict there. Whether such a role can be misled is a further question, for `follow`.

use std::ops::Range;

use partita_term::budget::{Meter, OutOfBudget, cost};
use partita_term::{Action, GlobalHead, Label, Map, NodeId, Order, RoleId, State};

use super::{GlobalGraph, Move};

/// Whether a role may wait for messages from several peers in one state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Waiting {
    /// A role receives from a single peer in each state, as in the paper's calculus.
    ForOnePeer,
    /// A role may take whichever peer's message comes first, as in a buffered protocol.
    ForSeveralPeers,
}

pub(crate) struct Projection {
    /// The states of all roles. Each state belongs to one role, except the end state at index 0.
    pub states: Vec<ProjectedState>,
    /// For each role, the range of its states in `states`, in breadth-first order from its start.
    pub own_states: Vec<Range<usize>>,
    pub start: State,
    /// The first conflict found for each role that cannot know what to do.
    pub conflicts: Vec<Conflict>,
}

/// One state of a role's derived process, with the nodes of the global type that it came from.
#[derive(Default)]
pub(crate) struct ProjectedState {
    /// What the role can do here, sorted by action. Empty if the role cannot know what to do.
    pub options: Vec<ProjectedOption>,
    /// The nodes of the global type where the role may act next, nearest first. Empty for the
    /// intermediate state in which a member has sent to its own family and has yet to receive.
    pub turns: Vec<NodeId>,
    /// The named nodes of the global type that the other roles may pass through while this role
    /// waits. Their names are used to name this state.
    pub passed: Vec<NodeId>,
}

#[derive(Clone, Copy)]
pub(crate) struct ProjectedOption {
    pub action: Action,
    pub next: NodeId,
    /// The nearest node of the global type that gives rise to this option.
    pub source: NodeId,
}

/// Two nodes of a global type where a role must act differently, although it cannot tell which of
/// them the conversation is at. Each node comes with a path to it from the root.
pub(crate) struct Conflict {
    pub role: RoleId,
    pub turns: [(Vec<(NodeId, Label)>, NodeId); 2],
}

impl GlobalGraph {
    /// Derives the state machine of every role. `named` says for each node whether the user gave it
    /// a name, which is needed for [`ProjectedState::passed`].
    pub fn project(
        &self,
        waiting: Waiting,
        named: &[bool],
        meter: &mut Meter,
    ) -> Result<Projection, OutOfBudget> {
        let nodes = self.graph.reachable([self.root]);
        let mut projector = Projector {
            term: self,
            waiting,
            named,
            is_whole: nodes.iter().all(|&id| self.graph[id].head != GlobalHead::Unknown),
            visited_by: vec![0; self.graph.len()],
            searches: 0,
            by_turns: Map::default(),
            by_starts: Map::default(),
            reached_by: vec![None],
            result: Projection {
                states: vec![ProjectedState::default()],
                start: State::new(vec![NodeId::END; self.role_count]),
                own_states: Vec::new(),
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
    waiting: Waiting,
    named: &'a [bool],
    /// Whether the type is free of errors. If not, any role might act in the broken part, so no
    /// search is cut short and no conflict is reported.
    is_whole: bool,
    /// For each node, the number of the last search that visited it. This avoids clearing a visited
    /// set for every search.
    visited_by: Vec<usize>,
    searches: usize,
    /// The current role's states, keyed by the sorted list of nodes where the role may act next.
    by_turns: Map<Vec<NodeId>, NodeId>,
    /// A cache of the current role's states, keyed by the nodes from which `search` started, so
    /// that no search is repeated.
    by_starts: Map<Vec<NodeId>, NodeId>,
    /// For each state, the state and action by which it was first reached.
    reached_by: Vec<Option<(NodeId, Action)>>,
    result: Projection,
}

impl Projector<'_> {
    fn project_role(&mut self, role: RoleId, meter: &mut Meter) -> Result<(), OutOfBudget> {
        let term = self.term;
        (self.by_turns, self.by_starts) = Default::default();
        let first_state = self.result.states.len();
        let (mut next, mut moves) = (first_state, Vec::new());
        let start = self.state(role, vec![term.root], None, meter)?;
        self.result.start.set(role, start);
        while let Some(ProjectedState { turns, .. }) = self.result.states.get(next) {
            let id = NodeId(next as u32);
            next += 1;
            let Some(&first) = turns.first().filter(|&&first| term.is_turn(role, first)) else {
                continue;
            };
            if let Some(&other) = turns[1..].iter().find(|&&turn| !self.agree(role, first, turn)) {
                if self.is_whole
                    && self.result.conflicts.last().is_none_or(|last| last.role != role)
                {
                    let conflict = self.conflict(role, id, [first, other]);
                    self.result.conflicts.push(conflict);
                    meter.visits(cost::PATH_NODE * term.graph.len())?;
                }
                continue;
            }
            moves.clear();
            for &turn in turns {
                term.add_moves(role, turn, &mut moves);
            }
            self.add_options(role, id, &mut moves, meter)?;
        }
        self.result.own_states.push(first_state..next);
        Ok(())
    }

    /// Whether one state of `role` can serve for both nodes: the role sends the same messages at
    /// both, or receives at both (from the same peer, unless it may wait for several).
    fn agree(&self, role: RoleId, one: NodeId, other: NodeId) -> bool {
        let term = self.term;
        let sends = |turn: NodeId| {
            let mut sends: Vec<_> = term.moves(role, turn).iter().map(|it| it.action).collect();
            sends.dedup();
            sends
        };
        let heads = [one, other].map(|turn| term.graph[turn].head);
        match heads.map(|head| head.sender().map(|sender| sender == role)) {
            [Some(true), Some(true)] => sends(one) == sends(other),
            [Some(false), Some(false)] => {
                self.waiting == Waiting::ForSeveralPeers || heads[0] == heads[1]
            }
            _ => false,
        }
    }

    /// Gives the state `id` one option for each distinct action in `moves`. If several moves have
    /// the same action, the role cannot tell them apart, so the next state covers all their
    /// targets.
    fn add_options(
        &mut self,
        role: RoleId,
        id: NodeId,
        moves: &mut [Move],
        meter: &mut Meter,
    ) -> Result<(), OutOfBudget> {
        if moves.len() > 1 {
            moves.order_by(|it| it.action);
        }
        let mut options = Vec::new();
        for alike in moves.chunk_by(|one, other| one.action == other.action) {
            let Move { action, then, at: source, .. } = alike[0];
            let reached_by = Some((id, action));
            let next = if then.is_some() {
                let gather = |it: &Move| Some(Move { action: it.then?, then: None, ..*it });
                let mut gathers: Vec<_> = alike.iter().filter_map(gather).collect();
                let between = self.add_state(ProjectedState::default(), reached_by);
                self.add_options(role, between, &mut gathers, meter)?;
                between
            } else {
                self.state(role, alike.iter().map(|it| it.branch.1).collect(), reached_by, meter)?
            };
            options.push(ProjectedOption { action, next, source });
        }
        self.result.states[id.index()].options = options;
        Ok(())
    }

    /// The state of `role` when the global type is at one of `starts` and the role does not know
    /// which. A new state has no options yet: `project_role` adds them.
    fn state(
        &mut self,
        role: RoleId,
        starts: Vec<NodeId>,
        reached_by: Option<(NodeId, Action)>,
        meter: &mut Meter,
    ) -> Result<NodeId, OutOfBudget> {
        meter.visits(cost::STATE_OVERHEAD + cost::SET_MEMBER * starts.len())?;
        if let Some(&known) = self.by_starts.get(&starts) {
            return Ok(known);
        }
        let state = self.search(role, &starts, meter)?;
        let mut key = state.turns.clone();
        key.order();
        let id = if key.is_empty() {
            NodeId::END
        } else if let Some(&known) = self.by_turns.get(&key) {
            self.result.states[known.index()].passed.extend(state.passed);
            known
        } else {
            let id = self.add_state(state, reached_by);
            self.by_turns.insert(key, id);
            id
        };
        self.by_starts.insert(starts, id);
        Ok(id)
    }

    fn add_state(&mut self, state: ProjectedState, reached_by: Option<(NodeId, Action)>) -> NodeId {
        self.result.states.push(state);
        self.reached_by.push(reached_by);
        NodeId(self.result.states.len() as u32 - 1)
    }

    /// Finds the nodes where `role` may act next, by skipping other roles' messages from `starts`.
    fn search(
        &mut self,
        role: RoleId,
        starts: &[NodeId],
        meter: &mut Meter,
    ) -> Result<ProjectedState, OutOfBudget> {
        self.searches += 1;
        let mut state = ProjectedState::default();
        let mut queue = starts.to_vec();
        let mut done = 0;
        while done < queue.len() {
            let id = queue[done];
            done += 1;
            if std::mem::replace(&mut self.visited_by[id.index()], self.searches) == self.searches {
                continue;
            }
            let node = &self.term.graph[id];
            if self.term.is_turn(role, id) || matches!(node.head, GlobalHead::Unknown) {
                state.turns.push(id);
            } else if !self.is_whole || self.term.prt.at(id).contains(role) {
                if self.named[id.index()] {
                    state.passed.push(id);
                }
                node.branches.iter().for_each(|branch| queue.push(branch.1));
            }
        }
        meter.visits(done + cost::SET_MEMBER * state.turns.len())?;
        Ok(state)
    }

    /// Builds the report of a conflict between the two nodes `turns`. It finds a path to each on
    /// which `role` sends and receives the same messages, namely those that lead it to `state`.
    fn conflict(&self, role: RoleId, state: NodeId, turns: [NodeId; 2]) -> Conflict {
        let back = |&(before, _): &(NodeId, Action)| self.reached_by[before.index()];
        let history = std::iter::successors(self.reached_by[state.index()], back);
        let last_first: Vec<_> = history.map(|(_, action)| action).collect();
        Conflict {
            role,
            turns: turns.map(|turn| (self.term.path_seen_as(role, &last_first, turn), turn)),
        }
    }
}
