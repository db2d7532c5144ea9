//! A session unfolded into the graph of a global type, remembering who was dropped where.

use std::collections::BTreeMap;

use super::{GlobalHead, Graph, Label, NodeId, RoleId, RoleSet, Step};

/// A branch of a node, or `None` for the way into the root.
pub(crate) type Edge = Option<(NodeId, Label)>;

/// Nodes are numbered breadth first.
#[derive(Clone)]
pub(crate) struct Unfolded {
    pub graph: Graph<GlobalHead>,
    pub root: NodeId,
    /// By node, the edge that first led there.
    pub reached_by: Vec<Edge>,
    drops: BTreeMap<Edge, Vec<RoleId>>,
}

impl Unfolded {
    pub fn new() -> Self {
        Self {
            graph: Graph::new(),
            root: NodeId::END,
            reached_by: vec![None],
            drops: BTreeMap::new(),
        }
    }

    pub fn record_drops(&mut self, edge: Edge, roles: Vec<RoleId>) {
        if !roles.is_empty() {
            self.drops.insert(edge, roles);
        }
    }

    /// The edges that drop roles, nearest the root first.
    pub fn drops(&self) -> impl Iterator<Item = (Edge, &[RoleId])> {
        self.drops.iter().map(|(&edge, roles)| (edge, roles.as_slice()))
    }

    pub fn dropped_on(&self, edge: Edge) -> &[RoleId] {
        self.drops.get(&edge).map_or(&[], Vec::as_slice)
    }

    pub fn dropped(&self, role_count: usize) -> RoleSet {
        RoleSet::of(role_count, self.drops.values().flatten().copied())
    }

    pub fn target(&self, edge: Edge) -> NodeId {
        edge.and_then(|(node, label)| self.graph[node].after(label)).unwrap_or(self.root)
    }

    /// A shortest trace to `node`.
    pub fn trace(&self, node: NodeId) -> Vec<Step> {
        self.trace_through(self.reached_by[node.index()])
    }

    /// A shortest trace that ends with `edge`.
    pub fn trace_through(&self, edge: Edge) -> Vec<Step> {
        let mut edges: Vec<_> =
            std::iter::successors(edge, |edge| self.reached_by[edge.0.index()]).collect();
        edges.reverse();
        self.steps(&edges)
    }

    pub fn steps(&self, edges: &[(NodeId, Label)]) -> Vec<Step> {
        edges.iter().filter_map(|&(node, label)| self.graph[node].head.step(label)).collect()
    }
}
