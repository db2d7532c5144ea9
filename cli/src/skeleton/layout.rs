//! Where the code of each state goes, so that a role's function reads as if a person had written it.
//!
//! A state machine can jump anywhere, but Rust has only loops and blocks. Three rules bridge that:
//!
//! - A state that one branch leads to is written inside that branch.
//! - A state that a branch leads back to opens a `loop`.
//! - A state that several branches lead to is written once, after the code of its *dominator*: the
//!   last state that every path to it must pass. That code becomes a block, as in
//!   `let s = match … { … };`, and each of the branches gives the state as the block's value.
//!
//! This fails only for a loop that can be entered at two places. A *flat* layout then writes each
//! state as one arm of a `match`, inside a single loop.

use petgraph::algo::dominators;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{DfsPostOrder, Walker};

/// The deepest nesting of generated blocks and loops. Deeper code is hard to read, so the function
/// is then written as one flat `match` on the state.
pub const MAX_NESTING: usize = 20;

/// A block or a loop that opens just before the code of a state.
#[derive(Clone, Copy, PartialEq)]
pub enum Layer {
    /// A block whose value is the given state. That state's code is written after the block.
    Before(usize),
    Loop,
}

pub struct Layout {
    /// For each state, the blocks and loops that open there, outermost first.
    pub layers: Vec<Vec<Layer>>,
    /// For each state, whether it is written inside the branch that leads to it.
    pub is_inline: Vec<bool>,
}

impl Layout {
    /// Lays the states out as nested loops and blocks. `successors` lists, for each state, the
    /// states that its branches lead to. Returns `None` if a loop has two entry points, or loops
    /// nest too deep.
    pub fn structured(successors: &[Vec<usize>]) -> Option<Self> {
        let machine = StateGraph::new(successors);
        let loops = machine.loops()?;
        let dominators = dominators::simple_fast(&machine.graph, NodeIndex::new(0));
        let mut layers: Vec<_> = (0..successors.len())
            .map(|state| Vec::from_iter(loops[state].contains(&state).then_some(Layer::Loop)))
            .collect();
        // A role's last message is repeated in each branch that reaches it, since a `return` is
        // easier to read than a jump to one shared copy.
        let is_last = |next: &Vec<usize>| matches!(next[..], [only] if successors[only].is_empty());
        let mut is_inline: Vec<_> = successors.iter().map(is_last).collect();

        // For each state still to be placed, find its dominator (the last state that every path to
        // it must pass) and the outermost loop that contains the dominator but not the state. If
        // there is such a loop, the state may be written after that whole loop.
        let placed: Vec<_> = machine.order[1..]
            .iter()
            .filter(|&&state| !is_inline[state] && !successors[state].is_empty())
            .filter_map(|&state| {
                let dominator = dominators.immediate_dominator(NodeIndex::new(state))?.index();
                let left =
                    loops[dominator].iter().copied().find(|header| !loops[state].contains(header));
                Some((state, dominator, left))
            })
            .collect();
        let mut exits = vec![0; successors.len()];
        placed.iter().filter_map(|&(_, _, left)| left).for_each(|header| exits[header] += 1);

        // Go backwards, since the block before the state that is written last must be the outermost.
        for &(state, dominator, left) in placed.iter().rev() {
            let is_join = machine.sources[state]
                .iter()
                .filter(|&&source| machine.is_forward(source, state))
                .count()
                > 1;
            match left {
                Some(header) if is_join || exits[header] == 1 => {
                    let at = layers[header].iter().position(|&layer| layer == Layer::Loop)?;
                    layers[header].insert(at, Layer::Before(state));
                }
                None if is_join => layers[dominator].push(Layer::Before(state)),
                _ => is_inline[state] = true,
            }
        }
        let mut layout = Self { layers, is_inline };
        layout.unnest_after_early_returns(successors, &machine);
        Some(layout)
    }

    /// If all branches of a choice but one run straight to the role's end, they become early returns,
    /// and the one that goes on is written after the choice. That keeps a long dialogue unnested.
    fn unnest_after_early_returns(&mut self, successors: &[Vec<usize>], machine: &StateGraph) {
        let mut ends_straight: Vec<_> = successors.iter().map(Vec::is_empty).collect();
        for &state in machine.order.iter().rev() {
            let all = &successors[state];
            let mut going_on = all.iter().copied().filter(|&next| !ends_straight[next]);
            match (all.len(), going_on.next(), going_on.next()) {
                (1, None, _) => ends_straight[state] = self.is_inline[state],
                (2.., Some(only), None)
                    if self.is_inline[only] && machine.is_forward(state, only) =>
                {
                    self.is_inline[only] = false;
                    self.layers[state].push(Layer::Before(only));
                }
                _ => {}
            }
        }
    }

    /// The fallback layout, with one `match` arm per state. A state is written inline only if
    /// exactly one branch leads to it and exactly one leaves it.
    pub fn flat(successors: &[Vec<usize>]) -> Self {
        let machine = StateGraph::new(successors);
        let is_inline = |state: usize| {
            state != 0 && machine.sources[state].len() == 1 && successors[state].len() == 1
        };
        Self {
            layers: vec![Vec::new(); successors.len()],
            is_inline: (0..successors.len()).map(is_inline).collect(),
        }
    }
}

/// A role's state machine as a graph, with the states ordered as their code will be written.
struct StateGraph {
    graph: DiGraph<(), ()>,
    /// For each state, its predecessors, with one entry per incoming branch.
    sources: Vec<Vec<usize>>,
    /// The states in reverse postorder. Each branch leads to a later state, unless it closes a loop.
    order: Vec<usize>,
    /// For each state, its position in `order`.
    rank: Vec<usize>,
}

impl StateGraph {
    fn new(successors: &[Vec<usize>]) -> Self {
        let mut graph = DiGraph::new();
        let nodes: Vec<_> = successors.iter().map(|_| graph.add_node(())).collect();
        let mut sources = vec![Vec::new(); successors.len()];
        for (source, targets) in successors.iter().enumerate() {
            for &target in targets {
                graph.add_edge(nodes[source], nodes[target], ());
                sources[target].push(source);
            }
        }
        let mut order: Vec<_> =
            DfsPostOrder::new(&graph, nodes[0]).iter(&graph).map(NodeIndex::index).collect();
        order.reverse();
        let mut rank = vec![0; successors.len()];
        order.iter().enumerate().for_each(|(position, &state)| rank[state] = position);
        Self { graph, sources, order, rank }
    }

    fn is_forward(&self, source: usize, target: usize) -> bool {
        self.rank[source] < self.rank[target]
    }

    /// For each state, the header (first state) of each loop that contains it, outermost first. A
    /// loop's states are found by walking backwards from the branches that return to its header.
    /// Returns `None` if that walk reaches a state before the header, which means the loop has a
    /// second entry point, or if loops nest too deep.
    fn loops(&self) -> Option<Vec<Vec<usize>>> {
        let mut loops = vec![Vec::new(); self.sources.len()];
        for &header in &self.order {
            let sources = self.sources[header].iter().copied();
            let mut pending: Vec<_> =
                sources.filter(|&source| !self.is_forward(source, header)).collect();
            if !pending.is_empty() {
                loops[header].push(header);
            }
            while let Some(state) = pending.pop() {
                if self.is_forward(state, header) || loops[state].len() > MAX_NESTING {
                    return None;
                }
                if loops[state].last() != Some(&header) {
                    loops[state].push(header);
                    pending.extend(&self.sources[state]);
                }
            }
        }
        Some(loops)
    }
}
