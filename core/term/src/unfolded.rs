//! The possible executions of a session, as a graph in the shape of a global type. The type checker
//! (`typing`) and the state explorer (`explore`) both build such a graph.

use super::{GlobalHead, Graph, Label, NodeId, RoleId, RoleSet, Step};

/// An edge, given as its source node and label. `None` is the imaginary edge into the root.
pub type Edge = Option<(NodeId, Label)>;

/// A graph of communications, with the roles that are dropped along each edge. To *drop* a role is
/// to stop tracking it: the role has not ended, but the graph says no more about it.
///
/// Nodes are numbered breadth first, so following `reached_by` back from a node gives a shortest
/// trace.
#[derive(Clone)]
pub struct Unfolded {
    pub graph: Graph<GlobalHead>,
    pub root: NodeId,
    /// For each node, the edge by which it was first reached.
    pub reached_by: Vec<Edge>,
    /// Sorted by edge.
    drops: Vec<(Edge, Vec<RoleId>)>,
}

impl Unfolded {
    #[allow(clippy::new_without_default, reason = "it is only ever built step by step")]
    pub fn new() -> Self {
        Self { graph: Graph::new(), root: NodeId::END, reached_by: vec![None], drops: Vec::new() }
    }

    pub fn record_drops(&mut self, edge: Edge, roles: Vec<RoleId>) {
        if !roles.is_empty() {
            self.drops.insert(self.drops.partition_point(|it| it.0 < edge), (edge, roles));
        }
    }

    /// Each edge on which roles are dropped (no longer tracked), with those roles. Edges nearest
    /// the root come first.
    pub fn drops(&self) -> impl Iterator<Item = (Edge, &[RoleId])> {
        self.drops.iter().map(|(edge, roles)| (*edge, roles.as_slice()))
    }

    pub fn dropped_on(&self, edge: Edge) -> &[RoleId] {
        self.drops.binary_search_by_key(&edge, |it| it.0).map_or(&[], |at| &self.drops[at].1)
    }

    /// The roles that are dropped (no longer tracked) on at least one edge.
    pub fn dropped(&self, role_count: usize) -> RoleSet {
        RoleSet::of(role_count, self.drops.iter().flat_map(|it| &it.1).copied())
    }

    /// The node that `edge` leads to.
    pub fn target(&self, edge: Edge) -> NodeId {
        let Some((node, label)) = edge else { return self.root };
        self.graph[node].after(label).expect("an edge is a branch of its node")
    }

    /// A shortest sequence of messages that leads from the root to `node`.
    pub fn trace(&self, node: NodeId) -> Vec<Step> {
        self.trace_through(self.reached_by[node.index()])
    }

    /// A shortest sequence of messages that leads from the root through `edge`.
    pub fn trace_through(&self, edge: Edge) -> Vec<Step> {
        let mut edges: Vec<_> =
            std::iter::successors(edge, |edge| self.reached_by[edge.0.index()]).collect();
        edges.reverse();
        self.graph.steps(&edges)
    }
}
