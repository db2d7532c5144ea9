//! Turns a protocol's control flow into a graph of *exchanges*. In an exchange, one role picks a
//! message and sends it, and then the next exchange follows. This is the shape of a global type,
//! taking the text from top to bottom.
//!
//! An exchange usually stands for one point (step) of the control flow. It stands for several
//! points when the roles cannot know which one they are at: two branches began with the same
//! message, or the choice was made among other roles. That is harmless as long as all those points
//! continue in the same way, and is an error as soon as they do not.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::flow::{Arrival, END, Flow, Point, Roles, Step};
use super::message::Transfer;
use crate::report::Report;

pub struct Exchange<'a> {
    pub points: Vec<Point>,
    /// The name of the Scribble `rec` or protocol that begins at this exchange, if any.
    pub name: Option<&'a str>,
    /// Whether a Scribble `par` (parallel blocks) begins at this exchange.
    pub begins_par: bool,
    /// The messages that the sender can choose from, in source order. There is at least one, and
    /// all have the same sender.
    pub branches: Vec<Alternative>,
}

#[derive(Clone)]
pub struct Alternative {
    pub message: Transfer,
    /// Each place where this message is written. There is at least one.
    pub points: Vec<Point>,
    /// The index of the exchange or node that follows this message, in the same list as the one
    /// that owns this branch. `None` if the protocol ends here.
    pub next: Option<usize>,
}

/// A choice with two branches that begin with the same label.
#[derive(Clone, Copy)]
struct Twins {
    choice: Point,
    messages: [Point; 2],
}

/// What was learnt about an exchange while following the paths that lead to it.
#[derive(Default)]
struct Approach<'a> {
    name: Option<&'a str>,
    begins_par: bool,
    /// An earlier choice whose branches were merged because they begin with the same message. The
    /// error points at that choice if the merged branches turn out to differ here.
    twins: Option<Twins>,
}

/// Builds the graph of exchanges among `roles`, starting at the points `from`. The starting
/// exchange has index 0. The list is empty if these roles have no message left.
pub fn exchanges<'a>(
    flow: &Flow<'a>,
    from: &[Point],
    roles: &Roles,
) -> Result<Vec<Exchange<'a>>, Report> {
    let mut found = IndexMap::new();
    arrive(&mut found, flow.advance(from, roles)?, None);
    let mut all_branches = Vec::new();
    while let Some((points, approach)) = found.get_index(all_branches.len()) {
        let (points, inherited) = (points.clone(), approach.twins);
        let (mut branches, twins) = common_branches(flow, &points, roles, inherited)?;
        for branch in &mut branches {
            let twins = twins.iter().find(|it| branch.points.contains(&it.messages[0])).copied();
            let arrival = flow.advance(&flow.after_messages(&branch.points), roles)?;
            branch.next = arrive(&mut found, arrival, twins.or(inherited));
        }
        all_branches.push(branches);
    }
    let exchange = |((points, Approach { name, begins_par, .. }), branches)| Exchange {
        points,
        name,
        begins_par,
        branches,
    };
    Ok(found.into_iter().zip(all_branches).map(exchange).collect())
}

/// Returns the index in `found` of the exchange for the points in `arrival`, adding the exchange if
/// it is new. Returns `None` if the protocol has ended.
fn arrive<'a>(
    found: &mut IndexMap<Vec<Point>, Approach<'a>>,
    arrival: Arrival<'a>,
    twins: Option<Twins>,
) -> Option<usize> {
    if arrival.points.iter().all(|&point| point == END) {
        return None;
    }
    let entry = found.entry(arrival.points);
    let position = entry.index();
    let approach = entry.or_insert_with(|| Approach { twins, ..Approach::default() });
    approach.name = approach.name.or(arrival.name);
    approach.begins_par |= arrival.enters_par;
    Some(position)
}

