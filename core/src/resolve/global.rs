//! The graph of a `global!` as written.

use super::name_errors::unguarded;
use super::{Messages, Scope, talks_to_itself};
use crate::diagnostic::{Code, Diagnostic, Report};
use crate::global::GlobalGraph;
use crate::syntax::{Action, Form, Name, Prefix, Syntax};
use crate::term::{GlobalHead, Node, NodeId, RoleSet, components};

pub(crate) struct ResolvedGlobal<'a> {
    pub scope: Scope<'a>,
    pub term: GlobalGraph,
    pub messages: Messages<'a>,
}

impl<'a> ResolvedGlobal<'a> {
    /// `None` if the call passes a limit on size.
    pub fn new(syntax: &'a Syntax, errors: &mut Report) -> Option<Self> {
        let scope = Scope::new(syntax, errors)?;
        for action in &syntax.actions {
            if let Some((sender, receiver)) = plain_roles(action)
                && sender.text == receiver.text
            {
                errors.add(|| talks_to_itself(&sender.text, action.place));
            }
        }
        let mut graph = scope.graph(GlobalHead::Unknown, |action| {
            if matches!(action.form, Form::Parallel(_)) {
                return Some(GlobalHead::Parallel);
            }
            let (sender, receiver) = plain_roles(action)?;
            let (sender, receiver) = (scope.role(sender)?, scope.role(receiver)?);
            (sender != receiver).then_some(GlobalHead::Comm(sender, receiver))
        });
        let parallels: Vec<_> =
            graph.ids().filter(|&id| graph[id].head == GlobalHead::Parallel).collect();
        for component in components(&graph, parallels.iter().copied()) {
            if graph.is_cyclic(&component) {
                errors.add(|| {
                    let equation = syntax
                        .equations
                        .iter()
                        .find(|equation| component.contains(&scope.node(&equation.body)));
                    unguarded(&equation.unwrap_or(&syntax.equations[0]).name)
                });
                component.into_iter().for_each(|id| graph[id] = Node::leaf(GlobalHead::Unknown));
            }
        }
        let root = syntax.equations.first().map_or(scope.unknown(), |root| scope.node(&root.body));
        let term = GlobalGraph::new(graph, root, scope.names.roles.len());
        let spellings = term.graph.reachable([root]).into_iter().flat_map(|id| {
            let head = term.graph[id].head;
            scope.labels[id.index()]
                .iter()
                .filter_map(move |&(label, branch)| Some((head.step(label)?, branch)))
        });
        let messages = Messages::new(spellings.collect(), Vec::new(), &scope.names, errors);
        let conversation = Self { scope, term, messages };
        parallels.into_iter().for_each(|id| conversation.check_disjoint(id, errors));
        Some(conversation)
    }

    fn check_disjoint(&self, parallel: NodeId, errors: &mut Report) {
        let mut earlier = RoleSet::none(self.term.role_count);
        for part in self.term.graph[parallel].successors() {
            let roles = self.term.prt.at(part);
            if let Some(action) =
                self.scope.action(parallel).filter(|_| !roles.is_disjoint(&earlier))
            {
                earlier.intersect(roles);
                return errors.add(|| {
                    let shared = crate::diagnostic::wording::list(self.scope.names.spell(&earlier), "and");
                    Diagnostic::new(Code::SharedRole, action.place, format!("parts of this `||` share {shared}"))
                        .note("a role does one thing at a time, so it can be in one part only, including all that the part leads to")
                        .help("put the shared role's messages in sequence, with `.`")
                });
            }
            earlier.unite(roles);
        }
    }
}

/// The sender and the receiver of `a -> b: …`, if neither has a selector.
fn plain_roles(action: &Action) -> Option<(&Name, &Name)> {
    let (Form::Choice, Some(Prefix::Comm(sender, receiver))) =
        (&action.form, action.prefixes().next())
    else {
        return None;
    };
    sender.selector.or(receiver.selector).is_none().then_some((&sender.role, &receiver.role))
}
