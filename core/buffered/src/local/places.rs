//! What can be said of each role from its own text.
//!
//! The roles are numbered as in the model, and one more follows them: *nobody*, who left at the
//! start. It is every role's neighbour, so that a role has views even beside an empty family.

use partita_term::budget::{Meter, OutOfBudget, cost};
use partita_term::{NodeId, RoleId, Status};

use crate::ahead::{Ahead, look_ahead};
use crate::model::{Action, Model, ModelBranch, Peer, Selector};
use crate::rules::Memory;

/// A role's [`Point`], and whether it has failed. All views of a role agree on this.
#[derive(Clone, Copy)]
pub(super) struct Place(pub u32);

impl Place {
    pub fn new(point: usize, has_failed: bool) -> Self {
        Self(point as u32 * 2 + has_failed as u32)
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline(always)]
    pub fn has_failed(self) -> bool {
        self.0 & 1 == 1
    }
}

/// A state of one role, or a send that it has committed to and not finished.
pub(super) struct Point {
    pub role: usize,
    /// The state, or the state in which the send was chosen.
    pub node: NodeId,
    /// Whether this is a send. It then has one option, a `try`, since that too waits for room. The
    /// option's selector is `[all]` for a broadcast, and plain otherwise.
    pub is_sending: bool,
    pub has_left: bool,
    pub options: Vec<ModelBranch>,
    /// For each option, the point that it leads to.
    pub targets: Vec<usize>,
    /// For each option, the index of its choice.
    pub choice_of: Vec<usize>,
    pub choices: Vec<Choice>,
    /// What is known here of each of the role's [`peers`](Points::peers).
    pub facts: Vec<Facts>,
}

/// Options that are enabled as one, such as the labels of one receive.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    /// The index of its peer among the role's [`peers`](Points::peers); `None` for a timeout.
    pub slot: Option<usize>,
    /// Whether it needs every selected neighbour to be ready, and not just one.
    pub needs_all: bool,
    /// Whether it is a gather without `_`, which cannot be taken with no members.
    pub needs_a_member: bool,
}

/// A set of descriptions of a neighbour: any neighbour, the `[same]` one, the receiver of the
/// current send, and one with each status.
pub(super) type Traits = u128;

const EXISTS: Traits = 1;
const IS_SAME: Traits = 2;
const IS_DUE: Traits = 4;
const FIRST_STATUS: u32 = 3;

pub(super) fn traits(memory: Memory, is_due: bool) -> Traits {
    let status = Traits::from(!memory.reported) << (FIRST_STATUS + u32::from(memory.status.0));
    EXISTS | if memory.same { IS_SAME } else { 0 } | if is_due { IS_DUE } else { 0 } | status
}

/// What a role knows, at one point, of its neighbours of one role.
#[derive(Clone, Copy)]
pub(super) struct Facts {
    /// Each of these is sure to describe some neighbour.
    pub certain: Traits,
    /// A bit for each status that no neighbour can have.
    pub unused_statuses: u64,
    /// A bit for each status that at most one neighbour can have, as the holder of a lock does.
    lone_statuses: u64,
    pub ahead: Ahead,
}

impl Facts {
    /// Whether the statuses of `peer` may leave it several neighbours to pick from.
    pub fn may_select_several(&self, peer: Peer) -> bool {
        let in_use = peer.among.0 & !self.unused_statuses;
        !in_use.is_power_of_two() || in_use & self.lone_statuses == 0
    }
}

pub(super) struct Points<'a> {
    pub model: &'a Model,
    pub all: Vec<Point>,
    /// For each role, its first point and the one at which it has left.
    pub starts: Vec<usize>,
    pub ends: Vec<usize>,
    /// For each role, the roles that it has links with. Nobody comes first.
    pub peers: Vec<Vec<usize>>,
}

impl<'a> Points<'a> {
    pub fn new(model: &'a Model, meter: &mut Meter) -> Result<Self, OutOfBudget> {
        let nobody = model.roles.len();
        let mut peers = vec![vec![nobody]; nobody + 1];
        let mut nodes = Vec::new();
        for (role, declared) in model.roles.iter().enumerate() {
            nodes.push(model.reachable(declared.start));
            for branch in nodes[role].iter().flat_map(|&node| model.branches(node)) {
                meter.visits(1 + cost::scan(peers[role].len()))?;
                if let Some(peer) = branch.action.peer().map(|peer| peer.role.index())
                    && !peers[role].contains(&peer)
                {
                    peers[role].push(peer);
                    peers[peer].extend((peer != role).then_some(role));
                }
            }
        }
        nodes.push(vec![NodeId::END]);
        let ahead = look_ahead(model, meter)?;
        let mut points = Self { model, all: vec![], starts: vec![], ends: vec![], peers };
        let mut index = vec![0; model.nodes.len()];
        for (role, mut nodes) in nodes.into_iter().enumerate() {
            if !nodes.contains(&NodeId::END) {
                nodes.push(NodeId::END);
            }
            nodes.iter().enumerate().for_each(|(at, node)| index[node.index()] = at);
            points.add_role(role, &nodes, &index, &ahead, meter)?;
        }
        Ok(points)
    }

