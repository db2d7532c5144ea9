//! Finds where a basic session that fails the typing rules departs from its global type, for
//! `departures` to put into words.

use partita_syntax::diagnostic::{Diagnostic, Report};
use partita_term::budget::cost;
use partita_term::{GlobalHead, NodeId, Order, RoleId, RoleSet, Step};

use super::Explainer;
use super::departures::{DepartureExplainer, RoleAt};
use crate::explore::relevant_part;
use crate::follow::Misfit;
use crate::resolve::{ResolvedGlobal, WrittenEdge};
use crate::typing::{Departure, Walk};

/// The most roles that the error for roles that the global type leaves out points at.
const ROLES_SHOWN: usize = 4;

impl<'a> Explainer<'a> {
    /// One error for each action in the source that differs from the global type, however many runs
    /// lead to it.
    pub(super) fn departures(&self, given: &'a ResolvedGlobal<'a>, walk: &Walk) -> Vec<Diagnostic> {
        let (words, meter) = (self.departure_explainer(given), &mut self.side_meter());
        let (mut faults, mut blamed) = (Vec::new(), Vec::new());
        for &Departure { pair, role } in &walk.departures {
            let (turn, trace) = (walk.pairs[pair.index()].0, walk.unfolded.trace(pair));
            let name = given.scope.names.role(role);
            let at = self.scope.names.find_role(name).map(|own| self.role_at(own, &trace));
            let culprit = (role, at.map(|at| at.state));
            if !blamed.contains(&culprit) {
                blamed.push(culprit);
                let error = match at {
                    Some(at) => words.departs(at, turn, self.misfit(given, turn, role, at.state)),
                    None => words.missing_role(role),
                };
                faults.push(words.departure_at(error, name, turn, self.scope.names.trace(&trace)));
            }
            if faults.len() == Report::MAX
                || meter.visits(cost::SPELL_STEP * trace.len() + self.session.role_count()).is_err()
            {
                break;
            }
        }
        faults
    }

    /// How `state` differs from what the type asks at `turn` of `role`, which is its number there.
    fn misfit(&self, given: &ResolvedGlobal, turn: NodeId, role: RoleId, state: NodeId) -> Misfit {
        let (node, edges) = (&given.term.graph[turn], self.processes.edges(state));
        let GlobalHead::Comm(sender, receiver) = node.head else {
            unreachable!("a session departs only at a communication")
        };
        let peer = given.scope.names.role(if sender == role { receiver } else { sender });
        let label = |edge: &WrittenEdge| {
            let is_with_peer = edge.action.peer().is_some_and(|it| self.name(it.role) == peer);
            let fits = is_with_peer && edge.action.is_send() == (sender == role);
            given.scope.names.find_label(&edge.branch.label.text).filter(|_| fits)
        };
        let mut own = Vec::from_iter(edges.iter().map(label));
        let extra = own.iter().position(|it| it.and_then(|label| node.after(label)).is_none());
        own.order();
        match node.labels().find(|&label| own.binary_search(&Some(label)).is_err()) {
            Some(label) => Misfit::Lacks(turn, label),
            None => Misfit::Extra(extra.expect("a role that lacks nothing has too much")),
        }
    }

    /// The error for roles that are not ignored, and still have steps to take when the global type
    /// no longer mentions them. They share one error, because one change fixes them all.
    pub(super) fn left_out(&self, given: &'a ResolvedGlobal<'a>, walk: &Walk) -> Vec<Diagnostic> {
        let mut unplaced = walk.ignored.minus(self.ignore);
        let names = Vec::from_iter(unplaced.iter().map(|role| self.name(role)));
        let (mut shown, mut first) = (Vec::new(), None);
        for (edge, dropped) in walk.unfolded.drops() {
            for &role in dropped {
                if shown.len() < ROLES_SHOWN && unplaced.remove(role) {
                    let own = RoleSet::of(self.session.role_count(), [role]);
                    let trace = walk.unfolded.trace_through(edge);
                    shown.push(self.role_at(role, &relevant_part(&trace, own)));
                    first.get_or_insert((edge, trace));
                }
            }
        }
        let Some((edge, trace)) = first else { return Vec::new() };
        let last =
            edge.filter(|_| self.scope.is_global()).map(|(pair, _)| walk.pairs[pair.index()].0);
        let last = last.and_then(|node| given.scope.action(node)).map(|action| action.place);
        vec![self.departure_explainer(given).left_out(
            &names,
            &shown,
            last,
            self.scope.names.trace(&trace),
        )]
    }

    fn role_at(&self, role: RoleId, trace: &[Step]) -> RoleAt {
        let context = self.context(trace);
        RoleAt { role, state: context.node(role), place: context.place(role) }
    }

    fn departure_explainer(&self, given: &'a ResolvedGlobal<'a>) -> DepartureExplainer<'a> {
        let Self { header, scope, processes, .. } = *self;
        DepartureExplainer { header, scope, processes, given }
    }
}
