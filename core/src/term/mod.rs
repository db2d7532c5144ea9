//! Regular terms as finite graphs over interned names. Processes and global types share them.

mod graph;
mod minimise;
mod names;
mod print;
mod roles;

pub(crate) use graph::{Graph, Head, Node, NodeId, components};
pub use names::Communication;
pub(crate) use names::{Label, Names, Role, Step};
pub(crate) use print::{Equations, Notation};
pub(crate) use roles::{RoleSet, RolesBelow};

pub(crate) type Map<K, V> = rustc_hash::FxHashMap<K, V>;
pub(crate) type Set<T> = rustc_hash::FxHashSet<T>;
/// Numbers its members in the order they were first inserted.
pub(crate) type Interner<T> = indexmap::IndexSet<T, rustc_hash::FxBuildHasher>;

/// What a process does at a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Act {
    End,
    Send(Role),
    Receive(Role),
    /// Stands for text with an error in it. The analyses never see one.
    Unknown,
}

impl Act {
    pub fn peer(self) -> Option<Role> {
        match self {
            Act::Send(peer) | Act::Receive(peer) => Some(peer),
            Act::End | Act::Unknown => None,
        }
    }
}

impl Head for Act {
    const END: Self = Act::End;

    fn roles(self) -> [Option<Role>; 2] {
        [self.peer(), None]
    }
}

/// What a global type does at a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Talk {
    End,
    /// A sender and a receiver.
    Comm(Role, Role),
    /// The branches are the parts, and their labels only number them.
    Parallel,
    /// Stands for text with an error in it. The analyses never see one.
    Unknown,
}

impl Talk {
    pub fn involves(self, role: Role) -> bool {
        matches!(self, Talk::Comm(sender, receiver) if sender.0 == role.0 || receiver.0 == role.0)
    }

    /// The step that takes the branch `label`; entering a parallel part is none.
    pub fn step(self, label: Label) -> Option<Step> {
        match self {
            Talk::Comm(sender, receiver) => Some(Step { sender, receiver, label }),
            _ => None,
        }
    }
}

impl Head for Talk {
    const END: Self = Talk::End;

    fn roles(self) -> [Option<Role>; 2] {
        match self {
            Talk::Comm(sender, receiver) => [Some(sender), Some(receiver)],
            _ => [None, None],
        }
    }
}

impl Node<Talk> {
    pub fn parallel(parts: impl IntoIterator<Item = NodeId>) -> Self {
        let branches = (0..).map(Label).zip(parts).collect();
        Node { head: Talk::Parallel, branches }
    }
}
