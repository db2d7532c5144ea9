//! One role's minimised state machine, before its states and methods are given Rust names.

use partita_syntax::diagnostic::{Place, Report};
use partita_syntax::parse::{Form, Header, Name};
use partita_term::{Action, Label, LocalHead, NodeId, Order, RoleId, RoleSet, Selector};

use crate::internal::{Method, StateKind};
use crate::parts::{LinkedCall, Links};
use crate::resolve::{Messages, Processes, Scope, WrittenEdge};

/// What the naming pass needs to know about a macro call whose names have been resolved.
pub(crate) struct Input<'a> {
    pub header: &'a Header,
    pub method: Method,
    pub scope: &'a Scope<'a>,
    pub processes: &'a Processes<'a>,
    /// For each node of `processes`, a number that it shares with the nodes that behave alike.
    pub class_of: &'a [NodeId],
    pub messages: &'a Messages<'a>,
    pub ignored: &'a RoleSet,
    pub unreliable: &'a RoleSet,
    pub droppable: &'a [Label],
    /// `Some` if the protocol is a part, or calls parts.
    pub links: Option<&'a Links<'a>>,
}

/// One role's state machine, in which nodes that behave alike are merged into one state. States are
/// numbered breadth first from the start, in an order that does not depend on how the options were
/// written. The end state comes last if it is unreachable.
///
/// One value is reused for all roles (see `select`), so that the time spent on a role depends only
/// on its own number of states.
pub(super) struct Machine<'a> {
    pub input: &'a Input<'a>,
    pub role: RoleId,
    /// For each class of equivalent nodes, its state number in the current role, if it has one.
    state_of_class: Vec<Option<usize>>,
    /// For each state, the first node found for it. That node's syntax is used for the state.
    nodes: Vec<NodeId>,
    /// For each state, its options; none for the end state and for an unknown one.
    edges: Vec<&'a [WrittenEdge<'a>]>,
    /// For each state, how each of its options is named. Empty if none of them selects by status.
    namesakes: Vec<Vec<Namesake>>,
    /// For each state, its calls of parts.
    calls: Vec<Vec<LinkedCall<'a, 'a>>>,
    /// Whether anything leads to the end state.
    reaches_end: bool,
}

/// What becomes of an option's name, given the options of its state that differ from it only in
/// their statuses.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Namesake {
    Kept,
    /// The name ends with the option's statuses.
    Qualified,
    /// The option shares the method or variant of the earlier option with this index.
    MergedInto(usize),
}

impl<'a> Machine<'a> {
    pub fn new(input: &'a Input<'a>) -> Self {
        let state_of_class = vec![None; input.class_of.len()];
        Self {
            input,
            role: RoleId(0),
            state_of_class,
            nodes: Vec::new(),
            edges: Vec::new(),
            namesakes: Vec::new(),
            calls: Vec::new(),
            reaches_end: false,
        }
    }

    /// Discards the current role's states, and builds those of `role`.
    pub fn select(&mut self, role: RoleId) {
        for node in self.nodes.drain(..) {
            self.state_of_class[self.input.class_of[node.index()].index()] = None;
        }
        self.edges.clear();
        self.namesakes.clear();
        self.calls.clear();
        self.role = role;
        self.meet(self.input.processes.start.at(role));
        let mut visited = 0;
        while visited < self.nodes.len() {
            match self.edges[visited] {
                [only] => self.meet(only.next),
                edges => {
                    let mut sorted = edges.to_vec();
                    sorted.order_by(|edge| edge.action);
                    sorted.iter().for_each(|edge| self.meet(edge.next));
                }
            }
            for call in 0..self.calls[visited].len() {
                for ending in 0..self.calls[visited][call].endings.len() {
                    self.meet(self.calls[visited][call].endings[ending].1);
                }
            }
            visited += 1;
        }
        self.reaches_end = self.state_of(NodeId::END).is_some();
        self.meet(NodeId::END);
    }

    fn meet(&mut self, node: NodeId) {
        let state = &mut self.state_of_class[self.input.class_of[node.index()].index()];
        if state.is_none() {
            *state = Some(self.nodes.len());
            self.nodes.push(node);
            let Input { scope, processes, links, .. } = *self.input;
            let (mut edges, mut calls) = (usable_edges(processes, self.role, node), Vec::new());
            if let (Some(links), Some(term)) = (links, processes.action(node)) {
                // An error in a branch or in a call leaves the whole state unknown.
                let linked = links.calls(scope, self.role, term, &mut Report::default());
                match linked.filter(|_| edges.is_empty() == term.branches.is_empty()) {
                    Some(linked) => calls = linked,
                    None => edges = &[],
                }
            }
            self.calls.push(calls);
            self.edges.push(edges);
            self.namesakes.push(namesakes(edges, self.input.class_of));
        }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// The number of the state that `node` belongs to, if the current role can reach that state.
    pub fn state_of(&self, node: NodeId) -> Option<usize> {
        let class = self.input.class_of[node.index()];
        // Minimisation gives unreachable nodes the class `END`, but they are not the end state.
        if class.is_end() && !node.is_end() { None } else { self.state_of_class[class.index()] }
    }

    pub fn class(&self, state: usize) -> NodeId {
        self.input.class_of[self.nodes[state].index()]
    }

    pub fn edges(&self, state: usize) -> &'a [WrittenEdge<'a>] {
        self.edges[state]
    }

