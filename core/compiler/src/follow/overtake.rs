//! Looks for a message that a role can take out of turn.
//!
//! Say that the type has `a -> p: x` next, and that `p` would also take `y` from `b`, its *rival*
//! sender. Hold `p` still, and let everyone else run as far as they can along the type. At first
//! only `p` is *blocked*. A role that needs a message from a blocked role is blocked too, while
//! the sender of a message never waits for its receiver. If the type comes to the rival's first
//! message to `p` while the rival is not blocked, that message can be in the buffer before `x` is.
//! If it is a `y`, then `p` can take it out of turn. This is the paper's set of available messages.
//!
//! The search also stops where the rival's part in the type is over. An ignored rival may still
//! send there, and a family may leave, which lets `p` take a `_`.
//!
//! All members of a family are blocked together. They need the same messages, and their receivers
//! wait for all of them, so one blocked member blocks each of its receivers.

use std::rc::Rc;

use partita_term::budget::{Meter, OutOfBudget, cost};
use partita_term::{Action, GlobalHead, Label, Map, NodeId, Order, RoleId, RoleSet};

use super::fit::RoleWalk;
use super::{Breach, Intruder, Overtaking, Path, Subject};
use crate::global::{GlobalGraph, branch_label};

/// The messages that a state accepts from one peer.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Offer {
    from: RoleId,
    /// The accepted labels, sorted for binary search. A `_` is [`Label::MIXED`].
    labels: Vec<Label>,
}

/// A starting point for the search: the role waits in `state`, while the other roles may run ahead.
struct Start {
    state: NodeId,
    /// What the role would take there from a peer whose turn it is not.
    offer: Rc<Offer>,
    /// The index of this point in the role's `RoleWalk::pairs`.
    pair: usize,
    /// The branch of the global type whose message the role should receive next. `None` if the
    /// role's part in the type is over.
    due: Option<(NodeId, Label)>,
    /// The node of the global type from which the other roles run ahead.
    node: NodeId,
}

/// Looks for a message that the role of `walk` can receive when the global type expects another.
/// `walks` holds the walk of every role, indexed by role.
pub(super) fn search(
    subject: &Subject,
    walk: &RoleWalk,
    walks: &[RoleWalk],
    meter: &mut Meter,
) -> Result<Option<Breach>, OutOfBudget> {
    // One search serves all the starting points that have the same offer.
    for starts in starts(subject, walk, meter)?.chunk_by(|one, other| one.offer == other.offer) {
        let (offer, rival) = (&*starts[0].offer, starts[0].offer.from);
        let search = Search { subject, role: walk.role, rival: &walks[rival.index()], offer };
        let Some((start, way, intruder, label)) = search.run(starts, meter)? else { continue };
        let is_taken = |action: Action| match action {
            Action::Receive(from, offered) => from.role == rival && Some(offered) == label,
            Action::Mixed(family) => family.role == rival && label.is_none(),
            _ => false,
        };
        let option = subject.model.branches(start.state).iter().position(|it| is_taken(it.action));
        let mut path = walk.path(start.pair);
        let due = start.due.map(|_| path.len());
        path.extend(start.due.into_iter().chain(way));
        return Ok(Some(Breach::OutOfTurn {
            role: subject.own_numbers[walk.role.index()],
            state: start.state,
            option: option.expect("the search looks only for what the state offers"),
            overtaking: Overtaking { path, due, intruder },
        }));
    }
    Ok(None)
}

