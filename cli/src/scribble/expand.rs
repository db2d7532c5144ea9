//! A Scribble protocol as the graph of a global type.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use indexmap::IndexSet;

use super::flow::{Flow, Point};
use super::syntax::{Form, Name, Signature};
use crate::report::Report;

/// `sender -> receiver: { branches }`. A role indexes those of the protocol.
pub struct Node<'a> {
    /// The `rec` or the protocol that begins here.
    pub name: Option<&'a str>,
    pub sender: usize,
    pub receiver: usize,
    pub branches: Vec<Branch>,
}

pub struct Branch {
    pub signature: Signature,
    /// Indexes the nodes; `None` is the end.
    pub next: Option<usize>,
    /// Indexes the document's statements.
    pub statement: usize,
}

/// A message at a point, with its roles resolved.
struct Opening<'a> {
    point: Point,
    sender: usize,
    receiver: usize,
    signature: Signature,
    range: &'a Range<usize>,
}

/// The nodes of a protocol, its root first; none if it has no message.
pub fn nodes<'a>(flow: &mut Flow<'a>, protocol: usize) -> Result<Vec<Node<'a>>, Report> {
    let roles = &flow.document.protocols[protocol].roles;
    let mut points: IndexSet<Point> = flow.start(protocol)?.into_iter().collect();
    let mut nodes = Vec::new();
    while let Some(&point) = points.get_index(nodes.len()) {
        let openings = openings(flow, point, roles)?;
        check_one_choice(flow, point, &openings, roles)?;
        let (sender, receiver) = (openings[0].sender, openings[0].receiver);
        let mut branches = Vec::new();
        for Opening { point, signature, .. } in openings {
            let next = flow.first_in(point, None)?.map(|next| points.insert_full(next).0);
            branches.push(Branch { signature, next, statement: point.statement });
        }
        nodes.push(Node { name: None, sender, receiver, branches });
    }
    nodes
        .iter_mut()
        .zip(&points)
        .for_each(|(node, point)| node.name = flow.names.get(point).copied());
    Ok(nodes)
}

/// The messages that can come first at a point: at least one, in written order. A choice that opens
/// a branch of another is part of that choice.
fn openings<'a>(
    flow: &mut Flow<'a>,
    start: Point,
    roles: &[Name],
) -> Result<Vec<Opening<'a>>, Report> {
    let (mut openings, mut seen) = (Vec::new(), HashSet::new());
    let mut pending = vec![(start, None::<(usize, &Range<usize>)>)];
    while let Some((point, choice)) = pending.pop() {
        let statement = flow.statement(point);
        let range = &statement.range;
        let (Form::Message { sender: actor, .. } | Form::Choice { chooser: actor, .. }) =
            statement.form
        else {
            unreachable!("the flow stops only at messages and choices");
        };
        let actor = flow.role(point, actor);
        if let Some((chooser, choice)) = choice.filter(|&(chooser, _)| chooser != actor) {
            let [chooser, actor] = [chooser, actor].map(|role| &roles[role].text);
            let error = flow
                .error(format!("`{chooser}` chooses, but a branch starts with `{actor}`"), choice);
            let error = error.at(flow.source.at(range.clone()), format!("this is up to `{actor}`"));
            return Err(error.help(format!("start each branch with a message from `{chooser}`")));
        }
        match &statement.form {
            Form::Message { signature, receiver, .. } => {
                let (receiver, signature) =
                    (flow.role(point, *receiver), flow.signature(point, signature)?);
                openings.push(Opening { point, sender: actor, receiver, signature, range });
            }
            Form::Choice { branches, .. } if seen.insert(point) => {
                for &branch in branches.iter().rev() {
                    let first = flow.first_in(point, branch)?.ok_or_else(|| {
                        flow.error("a branch of this choice has no message", range).help(
                            "add one, such as `done()`: nobody can tell that nothing will be sent",
                        )
                    })?;
                    pending.push((first, Some((actor, range))));
                }
            }
            _ => {
                return Err(
                    flow.error("a branch leads to this choice again without any message", range)
                );
            }
        }
    }
    Ok(openings)
}

/// One node has one receiver, who must be able to tell its labels apart.
fn check_one_choice(
    flow: &Flow,
    choice: Point,
    openings: &[Opening],
    roles: &[Name],
) -> Result<(), Report> {
    let error = |message: &str, pair: [&Opening; 2], label: &dyn Fn(&Opening) -> String| {
        let error = flow.error(message, &flow.statement(choice).range);
        pair.into_iter().fold(error, |error, opening| {
            error.at(flow.source.at(opening.range.clone()), label(opening))
        })
    };
    let first = &openings[0];
    if let Some(other) = openings.iter().find(|other| other.receiver != first.receiver) {
        let label = |opening: &Opening| {
            format!("this branch starts with `{}`", roles[opening.receiver].text)
        };
        return Err(error(
            "a choice with several first receivers cannot be imported",
            [first, other],
            &label,
        )
        .note("a Partita role chooses by sending one of several labels to one peer")
        .help(format!(
            "start each branch with a message to the same role, such as `{}`",
            roles[first.receiver].text
        )));
    }
    let mut labels = HashMap::new();
    for opening in openings {
        if let Some(earlier) = labels.insert(flow.document.local(&opening.signature.label), opening)
        {
            return Err(error(
                "two branches of this choice start with the same label",
                [earlier, opening],
                &|_| String::new(),
            )
            .help(format!(
                "rename one, so that `{}` can tell them apart",
                roles[first.receiver].text
            )));
        }
    }
    Ok(())
}
