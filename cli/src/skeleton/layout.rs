//! Where each state of a machine goes in structured code.
//!
//! A state that one branch leads to is written in that branch. A state that several lead to is
//! written once, after the code of its dominator, which hands it over as the value of a block. A
//! state that a branch leads back to opens a `loop`.

use partita_core::internal::StateDef;
use petgraph::algo::dominators;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{DfsPostOrder, Walker};

/// Code nested deeper than this reads worse than a flat `match` on the state.
pub const DEEPEST: usize = 20;

/// What surrounds a state's own action.
#[derive(Clone, Copy, PartialEq)]
pub enum Layer {
    /// A block, after which this other state is written.
    Before(usize),
    Loop,
}

pub struct Layout {
    /// By state, outermost first.
    pub layers: Vec<Vec<Layer>>,
    /// By state, whether it is written in the branch that leads forward to it.
    pub is_inline: Vec<bool>,
}

impl Layout {
    /// `None` if a loop has two ways in, or loops nest too deep.
    pub fn structured(states: &[StateDef]) -> Option<Self> {
        let flow = Flow::new(states);
        let loops = flow.loops()?;
        let dominators = dominators::simple_fast(&flow.graph, NodeIndex::new(0));
        let mut layers: Vec<_> = (0..states.len())
            .map(|state| Vec::from_iter(loops[state].contains(&state).then_some(Layer::Loop)))
            .collect();
        // A last message is written wherever it is reached, as `return` is simpler than a jump to it.
        let is_last = |state: &StateDef| matches!(&state.transitions[..], [only] if states[only.next].transitions.is_empty());
        let mut is_inline: Vec<_> = states.iter().map(is_last).collect();

        // Each state with its dominator, and the outermost loop that is left on the way to it.
        let placed: Vec<_> = flow.order[1..]
            .iter()
            .filter(|&&state| !is_inline[state] && !states[state].transitions.is_empty())
            .filter_map(|&state| {
                let dominator = dominators.immediate_dominator(NodeIndex::new(state))?.index();
                let left =
                    loops[dominator].iter().copied().find(|header| !loops[state].contains(header));
                Some((state, dominator, left))
            })
            .collect();
        let mut exits = vec![0; states.len()];
        placed.iter().filter_map(|&(_, _, left)| left).for_each(|header| exits[header] += 1);

        // The last to be written has the outermost block.
        for &(state, dominator, left) in placed.iter().rev() {
            let is_join = flow.sources[state]
                .iter()
                .filter(|&&source| flow.is_forward(source, state))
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
        layout.unnest_after_early_returns(states, &flow);
        Some(layout)
    }

    /// Where all branches of a choice but one run straight to the end, that one is written after it.
    fn unnest_after_early_returns(&mut self, states: &[StateDef], flow: &Flow) {
        let mut ends_straight: Vec<_> =
            states.iter().map(|state| state.transitions.is_empty()).collect();
        for &state in flow.order.iter().rev() {
            let all = &states[state].transitions;
            let mut going_on =
                all.iter().map(|branch| branch.next).filter(|&next| !ends_straight[next]);
            match (all.len(), going_on.next(), going_on.next()) {
                (1, None, _) => ends_straight[state] = self.is_inline[state],
                (2.., Some(only), None) if self.is_inline[only] && flow.is_forward(state, only) => {
                    self.is_inline[only] = false;
                    self.layers[state].push(Layer::Before(only));
                }
                _ => {}
            }
        }
    }

    /// No nesting at all: every choice and every join is reached by a jump.
    pub fn flat(states: &[StateDef]) -> Self {
        let flow = Flow::new(states);
        let is_inline = |state: usize| {
            state != 0 && flow.sources[state].len() == 1 && states[state].transitions.len() == 1
        };
        Self {
            layers: vec![Vec::new(); states.len()],
            is_inline: (0..states.len()).map(is_inline).collect(),
        }
    }
}

struct Flow {
    graph: DiGraph<(), ()>,
    /// By state, the source of each branch that leads to it.
    sources: Vec<Vec<usize>>,
    /// Reverse postorder: only a branch that closes a loop goes against it.
    order: Vec<usize>,
    rank: Vec<usize>,
}

impl Flow {
    fn new(states: &[StateDef]) -> Self {
        let mut graph = DiGraph::new();
        let nodes: Vec<_> = states.iter().map(|_| graph.add_node(())).collect();
        let mut sources = vec![Vec::new(); states.len()];
        for (source, state) in states.iter().enumerate() {
            for branch in &state.transitions {
                graph.add_edge(nodes[source], nodes[branch.next], ());
                sources[branch.next].push(source);
            }
        }
        let mut order: Vec<_> =
            DfsPostOrder::new(&graph, nodes[0]).iter(&graph).map(NodeIndex::index).collect();
        order.reverse();
        let mut rank = vec![0; states.len()];
        order.iter().enumerate().for_each(|(position, &state)| rank[state] = position);
        Self { graph, sources, order, rank }
    }

    fn is_forward(&self, source: usize, target: usize) -> bool {
        self.rank[source] < self.rank[target]
    }

    /// By state, the first state of each loop that it lies in, outermost first.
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
                if self.is_forward(state, header) || loops[state].len() > DEEPEST {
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
