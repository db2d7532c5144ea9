//! Walks one role's machine along every path of the global type.
//!
//! The walk visits pairs of a node of the type and the state that the role is in there. Where the
//! role sends, its state must have exactly the sends of the type, and nothing else. Where it
//! receives, its state must offer at least the messages of the type, and do nothing but wait for
//! messages. Where the type has no more for it, it must have ended or be ignored.
//!
//! A state is checked against every node that it is paired with. So a role that cannot tell two
//! paths apart does the right thing on both, which is send validity.

use partita_buffered::model::ModelBranch;
use partita_term::budget::{Meter, OutOfBudget, cost};
use partita_term::{Action, GlobalHead, Interner, Label, NodeId, Order, RoleId, Selector};

use super::{Breach, Misfit, Path, Subject};
use crate::global::{Move, branch_label};

/// The result of walking one role's state machine along the global type without finding a mismatch.
pub(super) struct RoleWalk {
    pub role: RoleId,
    /// Each visited pair of a node of the global type and the role's state there, in breadth-first
    /// order.
    pub pairs: Interner<(NodeId, NodeId)>,
    /// For each entry of `pairs`, the index of its predecessor and the branch of the global type
    /// that leads from there. `None` for the first entry.
    reached_by: Vec<Option<(usize, (NodeId, Label))>>,
    /// The states that an ignored role can reach, without receiving a message, after its part in
    /// the global type is over. Each comes with the index in `pairs` at which that part ended.
    pub afterwards: Vec<(NodeId, usize)>,
}

impl RoleWalk {
    /// A shortest path through the global type to the entry of `pairs` at `position`.
    pub fn path(&self, position: usize) -> Path {
        let back = std::iter::successors(self.reached_by[position], |edge| self.reached_by[edge.0]);
        let mut path: Path = back.map(|(_, branch)| branch).collect();
        path.reverse();
        path
    }

    fn reach(&mut self, pair: (NodeId, NodeId), by: Option<(usize, (NodeId, Label))>) {
        if self.pairs.insert(pair) {
            self.reached_by.push(by);
        }
    }
}

pub(super) fn walk(
    subject: &Subject,
    role: RoleId,
    meter: &mut Meter,
) -> Result<Result<RoleWalk, Breach>, OutOfBudget> {
    let Subject { global, model, .. } = *subject;
    let own_number = subject.own_numbers[role.index()];
    let mut walk = RoleWalk {
        role,
        pairs: Interner::default(),
        reached_by: Vec::new(),
        afterwards: Vec::new(),
    };
    walk.reach((global.root, model.role(role).start), None);
    let is_anyone_unreliable = model.roles.iter().any(|role| role.unreliable);
    let mut position = 0;
    while let Some(&(node, state)) = walk.pairs.get_index(position) {
        let branches = &global.graph[node].branches;
        meter.visits(cost::PATH_NODE * (1 + branches.len()))?;
        if !global.prt.at(node).contains(role) {
            if !state.is_end() && !model.role(role).ignored {
                let path = walk.path(position);
                return Ok(Err(Breach::LeftOut { role: own_number, state, path }));
            }
            walk.afterwards.push((state, position));
        } else if global.is_turn(role, node) {
            let moves = global.moves(role, node);
            meter.visits(cost::PATH_NODE * (moves.len() + model.branches(state).len()))?;
            match take_turn(subject, role, state, &moves, is_anyone_unreliable) {
                Ok(states) => {
                    for (&Move { at, branch: (label, next), .. }, after) in moves.iter().zip(states)
                    {
                        walk.reach((next, after), Some((position, (at, label))));
                    }
                }
                Err((state, misfit)) => {
                    let (role, path) = (own_number, walk.path(position));
                    return Ok(Err(Breach::Departs { role, state, path, turn: node, misfit }));
                }
            }
        } else {
            // All parts of a `||` run, so a part that does not mention the role does not mean the
            // role is done.
            let is_parallel = global.graph[node].head == GlobalHead::Parallel;
            for &(label, next) in branches {
                if !is_parallel || global.prt.at(next).contains(role) {
                    walk.reach((next, state), Some((position, (node, label))));
                }
            }
        }
        position += 1;
    }
    go_on_alone(subject, &mut walk.afterwards, is_anyone_unreliable, meter)?;
    Ok(Ok(walk))
}

