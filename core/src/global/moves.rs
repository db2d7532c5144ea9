//! What one node of a global type asks of one role.
//!
//! For plain roles that is a send or a receive for each label. A family adds two things. Each
//! member picks its own label, so a member that sent `yes` cannot tell whether the type goes on
//! with the branch `yes` or with `_`, where the labels differed. And in `w[all] -> w[all]`, a member
//! both sends and gathers, and learns from the two together which branch it is.

use super::GlobalGraph;
use crate::term::{Action, GlobalHead, Interner, Label, NodeId, Peer, RoleId, Selector};

/// One way for a role to get through a communication.
#[derive(Clone, Copy)]
pub(crate) struct Move {
    pub action: Action,
    /// The gather that follows `action`, where a family talks to itself.
    pub then: Option<Action>,
    /// The communication that it belongs to.
    pub at: NodeId,
    /// The branch that the global type takes, and the node that this leads to.
    pub branch: (Label, NodeId),
}

/// The label of the branch under which a global type has `action`.
pub(crate) fn branch_label(action: Action) -> Label {
    match action {
        Action::Send(_, label) | Action::Receive(_, label) => label,
        Action::Mixed(_) => Label::MIXED,
        Action::Gone(_) | Action::Timeout => unreachable!("a global type has only messages"),
    }
}

impl GlobalGraph {
    /// Whether `role` acts next when the type is at `node`. A choice between receivers is a turn of
    /// its sender only: a receiver's turn is the communication below it.
    pub fn is_turn(&self, role: RoleId, node: NodeId) -> bool {
        match self.graph[node].head {
            GlobalHead::Comm(sender, receiver) => sender.0 == role.0 || receiver.0 == role.0,
            GlobalHead::Route(sender) => sender.0 == role.0,
            GlobalHead::End | GlobalHead::Parallel | GlobalHead::Unknown => false,
        }
    }

    /// The communications of a turn: the node itself, or one for each receiver that it chooses from.
    pub fn communications(&self, turn: NodeId) -> Vec<NodeId> {
        match self.graph[turn].head {
            GlobalHead::Comm(..) => vec![turn],
            GlobalHead::Route(_) => self.graph[turn].successors().collect(),
            GlobalHead::End | GlobalHead::Parallel | GlobalHead::Unknown => Vec::new(),
        }
    }

    /// The moves of `role` at one of its turns.
    pub fn moves(&self, role: RoleId, turn: NodeId) -> Vec<Move> {
        let mut moves = Vec::new();
        self.add_moves(role, turn, &mut moves);
        moves
    }

    pub(super) fn add_moves(&self, role: RoleId, at: NodeId, moves: &mut Vec<Move>) {
        let node = &self.graph[at];
        let (sender, receiver) = match node.head {
            GlobalHead::Comm(sender, receiver) => (sender, receiver),
            GlobalHead::Route(_) => {
                return node.successors().for_each(|below| self.add_moves(role, below, moves));
            }
            GlobalHead::End | GlobalHead::Parallel | GlobalHead::Unknown => {
                unreachable!("only a turn has moves")
            }
        };
        let peer = self.peer(if role.0 == sender.0 { receiver } else { sender });
        let receive = |label: Label| {
            if label.0 == Label::MIXED.0 {
                Action::Mixed(sender)
            } else {
                Action::Receive(peer, label)
            }
        };
        let mixed = match *node.branches {
            [.., last @ (Label::MIXED, _)] => Some(last),
            _ => None,
        };
        for &branch in &node.branches {
            let (label, action) = (branch.0, Action::Send(peer, branch.0));
            if role.0 != sender.0 {
                moves.push(Move { action: receive(label), then: None, at, branch });
            } else if label.0 != Label::MIXED.0 {
                let then = if role.0 == receiver.0 { Some(receive(label)) } else { None };
                moves.push(Move { action, then, at, branch });
                // The other members may have sent something else.
                let Some(branch) = mixed else { continue };
                if role == receiver {
                    let other_outcomes = node.labels().filter(|&other| other != label).map(receive);
                    moves.extend(other_outcomes.map(|it| Move {
                        action,
                        then: Some(it),
                        at,
                        branch,
                    }));
                } else {
                    moves.push(Move { action, then: None, at, branch });
                }
            }
        }
    }

    /// A shortest path from the root to `goal` on which `role` takes exactly the given actions.
    /// There must be one.
    pub(super) fn path_seen_as(
        &self,
        role: RoleId,
        last_first: &[Action],
        goal: NodeId,
    ) -> Vec<(NodeId, Label)> {
        // The search goes through pairs of a node and the number of actions that are still to come.
        let mut pairs = Interner::from_iter([(self.root, last_first.len())]);
        let mut reached_by: Vec<Option<(usize, (NodeId, Label))>> = vec![None];
        let mut position = 0;
        while let Some(&(node, to_come)) = pairs.get_index(position).filter(|&&it| it != (goal, 0))
        {
            let mut reach = |(label, next), to_come| {
                if pairs.insert((next, to_come)) {
                    reached_by.push(Some((position, (node, label))));
                }
            };
            if self.graph[node].head.involves(role) {
                for Move { action, then, branch, .. } in self.moves(role, node) {
                    let actions: Vec<_> = then.into_iter().chain([action]).collect();
                    if last_first[..to_come].ends_with(&actions) {
                        reach(branch, to_come - actions.len());
                    }
                }
            } else {
                self.graph[node].branches.iter().for_each(|&branch| reach(branch, to_come));
            }
            position += 1;
        }
        let back = std::iter::successors(reached_by[position], |edge| reached_by[edge.0]);
        let mut path: Vec<_> = back.map(|(_, branch)| branch).collect();
        path.reverse();
        path
    }

    /// How another role addresses `role`. In a global type a family is always `[all]`.
    fn peer(&self, role: RoleId) -> Peer {
        let selector = if self.families.contains(role) { Selector::All } else { Selector::Plain };
        Peer { role, selector }
    }
}
