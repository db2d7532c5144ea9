//! Finds where a reply that comes after its timeout may be taken for the answer to a later request.
//!
//! No guarantee is broken then, since the label is the expected one. But the payload belongs to the
//! earlier request. This looks at the two roles' state machines one at a time, so it can only say
//! "may": it serves for a note, and to withhold help that would hide such a mistake.

use partita_buffered::model::{Action, Model, ModelBranch};
use partita_term::{Label, NodeId, RoleId};

use super::replay::Site;

/// A `reply` that the role `asker` waits for from `replier`.
#[derive(Clone, Copy)]
pub(super) struct Exchange<'a> {
    pub model: &'a Model,
    pub asker: RoleId,
    pub replier: RoleId,
    pub reply: Label,
}

impl Exchange<'_> {
    pub fn is_received_by(self, branch: &ModelBranch) -> bool {
        received(branch, self.replier) == Some(self.reply)
    }

    /// If the asker can take `timeout`, ask again with nothing read since, and then receive the
    /// reply, returns the send by which it asks again.
    pub fn asks_again(self, timeout: Site) -> Option<Site> {
        let (model, requests) = (self.model, self.requests());
        let unread_from = |node| before_a_receive(model, vec![node], self.replier);
        for node in unread_from(model.branches(timeout.node)[timeout.branch].next) {
            for (branch, it) in model.branches(node).iter().enumerate() {
                let asks = requests.iter().any(|&request| sends(it, self.replier, request));
                let takes_reply =
                    |node: &NodeId| model.branches(*node).iter().any(|it| self.is_received_by(it));
                if asks && unread_from(it.next).iter().any(takes_reply) {
                    return Some(Site { node, branch });
                }
            }
        }
        None
    }

    /// The labels to which the replier, having replied once, can give the same reply again. There
    /// are none if it also sends the reply unasked, since then it is no answer to anything.
    fn requests(self) -> Vec<Label> {
        let (model, start) = (self.model, self.model.role(self.replier).start);
        let can_reply = |nodes: &[NodeId]| {
            nodes
                .iter()
                .flat_map(|&it| model.branches(it))
                .any(|it| sends(it, self.asker, self.reply))
        };
        let mut replied = Vec::new();
        for node in model.reachable(start) {
            let replies =
                model.branches(node).iter().filter(|it| sends(it, self.asker, self.reply));
            replied.extend(replies.map(|it| it.next));
        }
        let (replied, mut requests) = (before_a_receive(model, replied, self.asker), Vec::new());
        if can_reply(&replied) || can_reply(&before_a_receive(model, vec![start], self.asker)) {
            return requests;
        }
        for branch in replied.iter().flat_map(|&node| model.branches(node)) {
            if let Some(label) = received(branch, self.asker)
                && !requests.contains(&label)
                && can_reply(&before_a_receive(model, vec![branch.next], self.asker))
            {
                requests.push(label);
            }
        }
        requests
    }
}

/// `nodes`, and those that can be reached from them without receiving from `peer`.
fn before_a_receive(model: &Model, nodes: Vec<NodeId>, peer: RoleId) -> Vec<NodeId> {
    model.reachable_by(nodes, &|it| !it.is_incoming() || it.peer().is_none_or(|it| it.role != peer))
}

fn sends(branch: &ModelBranch, to: RoleId, label: Label) -> bool {
    matches!(branch.action, Action::Send(peer, it) | Action::Try(peer, it) if (peer.role, it) == (to, label))
}

fn received(branch: &ModelBranch, from: RoleId) -> Option<Label> {
    let Action::Receive(peer, label) = branch.action else { return None };
    (peer.role == from).then_some(label)
}