/// Checks the role's `state` against `moves`, the steps that the global type gives it here. Returns
/// the role's state after each move, or else the state that does not match and the reason.
fn take_turn(
    subject: &Subject,
    role: RoleId,
    state: NodeId,
    moves: &[Move],
    is_anyone_unreliable: bool,
) -> Result<Vec<NodeId>, (NodeId, Misfit)> {
    let model = subject.model;
    // For each state visited, its options sorted by action.
    let mut sorted: Vec<(NodeId, Vec<ModelBranch>)> = Vec::new();
    let mut take = |state: NodeId, action: Action, at: NodeId| {
        let known = sorted.partition_point(|it| it.0 < state);
        if sorted.get(known).is_none_or(|it| it.0 != state) {
            sorted.insert(known, (state, model.branches(state).to_vec()));
            sorted[known].1.order_by(|it| it.action);
        }
        let options = &sorted[known].1;
        let next =
            options.binary_search_by_key(&action, |it| it.action).ok().map(|it| options[it].next);
        next.ok_or_else(|| (state, Misfit::Lacks(at, branch_label(action))))
    };
    let (mut states, mut gathering) = (Vec::new(), Vec::new());
    for &Move { action, then, at, .. } in moves {
        let mut after = take(state, action, at)?;
        if let Some(gather) = then {
            gathering.push(after);
            after = take(after, gather, at)?;
        }
        states.push(after);
    }

    let mut sends = Vec::from_iter(moves.iter().map(|it| it.action).filter(|it| it.is_send()));
    sends.order();
    // A member may receive from its own family only right after sending to it (`is_gathering`), and
    // may then receive from no other role.
    let check = |state: NodeId, is_gathering: bool| {
        let may_wait_for = |peer: RoleId| {
            if is_gathering { peer == role } else { sends.is_empty() && peer != role }
        };
        for (option, branch) in model.branches(state).iter().enumerate() {
            let is_allowed = match branch.action {
                Action::Send(..) => !is_gathering && sends.binary_search(&branch.action).is_ok(),
                Action::Receive(from, _) => {
                    may_wait_for(from.role)
                        && from.among.is_empty()
                        && matches!(from.selector, Selector::Plain | Selector::All)
                }
                Action::Mixed(_) if is_anyone_unreliable => {
                    return Err((state, Misfit::Unreliable(option)));
                }
                Action::Mixed(family) => may_wait_for(family.role) && family.among.is_empty(),
                Action::Try(..) | Action::Gone(_) | Action::No(_) | Action::Timeout => false,
            };
            if !is_allowed {
                return Err((state, Misfit::Extra(option)));
            }
        }
        Ok(())
    };
    check(state, false)?;
    gathering.dedup();
    gathering.into_iter().try_for_each(|state| check(state, true))?;
    Ok(states)
}

/// Extends `states` with every state that the role can reach from them without receiving a message.
fn go_on_alone(
    subject: &Subject,
    states: &mut Vec<(NodeId, usize)>,
    is_anyone_unreliable: bool,
    meter: &mut Meter,
) -> Result<(), OutOfBudget> {
    states.retain(|&(state, _)| !state.is_end());
    let mut seen = Interner::from_iter(states.iter().copied());
    let mut done = 0;
    while let Some(&(state, position)) = states.get(done) {
        let options = subject.model.branches(state);
        meter.visits(cost::PATH_NODE * options.len())?;
        for option in options {
            let needs_no_message = match option.action {
                Action::Send(..) | Action::Try(..) | Action::Timeout => true,
                Action::Gone(_) | Action::No(_) => true,
                // A gather by status may have nobody to hear from.
                Action::Mixed(from) => is_anyone_unreliable || !from.among.is_empty(),
                Action::Receive(..) => false,
            };
            if needs_no_message && seen.insert((option.next, position)) {
                states.push((option.next, position));
            }
        }
        done += 1;
    }
    Ok(())
}
