//! Finding the loops of a directed graph.

use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

/// The strongly connected components that contain a cycle: the largest groups of nodes in which
/// each node leads to every other, and back to itself. Each group is sorted, and so is the list.
pub fn loops(edges: impl IntoIterator<Item = (usize, usize)>) -> Vec<Vec<usize>> {
    let mut nodes = IndexSet::new();
    let mut number = |node| nodes.insert_full(node).0 as u32;
    let graph = DiGraph::<(), ()>::from_edges(
        edges.into_iter().map(|(from, to)| (number(from), number(to))),
    );
    let mut loops = Vec::new();
    for group in kosaraju_scc(&graph) {
        if group.len() > 1 || graph.contains_edge(group[0], group[0]) {
            let mut group: Vec<_> = group.iter().map(|node| nodes[node.index()]).collect();
            group.sort_unstable();
            loops.push(group);
        }
    }
    loops.sort_unstable();
    loops
}
