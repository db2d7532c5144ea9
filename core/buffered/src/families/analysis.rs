//! Facts about a protocol's families that hold at every size, computed once from its state
//! machines.

use partita_term::budget::{Meter, OutOfBudget};
use partita_term::{NodeId, Order, RoleId};

use crate::ahead::{Ahead, look_ahead};
use crate::model::{Action, Model, ModelBranch, Peer, Selector};

/// Facts about a protocol's families that do not depend on their sizes, shared by all proof
/// attempts.
pub(super) struct StaticAnalysis {
    pub families: Vec<RoleId>,
    /// For each role, the roles that it talks to or that talk to it. Links between two plain roles
    /// are left out.
    links: Vec<Vec<RoleId>>,
    /// What a role may still do with each family, indexed by family and then by the role's node. A
    /// plain role's row is empty.
    ahead: Vec<Vec<Ahead>>,
    /// For each role, whether its messages to its own family can be modelled by counting members.
    countable: Vec<bool>,
    /// The answers of [`is_request`](Self::is_request), indexed by family and then by node. The row
    /// is empty unless the family talks only to one plain role.
    requests: Vec<Vec<bool>>,
}

impl StaticAnalysis {
    pub fn new(model: &Model, meter: &mut Meter) -> Result<Self, OutOfBudget> {
        // A counted state has no statuses, and its sends cannot be declined.
        let has_only_known_options = !model.has_statuses() && !model.has_try();
        let mut analysis = Self {
            families: Vec::new(),
            links: vec![Vec::new(); model.roles.len()],
            ahead: look_ahead(model, meter)?,
            countable: Vec::new(),
            requests: Vec::new(),
        };
        for (role, declared) in (0..).map(RoleId).zip(&model.roles) {
            let nodes = model.reachable(declared.start);
            meter.visits(nodes.len())?;
            let branches = nodes.iter().flat_map(|&node| model.branches(node));
            for peer in branches.filter_map(|branch| branch.action.peer()) {
                if declared.size.is_some() || model.role(peer.role).size.is_some() {
                    analysis.link(role, peer.role);
                    analysis.link(peer.role, role);
                }
            }
            analysis.families.extend(declared.size.map(|_| role));
            let is_countable = |&node: &NodeId| is_countable(model, role, node);
            analysis.countable.push(has_only_known_options && nodes.iter().all(is_countable));
        }
        for (role, declared) in (0..).map(RoleId).zip(&model.roles) {
            analysis.requests.push(match analysis.links[role.index()][..] {
                [server] if declared.size.is_some() && model.role(server).size.is_none() => {
                    meter.visits(model.nodes.len())?;
                    find_requests(model, role, server)
                }
                _ => Vec::new(),
            });
        }
        Ok(analysis)
    }

    /// Whether all that a member can do at `node` is choose among several messages to its *server*.
    /// A server is a plain role that is the family's only peer, and receives those messages from
    /// `[any]`.
    pub fn is_request(&self, node: NodeId, family: RoleId) -> bool {
        self.requests[family.index()].get(node.index()) == Some(&true)
    }

    fn link(&mut self, role: RoleId, peer: RoleId) {
        if !self.are_linked(role, peer) {
            self.links[role.index()].push(peer);
        }
    }

    /// Whether `a` talks to `b`, or `b` to `a`. At least one of them must be a family.
    pub fn are_linked(&self, a: RoleId, b: RoleId) -> bool {
        self.links[a.index()].contains(&b)
    }

    /// Which kinds of option a role at `node` may still take with `family`. All flags are false if
    /// `family` is a plain role, which has no members to remember.
    pub fn ahead(&self, node: NodeId, family: RoleId) -> Ahead {
        self.ahead[family.index()].get(node.index()).copied().unwrap_or_default()
    }

    /// Chooses the families whose members will be counted rather than tracked individually. It goes
    /// through them in the order of `key`, and takes each that is compatible with those already
    /// taken.
    pub fn choose_counted<K: Ord>(&self, key: impl Fn(RoleId) -> K) -> Vec<RoleId> {
        let (mut families, mut counted) = (self.families.clone(), Vec::new());
        families.order_by(|&family| key(family));
        for family in families {
            if self.can_count(family, &counted) {
                counted.push(family);
            }
        }
        counted
    }

    /// Whether `family` can be counted in addition to the families in `counted`. Two counted
    /// families must not talk to each other, because a state cannot store queues between their
    /// members.
    pub fn can_count(&self, family: RoleId, counted: &[RoleId]) -> bool {
        self.countable[family.index()] && !counted.iter().any(|&it| self.are_linked(family, it))
    }
}

/// Whether the options that `role` has with its own family at `node` can be modelled by counting
/// members. They must use `[all]`, in a family of at least two. If the family is unreliable, each
/// such receive needs a `_` branch, and `gone` is not allowed.
fn is_countable(model: &Model, role: RoleId, node: NodeId) -> bool {
    let declared = model.role(role);
    let has = |action| model.branches(node).iter().any(|branch| branch.action == action);
    model.branches(node).iter().all(|branch| {
        let Some(peer) = branch.action.peer().filter(|peer| peer.role == role) else { return true };
        let survives_any_break = match branch.action {
            Action::Receive(..) => has(Action::Mixed(Peer::new(role, Selector::All))),
            Action::Gone(_) => false,
            Action::Send(..)
            | Action::Mixed(_)
            | Action::Timeout
            | Action::Try(..)
            | Action::No(_) => true,
        };
        peer.selector == Selector::All
            && declared.size.is_some_and(|size| size.least >= 2)
            && (survives_any_break || !declared.unreliable)
    })
}

fn find_requests(model: &Model, family: RoleId, server: RoleId) -> Vec<bool> {
    let nodes = model.reachable(model.role(server).start);
    let from_any = Peer::new(family, Selector::Any);
    let mut served =
        Vec::from_iter(nodes.iter().flat_map(|&node| model.branches(node)).filter_map(|it| {
            it.action.message().filter(|&label| it.action == Action::Receive(from_any, label))
        }));
    served.order();
    let is_served = |branch: &ModelBranch| matches!(branch.action, Action::Send(_, label) if served.binary_search(&label).is_ok());
    model
        .nodes
        .iter()
        .map(|branches| branches.len() > 1 && branches.iter().all(is_served))
        .collect()
}
