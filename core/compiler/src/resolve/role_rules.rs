//! Checks the rules that depend on which role runs a term, or on the path by which it gets there.

use partita_syntax::diagnostic::{Code, Diagnostic, Edit, Place, Report};
use partita_syntax::parse::{Family, Form, Size};
use partita_term::{Action, NodeId, RoleId, Selector};

use super::processes::{Processes, WrittenEdge};
use super::{Scope, talks_to_itself};

impl<'a> Processes<'a> {
    /// Reports roles that talk to themselves, and selectors that cannot mean anything where they are.
    pub fn check_roles(&self, scope: &Scope, errors: &mut Report) {
        let mut search =
            Search { processes: self, last_visit: vec![0; self.nodes.len()], count: 0 };
        for role in scope.names.all_roles() {
            let mut families_with_same = Vec::new();
            for node in search.reachable(role, |_| true) {
                for edge in self.edges(node) {
                    let Some(peer) = edge.action.peer() else { continue };
                    if peer.role.0 == role.0 {
                        self.check_own_name(scope, role, node, edge, errors);
                    } else if let Some(family) = &scope.families[peer.role.index()] {
                        check_joining(scope, family, edge, errors);
                        if peer.selector == Selector::Same
                            && !families_with_same.contains(&peer.role)
                        {
                            families_with_same.push(peer.role);
                        }
                    }
                }
            }
            for family in families_with_same {
                search.check_same(scope, role, family, errors);
            }
        }
    }

    /// Checks an `edge` on which `role` names itself as the peer. Only the members of a family may
    /// do that, with `[all]`, and only if the family is sure to have at least two members.
    fn check_own_name(
        &self,
        scope: &Scope,
        role: RoleId,
        node: NodeId,
        edge: &WrittenEdge,
        errors: &mut Report,
    ) {
        let (name, written) = (scope.names.role(role), &*edge.branch.prefix);
        let Some(family) = &scope.families[role.index()] else {
            let choice = self.action(node).filter(|term| matches!(term.form, Form::Choice));
            let place = choice.map_or(peer_place(edge), |choice| choice.place);
            return errors.add_once(|| talks_to_itself(name, place), written);
        };
        if !selects(edge, role, Selector::All) {
            let error = || {
                let message = format!(
                    "a member of `{name}` can address its own family only as `{name}[all]`"
                );
                Diagnostic::new(Code::SelfTalk, peer_place(edge), message)
                    .help("send to all the others, or go through a role outside the family")
            };
            errors.add_once(error, written);
        } else if family.size.min() < 2 {
            errors.add_once(|| may_be_alone(name, family, peer_place(edge)), &family.size);
        }
    }
}

/// Finds the nodes that a role can reach. One value is reused for all searches, so that each costs
/// time only for the nodes that it visits.
struct Search<'p, 'a> {
    processes: &'p Processes<'a>,
    /// For each node, the number of the last search that visited it.
    last_visit: Vec<u32>,
    count: u32,
}

impl Search<'_, '_> {
    /// The nodes that `role` can reach along edges that satisfy `passable`, in breadth-first order.
    fn reachable(&mut self, role: RoleId, passable: impl Fn(&WrittenEdge) -> bool) -> Vec<NodeId> {
        self.count += 1;
        let start = self.processes.start.at(role);
        self.last_visit[start.index()] = self.count;
        let (mut found, mut visited) = (vec![start], 0);
        while visited < found.len() {
            for edge in self.processes.edges(found[visited]) {
                if self.last_visit[edge.next.index()] != self.count && passable(edge) {
                    self.last_visit[edge.next.index()] = self.count;
                    found.push(edge.next);
                }
            }
            visited += 1;
        }
        found
    }

    /// Reports each `family[same]` that `role` can reach before it has picked a member with `[any]`
    /// or `[waiting]`. Only the first on each path is reported, since fixing it fixes the later
    /// ones.
    fn check_same(&mut self, scope: &Scope, role: RoleId, family: RoleId, errors: &mut Report) {
        let passable = |edge: &WrittenEdge| {
            let selectors = [Selector::Any, Selector::Waiting, Selector::Same];
            !selectors.into_iter().any(|selector| selects(edge, family, selector))
        };
        for node in self.reachable(role, passable) {
            let edges = self.processes.edges(node);
            if let Some(edge) = edges.iter().find(|edge| selects(edge, family, Selector::Same)) {
                let [role, family] = [role, family].map(|role| scope.names.role(role));
                errors.add_once(|| nobody_picked(role, family, edge), &*edge.branch.prefix);
            }
        }
    }
}

fn selects(edge: &WrittenEdge, family: RoleId, selector: Selector) -> bool {
    edge.action.peer().is_some_and(|peer| peer.role == family && peer.selector == selector)
}

/// Where the edge's peer and selector are written. For an edge derived from a `global!`, where its
/// label is written.
fn peer_place(edge: &WrittenEdge) -> Place {
    edge.branch.prefix.peer().map_or(edge.branch.place, |peer| peer.place)
}

/// Checks a use of a `[..]` family, whose members join while the session runs. Its members are not
/// known in advance, so a role cannot address `[all]` of them, or send first to `[any]`.
fn check_joining(scope: &Scope, family: &Family, edge: &WrittenEdge, errors: &mut Report) {
    let Some(peer) = edge.action.peer().filter(|_| family.size == Size::Joining) else { return };
    let what = match (edge.action, peer.selector) {
        (Action::Send(..), Selector::All) => "send to all of them",
        (Action::Send(..), Selector::Any) => "send to one that has not spoken first",
        (Action::Receive(..) | Action::Mixed(_), Selector::All) => "receive from all of them",
        (Action::Send(..) | Action::Receive(..) | Action::Mixed(_), _)
        | (Action::Gone(_) | Action::Timeout, _) => return,
    };
    let error = || {
        let name = scope.names.role(peer.role);
        let message =
            format!("members of `{name}` join while the session runs, so no role can {what}");
        Diagnostic::new(Code::JoiningFamily, peer_place(edge), message)
            .related(family.place, "this lets members join at any time")
            .fix("fix the members when the session starts, with `[1..]`", [Edit::Replace(family.place, "[1..]".to_owned())])
            .help(format!("or let each speak first: receive from `{name}[any]`, and answer `{name}[same]` or `{name}[waiting]`"))
    };
    // One change to the family's declaration fixes every use, so report only one error.
    errors.add_once(error, &family.size);
}

fn may_be_alone(name: &str, family: &Family, used: Place) -> Diagnostic {
    let size = match family.size.max() {
        Some(max @ 3..) => Size::Between(2, max),
        Some(_) => Size::Exactly(2),
        None => Size::AtLeast(2),
    };
    let message = format!("the members of `{name}` talk to each other, but there may be only one");
    Diagnostic::new(Code::FamilySize, family.place, message)
        .related(used, "this means every other member")
        .fix(format!("write `[{size}]`"), [Edit::Replace(family.place, format!("[{size}]"))])
}

fn nobody_picked(role: &str, family: &str, edge: &WrittenEdge) -> Diagnostic {
    let message = format!("`{role}` can get here before it has picked a member of `{family}`");
    Diagnostic::new(Code::NobodyPicked, peer_place(edge), message)
        .note("`[same]` means the member that `[any]` or `[waiting]` last picked")
        .help(format!("write `{family}[any]` here, or earlier on every path that leads here"))
}
