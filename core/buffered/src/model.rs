//! The checker's input: a protocol as numbered data, with no names, payloads or tokens.

pub use partita_term::{Action, Peer, Selector, Status, Statuses};
use partita_term::{Label, NodeId, RoleId};

/// A protocol's state machines, after its text has passed the syntax and naming checks.
///
/// The checker relies on the rules of the language: no state has the same option twice, `[same]`
/// comes after a member was picked, a peer has a selector exactly if it is a family, and no plain
/// role talks to itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Model {
    /// Each role's declaration, indexed by [`RoleId`].
    pub roles: Vec<Declared>,
    /// The options of each state, indexed by [`NodeId`]. [`NodeId::END`] has none, and every other
    /// node that a role can reach has some. Roles may share nodes.
    pub nodes: Vec<Vec<ModelBranch>>,
    /// The buffer capacity, if `#[buffered(N)]` fixes it. It is at least 1.
    pub pinned: Option<u32>,
    /// The labels that need not be read, sorted.
    pub droppable: Vec<Label>,
}

/// The declaration of one role, which is either a plain role or a family.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Declared {
    pub start: NodeId,
    /// The sizes that the family may have; `None` for a plain role.
    pub size: Option<SizeRange>,
    pub ignored: bool,
    pub unreliable: bool,
}

/// The sizes that a family may have, both ends included. `[..]` is every size from 0: a member
/// that has yet to join looks to the others like one that has yet to move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SizeRange {
    pub least: u32,
    pub most: Option<u32>,
}

/// One option of a state, with a single label: `a?{ x . P, y . Q }` is two of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ModelBranch {
    pub action: Action,
    /// The status that the members involved get: the one after `as`.
    pub becomes: Option<Status>,
    pub next: NodeId,
}

impl Model {
    pub fn role(&self, role: RoleId) -> &Declared {
        &self.roles[role.index()]
    }

    pub fn branches(&self, node: NodeId) -> &[ModelBranch] {
        &self.nodes[node.index()]
    }

    pub fn is_droppable(&self, label: Label) -> bool {
        self.droppable.binary_search(&label).is_ok()
    }

    pub fn has_try(&self) -> bool {
        self.has_branch(&|branch| matches!(branch.action, Action::Try(..)))
    }

    pub fn has_statuses(&self) -> bool {
        self.has_branch(&|branch| {
            branch.becomes.is_some() || branch.action.peer().is_some_and(|it| !it.among.is_empty())
        })
    }

    /// Whether the protocol has `try`, `droppable`, statuses or members that talk one to one.
    pub fn has_stream_features(&self) -> bool {
        let talks_one_to_one = |(role, declared): (usize, &Declared)| {
            let is_to_one =
                |peer: Peer| peer.role.index() == role && peer.selector != Selector::All;
            let has_such = |&node: &NodeId| {
                self.branches(node).iter().any(|it| it.action.peer().is_some_and(is_to_one))
            };
            declared.size.is_some() && self.reachable(declared.start).iter().any(has_such)
        };
        !self.droppable.is_empty()
            || self.has_try()
            || self.has_statuses()
            || self.roles.iter().enumerate().any(talks_one_to_one)
    }

    fn has_branch(&self, test: &dyn Fn(&ModelBranch) -> bool) -> bool {
        self.nodes.iter().any(|branches| branches.iter().any(test))
    }

    /// The nodes reachable from `start`, including `start` itself.
    pub fn reachable(&self, start: NodeId) -> Vec<NodeId> {
        self.reachable_by(vec![start], &|_| true)
    }

    /// `nodes`, and those that can be reached from them by options that are `passable`.
    pub fn reachable_by(
        &self,
        mut nodes: Vec<NodeId>,
        passable: &dyn Fn(Action) -> bool,
    ) -> Vec<NodeId> {
        let (mut seen, mut visited) = (vec![false; self.nodes.len()], 0);
        nodes.retain(|node| !std::mem::replace(&mut seen[node.index()], true));
        while let Some(&node) = nodes.get(visited) {
            for branch in self.branches(node) {
                if passable(branch.action)
                    && !std::mem::replace(&mut seen[branch.next.index()], true)
                {
                    nodes.push(branch.next);
                }
            }
            visited += 1;
        }
        nodes
    }

    /// The `gone` or `_` option that `node` would need in order to continue once the members of
    /// `role` that it waits for are gone. `None` if it lacks no such option.
    pub fn option_for_losing(&self, node: NodeId, role: RoleId) -> Option<Action> {
        let branches = self.branches(node);
        let mut needed = branches.iter().filter_map(|branch| {
            let peer = branch.action.peer().filter(|peer| peer.role == role)?;
            match (branch.action, peer.selector) {
                (Action::Send(..) | Action::Try(..) | Action::No(_) | Action::Timeout, _) => None,
                (Action::Receive(..) | Action::Mixed(_), Selector::All) => {
                    Some(Action::Mixed(peer))
                }
                (_, Selector::Plain | Selector::Same) => Some(Action::Gone(peer)),
                (_, Selector::Any) if !peer.among.is_empty() && !self.reports(node, peer) => {
                    Some(Action::Gone(peer))
                }
                (_, Selector::All | Selector::Any | Selector::Waiting) => {
                    Some(Action::Gone(Peer::new(role, Selector::All)))
                }
            }
        });
        needed.find(|&option| branches.iter().all(|branch| branch.action != option))
    }

    /// Whether `node` has a `gone w[any]` for some of the members that `peer` selects.
    pub fn reports(&self, node: NodeId, peer: Peer) -> bool {
        self.branches(node).iter().any(|branch| {
            matches!(branch.action, Action::Gone(it)
                if (it.role, it.selector) == (peer.role, Selector::Any) && it.among.overlaps(peer.among))
        })
    }

    /// How many members each role has when every family is as small as it may be.
    pub fn least_sizes(&self) -> Vec<u32> {
        self.roles.iter().map(|role| role.size.map_or(1, |size| size.least)).collect()
    }
}
