//! Merges the nodes that stand for the same tree, by Hopcroft's partition refinement.
//!
//! `P = q!a . P` and `Q = q!a . q!a . Q` are two spellings of one process. After merging they are
//! one node, so equal terms have equal numbers, and no verdict or generated name depends on the
//! spelling.
//!
//! The method starts by putting nodes with the same head and labels in one block. A block must be
//! split if some label leads from a few of its nodes into a block B, and from the others elsewhere;
//! B is then called the splitter. When no splitter splits anything, each block is one tree. After a
//! split it is enough to try the smaller half as a further splitter, so the whole takes n log n
//! steps.

use super::{Graph, Head, Label, Map, Node, NodeId};
use crate::Order;

/// The result of minimising: a graph in which no two nodes behave alike. Inputs that behave alike
/// give identical graphs, node numbers included.
pub struct Minimal<H> {
    pub graph: Graph<H>,
    /// For each node of the original graph, its node in the minimised graph. Meaningless for a node
    /// that cannot be reached from the roots.
    pub moved: Vec<NodeId>,
}

impl<H: Head> Graph<H> {
    /// Builds the smallest graph that behaves like this one from `roots`. Its nodes are numbered
    /// depth first, taking branches in the order of their labels.
    pub fn minimise(&self, roots: &[NodeId]) -> Minimal<H> {
        let block_of = self.bisimilarity();
        let mut node_of_block = vec![None; self.len()];
        node_of_block[block_of[0]] = Some(NodeId::END);
        let mut graph = Graph::new();
        let mut stack: Vec<_> = roots.iter().rev().copied().collect();
        while let Some(id) = stack.pop() {
            let slot = &mut node_of_block[block_of[id.index()]];
            if slot.is_none() {
                *slot = Some(graph.add(self[id].clone()));
                stack.extend(self[id].successors().rev());
            }
        }
        let moved: Vec<_> =
            block_of.iter().map(|&block| node_of_block[block].unwrap_or(NodeId::END)).collect();
        for id in graph.ids() {
            for (_, next) in &mut graph[id].branches {
                *next = moved[next.index()];
            }
        }
        Minimal { graph, moved }
    }

    /// Groups equivalent nodes into blocks, and returns each node's block number. Two nodes share a
    /// block exactly when they unroll to the same (possibly infinite) tree.
    fn bisimilarity(&self) -> Vec<usize> {
        let mut partition = Partition::by_shape(self);
        if partition.blocks.len() == self.len() {
            return partition.block_of;
        }
        let before = self.predecessors();
        let mut splitters: Vec<usize> = (0..partition.blocks.len()).collect();
        let mut edges: Vec<(NodeId, Label)> = Vec::new();
        while let Some(splitter) = splitters.pop() {
            edges.clear();
            for &node in partition.members(splitter) {
                edges.extend_from_slice(&before[node]);
            }
            edges.order_by(|edge| edge.1.0);
            for same_label in edges.chunk_by(|one, other| one.1.0 == other.1.0) {
                partition.split(same_label, &mut splitters);
            }
        }
        partition.block_of
    }
}

/// The nodes, grouped into blocks so that a block can be split without moving the others.
struct Partition {
    /// All node numbers, arranged so that the nodes of each block are adjacent.
    order: Vec<usize>,
    /// For each node, its position in `order`.
    place: Vec<usize>,
    block_of: Vec<usize>,
    blocks: Vec<Block>,
}

/// A group of nodes not yet known to differ: `order[start..end]` of the `Partition`. During a
/// split, the first `marked` of these nodes are the ones to be separated from the rest.
struct Block {
    start: usize,
    end: usize,
    marked: usize,
}

impl Partition {
    /// The first partition: a block for each combination of head and labels.
    fn by_shape<H: Head>(graph: &Graph<H>) -> Self {
        let mut shapes: Map<(H, Vec<u32>), usize> = Map::default();
        shapes.reserve(graph.len());
        let mut sizes = Vec::new();
        let mut block_of = Vec::with_capacity(graph.len());
        for id in graph.ids() {
            let node: &Node<H> = &graph[id];
            let shape = (node.head, node.labels().map(|label| label.0).collect());
            let block = *shapes.entry(shape).or_insert(sizes.len());
            if block == sizes.len() {
                sizes.push(0);
            }
            sizes[block] += 1;
            block_of.push(block);
        }
        let mut blocks = Vec::with_capacity(sizes.len());
        let mut start = 0;
        for size in sizes {
            blocks.push(Block { start, end: start, marked: 0 });
            start += size;
        }
        let (mut order, mut place) = (vec![0; graph.len()], vec![0; graph.len()]);
        for (node, &block) in block_of.iter().enumerate() {
            let end = &mut blocks[block].end;
            (order[*end], place[node]) = (node, *end);
            *end += 1;
        }
        Self { order, place, block_of, blocks }
    }

    fn members(&self, block: usize) -> &[usize] {
        &self.order[self.blocks[block].start..self.blocks[block].end]
    }

    /// Splits each block in two: the nodes that are the source of one of `edges`, and the other
    /// nodes. The smaller half becomes a new block and is added to `splitters`.
    fn split(&mut self, edges: &[(NodeId, Label)], splitters: &mut Vec<usize>) {
        for (node, _) in edges {
            let node = node.index();
            let block = &mut self.blocks[self.block_of[node]];
            let (from, to) = (self.place[node], block.start + block.marked);
            block.marked += 1;
            self.order.swap(from, to);
            self.place[self.order[from]] = from;
            self.place[node] = to;
        }
        for (node, _) in edges {
            let block = &mut self.blocks[self.block_of[node.index()]];
            let middle = block.start + std::mem::take(&mut block.marked);
            if middle == block.start || middle == block.end {
                continue;
            }
            let (start, end) = if middle - block.start <= block.end - middle {
                (std::mem::replace(&mut block.start, middle), middle)
            } else {
                (middle, std::mem::replace(&mut block.end, middle))
            };
            for &moved in &self.order[start..end] {
                self.block_of[moved] = self.blocks.len();
            }
            splitters.push(self.blocks.len());
            self.blocks.push(Block { start, end, marked: 0 });
        }
    }
}