/// Every point at which the role accepts messages from a peer other than the one that the global
/// type has next, sorted by that offer.
fn starts(
    subject: &Subject,
    walk: &RoleWalk,
    meter: &mut Meter,
) -> Result<Vec<Start>, OutOfBudget> {
    let graph = &subject.global.graph;
    let mut starts = Vec::new();
    for (pair, &(node, state)) in walk.pairs.iter().enumerate() {
        let GlobalHead::Comm(sender, receiver) = graph[node].head else { continue };
        if receiver != walk.role || sender == walk.role {
            continue;
        }
        for offer in offers(subject, state, Some(sender), meter)? {
            meter.visits(cost::PATH_NODE * graph[node].branches.len())?;
            for &(label, next) in &graph[node].branches {
                let (offer, due) = (Rc::clone(&offer), Some((node, label)));
                starts.push(Start { state, offer, pair, due, node: next });
            }
        }
    }
    for &(state, pair) in &walk.afterwards {
        for offer in offers(subject, state, None, meter)? {
            starts.push(Start { state, offer, pair, due: None, node: walk.pairs[pair].0 });
        }
    }
    starts.order_with(|one, other| one.offer.cmp(&other.offer));
    Ok(starts)
}

/// The messages that `state` accepts from each peer other than `except`.
fn offers(
    subject: &Subject,
    state: NodeId,
    except: Option<RoleId>,
    meter: &mut Meter,
) -> Result<Vec<Rc<Offer>>, OutOfBudget> {
    let mut accepted = Vec::new();
    for option in subject.model.branches(state) {
        if let Action::Receive(from, _) | Action::Mixed(from) = option.action
            && Some(from.role) != except
        {
            accepted.push((from.role, branch_label(option.action)));
        }
    }
    accepted.order();
    let mut offers = Vec::new();
    for same in accepted.chunk_by(|one, other| one.0 == other.0) {
        offers
            .push(Rc::new(Offer { from: same[0].0, labels: same.iter().map(|it| it.1).collect() }));
    }
    meter.visits(cost::UNFOLD_NODE * offers.len())?;
    Ok(offers)
}

struct Search<'a> {
    subject: &'a Subject<'a>,
    role: RoleId,
    rival: &'a RoleWalk,
    offer: &'a Offer,
}

/// How the search reached a node of the global type, so that the path can be rebuilt.
#[derive(Clone, Copy)]
enum Origin<'s> {
    Start(&'s Start),
    /// The node was reached from the search entry with this index, by this branch of the global
    /// type.
    Branch(usize, (NodeId, Label)),
}

/// A search result: where the search started, the path from there, why the wrong option can be
/// taken, and that option's label (`None` for `_`).
type Found<'s> = (&'s Start, Path, Intruder, Option<Label>);

