//! A read-only view of a global type's graph, for tools that draw it.

use crate::global::GlobalType;
use crate::internal::{GlobalDef, GlobalDefNode};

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
        let view = |node| match node {
            GlobalDefNode::End => GlobalNode::End,
            GlobalDefNode::Parallel(parts) => GlobalNode::Parallel(parts),
            GlobalDefNode::Choice { sender, branches } => GlobalNode::Communication {
                sender,
                receiver: branches[0].receiver.clone(),
                branches: branches.into_iter().map(|it| (it.message, it.next)).collect(),
            },
        };
        GlobalDef::of_calculus(self.clone()).nodes().into_iter().map(view).collect()
    }
}
