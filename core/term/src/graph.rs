//! The graph that stores a process or a global type, and searches over that graph. It is a flat
//! table with plain loops over it, because cargo builds macros without optimisation.

use std::collections::VecDeque;
use std::hash::Hash;
use std::ops::{Index, IndexMut};

use petgraph::graph::{DiGraph, NodeIndex};

use super::{Label, Map, RoleId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u32);

impl NodeId {
    /// Node 0 of every graph is the term `end`.
    pub const END: Self = Self(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn is_end(self) -> bool {
        self.0 == 0
    }
}

/// The part of a node that says who talks to whom, such as `q!` or `p -> q`, without the labels.
pub trait Head: Copy + Eq + Hash {
    /// The head of the term `end`.
    const END: Self;

    /// The roles that this head mentions, of which there are at most two.
    fn roles(self) -> [Option<RoleId>; 2];
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Node<H> {
    pub head: H,
    /// Each label with the node that it leads to. Sorted by label, with no duplicates.
    pub branches: Vec<(Label, NodeId)>,
}

impl<H> Node<H> {
    pub fn leaf(head: H) -> Self {
        Self { head, branches: Vec::new() }
    }

    /// The node that the branch `label` leads to, if there is such a branch.
    pub fn after(&self, label: Label) -> Option<NodeId> {
        let at = match self.branches.as_slice() {
            [(only, _)] => (only.0 == label.0).then_some(0),
            branches => branches.binary_search_by_key(&label.0, |branch| branch.0.0).ok(),
        };
        at.map(|at| self.branches[at].1)
    }

    pub fn labels(&self) -> impl Iterator<Item = Label> {
        self.branches.iter().map(|branch| branch.0)
    }

