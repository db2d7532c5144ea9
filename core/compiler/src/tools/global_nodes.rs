//! A read-only view of a global type's graph, for tools that draw it.

use partita_term::{GlobalHead, Map, NodeId, Notation};

use crate::global::GlobalType;

/// One node of a [`GlobalType`]. Other nodes are referred to by their index in the result of
/// [`GlobalType::nodes`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum GlobalNode {
    /// Nothing follows.
    End,
    /// `sender -> receiver: { … }`
    Communication {
        /// The role that chooses a branch.
        sender: String,
        /// The role that receives the message.
        receiver: String,
        /// Each label with its payload, as in `add(String)`, and what follows it.
        branches: Vec<(String, usize)>,
    },
    /// The independent conversations that are joined by `||`.
    Parallel(Vec<usize>),
}

impl GlobalType {
    /// The nodes of this type's minimised graph, the root first.
    pub fn nodes(&self) -> Vec<GlobalNode> {
        let graph = &self.term.graph;
        let mut ids = vec![self.term.root];
        let mut positions: Map<NodeId, usize> = [(self.term.root, 0)].into_iter().collect();
        let mut nodes = Vec::new();
        while let Some(&id) = ids.get(nodes.len()) {
            let branches = graph[id].branches.iter().map(|&(label, next)| {
                let position = *positions.entry(next).or_insert_with(|| {
                    ids.push(next);
                    ids.len() - 1
                });
                (label, position)
            });
            nodes.push(match graph[id].head {
                GlobalHead::Route(_) => {
                    unreachable!("a buffered type is not part of the paper's calculus")
                }
                GlobalHead::End | GlobalHead::Unknown => GlobalNode::End,
                GlobalHead::Parallel => {
                    GlobalNode::Parallel(branches.map(|(_, part)| part).collect())
                }
                GlobalHead::Comm(sender, receiver) => GlobalNode::Communication {
                    sender: self.names.role(sender).to_owned(),
                    receiver: self.names.role(receiver).to_owned(),
                    branches: branches
                        .map(|(label, next)| (self.message(id, label), next))
                        .collect(),
                },
            });
        }
        nodes
    }
}
