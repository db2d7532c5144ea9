//! Every role's process, as one graph that still leads back to the user's tokens.
//!
//! A `session!` writes the processes out, and a `global!` has them projected. Either way the graph
//! is not yet minimal: two terms that behave alike are two nodes, so that an error about a run can
//! point at the very term that the run went through.

use partita_syntax::parse::{Form, Name, WrittenAction, WrittenBranch};
use partita_term::{
    Action, Graph, Head, Label, LocalHead, Map, Node, NodeId, Order, Peer, RoleId, Selector, State,
    Status,
};

use super::Scope;

pub(crate) struct Processes<'a> {
    /// The states of all processes, indexed by [`NodeId`]. Roles may share nodes.
    pub nodes: Vec<WrittenNode<'a>>,
    /// The node at which each role starts.
    pub start: State,
    /// For each role, the equations that give names to its nodes, the preferred name first.
    pub equations: Vec<Vec<Naming<'a>>>,
    /// The same nodes in the form that the unbuffered analyses use. A node that needs a buffered
    /// feature is `Unknown` here.
    pub graph: Graph<LocalHead>,
}

/// One state of a process.
#[derive(Clone, Default)]
pub(crate) struct WrittenNode<'a> {
    /// The state's options in written order, no two with the same action. [`NodeId::END`] has none.
    /// Any other node without edges is *unknown*: its text has an error, or no role reaches it. The
    /// exceptions are a named ending, and a state that only calls parts.
    pub edges: Vec<WrittenEdge<'a>>,
    /// The syntax that this state came from.
    pub term: Option<&'a WrittenAction>,
}

/// One option of a state, with a single label.
#[derive(Clone, Copy)]
pub(crate) struct WrittenEdge<'a> {
    pub action: Action,
    /// The status after `as`.
    pub becomes: Option<Status>,
    pub next: NodeId,
    /// The syntax that this option came from.
    pub branch: &'a WrittenBranch,
}

/// Records that the equation `name` gives its name to the state `node`.
#[derive(Clone, Copy)]
pub(crate) struct Naming<'a> {
    pub node: NodeId,
    pub name: &'a Name,
    /// Whether this is an equation of a global type in which the role only waits for its turn.
    /// Such a name says little about the role's state, so it is not used as the state's main name.
    pub only_as_alias: bool,
}

impl<'a> Processes<'a> {
    /// Builds the processes from `nodes`, whose first entry must be an empty node for
    /// [`NodeId::END`].
    pub fn new(nodes: Vec<WrittenNode<'a>>, start: State, equations: Vec<Vec<Naming<'a>>>) -> Self {
        let mut graph = Graph::new();
        for node in &nodes[1..] {
            let head = node.head();
            let mut branches = Vec::new();
            for edge in &node.edges {
                if let (Some(_), Some(label)) = (head.peer(), edge.action.message()) {
                    branches.push((label, edge.next));
                }
            }
            if branches.len() > 1 {
                branches.order();
            }
            graph.add(Node { head, branches });
        }
        Self { nodes, start, equations, graph }
    }

    /// Placeholder processes for a `global!` whose roles could not be derived: every role starts in
    /// an unknown state.
    pub fn unknown(role_count: usize) -> Self {
        let start = State::new(vec![NodeId(1); role_count]);
        Self::new(vec![WrittenNode::default(); 2], start, vec![Vec::new(); role_count])
    }

    /// The syntax that `node` came from, if any.
    pub fn action(&self, node: NodeId) -> Option<&'a WrittenAction> {
        self.nodes[node.index()].term
    }

    pub fn edges(&self, node: NodeId) -> &[WrittenEdge<'a>] {
        &self.nodes[node.index()].edges
    }

    /// Returns a class number for each node. Two nodes get the same number exactly when they behave
    /// alike: they have the same options, and those lead to nodes that behave alike. A node that is
    /// unlike every reachable node gets [`NodeId::END`].
    pub fn classes(&self, scope: &Scope) -> Vec<NodeId> {
        // Minimisation works on labels, so each distinct action stands in as a label of its own.
        let mut labels: Map<(Action, Option<Status>), Label> = Map::default();
        let mut exits: Map<String, usize> = Map::default();
        let mut graph = Graph::new();
        for node in &self.nodes[1..] {
            let mut branches = Vec::with_capacity(node.edges.len());
            for (exit, next) in node.exits(scope) {
                let fresh = labels.len() + exits.len();
                branches.push((Label(*exits.entry(exit).or_insert(fresh) as u32), next));
            }
            for edge in &node.edges {
                let fresh = Label((labels.len() + exits.len()) as u32);
                branches
                    .push((*labels.entry((edge.action, edge.becomes)).or_insert(fresh), edge.next));
            }
            branches.order();
            graph.add(Node { head: Progress::Running, branches });
        }
        graph.minimise(&self.start.processes()).moved
    }
}

impl WrittenNode<'_> {
    /// The ways on that are not edges, each with a text that tells it from the others: the node's
    /// own ending, or the endings of its calls.
    fn exits(&self, scope: &Scope) -> Vec<(String, NodeId)> {
        let mut exits = Vec::new();
        let Some(term) = self.term else { return exits };
        if let Form::Ending(name) = &term.form {
            exits.push((name.text.clone(), NodeId::END));
        }
        for call in &term.calls {
            for (ending, next) in &call.endings {
                let ending = ending.as_ref().map_or("", |name| &name.text);
                exits.push((call.name.text.clone() + "." + ending, scope.node(next)));
            }
        }
        exits
    }

    /// Whether the node sends or receives, and with whom. `Unknown` unless all its options have the
    /// same direction and the same peer, and that peer is not a family.
    fn head(&self) -> LocalHead {
        let head = |edge: &WrittenEdge| match edge.action {
            Action::Send(Peer { role, selector: Selector::Plain, .. }, _) => LocalHead::Send(role),
            Action::Receive(Peer { role, selector: Selector::Plain, .. }, _) => {
                LocalHead::Receive(role)
            }
            _ => LocalHead::Unknown,
        };
        let [first, others @ ..] = self.edges.as_slice() else { return LocalHead::Unknown };
        let first = head(first);
        let has_calls = self.term.is_some_and(|term| !term.calls.is_empty());
        if !has_calls && others.iter().all(|other| head(other) == first) {
            first
        } else {
            LocalHead::Unknown
        }
    }
}

/// The node head used by `classes`. Whole actions are encoded as labels there, so the head only has
/// to say whether the process has ended.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Progress {
    Ended,
    Running,
}

impl Head for Progress {
    const END: Self = Self::Ended;

    fn roles(self) -> [Option<RoleId>; 2] {
        [None, None]
    }
}
