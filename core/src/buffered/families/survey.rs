//! What the text of a protocol says about its families, whatever their sizes.

use crate::budget::{Meter, Undecided};
use crate::buffered::model::{Action, Model, ModelBranch, Peer, Selector};
use crate::term::{NodeId, RoleId, Set};

/// What a role may still do with one family, from some node on. What it no longer needs to know
/// about a member is forgotten, so that fewer situations differ.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Ahead {
    /// Any option at all.
    pub talks: bool,
    /// `[same]`, before the next pick.
    pub names: bool,
    /// A send to `[waiting]`.
    pub answers: bool,
    /// A gather or `gone [any]`, which report a member's going.
    pub notices: bool,
    /// A send to `[all]`.
    pub broadcasts: bool,
    /// A pick that can fall on a member that has gone, and be followed by a send to it.
    pub picks_the_gone: bool,
}

/// What every attempt needs to know about the text of a protocol.
pub(super) struct Survey {
    pub families: Vec<RoleId>,
    /// For each role, the families that it talks to or that talk to it; for a family, all roles.
    links: Vec<Vec<RoleId>>,
    /// For each family, by node; empty for a plain role.
    ahead: Vec<Vec<Ahead>>,
    /// For each role, whether what it does with its own family can be followed by counting.
    countable: Vec<bool>,
    /// For each family, by node, whether it is a [request](Self::is_request); else empty.
    requests: Vec<Vec<bool>>,
}

impl Survey {
    pub fn new(model: &Model, meter: &mut Meter) -> Result<Self, Undecided> {
        let mut before = vec![Vec::new(); model.nodes.len()];
        for (node, branches) in model.nodes.iter().enumerate() {
            branches.iter().for_each(|branch| before[branch.next.index()].push(node));
        }
        let mut survey = Self {
            families: Vec::new(),
            links: vec![Vec::new(); model.roles.len()],
            ahead: Vec::new(),
            countable: Vec::new(),
            requests: Vec::new(),
        };
        for (role, declared) in (0..).map(RoleId).zip(&model.roles) {
            let nodes = model.reachable(declared.start);
            meter.visits(nodes.len())?;
            let branches = nodes.iter().flat_map(|&node| model.branches(node));
            for peer in branches.filter_map(|branch| branch.action.peer()) {
                if declared.size.is_some() || model.role(peer.role).size.is_some() {
                    survey.link(role, peer.role);
                    survey.link(peer.role, role);
                }
            }
            survey.families.extend(declared.size.map(|_| role));
            survey.countable.push(nodes.iter().all(|&node| is_countable(model, role, node)));
            survey.ahead.push(match declared.size {
                Some(_) => look_ahead(model, role, &before, meter)?,
                None => Vec::new(),
            });
        }
        for (role, declared) in (0..).map(RoleId).zip(&model.roles) {
            survey.requests.push(match survey.links[role.index()][..] {
                [server] if declared.size.is_some() && model.role(server).size.is_none() => {
                    meter.visits(model.nodes.len())?;
                    find_requests(model, role, server)
                }
                _ => Vec::new(),
            });
        }
        Ok(survey)
    }

    /// Whether at this node a member can only choose among several messages to its *server*: a plain
    /// role that is the only one with which its family deals, and that takes them from `[any]`.
    pub fn is_request(&self, node: NodeId, family: RoleId) -> bool {
        self.requests[family.index()].get(node.index()) == Some(&true)
    }

    fn link(&mut self, role: RoleId, peer: RoleId) {
        if !self.are_linked(role, peer) {
            self.links[role.index()].push(peer);
        }
    }

    /// Whether either talks to the other. One of them must be a family.
    pub fn are_linked(&self, a: RoleId, b: RoleId) -> bool {
        self.links[a.index()].contains(&b)
    }

    /// Nothing lies ahead for a plain role: it has no members to remember.
    pub fn ahead(&self, node: NodeId, family: RoleId) -> Ahead {
        self.ahead[family.index()].get(node.index()).copied().unwrap_or_default()
    }

