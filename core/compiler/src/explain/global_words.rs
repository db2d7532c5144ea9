//! Describes the nodes of a global type for error messages, by their names and source locations.

use partita_syntax::diagnostic::{Place, wording};
use partita_syntax::parse::{Form, Header, Prefix};
use partita_term::{GlobalHead, Label, NodeId, RoleId};

use crate::resolve::ResolvedGlobal;

impl ResolvedGlobal<'_> {
    /// The source location of `node`. In a choice between several receivers, this is the first
    /// option for the node's receiver. The end of the type has no text, so the `mod` line is used
    /// for it.
    pub(super) fn place(&self, node: NodeId, header: &Header) -> Place {
        let written = &self.written[node.index()];
        let Some(term) = written.term else { return header.place };
        match (&term.form, written.branches.first()) {
            (Form::Options, Some((_, first))) => match &*first.prefix {
                Prefix::Comm(sender, _) => Place { first: sender.place.first, ..first.place },
                _ => term.place,
            },
            _ => term.place,
        }
    }

    pub(super) fn branch_place(&self, (node, label): (NodeId, Label), header: &Header) -> Place {
        let branch = self.written[node.index()].branches.iter().find(|(own, _)| *own == label);
        branch.map_or(header.place, |(_, branch)| branch.place)
    }

    /// A role's name as a global type writes it: `a`, or `w[all]` for a family.
    pub(super) fn peer(&self, role: RoleId) -> String {
        let selector = if self.term.families.contains(role) { "[all]" } else { "" };
        self.scope.names.role(role).to_owned() + selector
    }

    /// Describes what `role` does at the node `turn`, as in "send `a` or `b` to `q`".
    pub(super) fn task(&self, role: RoleId, turn: NodeId) -> String {
        let task = |node: NodeId| {
            let GlobalHead::Comm(sender, receiver) = self.term.graph[node].head else {
                unreachable!("a turn consists of communications")
            };
            let branches = self.written[node.index()].branches.iter();
            let labels = branches.filter(|(label, _)| *label != Label::MIXED);
            let labels = wording::list(labels.map(|(_, branch)| &branch.label.text), "or");
            if sender == role {
                format!("send {labels} to `{}`", self.peer(receiver))
            } else {
                format!("receive {labels} from `{}`", self.peer(sender))
            }
        };
        wording::bare_list(self.term.communications(turn).into_iter().map(task).collect(), "or")
    }

    /// The name of the role that chooses a branch at `node`.
    pub(super) fn chooser(&self, node: NodeId) -> &str {
        let sender = self.term.graph[node].head.sender();
        sender.map_or("another role", |sender| self.scope.names.role(sender))
    }
}
