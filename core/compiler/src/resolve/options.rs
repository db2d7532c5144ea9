//! Resolves the options of one state, and checks the rules that
//! do not depend on which role is in that state.

use std::rc::Rc;

use partita_syntax::diagnostic::{Code, Diagnostic, Place, Report};
use partita_syntax::parse::{self, Name, Prefix, WrittenBranch};
use partita_term::{Action, Label, Map, NodeId, Order, Peer, Selector};

use super::Scope;
use super::processes::WrittenEdge;

/// Resolves the step `term` into the outgoing edges of `node`. If an error leaves the state's
/// meaning in doubt, it returns no edges, which marks the state as unknown.
pub(crate) fn edges<'a>(
    scope: &Scope<'a>,
    node: NodeId,
    term: &'a parse::WrittenAction,
    errors: &mut Report,
) -> Vec<WrittenEdge<'a>> {
    let mut edges = Vec::with_capacity(term.branches.len());
    let mut is_well_formed = true;
    let mut labels = scope.labels[node.index()].as_slice();
    let mut last_peer: Option<(&Rc<Prefix>, Option<Peer>)> = None;
    for branch in &term.branches {
        let label = match labels {
            [(label, labelled), later @ ..] if std::ptr::eq(*labelled, branch) => {
                labels = later;
                Some(*label)
            }
            // `Scope` has already reported this label as a duplicate, and left it out of `labels`.
            _ if branch.is_message() => continue,
            _ => None,
        };
        let peer = match last_peer {
            Some((prefix, peer)) if Rc::ptr_eq(prefix, &branch.prefix) => peer,
            _ => peer(scope, &branch.prefix, errors),
        };
        last_peer = Some((&branch.prefix, peer));
        let Some(action) = action(branch, peer, label, errors) else {
            is_well_formed = false;
            continue;
        };
        let mut becomes = None;
        if let (Some(peer), Some(status)) = (peer, &branch.becomes) {
            becomes = scope.status(peer.role, status);
            if becomes.is_none() {
                errors.add(|| status_of_plain_role(scope.names.role(peer.role), status));
            }
        }
        edges.push(WrittenEdge { action, becomes, next: scope.node(&branch.next), branch });
    }
    if is_well_formed && scope.syntax.is_buffered() {
        drop_duplicates(&mut edges, errors);
        is_well_formed = has_one_selector_each(scope, &edges, errors)
            && takes_each_message_once(scope, &edges, errors)
            && (!term.calls.is_empty() || has_something_to_wait_for(&edges, errors));
    }
    if is_well_formed { edges } else { Vec::new() }
}

/// Resolves the peer that `prefix` names. `None` for a `timeout`, and after an error.
fn peer(scope: &Scope, prefix: &Prefix, errors: &mut Report) -> Option<Peer> {
    let written = prefix.peer()?;
    let peer = scope.peer(written, errors)?;
    if peer.selector != Selector::Waiting || matches!(prefix, Prefix::Send(_) | Prefix::Try(_)) {
        return Some(peer);
    }
    errors.add(|| {
        let name = &written.role.text;
        Diagnostic::new(Code::Selector, written.place, "`[waiting]` can only be sent to")
            .note("it picks a member that this role has heard from and not yet answered")
            .help(format!("to wait for whichever member is first, write `{name}[any]`"))
    });
    None
}

/// The action that `branch` performs, or `None` after an error. `label` is `None` for `_`, `gone`,
/// `no` and `timeout`.
fn action(
    branch: &WrittenBranch,
    peer: Option<Peer>,
    label: Option<Label>,
    errors: &mut Report,
) -> Option<Action> {
    Some(match (&*branch.prefix, label) {
        (Prefix::Send(_), _) => Action::Send(peer?, label?),
        (Prefix::Try(_), _) => Action::Try(peer?, label?),
        (Prefix::No(_), _) => Action::No(peer?),
        (Prefix::Receive(_), Some(label)) => Action::Receive(peer?, label),
        (Prefix::Receive(_), None) if peer?.selector == Selector::All => Action::Mixed(peer?),
        (Prefix::Receive(_), None) => {
            errors.add(|| parse::catch_all(branch.label.span()));
            return None;
        }
        (Prefix::Gone(_), _) => Action::Gone(peer?),
        (Prefix::Timeout, _) => Action::Timeout,
        (Prefix::Comm(..), _) => unreachable!("the parser refuses `->` in a `session!`"),
    })
}

/// Reports and removes each `_`, `gone`, `no` or `timeout` option that repeats an earlier one.
fn drop_duplicates(edges: &mut Vec<WrittenEdge>, errors: &mut Report) {
    let (mut seen, mut places) = (Map::<Action, usize>::default(), Vec::new());
    edges.retain(|edge| {
        if edge.branch.is_message() {
            return true;
        }
        let Some(&first) = places.get(*seen.entry(edge.action).or_insert(places.len())) else {
            places.push(edge.branch.place);
            return true;
        };
        errors.add(|| {
            let message = format!("this state has the same `{}` twice", edge.branch.label.text);
            Diagnostic::new(Code::DuplicateLabel, edge.branch.place, message)
                .related(first, "first used here")
                .help("nothing could decide between the two: remove one")
        });
        false
    });
}