    /// Goes through the families in the order of `key`, and takes each that can be a crowd beside
    /// those before it.
    pub fn choose_crowds<K: Ord>(&self, key: impl Fn(RoleId) -> K) -> Vec<RoleId> {
        let (mut families, mut crowds) = (self.families.clone(), Vec::new());
        families.sort_by_key(|&family| key(family));
        for family in families {
            if self.can_count(family, &crowds) {
                crowds.push(family);
            }
        }
        crowds
    }

    /// Whether this family can be a crowd beside these. Two crowds must not talk to each other,
    /// since a situation has no room for what lies between their members.
    pub fn can_count(&self, family: RoleId, crowds: &[RoleId]) -> bool {
        self.countable[family.index()] && !crowds.iter().any(|&it| self.are_linked(family, it))
    }
}

/// Whether a crowd can follow what this node of `role` does with the role's own family.
fn is_countable(model: &Model, role: RoleId, node: NodeId) -> bool {
    let declared = model.role(role);
    let has = |action| model.branches(node).iter().any(|branch| branch.action == action);
    model.branches(node).iter().all(|branch| {
        let Some(peer) = branch.action.peer().filter(|peer| peer.role == role) else { return true };
        let survives_any_break = match branch.action {
            Action::Receive(..) => has(Action::Mixed(role)),
            Action::Gone(_) => false,
            Action::Send(..) | Action::Mixed(_) | Action::Timeout => true,
        };
        peer.selector == Selector::All
            && declared.size.is_some_and(|size| size.least >= 2)
            && (survives_any_break || !declared.unreliable)
    })
}

fn find_requests(model: &Model, family: RoleId, server: RoleId) -> Vec<bool> {
    let nodes = model.reachable(model.role(server).start);
    let served =
        Set::from_iter(nodes.iter().flat_map(|&node| model.branches(node)).map(|it| it.action));
    let from_any = Peer { role: family, selector: Selector::Any };
    let is_served = |branch: &ModelBranch| matches!(branch.action, Action::Send(_, label) if served.contains(&Action::Receive(from_any, label)));
    model
        .nodes
        .iter()
        .map(|branches| branches.len() > 1 && branches.iter().all(is_served))
        .collect()
}

/// What lies ahead of each node for `family`, spread backwards until nothing changes.
fn look_ahead(
    model: &Model,
    family: RoleId,
    before: &[Vec<usize>],
    meter: &mut Meter,
) -> Result<Vec<Ahead>, Undecided> {
    let mut ahead = vec![Ahead::default(); model.nodes.len()];
    let mut stale = Vec::from_iter(0..model.nodes.len());
    while let Some(node) = stale.pop() {
        meter.visits(1 + model.nodes[node].len())?;
        let mut here = ahead[node];
        for branch in &model.nodes[node] {
            let next = ahead[branch.next.index()];
            let selector =
                branch.action.peer().filter(|it| it.role == family).map(|it| it.selector);
            here.talks |= next.talks || selector.is_some();
            here.names |= selector == Some(Selector::Same)
                || next.names && !selector.is_some_and(Selector::picks);
            here.answers |= next.answers || selector == Some(Selector::Waiting);
            here.notices |= next.notices;
            here.broadcasts |= next.broadcasts;
            here.picks_the_gone |= next.picks_the_gone;
            match branch.action {
                _ if selector.is_none() => {}
                Action::Send(Peer { selector, .. }, _) => {
                    here.broadcasts |= selector == Selector::All;
                    here.picks_the_gone |= selector == Selector::Any;
                }
                Action::Receive(..) | Action::Mixed(_) => {
                    here.notices |= selector == Some(Selector::All);
                }
                Action::Gone(Peer { selector, .. }) => {
                    here.notices |= selector == Selector::Any;
                    here.picks_the_gone |= selector == Selector::Any && next.names;
                }
                Action::Timeout => {}
            }
        }
        if here != ahead[node] {
            ahead[node] = here;
            stale.extend(&before[node]);
        }
    }
    Ok(ahead)
}
