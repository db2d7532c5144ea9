//! Sets of roles, and the roles that occur below each node of a graph.

use fixedbitset::FixedBitSet;

use super::{Graph, Head, NodeId, RoleId, components};

/// A set of one protocol's roles.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RoleSet(FixedBitSet);

impl RoleSet {
    /// The empty set, for a protocol with `role_count` roles.
    pub fn none(role_count: usize) -> Self {
        Self(FixedBitSet::with_capacity(role_count))
    }

    pub fn of(role_count: usize, roles: impl IntoIterator<Item = RoleId>) -> Self {
        let mut set = Self::none(role_count);
        set.extend(roles);
        set
    }

    pub fn contains(&self, role: RoleId) -> bool {
        self.0.contains(role.index())
    }

    pub fn insert(&mut self, role: RoleId) {
        self.0.insert(role.index());
    }

    pub fn extend(&mut self, roles: impl IntoIterator<Item = RoleId>) {
        roles.into_iter().for_each(|role| self.insert(role));
    }

    /// Takes the role out, and returns whether it was in the set.
    pub fn remove(&mut self, role: RoleId) -> bool {
        let present = self.contains(role);
        self.0.remove(role.index());
        present
    }

    pub fn unite(&mut self, other: &Self) {
        self.0.union_with(&other.0);
    }

    pub fn intersect(&mut self, other: &Self) {
        self.0.intersect_with(&other.0);
    }

    pub fn minus(&self, other: &Self) -> Self {
        let mut rest = self.clone();
        rest.0.difference_with(&other.0);
        rest
    }

    pub fn is_subset(&self, other: &Self) -> bool {
        self.0.is_subset(&other.0)
    }

    pub fn is_disjoint(&self, other: &Self) -> bool {
        self.0.is_disjoint(&other.0)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_clear()
    }

    pub fn count(&self) -> usize {
        self.0.count_ones(..)
    }

    pub fn first(&self) -> Option<RoleId> {
        self.iter().next()
    }

    pub fn iter(&self) -> impl Iterator<Item = RoleId> {
        self.0.ones().map(|index| RoleId(index as u32))
    }
}

/// For each node, the roles that are mentioned in it or in any node reachable from it. For a global
/// type these are its participants (the paper's `prt`); for a process, the peers that it may still
/// talk to.
///
/// All nodes of a strongly connected component have the same set, so the sets are built component
/// by component from the leaves up. Nodes share a stored set where they can, which keeps a long
/// protocol with many roles small.
#[derive(Debug)]
pub struct RolesBelow {
    /// For each node, the position of its set in `sets`. The set at 0 is empty.
    set_of_node: Vec<usize>,
    sets: Vec<RoleSet>,
}

impl RolesBelow {
    pub fn new<H: Head>(graph: &Graph<H>, role_count: usize) -> Self {
        let mut below =
            Self { set_of_node: vec![0; graph.len()], sets: vec![RoleSet::none(role_count)] };
        for component in components(graph, graph.ids()) {
            // In a long sequence most nodes mention no new role, so they can reuse the role set of
            // a successor. `shared` is the index of that set, and `grown` is a copy that is made
            // only when a role has to be added.
            let mut shared = 0;
            let mut grown: Option<RoleSet> = None;
            for &id in &component {
                for &(_, next) in &graph[id].branches {
                    let theirs = below.set_of_node[next.index()];
                    if shared == 0 && grown.is_none() {
                        shared = theirs;
                    } else if theirs != shared && theirs != 0 {
                        grown
                            .get_or_insert_with(|| below.sets[shared].clone())
                            .unite(&below.sets[theirs]);
                    }
                }
                for role in graph[id].head.roles() {
                    if let Some(role) = role
                        && !below.sets[shared].contains(role)
                    {
                        grown.get_or_insert_with(|| below.sets[shared].clone()).insert(role);
                    }
                }
            }
            if let Some(grown) = grown.filter(|grown| *grown != below.sets[shared]) {
                shared = below.sets.len();
                below.sets.push(grown);
            }
            for id in component {
                below.set_of_node[id.index()] = shared;
            }
        }
        below
    }

    pub fn at(&self, node: NodeId) -> &RoleSet {
        &self.sets[self.set_of_node[node.index()]]
    }

    /// Whether two nodes share one stored set of roles. This is a quick test for equal sets: `true`
    /// is certain, but equal sets may also give `false`.
    pub fn surely_same(&self, one: NodeId, other: NodeId) -> bool {
        self.set_of_node[one.index()] == self.set_of_node[other.index()]
    }
}