    pub fn nobody(&self) -> usize {
        self.model.roles.len()
    }

    #[inline(always)]
    pub fn at(&self, place: Place) -> &Point {
        &self.all[place.0 as usize / 2]
    }

    /// The index of `peer` among the peers of `role`.
    pub fn slot(&self, role: usize, peer: usize) -> usize {
        self.peers[role].iter().position(|&it| it == peer).unwrap_or(0)
    }

    pub fn state(&self, place: Place) -> (RoleId, NodeId) {
        (RoleId(self.at(place).role as u32), self.at(place).node)
    }

    /// Whether a role at `place` is guaranteed progress: it is not ignored, and has not failed.
    pub fn is_promised(&self, place: Place) -> bool {
        !place.has_failed()
            && self.model.roles.get(self.at(place).role).is_some_and(|it| !it.ignored)
    }

    /// Adds a point for each of `nodes`, and then for each send. `index` is the inverse of `nodes`.
    fn add_role(
        &mut self,
        role: usize,
        nodes: &[NodeId],
        index: &[usize],
        ahead: &[Vec<Ahead>],
        meter: &mut Meter,
    ) -> Result<(), OutOfBudget> {
        let (model, first) = (self.model, self.all.len());
        self.starts.push(first);
        self.ends.push(first + index[NodeId::END.index()]);
        let mut facts = vec![Vec::new(); nodes.len()];
        for &peer in &self.peers[role] {
            meter.visits(nodes.len())?;
            let size = model.roles.get(peer).and_then(|declared| declared.size);
            let exists = size.is_none_or(|size| size.least > u32::from(peer == role));
            for (facts, node) in facts.iter_mut().zip(nodes) {
                let ahead = ahead.get(peer).and_then(|it| it.get(node.index()));
                let ahead = ahead.copied().unwrap_or_default();
                let certain =
                    if exists { EXISTS } else { 0 } | if ahead.names { IS_SAME } else { 0 };
                facts.push(Facts { certain, unused_statuses: 0, lone_statuses: 0, ahead });
            }
            if size.is_some() {
                count_statuses(model, (nodes, index), peer, &mut facts, meter)?;
            }
        }
        let mut sends = Vec::<Point>::new();
        for (at, &node) in nodes.iter().enumerate() {
            let mut point = self.point(role, node, model.branches(node), &facts[at], meter)?;
            for option in model.branches(node) {
                let next = index[option.next.index()];
                let Action::Send(to, label) = option.action else {
                    point.targets.push(first + next);
                    continue;
                };
                let is_broadcast = to.selector == Selector::All;
                let selector = if is_broadcast { Selector::All } else { Selector::Plain };
                let action = Action::Try(Peer::new(to.role, selector), label);
                let put = [ModelBranch { action, becomes: None, next: option.next }];
                meter.visits(sends.len() / 2)?;
                let known = sends
                    .iter()
                    .position(|it| it.options[0].next.0 == option.next.0 && it.options == put);
                point.targets.push(first + nodes.len() + known.unwrap_or(sends.len()));
                if known.is_none() {
                    let mut send = self.point(role, node, &put, &facts[next], meter)?;
                    (send.is_sending, send.targets) = (true, vec![first + next]);
                    if !is_broadcast {
                        send.facts[self.slot(role, to.role.index())].certain |= IS_DUE;
                    }
                    sends.push(send);
                }
            }
            self.all.push(point);
        }
        self.all.append(&mut sends);
        Ok(())
    }

