//! Processes and global types as finite graphs, over roles and labels that have been numbered.
//!
//! A term with recursion is an infinite tree, but it has only finitely many different subtrees (it
//! is *regular*). So it is stored as a graph with a node for each subtree, in which a loop is a
//! cycle. A node has a *head*, which says who talks to whom, and a branch for each label. Processes
//! and global types differ only in their heads, so they share the graph algorithms here.

#![forbid(unsafe_code)]
#![allow(missing_docs, reason = "only Partita's own crates use this one")]

mod action;
pub mod budget;
mod graph;
mod ids;
mod minimise;
mod names;
mod order;
mod print;
mod roles;
mod state;
mod status;
mod unfolded;

pub use action::{Action, Peer, Selector};
pub use graph::{Graph, Head, Node, NodeId, component_numbers, components};
pub use ids::{Label, RoleId, Step};
pub use names::{Communication, Names, may_be_generated};
pub use order::Order;
pub use print::{Equations, Notation};
pub use roles::{RoleSet, RolesBelow};
pub use state::State;
pub use status::{Status, Statuses};
pub use unfolded::{Edge, Unfolded};

pub type Map<K, V> = rustc_hash::FxHashMap<K, V>;
pub type Set<T> = rustc_hash::FxHashSet<T>;
/// A set that numbers its members in the order in which they were first inserted.
pub type Interner<T> = indexmap::IndexSet<T, rustc_hash::FxBuildHasher>;

/// What a process does at a node: `q!{…}` is `Send(q)`, and `q?{…}` is `Receive(q)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LocalHead {
    End,
    Send(RoleId),
    Receive(RoleId),
    /// A placeholder for protocol text that has an error. It never reaches the analyses.
    Unknown,
}

impl LocalHead {
    pub fn peer(self) -> Option<RoleId> {
        match self {
            LocalHead::Send(peer) | LocalHead::Receive(peer) => Some(peer),
            LocalHead::End | LocalHead::Unknown => None,
        }
    }
}

impl Head for LocalHead {
    const END: Self = LocalHead::End;

    fn roles(self) -> [Option<RoleId>; 2] {
        [self.peer(), None]
    }
}

/// What a global type does at a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum GlobalHead {
    End,
    /// `p -> q: {…}` is `Comm(p, q)`.
    Comm(RoleId, RoleId),
    /// `{ p -> q: …, p -> r: … }` is `Route(p)`: the sender `p` first chooses a receiver. There is
    /// one branch for each receiver, leading to a `Comm` node, and the branch's label is just its
    /// index. Only buffered protocols have such nodes, so the other analyses never see them.
    Route(RoleId),
    /// `(G || H)`: independent conversations. Each branch leads to one of them, and the branch's
    /// label is just its index.
    Parallel,
    /// A placeholder for protocol text that has an error. It never reaches the analyses.
    Unknown,
}

impl GlobalHead {
    pub fn involves(self, role: RoleId) -> bool {
        matches!(self, GlobalHead::Comm(sender, receiver) if sender.0 == role.0 || receiver.0 == role.0)
    }

    /// The role that chooses the branch.
    pub fn sender(self) -> Option<RoleId> {
        self.roles()[0]
    }

    /// The message that is sent when this node takes the branch `label`. `None` for nodes that send
    /// nothing themselves, such as a `||` or a choice of receiver.
    pub fn step(self, label: Label) -> Option<Step> {
        match self {
            GlobalHead::Comm(sender, receiver) => Some(Step { sender, receiver, label }),
            GlobalHead::Route(_) | GlobalHead::End | GlobalHead::Parallel | GlobalHead::Unknown => {
                None
            }
        }
    }
}

impl Head for GlobalHead {
    const END: Self = GlobalHead::End;

    fn roles(self) -> [Option<RoleId>; 2] {
        match self {
            GlobalHead::Comm(sender, receiver) => [Some(sender), Some(receiver)],
            GlobalHead::Route(sender) => [Some(sender), None],
            GlobalHead::End | GlobalHead::Parallel | GlobalHead::Unknown => [None, None],
        }
    }
}

impl Graph<GlobalHead> {
    /// The messages sent along a path. Branches without a message are skipped.
    pub fn steps(&self, path: &[(NodeId, Label)]) -> Vec<Step> {
        path.iter().filter_map(|&(node, label)| self[node].head.step(label)).collect()
    }
}

impl Node<GlobalHead> {
    pub fn parallel(parts: impl IntoIterator<Item = NodeId>) -> Self {
        let branches = (0..).map(Label).zip(parts).collect();
        Node { head: GlobalHead::Parallel, branches }
    }
}