impl Search<'_> {
    /// Searches the global type breadth first from `starts` for a message of the rival sender that
    /// can arrive early. Each entry is a node, with the roles that are blocked there by the waiting
    /// role.
    fn run<'s>(
        &self,
        starts: &'s [Start],
        meter: &mut Meter,
    ) -> Result<Option<Found<'s>>, OutOfBudget> {
        let (global, rival) = (self.subject.global, self.rival.role);
        let strays = self.strays(meter)?;
        let mut entries = Entries::default();
        for start in starts {
            let blocked = RoleSet::of(global.role_count, start.due.map(|_| self.role));
            entries.add(start.node, blocked, Origin::Start(start), global, meter)?;
        }
        let mut position = 0;
        while let Some((node, mut blocked, _)) = entries.all.get(position).cloned() {
            let here = position;
            position += 1;
            let found = |last: Option<(NodeId, Label)>, (intruder, label)| {
                let (start, mut path) = entries.way_to(here);
                path.extend(last);
                Ok(Some((start, path, intruder, label)))
            };
            if !global.prt.at(node).contains(rival) {
                if let Some(&Some((label, pair))) = strays.get(node.index()) {
                    return found(None, (Intruder::Stray(self.rival.path(pair)), Some(label)));
                } else if self.offers(Label::MIXED) {
                    return found(None, (Intruder::Left, None));
                }
                continue;
            }
            let head = global.graph[node].head;
            if let GlobalHead::Comm(sender, receiver) = head {
                if (sender, receiver) == (rival, self.role) {
                    // Only the rival's first message to the role matters: later ones queue behind
                    // it in the buffer.
                    match global.graph[node]
                        .labels()
                        .find(|&it| it != Label::MIXED && self.offers(it))
                    {
                        Some(label) => {
                            return found(Some((node, label)), (Intruder::Early, Some(label)));
                        }
                        None => continue,
                    }
                } else if blocked.contains(sender) && receiver == rival {
                    continue;
                } else if blocked.contains(sender) {
                    blocked.insert(receiver);
                }
            }
            for &(label, next) in &global.graph[node].branches {
                if head != GlobalHead::Parallel || global.prt.at(next).contains(rival) {
                    entries.add(
                        next,
                        blocked.clone(),
                        Origin::Branch(here, (node, label)),
                        global,
                        meter,
                    )?;
                }
            }
        }
        Ok(None)
    }

    fn offers(&self, label: Label) -> bool {
        self.offer.labels.binary_search(&label).is_ok()
    }

    /// For each node of the type at which the rival's part may be over, a message that the rival
    /// could then send and the role would take, with the index in the rival's walk at which its part
    /// ended. Empty if there is no such message at all.
    ///
    /// The role and the rival are walked apart, so where two paths to a node have merged, this may
    /// pair the rival's state on one with the role's on the other.
    fn strays(&self, meter: &mut Meter) -> Result<Vec<Option<(Label, usize)>>, OutOfBudget> {
        let (global, mut strays) = (self.subject.global, Vec::new());
        let mut has_parallel = false;
        for &(state, pair) in &self.rival.afterwards {
            let options = self.subject.model.branches(state);
            meter.visits(options.len())?;
            let stray = options.iter().find_map(|option| match option.action {
                Action::Send(to, label) | Action::Try(to, label) => {
                    (to.role == self.role && self.offers(label)).then_some(label)
                }
                _ => None,
            });
            let Some(label) = stray else { continue };
            if strays.is_empty() {
                meter.visits(global.graph.len())?;
                strays = vec![None; global.graph.len()];
                has_parallel =
                    global.graph.ids().any(|id| global.graph[id].head == GlobalHead::Parallel);
            }
            // What the rival sends in one part of a `||` can arrive anywhere in the others.
            let mut todo = vec![if has_parallel { global.root } else { self.rival.pairs[pair].0 }];
            while let Some(node) = todo.pop() {
                if strays[node.index()].is_none() {
                    strays[node.index()] = Some((label, pair));
                    todo.extend(global.graph[node].successors());
                }
            }
        }
        Ok(strays)
    }
}

/// The queue of the breadth-first search. Each entry is a node of the global type, the roles that
/// are blocked there, and how the node was reached.
#[derive(Default)]
struct Entries<'s> {
    all: Vec<(NodeId, RoleSet, Origin<'s>)>,
    /// For each node, the indices of its entries in `all`.
    by_node: Map<NodeId, Vec<usize>>,
}

impl<'s> Entries<'s> {
    /// Adds an entry, unless the node already has one whose blocked roles are a subset of
    /// `blocked`. With fewer roles blocked the search gets at least as far, so that entry finds all
    /// that this one would. Without this test, a loop that chooses among n workers would add an
    /// entry for every subset of them.
    fn add(
        &mut self,
        node: NodeId,
        mut blocked: RoleSet,
        origin: Origin<'s>,
        global: &GlobalGraph,
        meter: &mut Meter,
    ) -> Result<(), OutOfBudget> {
        blocked.intersect(global.prt.at(node));
        let earlier = self.by_node.entry(node).or_default();
        let comparisons = (1 + earlier.len()) * cost::merge_role_sets(global.role_count);
        meter.visits(cost::UNFOLD_NODE + comparisons)?;
        if !earlier.iter().any(|&position| self.all[position].1.is_subset(&blocked)) {
            earlier.push(self.all.len());
            self.all.push((node, blocked, origin));
        }
        Ok(())
    }

    /// The starting point from which the search reached the entry at `position`, and the path from
    /// there.
    fn way_to(&self, mut position: usize) -> (&'s Start, Path) {
        let mut path = Vec::new();
        loop {
            match self.all[position].2 {
                Origin::Start(start) => {
                    path.reverse();
                    return (start, path);
                }
                Origin::Branch(before, branch) => {
                    path.push(branch);
                    position = before;
                }
            }
        }
    }
}
