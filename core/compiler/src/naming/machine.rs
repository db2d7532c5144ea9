//! One role's minimised state machine, before its states and methods are given Rust names.

use partita_syntax::diagnostic::Place;
use partita_syntax::parse::Header;
use partita_term::{Action, LocalHead, NodeId, Order, RoleId, RoleSet, Selector};

use crate::internal::{Method, StateKind};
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
}

impl<'a> Machine<'a> {
    pub fn new(input: &'a Input<'a>) -> Self {
        let state_of_class = vec![None; input.class_of.len()];
        Self { input, role: RoleId(0), state_of_class, nodes: Vec::new(), edges: Vec::new() }
    }

    /// Discards the current role's states, and builds those of `role`.
    pub fn select(&mut self, role: RoleId) {
        for node in self.nodes.drain(..) {
            self.state_of_class[self.input.class_of[node.index()].index()] = None;
        }
        self.edges.clear();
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
            visited += 1;
        }
        self.meet(NodeId::END);
    }

    fn meet(&mut self, node: NodeId) {
        let state = &mut self.state_of_class[self.input.class_of[node.index()].index()];
        if state.is_none() {
            *state = Some(self.nodes.len());
            self.nodes.push(node);
            self.edges.push(usable_edges(self.input.processes, self.role, node));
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

    pub fn edges(&self, state: usize) -> &'a [WrittenEdge<'a>] {
        self.edges[state]
    }

    pub fn is_end(&self, state: usize) -> bool {
        self.nodes[state].is_end()
    }

    pub fn kind(&self, state: usize) -> StateKind {
        match self.input.processes.graph[self.nodes[state]].head {
            LocalHead::End => StateKind::End,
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
        let mut incoming = self.edges[state].iter().filter(|edge| edge.action.is_incoming());
        incoming.next().is_some_and(|first| {
            !matches!(first.action, Action::Receive(..)) || incoming.next().is_some()
        })
    }
}

/// The edges of `node` for `role`. If the role would talk to itself there, which is an error, there
/// are no edges, so that the state counts as unknown.
fn usable_edges<'a>(processes: &'a Processes, role: RoleId, node: NodeId) -> &'a [WrittenEdge<'a>] {
    let edges = processes.edges(node);
    let is_to_itself = |edge: &WrittenEdge| {
        edge.action
            .peer()
            .is_some_and(|peer| peer.role.0 == role.0 && peer.selector != Selector::All)
    };
    if edges.iter().any(is_to_itself) { &[] } else { edges }
}
