//! Works out what a given role must send or receive at one node of a global type.
//!
//! For plain roles that is a send or a receive for each label. A family adds two things. Each
//! member picks its own label, so a member that sent `yes` cannot tell whether the type goes on
//! with the branch `yes` or with `_`, where the labels differed. And in `w[all] -> w[all]`, a member
//! both sends and gathers, and learns from the two together which branch it is.

use partita_term::{Action, GlobalHead, Interner, Label, NodeId, Peer, RoleId, Selector};

use super::GlobalGraph;

/// One way for a role to play its part in one communication of a global type.
#[derive(Clone, Copy)]
pub(crate) struct Move {
    pub action: Action,
    /// When a family sends to itself, the receive from all members that follows the send `action`.
    pub then: Option<Action>,
    /// The node of the global type that this move belongs to.
    pub at: NodeId,
    /// The branch that the global type takes, and the node that this leads to.
    pub branch: (Label, NodeId),
}

/// The label of the branch under which a global type has `action`.
pub(crate) fn branch_label(action: Action) -> Label {
    match action {
        Action::Send(_, label) | Action::Receive(_, label) => label,
        Action::Mixed(_) => Label::MIXED,
        _ => unreachable!("a global type has only messages"),
    }
}

impl GlobalGraph {
    /// Whether `role` acts at `node`, which is then called a *turn* of that role. A choice between
    /// receivers is a turn of the sender only: each receiver's turn is the communication after it.
    pub fn is_turn(&self, role: RoleId, node: NodeId) -> bool {
        match self.graph[node].head {
            GlobalHead::Comm(sender, receiver) => sender.0 == role.0 || receiver.0 == role.0,
            GlobalHead::Route(sender) => sender.0 == role.0,
            GlobalHead::End | GlobalHead::Parallel | GlobalHead::Unknown => false,
        }
    }

    /// The `p -> q` nodes that make up the node `turn`: the node itself, or one node for each
    /// receiver if it is a choice between receivers.
    pub fn communications(&self, turn: NodeId) -> Vec<NodeId> {
        match self.graph[turn].head {
            GlobalHead::Comm(..) => vec![turn],
            GlobalHead::Route(_) => self.graph[turn].successors().collect(),
            GlobalHead::End | GlobalHead::Parallel | GlobalHead::Unknown => Vec::new(),
        }
    }

    /// The sends or receives that `role` can perform at `turn`, a node where that role acts.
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
                Action::Mixed(peer)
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
                // Other members of the family may have sent a different label, so the same send can
                // also lead to the fallback branch `_`.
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

    /// A shortest path from the root to `goal` on which `role` performs exactly the actions
    /// `last_first`, which are in reverse order. Such a path must exist.
    pub(super) fn path_seen_as(
        &self,
        role: RoleId,
        last_first: &[Action],
        goal: NodeId,
    ) -> Vec<(NodeId, Label)> {
        // Breadth-first search over pairs of a node and the number of actions still to be matched.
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

    /// The `Peer` by which other roles address `role`. In a global type, a family is always
    /// addressed as a whole, with `[all]`.
    fn peer(&self, role: RoleId) -> Peer {
        let selector = if self.families.contains(role) { Selector::All } else { Selector::Plain };
        Peer::new(role, selector)
    }
}
