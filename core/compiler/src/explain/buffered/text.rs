//! Maps the nodes and branches of the checker's model back to their source text and locations.

use partita_buffered::model::Action;
use partita_syntax::diagnostic::{Edit, Place};
use partita_syntax::parse::{self, Form, Name, Term};
use partita_term::{Names, NodeId, RoleId};

use super::replay::Site;
use crate::resolve::{Processes, Scope, WrittenEdge};

/// The macro call as it was written. Its nodes and their options are numbered as in the model.
#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    pub scope: &'a Scope<'a>,
    pub processes: &'a Processes<'a>,
}

impl<'a> Text<'a> {
    pub fn names(&self) -> &'a Names {
        &self.scope.names
    }

    pub fn role(&self, role: RoleId) -> Place {
        self.scope.role_spans[role.index()].into()
    }

    pub fn node(&self, node: NodeId) -> Place {
        let first_option = || self.processes.edges(node)[0].branch.place;
        self.processes.action(node).map_or_else(first_option, |term| term.place)
    }

    pub fn branch(&self, site: Site) -> Place {
        self.written(site).place
    }

    /// The label of a branch.
    pub fn word(&self, site: Site) -> &'a Name {
        &self.written(site).label
    }

    pub fn written(&self, site: Site) -> &'a parse::WrittenBranch {
        self.processes.edges(site.node)[site.branch].branch
    }

    /// The source location of the role's name in the `unreliable` list, if it is listed.
    pub fn declared_unreliable(&self, role: RoleId) -> Option<Place> {
        let mut listed = self.scope.syntax.unreliables.iter().flat_map(|item| &item.names);
        listed.find(|name| self.scope.role(name) == Some(role)).map(|name| name.span().into())
    }

    pub fn peer(&self, action: Action) -> String {
        action.peer().map_or_else(String::new, |peer| self.names().peer(peer))
    }

    /// The source text for an option that a fix adds: `gone p`, or `_` for a receive from `[all]`.
    pub fn new_option(&self, action: Action) -> String {
        if matches!(action, Action::Mixed(_)) {
            "_".to_owned()
        } else {
            self.names().option(action)
        }
    }

    /// The source text that makes `role` continue at `node` after an option: empty if `node` is the
    /// end, or else a dot and the name of an equation. `None` if no equation names the node.
    pub fn continuation(&self, role: RoleId, node: NodeId) -> Option<String> {
        if node.is_end() {
            return Some(String::new());
        }
        let naming = self.processes.equations[role.index()].iter().find(|it| it.node == node)?;
        Some(format!(" . {}", naming.name.ident))
    }

    /// The number of states written inline in the source text of `node`, including `node` itself.
    pub fn extent(&self, node: NodeId) -> usize {
        let (mut todo, mut count) = (Vec::from_iter(self.processes.action(node)), 0);
        while let Some(term) = todo.pop() {
            count += 1;
            todo.extend(term.terms().filter_map(|next| match next {
                Term::Action(index) => Some(&self.scope.syntax.actions[*index]),
                Term::End | Term::Reference(_) | Term::Broken => None,
            }));
        }
        count
    }

    /// The source edits that add a new option to `node`. `option` is the source text of `action`.
    pub fn add_option(&self, node: NodeId, action: Action, option: &str) -> Vec<Edit> {
        let edges = self.processes.edges(node);
        let append = |after| vec![Edit::After(after, format!(", {option}"))];
        let enclose = |first, last| {
            vec![Edit::Before(first, "{ ".to_owned()), Edit::After(last, format!(", {option} }}"))]
        };
        if let Action::Mixed(_) = action {
            let gathers = |it: &&WrittenEdge| {
                matches!(it.action, Action::Receive(..)) && it.action.peer() == action.peer()
            };
            let label = edges.iter().rfind(gathers).expect("`_` is added to a gather").branch;
            return match label.braces {
                Some(_) => append(label.last),
                None => enclose(label.place.first, label.last),
            };
        }
        let term = self.processes.action(node).expect("the node is written out");
        let last = edges.last().expect("it has an option").branch;
        let end = last.braces.unwrap_or(last.last);
        if matches!(term.form, Form::Options) {
            append(end)
        } else {
            enclose(term.place.first, end)
        }
    }

    /// The source text of a branch's label, payload and `as`, such as `pay(u32)`, without its
    /// continuation.
    pub fn respell(&self, site: Site) -> String {
        let WrittenEdge { action, branch, .. } = self.processes.edges(site.node)[site.branch];
        let types: Vec<_> = branch.payload.iter().flatten().map(|it| it.text.as_str()).collect();
        let text = match action {
            Action::Gone(_) => self.names().option(action),
            Action::Mixed(_) => "_".to_owned(),
            _ if types.is_empty() => branch.label.ident.to_string(),
            _ => format!("{}({})", branch.label.ident, types.join(", ")),
        };
        branch.becomes.as_ref().map_or(text.clone(), |status| format!("{text} as {}", status.ident))
    }
}
