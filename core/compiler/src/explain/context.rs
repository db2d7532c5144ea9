//! Describes one point in a run for error messages, by the protocol's names and source locations.

use partita_syntax::diagnostic::{Claim, Place, Witness, wording};
use partita_syntax::parse::Name;
use partita_term::{LocalHead, NodeId, RoleId, State, Step};

use super::Explainer;
use crate::resolve::WrittenEdge;

/// The state of every role after `trace`, in the processes as written, so that errors can point at
/// it.
pub(super) struct TraceContext<'a> {
    explainer: &'a Explainer<'a>,
    trace: &'a [Step],
    state: State,
}

impl<'a> Explainer<'a> {
    pub(super) fn context(&'a self, trace: &'a [Step]) -> TraceContext<'a> {
        TraceContext {
            explainer: self,
            trace,
            state: self.processes.graph.after(&self.processes.start, trace),
        }
    }

    pub(super) fn name(&self, role: RoleId) -> &str {
        self.scope.names.role(role)
    }

    pub(super) fn list(&self, roles: impl IntoIterator<Item = RoleId>) -> String {
        wording::list(roles.into_iter().map(|role| self.name(role)), "and")
    }

    pub(super) fn witness(
        &self,
        role: RoleId,
        claim: Claim,
        trace: &[Step],
        cycle: &[Step],
    ) -> Witness {
        Witness::spelt(&self.scope.names, self.name(role), claim, trace, cycle)
    }
}

impl<'a> TraceContext<'a> {
    pub fn node(&self, role: RoleId) -> NodeId {
        self.state.at(role)
    }

    pub fn head(&self, role: RoleId) -> LocalHead {
        self.explainer.processes.graph[self.node(role)].head
    }

    pub fn edges(&self, role: RoleId) -> &'a [WrittenEdge<'a>] {
        self.explainer.processes.edges(self.node(role))
    }

    /// The labels of the action that `role` is at, except those that the action of `other` has too.
    pub fn unmatched(&self, role: RoleId, other: RoleId) -> Vec<&'a Name> {
        let theirs = &self.explainer.processes.graph[self.node(other)];
        let is_unmatched =
            |edge: &&WrittenEdge| edge.action.message().and_then(|it| theirs.after(it)).is_none();
        self.edges(role).iter().filter(is_unmatched).map(|edge| &edge.branch.label).collect()
    }

    /// The source location of `role`'s next action. If the role has ended, this is its last
    /// message, or else its declaration.
    pub fn place(&self, role: RoleId) -> Place {
        let processes = self.explainer.processes;
        if let Some(action) = processes.action(self.node(role)) {
            return action.place;
        }
        let last = self.trace.iter().rposition(|step| step.sender == role || step.receiver == role);
        let edge = last.and_then(|last| {
            let before = self.explainer.context(&self.trace[..last]);
            before.edges(role).iter().find(|it| it.action.message() == Some(self.trace[last].label))
        });
        edge.map_or(self.explainer.scope.role_spans[role.index()].into(), |it| it.branch.place)
    }

    /// The labels of the action that `role` is at, as in "`a` or `b`".
    pub fn labels(&self, role: RoleId) -> String {
        wording::list(self.edges(role).iter().map(|edge| &edge.branch.label.text), "or")
    }

    /// What `role` does next, as in "send `a` to `q`" or "receive `a` or `b` from `q`".
    pub fn task(&self, role: RoleId) -> String {
        match self.head(role) {
            LocalHead::Send(peer) => {
                format!("send {} to `{}`", self.labels(role), self.explainer.name(peer))
            }
            LocalHead::Receive(peer) => {
                format!("receive {} from `{}`", self.labels(role), self.explainer.name(peer))
            }
            LocalHead::End | LocalHead::Unknown => "end".to_owned(),
        }
    }

    /// A whole sentence on what `role` does next, as in "`p` waits to send `a` to `q`".
    pub fn waits(&self, role: RoleId) -> String {
        format!("`{}` waits to {}", self.explainer.name(role), self.task(role))
    }
}
