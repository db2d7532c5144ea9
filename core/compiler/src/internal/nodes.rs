//! The nodes of a [`GlobalDef`], for drawing.

use partita_term::{GlobalHead, Interner, Label, NodeId};

use super::global::GlobalDef;

/// One node of a [`GlobalDef`]. Other nodes are referred to by their index in the result of
/// [`GlobalDef::nodes`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum GlobalDefNode {
    /// Nothing follows.
    End,
    /// One role chooses a message and sends it.
    Choice {
        /// The name of the role that chooses and sends. A family is written `w[all]`.
        sender: String,
        /// The messages that the sender chooses from, sorted by receiver and label.
        branches: Vec<GlobalBranch>,
    },
    /// The independent conversations that are joined by `||`.
    Parallel(Vec<usize>),
}

/// One branch of a [`GlobalDefNode::Choice`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GlobalBranch {
    /// The name of the role that receives the message. A family is written `w[all]`.
    pub receiver: String,
    /// The label with its payload, as in `add(String)`, or `_` for the fallback branch.
    pub message: String,
    /// The index of the node that follows this message.
    pub next: usize,
}

impl GlobalDef {
    /// The nodes of this global type's graph, the root first.
    pub fn nodes(&self) -> Vec<GlobalDefNode> {
        let ids = Interner::from_iter(self.graph.reachable([self.minimal.term.root]));
        let position = |id: NodeId| ids.get_index_of(&id).expect("a successor is reachable");
        let node = |&id: &NodeId| {
            let branch = |&(label, next): &(Label, NodeId)| {
                let step = self.step(id, label);
                let receiver = self.peer(step.receiver);
                GlobalBranch { receiver, message: self.spell(step), next: position(next) }
            };
            let node = &self.graph[id];
            match node.head {
                GlobalHead::End | GlobalHead::Unknown => GlobalDefNode::End,
                GlobalHead::Parallel => {
                    GlobalDefNode::Parallel(node.successors().map(position).collect())
                }
                GlobalHead::Comm(sender, _) | GlobalHead::Route(sender) => GlobalDefNode::Choice {
                    sender: self.peer(sender),
                    branches: node.branches.iter().map(branch).collect(),
                },
            }
        };
        ids.iter().map(node).collect()
    }
}