    fn point(
        &self,
        role: usize,
        node: NodeId,
        options: &[ModelBranch],
        facts: &[Facts],
        meter: &mut Meter,
    ) -> Result<Point, OutOfBudget> {
        meter.visits(cost::STATE_OVERHEAD + (1 + options.len()) * (2 + cost::scan(facts.len())))?;
        let (mut choices, mut choice_of) = (Vec::<Choice>::new(), Vec::new());
        let mut receive_from = vec![None; facts.len()];
        for option in options {
            let peer = option.action.peer();
            let slot = peer.map(|peer| self.slot(role, peer.role.index()));
            let needs_all = peer.is_none_or(|peer| peer.selector == Selector::All);
            let needs_a_member = needs_all
                && matches!(option.action, Action::Receive(from, _)
                    if options.iter().all(|it| it.action != Action::Mixed(from)));
            let choice = match (option.action, slot) {
                (Action::Receive(..) | Action::Mixed(_), Some(slot)) if !needs_a_member => {
                    *receive_from[slot].get_or_insert(choices.len())
                }
                _ => choices.len(),
            };
            if choice == choices.len() {
                choices.push(Choice { slot, needs_all, needs_a_member });
            }
            choice_of.push(choice);
        }
        Ok(Point {
            role,
            node,
            is_sending: false,
            has_left: options.is_empty(),
            options: options.to_vec(),
            targets: Vec::new(),
            choice_of,
            choices,
            facts: facts.to_vec(),
        })
    }
}

// A set of the numbers of members that may have some status.
const NONE: u8 = 1;
const ONE: u8 = 2;
const MANY: u8 = 4;
/// A flag beside such a set: some member may have been reported as gone, and so have no status.
const REPORTED: u8 = 8;

/// Finds how many members of `family` may have each status, at each of a role's nodes. The result
/// goes in the last entry of each node's `facts`.
fn count_statuses(
    model: &Model,
    (nodes, index): (&[NodeId], &[usize]),
    family: usize,
    facts: &mut [Vec<Facts>],
    meter: &mut Meter,
) -> Result<(), OutOfBudget> {
    let is_for_family =
        |it: &ModelBranch| it.action.peer().is_some_and(|it| it.role.index() == family);
    let branches = nodes.iter().flat_map(|&node| model.branches(node));
    let given = branches.filter(|it| is_for_family(it)).filter_map(|it| it.becomes);
    let Some(last) = given.map(|status| status.0).max() else { return Ok(()) };
    for status in (0..=last).map(Status) {
        let mut counts = vec![0; nodes.len()];
        counts[0] = if status == Status::NEW { NONE | ONE | MANY } else { NONE };
        let mut stale = vec![0];
        while let Some(at) = stale.pop() {
            meter.visits(1 + model.branches(nodes[at]).len())?;
            for branch in model.branches(nodes[at]) {
                let (before, next) = (counts[at], index[branch.next.index()]);
                let after = if is_for_family(branch) {
                    count_after(branch, status, before)
                } else {
                    before
                };
                if after & !counts[next] != 0 {
                    counts[next] |= after;
                    stale.push(next);
                }
            }
        }
        for (facts, count) in facts.iter_mut().zip(counts) {
            let facts = facts.last_mut().expect("the family has an entry");
            facts.certain |=
                Traits::from(count & NONE == 0) << (FIRST_STATUS + u32::from(status.0));
            facts.unused_statuses |= u64::from(count & (ONE | MANY) == 0) << status.0;
            facts.lone_statuses |= u64::from(count & MANY == 0) << status.0;
        }
    }
    // A role that has left forgets every status.
    let end = facts[index[NodeId::END.index()]].last_mut().expect("the family has an entry");
    (end.certain, end.unused_statuses) = (end.certain & EXISTS, 0);
    Ok(())
}

/// How many members may have `status` after `branch`, if `before` might have had it.
fn count_after(branch: &ModelBranch, status: Status, before: u8) -> u8 {
    let Some(peer) = branch.action.peer() else { return before };
    let may_report = matches!(branch.action, Action::Mixed(_))
        || matches!(branch.action, Action::Gone(_)) && peer.selector == Selector::Any;
    let reported = if may_report { REPORTED } else { before & REPORTED };
    if branch.becomes.is_none() && !may_report {
        return before;
    } else if peer.selector == Selector::All {
        return NONE | ONE | MANY | reported;
    }
    // Only a send can pick a reported member, who then gets no status.
    let picks_reported = reported != 0 && branch.action.is_send() && peer.among.is_empty();
    let before = before & !REPORTED;
    let (picks_such, picks_other) = (peer.among.admits(status), peer.among.0 != 1 << status.0);
    let (one_more, one_fewer) =
        (before << 1 & (ONE | MANY) | before & MANY, before >> 1 | before & MANY);
    let is_given = branch.becomes == Some(status);
    let (if_such, if_other) =
        if is_given { (before & !NONE, one_more) } else { (one_fewer, before) };
    let when = |is_possible: bool, count: u8| if is_possible { count } else { 0 };
    when(picks_such, if_such)
        | when(picks_other, if_other)
        | when(picks_reported, before)
        | reported
}