/// Returns the messages that can be sent next at `points`, and fails unless every point offers the
/// same ones. Also returns the pairs of branches that were merged because they begin with the same
/// message.
fn common_branches(
    flow: &Flow,
    points: &[Point],
    roles: &Roles,
    blamed: Option<Twins>,
) -> Result<(Vec<Alternative>, Vec<Twins>), Report> {
    let (mut branches, mut all_twins) = (IndexMap::<&Transfer, Vec<Point>>::new(), Vec::new());
    for (position, &point) in points.iter().enumerate() {
        let mut offered = IndexMap::new();
        for (written, message) in first_messages(flow, point, roles)? {
            let (first, first_message) =
                *offered.entry((message.receiver, &message.label)).or_insert((written, message));
            let twins = Twins { choice: point, messages: [first, written] };
            if first_message != message {
                return Err(same_label(flow, twins));
            }
            all_twins.extend((first != written).then_some(twins));
            if position > 0 && !branches.contains_key(message) {
                return Err(goes_on_differently(flow, [points[0], point], blamed));
            }
            branches.entry(message).or_default().push(written);
        }
        if offered.len() != branches.len() {
            return Err(goes_on_differently(flow, [points[0], point], blamed));
        }
    }
    let branch = |(message, points): (&Transfer, _)| Alternative {
        message: message.clone(),
        points,
        next: None,
    };
    Ok((branches.into_iter().map(branch).collect(), all_twins))
}

/// The messages that can come first at the point `start`, in source order. If a branch of a choice
/// begins with another choice, the two choices are flattened into one.
fn first_messages<'f>(
    flow: &'f Flow,
    start: Point,
    roles: &Roles,
) -> Result<Vec<(Point, &'f Transfer)>, Report> {
    let (mut messages, mut pending, mut seen) = (Vec::new(), vec![start], HashSet::new());
    while let Some(point) = pending.pop() {
        if !seen.insert(point) {
            continue;
        }
        messages.extend(flow.message(point).map(|message| (point, message)));
        let Step::Choice { chooser, branches } = flow.step(point) else { continue };
        for &branch in branches.iter().rev() {
            match flow.advance(&[branch], roles)?.points[..] {
                [first] => {
                    check_chooser_starts(flow, point, *chooser, first)?;
                    pending.push(first);
                }
                [one, other, ..] => return Err(goes_on_differently(flow, [one, other], None)),
                [] => check_chooser_starts(flow, point, *chooser, END)?,
            }
        }
    }
    Ok(messages)
}

/// A branch must begin with a message from the chooser, or nobody would learn of the choice.
fn check_chooser_starts(
    flow: &Flow,
    choice: Point,
    chooser: usize,
    first: Point,
) -> Result<(), Report> {
    let (Step::Message { message: Transfer { sender: actor, .. }, .. }
    | Step::Choice { chooser: actor, .. }) = *flow.step(first)
    else {
        return Err(Report::error("a branch of this choice has no message")
            .at(flow.location(choice), "")
            .help("add one, such as `done()`: nobody can tell that nothing will be sent"));
    };
    if actor == chooser {
        return Ok(());
    }
    let [chooser, actor] = [chooser, actor].map(|role| flow.role_name(role));
    Err(Report::error(format!("`{chooser}` chooses, but a branch starts with `{actor}`"))
        .at(flow.location(choice), "")
        .at(flow.location(first), format!("this is up to `{actor}`"))
        .help(format!("start each branch with a message from `{chooser}`")))
}

fn same_label(flow: &Flow, Twins { choice, messages }: Twins) -> Report {
    Report::error("two branches of this choice start with the same label")
        .at(flow.location(choice), "")
        .at(flow.location(messages[0]), "")
        .at(flow.location(messages[1]), "")
        .help("rename one, so that the receiver can tell them apart")
}

fn goes_on_differently(flow: &Flow, points: [Point; 2], blamed: Option<Twins>) -> Report {
    if let Some(twins) = blamed {
        return same_label(flow, twins).note("they do not go on in the same way");
    }
    // The points are sorted, so only the first can be the end.
    let error =
        Report::error("whether this happens depends on a choice that its roles never hear of")
            .at(flow.location(points[1]), "")
            .help("tell them of the choice with a message in each branch");
    match points[0] {
        END => error.note("after another branch they would have nothing left to do"),
        other => error.at(flow.location(other), "this follows another branch"),
    }
}