    pub fn successors(&self) -> impl DoubleEndedIterator<Item = NodeId> + Clone {
        self.branches.iter().map(|branch| branch.1)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Graph<H> {
    nodes: Vec<Node<H>>,
}

#[allow(clippy::new_without_default, clippy::len_without_is_empty, reason = "it is never empty")]
impl<H: Head> Graph<H> {
    /// A graph that has only [`NodeId::END`].
    pub fn new() -> Self {
        Self { nodes: vec![Node::leaf(H::END)] }
    }

    pub fn add(&mut self, node: Node<H>) -> NodeId {
        self.nodes.push(node);
        NodeId(self.nodes.len() as u32 - 1)
    }

    /// Appends a copy of the graph `other` to this one, and returns the new id of its node `root`.
    pub fn graft(&mut self, other: &Self, root: NodeId) -> NodeId {
        let offset = self.nodes.len() as u32 - 1;
        let moved = |id: NodeId| if id.is_end() { id } else { NodeId(id.0 + offset) };
        for node in &other.nodes[1..] {
            let branches =
                node.branches.iter().map(|&(label, next)| (label, moved(next))).collect();
            self.nodes.push(Node { head: node.head, branches });
        }
        moved(root)
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = NodeId> + use<H> {
        (0..self.nodes.len() as u32).map(NodeId)
    }

    /// The nodes that can be reached from `roots`, the roots included, in breadth-first order.
    pub fn reachable(&self, roots: impl IntoIterator<Item = NodeId>) -> Vec<NodeId> {
        let mut seen = vec![false; self.len()];
        let mut first_visit = |id: &NodeId| !std::mem::replace(&mut seen[id.index()], true);
        let mut order: Vec<_> = roots.into_iter().filter(&mut first_visit).collect();
        let mut done = 0;
        while done < order.len() {
            for (_, next) in &self[order[done]].branches {
                if first_visit(next) {
                    order.push(*next);
                }
            }
            done += 1;
        }
        order
    }

    /// For each node, the edges that lead to it.
    pub fn predecessors(&self) -> Vec<Vec<(NodeId, Label)>> {
        let mut before = vec![Vec::new(); self.len()];
        for id in self.ids() {
            for &(label, next) in &self[id].branches {
                before[next.index()].push((id, label));
            }
        }
        before
    }

    /// A shortest path from `from` to a node that satisfies `goal`. Returns the path's edges and
    /// its last node. Every node before the last must satisfy `passable`.
    pub fn path(
        &self,
        from: NodeId,
        passable: impl Fn(NodeId) -> bool,
        goal: impl Fn(NodeId) -> bool,
    ) -> Option<(Vec<(NodeId, Label)>, NodeId)> {
        let mut came_by: Map<NodeId, Option<(NodeId, Label)>> = Map::from_iter([(from, None)]);
        let mut queue = VecDeque::from([from]);
        while let Some(id) = queue.pop_front() {
            if goal(id) {
                let mut edges: Vec<_> =
                    std::iter::successors(came_by[&id], |edge| came_by[&edge.0]).collect();
                edges.reverse();
                return Some((edges, id));
            }
            if passable(id) {
                for &(label, next) in &self[id].branches {
                    came_by.entry(next).or_insert_with(|| {
                        queue.push_back(next);
                        Some((id, label))
                    });
                }
            }
        }
        None
    }

    /// The edges of a shortest cycle through `at`, using only nodes that satisfy `within`.
    pub fn cycle(
        &self,
        at: NodeId,
        within: impl Fn(NodeId) -> bool,
    ) -> Option<Vec<(NodeId, Label)>> {
        let back =
            |id: NodeId| self[id].branches.iter().find(|branch| branch.1 == at && within(id));
        let (mut edges, last) = self.path(at, &within, |id| back(id).is_some())?;
        edges.push((last, back(last)?.0));
        Some(edges)
    }

    /// Whether a strongly connected component has a cycle. A single node has one only if it leads
    /// to itself.
    pub fn is_cyclic(&self, component: &[NodeId]) -> bool {
        component.len() > 1 || self[component[0]].successors().any(|next| next == component[0])
    }
}

impl<H> Index<NodeId> for Graph<H> {
    type Output = Node<H>;

    fn index(&self, id: NodeId) -> &Node<H> {
        &self.nodes[id.0 as usize]
    }
}

impl<H> IndexMut<NodeId> for Graph<H> {
    fn index_mut(&mut self, id: NodeId) -> &mut Node<H> {
        &mut self.nodes[id.0 as usize]
    }
}

/// The strongly connected components of the part of `graph` that `nodes` make up. A component comes
/// after every component that it leads to, so facts can be passed up from the leaves in one go.
pub fn components<H: Head>(
    graph: &Graph<H>,
    nodes: impl Iterator<Item = NodeId>,
) -> Vec<Vec<NodeId>> {
    let (nodes, mut index, mut edges) =
        (Vec::from_iter(nodes), vec![None; graph.len()], Vec::new());
    nodes.iter().enumerate().for_each(|(at, id)| index[id.index()] = Some(at));
    for (from, &id) in nodes.iter().enumerate() {
        for &(_, next) in &graph[id].branches {
            if let Some(to) = index[next.index()] {
                edges.push((from, to));
            }
        }
    }
    let original =
        |component: Vec<NodeIndex>| component.iter().map(|at| nodes[at.index()]).collect();
    strong_components(nodes.len(), &edges).into_iter().map(original).collect()
}

/// For each of `count` nodes, the number of its strongly connected component.
pub fn component_numbers(count: usize, edges: &[(usize, usize)]) -> Vec<usize> {
    let mut numbers = vec![0; count];
    for (number, component) in strong_components(count, edges).iter().enumerate() {
        component.iter().for_each(|node| numbers[node.index()] = number);
    }
    numbers
}

fn strong_components(count: usize, edges: &[(usize, usize)]) -> Vec<Vec<NodeIndex>> {
    let mut graph = DiGraph::<(), ()>::with_capacity(count, edges.len());
    (0..count).for_each(|_| _ = graph.add_node(()));
    for &(from, to) in edges {
        graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ());
    }
    // petgraph's Tarjan recurses, and would overflow the stack on a long protocol. Its Kosaraju
    // does not.
    petgraph::algo::kosaraju_scc(&graph)
}