/// Checks that a state uses one selector (such as `[any]`) for all its receives from a family, and
/// one for each label that it sends to that family. Otherwise two options could claim the same
/// message, or would need the same method name. Only the statuses may differ, and not in a gather.
fn has_one_selector_each(scope: &Scope, edges: &[WrittenEdge], errors: &mut Report) -> bool {
    let mut first_use = Map::<Action, usize>::default();
    for (index, edge) in edges.iter().enumerate() {
        let (Some(peer), Some(written)) = (edge.action.peer(), edge.branch.prefix.peer()) else {
            continue;
        };
        // All the receives from a family share one key, as do all the sends of a label to it.
        let family = Peer::new(peer.role, Selector::All);
        let (key, sent) = match edge.action {
            Action::Send(_, label) | Action::Try(_, label) => {
                (Action::Send(family, label), Some(edge.branch))
            }
            Action::Receive(..) | Action::Mixed(_) => (Action::Mixed(family), None),
            Action::Gone(_) | Action::No(_) | Action::Timeout => continue,
        };
        let first = &edges[*first_use.entry(key).or_insert(index)];
        let other = first.action.peer().unwrap_or(peer);
        let is_gather = sent.is_none() && peer.selector == Selector::All;
        if other.selector != peer.selector || (is_gather && other.among != peer.among) {
            let first = first.branch.prefix.peer().unwrap_or(written).place;
            errors.add(|| two_selectors(scope.names.role(peer.role), sent, written.place, first));
            return false;
        }
    }
    true
}

fn two_selectors(
    family: &str,
    sent: Option<&WrittenBranch>,
    place: Place,
    first: Place,
) -> Diagnostic {
    let (what, help) = match sent {
        Some(branch) => (
            format!("sends `{}` to", branch.label.text),
            "both would need the same method: give one of them another label",
        ),
        None => (
            "receives from".to_owned(),
            "one message could fit both: use one selector for all that this state receives from the family",
        ),
    };
    let message = format!("this state {what} `{family}` with two different selectors");
    Diagnostic::new(Code::TwoSelectors, place, message).related(first, "the other one").help(help)
}

/// Checks that no two options with `[any]` could take the same message from the same member, or
/// report the same member as gone.
fn takes_each_message_once(scope: &Scope, edges: &[WrittenEdge], errors: &mut Report) -> bool {
    let mut racing = Vec::new();
    for edge in edges {
        if let Action::Receive(peer, _) | Action::Gone(peer) = edge.action
            && peer.selector == Selector::Any
        {
            racing.push((edge.action.without_statuses(), peer.among, edge));
        }
    }
    racing.order_by(|it| it.0);
    for (at, &(action, among, edge)) in racing.iter().enumerate() {
        // The earlier ones are disjoint, so there are no more of them than there are statuses.
        let mut earlier = racing[..at].iter().rev().take_while(|it| it.0 == action);
        let Some(&(.., other)) = earlier.find(|it| it.1.overlaps(among)) else { continue };
        errors.add(|| {
            let [one, two] = [other, edge].map(|it| scope.names.option(it.action));
            let message = format!("`{one}` and `{two}` could both be taken for the same member");
            Diagnostic::new(Code::TwoSelectors, edge.branch.place, message)
                .related(other.branch.place, "the other one")
                .help("limit the two to statuses that have none in common; a member is `new` until it gets another")
        });
        return false;
    }
    true
}

fn status_of_plain_role(role: &str, status: &Name) -> Diagnostic {
    let message = format!("`{role}` is a single role, so it cannot be given a status");
    Diagnostic::new(Code::Status, status.span(), message)
        .note("a status tells the members of a family apart")
        .help(format!(
            "remove `as {}`: the state that follows can remember it instead",
            status.text
        ))
}

/// Checks that a `timeout` has something beside it that can wait, and that a `_` has a label from
/// the same family beside it.
fn has_something_to_wait_for(edges: &[WrittenEdge], errors: &mut Report) -> bool {
    let any = |wanted: &dyn Fn(Action) -> bool| edges.iter().any(|edge| wanted(edge.action));
    for edge in edges {
        let (message, help) = match edge.action {
            Action::Timeout if !any(&|it| it.is_incoming() || matches!(it, Action::Try(..))) => (
                "this `timeout` has nothing beside it to wait for",
                "put it beside a receive, as in `{ peer?label . P, timeout . Q }`; \
                 a pause needs no step in the protocol",
            ),
            Action::Mixed(family)
                if !any(&|other| matches!(other, Action::Receive(peer, _) if peer == family)) =>
            {
                (
                    "this `_` has no label beside it to wait for",
                    "list every label that a member may send: `_` is taken only when the members \
                     send different ones of those, or one is gone",
                )
            }
            _ => continue,
        };
        errors
            .add(|| Diagnostic::new(Code::NothingToWaitFor, edge.branch.place, message).help(help));
        return false;
    }
    true
}
