//! The `GlobalType` type, which describes the whole conversation between all roles.

mod bounded;
mod moves;
mod project;

use std::sync::Arc;

pub(crate) use bounded::{Unbounded, sure_to_act};
pub(crate) use moves::{Move, branch_label};
use partita_term::{GlobalHead, Graph, Map, Names, Node, NodeId, Order, RoleSet, RolesBelow};
pub(crate) use project::{Conflict, ProjectedOption, ProjectedState, Projection, Waiting};

/// A global type: the whole conversation between all roles, as in `a -> b: ask . b -> a: answer`.
///
/// It parses from the equations of a `global!` and prints as them, root first. Two types are equal
/// when they unroll to the same tree, up to the order and grouping of `||` parts. Payloads are not
/// compared.
#[derive(Clone)]
pub struct GlobalType {
    pub(crate) names: Arc<Names>,
    pub(crate) term: Arc<GlobalGraph>,
    /// The user's names for nodes. Printing uses one where a node needs an equation.
    pub(crate) equations: Map<NodeId, String>,
}

/// The graph of a global type, either minimised or exactly as the user wrote it.
pub(crate) struct GlobalGraph {
    pub graph: Graph<GlobalHead>,
    pub root: NodeId,
    /// For each node, the roles that occur in it or after it: the participants, the paper's `prt`.
    pub prt: RolesBelow,
    /// The number of roles in the protocol.
    pub role_count: usize,
    /// The roles that are families, such as `worker[1..]`. Only a buffered protocol has families.
    pub families: RoleSet,
}

impl GlobalGraph {
    pub fn new(graph: Graph<GlobalHead>, root: NodeId, role_count: usize) -> Self {
        let families = RoleSet::none(role_count);
        Self { prt: RolesBelow::new(&graph, role_count), graph, root, role_count, families }
    }

    #[cfg(feature = "tools")]
    pub fn roles(&self) -> &RoleSet {
        self.prt.at(self.root)
    }
}

impl GlobalType {
    /// The type at `root`, minimised. `equations` are the user's names for nodes; if a node has
    /// two, the first is kept.
    pub(crate) fn new<'a>(
        names: Arc<Names>,
        mut graph: Graph<GlobalHead>,
        root: NodeId,
        equations: impl IntoIterator<Item = (NodeId, &'a str)>,
    ) -> Self {
        let role_count = names.roles.len();
        let stands_for = normalise_parallels(&mut graph, role_count);
        let root = stands_for[root.index()];
        let minimal = graph.minimise(&[root]);
        let mut named = Map::default();
        for (node, name) in equations {
            named
                .entry(minimal.moved[stands_for[node.index()].index()])
                .or_insert_with(|| name.to_owned());
        }
        named.remove(&NodeId::END);
        let term = GlobalGraph::new(minimal.graph, minimal.moved[root.index()], role_count);
        Self { names, term: Arc::new(term), equations: named }
    }

    #[cfg(feature = "tools")]
    pub(crate) fn equations(&self) -> impl Iterator<Item = (NodeId, &str)> {
        let named = |node| Some((node, self.equations.get(&node)?.as_str()));
        self.term.graph.ids().filter_map(named)
    }
}

/// Puts each parallel composition (`||`) in a canonical form: nested compositions are flattened,
/// parts that are `end` are removed, and the other parts are sorted by their first role. A `||`
/// left with fewer than two parts is replaced by its one part or by `end`, so this returns each
/// node's replacement.
fn normalise_parallels(graph: &mut Graph<GlobalHead>, role_count: usize) -> Vec<NodeId> {
    let mut stands_for: Vec<_> = graph.ids().collect();
    let parallels: Vec<_> =
        graph.ids().filter(|&id| graph[id].head == GlobalHead::Parallel).collect();
    if parallels.is_empty() {
        return stands_for;
    }
    let prt = RolesBelow::new(graph, role_count);
    // A `||` cannot lead back to itself without a message in between, so each strongly connected
    // component here is a single node. Inner compositions come before outer ones.
    for id in partita_term::components(graph, parallels.into_iter()).concat() {
        let mut parts = Vec::new();
        for part in graph[id].successors().map(|part| stands_for[part.index()]) {
            match graph[part].head {
                GlobalHead::Parallel => parts.extend(graph[part].successors()),
                GlobalHead::End => {}
                GlobalHead::Comm(..) | GlobalHead::Route(_) | GlobalHead::Unknown => {
                    parts.push(part)
                }
            }
        }
        parts.order_by(|&part| prt.at(part).first());
        if parts.len() < 2 {
            stands_for[id.index()] = parts.first().copied().unwrap_or(NodeId::END);
        }
        graph[id] = Node::parallel(parts);
    }
    for id in graph.ids() {
        graph[id].branches.iter_mut().for_each(|(_, next)| *next = stands_for[next.index()]);
    }
    stands_for
}
