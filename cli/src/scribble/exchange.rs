//! A flow as a graph of exchanges: one role picks a message and sends it, and then the next
//! exchange follows. This is the shape of a global type, taking the text from top to bottom.
//!
//! An exchange usually stands for one point of the flow. It stands for several when the roles cannot
//! know which of them they are at: two branches began with the same message, or the choice was made
//! among other roles. That is harmless as long as all those points go on in the same way, and is an
//! error as soon as they do not.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::flow::{Arrival, END, Flow, Point, Roles, Step};
use super::message::Transfer;
use crate::report::Report;

pub struct Exchange<'a> {
    pub points: Vec<Point>,
    /// The `rec` or the protocol that begins here, if one does.
    pub name: Option<&'a str>,
    /// Whether a `par` begins here.
    pub begins_par: bool,
    /// At least one, in written order. All have the same sender.
    pub branches: Vec<Alternative>,
}

#[derive(Clone)]
pub struct Alternative {
    pub message: Transfer,
    /// Each place where this message is written. There is at least one.
    pub points: Vec<Point>,
    /// The position of what follows, in the list that holds this branch; `None` for the end.
    pub next: Option<usize>,
}

/// A choice with two branches that begin with the same label.
#[derive(Clone, Copy)]
struct Twins {
    choice: Point,
    messages: [Point; 2],
}

/// What is known of an exchange from the ways that lead to it.
#[derive(Default)]
struct Approach<'a> {
    name: Option<&'a str>,
    begins_par: bool,
    /// The choice to blame if the points of the exchange go on in different ways.
    twins: Option<Twins>,
}

/// The exchanges among `roles`, starting from some points. The first exchange comes first, and there
/// is none if these roles have no message left.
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

/// The position of the exchange at an arrival, which is added if it is new; `None` at the end.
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

/// The branches that each of the points offers, which must be the same for all. With them come the
/// pairs of branches that were merged because they begin with the same message.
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

/// The messages that can come first at a point, in written order. A choice that opens a branch of
/// another choice counts as part of it.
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