    pub fn namesake(&self, state: usize, option: usize) -> Namesake {
        self.namesakes[state].get(option).copied().unwrap_or(Namesake::Kept)
    }

    pub fn is_end(&self, state: usize) -> bool {
        self.nodes[state].is_end()
    }

    pub fn calls(&self, state: usize) -> &[LinkedCall<'a, 'a>] {
        &self.calls[state]
    }

    /// The `NAME` of a state that is `end NAME`.
    pub fn named_ending(&self, state: usize) -> Option<&'a Name> {
        let term = self.input.processes.action(self.nodes[state])?;
        if let Form::Ending(name) = &term.form { Some(name) } else { None }
    }

    /// See [`StateDef::ending`](crate::internal::StateDef::ending).
    pub fn ending(&self, state: usize) -> Option<&'a str> {
        let is_plain = self.input.header.attributes.part && self.reaches_end && self.is_end(state);
        self.named_ending(state).map(|name| &*name.text).or(is_plain.then_some("end"))
    }

    pub fn kind(&self, state: usize) -> StateKind {
        match self.input.processes.graph[self.nodes[state]].head {
            LocalHead::End => StateKind::End,
            _ if self.named_ending(state).is_some() => StateKind::End,
            _ if !self.calls[state].is_empty() => StateKind::General,
            _ if self.edges[state].is_empty() => StateKind::Unknown,
            LocalHead::Send(peer) => StateKind::Send { peer: peer.index() },
            LocalHead::Receive(peer) => StateKind::Receive { peer: peer.index() },
            LocalHead::Unknown => StateKind::General,
        }
    }

    pub fn place(&self, state: usize) -> Place {
        match self.input.processes.action(self.nodes[state]) {
            Some(term) => term.place,
            None => self.input.scope.role_spans[self.role.index()].into(),
        }
    }

    /// Whether receiving in this state returns an enum. It does if the state waits for anything
    /// other than a single label, whose payload is returned directly.
    pub fn has_enum(&self, state: usize) -> bool {
        let mut has_receive = false;
        for (option, edge) in self.edges[state].iter().enumerate() {
            let is_merged = matches!(self.namesake(state, option), Namesake::MergedInto(_));
            if edge.action.is_incoming() && !is_merged {
                if has_receive || !matches!(edge.action, Action::Receive(..)) {
                    return true;
                }
                has_receive = true;
            }
        }
        self.calls[state].iter().any(|call| call.is_incoming)
    }
}

/// Options that would share a name become one if they lead to the same state. Sends do so only if
/// the member that the program picks says which of them is meant.
fn namesakes(edges: &[WrittenEdge], class_of: &[NodeId]) -> Vec<Namesake> {
    if edges.iter().all(|edge| edge.action.peer().is_none_or(|peer| peer.among.is_empty())) {
        return Vec::new();
    }
    let name = |&option: &usize| edges[option].action.without_statuses();
    let mut options = Vec::from_iter(0..edges.len());
    options.order_by(name);
    let mut namesakes = vec![Namesake::Kept; edges.len()];
    for same in options.chunk_by(|one, other| name(one) == name(other)) {
        let first = edges[same[0]];
        // The name of a `no` always has its statuses.
        if same.len() == 1 || matches!(first.action, Action::No(_)) {
            continue;
        }
        let (mut can_merge, mut selected) = (true, 0);
        for edge in same.iter().map(|&option| edges[option]) {
            can_merge &= class_of[edge.next.index()] == class_of[first.next.index()];
            if let Action::Send(to, _) | Action::Try(to, _) = edge.action {
                can_merge &= to.selector == Selector::Any && !to.among.is_empty();
                can_merge &= to.among.0 & selected == 0;
                selected |= to.among.0;
            }
        }
        for &option in &same[usize::from(can_merge)..] {
            namesakes[option] =
                if can_merge { Namesake::MergedInto(same[0]) } else { Namesake::Qualified };
        }
    }
    namesakes
}

/// The edges of `node` for `role`. If the role would talk to itself there, which is an error, there
/// are no edges, so that the state counts as unknown.
fn usable_edges<'a>(processes: &'a Processes, role: RoleId, node: NodeId) -> &'a [WrittenEdge<'a>] {
    let edges = processes.edges(node);
    let is_to_itself = |edge: &WrittenEdge| {
        edge.action.peer().is_some_and(|peer| {
            peer.role.0 == role.0 && matches!(peer.selector, Selector::Plain | Selector::Waiting)
        })
    };
    if edges.iter().any(is_to_itself) { &[] } else { edges }
}
