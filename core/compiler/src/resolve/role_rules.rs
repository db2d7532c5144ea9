//! Checks the rules that depend on which role runs a term, or on the path by which it gets there.

use partita_syntax::diagnostic::{Code, Diagnostic, Edit, Place, Report};
use partita_syntax::parse::{Family, Form, Size};
use partita_term::{Action, NodeId, Peer, RoleId, Selector, Status};

use super::processes::{Processes, WrittenEdge};
use super::{Scope, talks_to_itself};

impl<'a> Processes<'a> {
    /// Reports roles that talk to themselves, and selectors that cannot mean anything where they are.
    pub fn check_roles(&self, scope: &Scope, errors: &mut Report) {
        let mut search =
            Reachability { processes: self, last_visit: vec![0; self.nodes.len()], count: 0 };
        for role in scope.names.all_roles() {
            let (mut families_with_same, mut with_families) = (Vec::new(), Vec::new());
            let mut is_whole = true;
            for node in search.reachable(role, |_| true) {
                is_whole &= node.is_end() || !self.edges(node).is_empty();
                for edge in self.edges(node) {
                    let Some(peer) = edge.action.peer() else { continue };
                    if peer.role.0 == role.0 {
                        self.check_own_name(scope, role, node, edge, errors);
                    }
                    let Some(family) = &scope.families[peer.role.index()] else { continue };
                    if peer.role.0 != role.0 {
                        check_joining(scope, family, edge, errors);
                    }
                    with_families.push(edge);
                    if peer.selector == Selector::Same && !families_with_same.contains(&peer.role) {
                        families_with_same.push(peer.role);
                    }
                }
            }
            // A state with an error may be the one that gives a status.
            if is_whole {
                scope.check_given(role, &with_families, errors);
            }
            for family in families_with_same {
                search.check_same(scope, role, family, errors);
            }
        }
    }

    /// Checks an `edge` on which `role` names itself as the peer. Only the members of a family may
    /// do that, and only if the family is sure to have at least two members.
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
        if selects(edge, role, Selector::Waiting) {
            let error = || {
                let message = format!(
                    "a member of `{name}` cannot address its own family as `{name}[waiting]`"
                );
                Diagnostic::new(Code::SelfTalk, peer_place(edge), message)
                    .help(format!("give the member a status when it asks, with `as asking`, and answer `{name}[any asking]`"))
            };
            errors.add_once(error, written);
        } else if family.size.min() < 2 {
            errors.add_once(|| may_be_alone(name, family, peer_place(edge)), &family.size);
        }
    }
}

/// Finds the nodes that a role can reach. One value is reused for all searches, so that each costs
/// time only for the nodes that it visits.
struct Reachability<'p, 'a> {
    processes: &'p Processes<'a>,
    /// For each node, the number of the last search that visited it.
    last_visit: Vec<u32>,
    count: u32,
}

impl Reachability<'_, '_> {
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
/// known in advance, so a role can address only those that it has heard from, such as those to
/// which it has given a status.
fn check_joining(scope: &Scope, family: &Family, edge: &WrittenEdge, errors: &mut Report) {
    let may_be_unknown =
        |peer: &Peer| family.size == Size::Joining && peer.among.admits(Status::NEW);
    let Some(peer) = edge.action.peer().filter(may_be_unknown) else { return };
    let what = match (edge.action, peer.selector) {
        (Action::Send(..), Selector::All) => "send to all of them",
        (Action::Send(..) | Action::Try(..), Selector::Any) => {
            "send to one that has not spoken first"
        }
        (Action::Receive(..) | Action::Mixed(_), Selector::All) => "receive from all of them",
        (Action::No(_), _) => "know that none is `new`",
        _ => return,
    };
    let error = || {
        let name = scope.names.role(peer.role);
        let message =
            format!("members of `{name}` join while the session runs, so no role can {what}");
        Diagnostic::new(Code::JoiningFamily, peer_place(edge), message)
            .related(family.place, "this lets members join at any time")
            .fix("fix the members when the session starts, with `[1..]`", [Edit::Replace(family.place, "[1..]".to_owned())])
            .help(format!("or let each speak first: receive from `{name}[any]`, and answer `{name}[same]` or `{name}[waiting]`"))
            .help(format!("or give each a status when it speaks, with `as known`, and select by that: `{name}[all known]`"))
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
        .related(used, "here a member addresses the others")
        .fix(format!("write `[{size}]`"), [Edit::Replace(family.place, format!("[{size}]"))])
}

fn nobody_picked(role: &str, family: &str, edge: &WrittenEdge) -> Diagnostic {
    let message = format!("`{role}` can get here before it has picked a member of `{family}`");
    Diagnostic::new(Code::NobodyPicked, peer_place(edge), message)
        .note("`[same]` means the member that `[any]` or `[waiting]` last picked")
        .help(format!("write `{family}[any]` here, or earlier on every path that leads here"))
}
