//! The Rust spelling of each message of an imported protocol.

use std::collections::HashMap;

use indexmap::{IndexMap, IndexSet};

use super::flow::{Flow, Point, Roles};
use super::message::Transfer;
use super::order::TypeNode;
use super::syntax::Program;
use super::types::Items;
use crate::names::{Names, identifier};
use crate::report::Report;
use crate::wording::applied;

/// The name for the label of a message that has none, as in `(int) from A to B;`.
const EMPTY_LABEL: &str = "msg";

/// For each message, its label and payload as they are written in a `global!`.
pub type Spellings<'n> = HashMap<&'n Transfer, String>;

/// Works out how each message is written in the `global!`.
///
/// Partita allows a label only one payload type between a given sender and receiver. A message that
/// reuses a label with a different payload is renamed, and a warning about it is returned.
pub fn spell<'n>(
    program: &Program,
    flow: &Flow,
    nodes: &'n [TypeNode],
    items: &mut Items,
) -> Result<(Spellings<'n>, Vec<Report>), Report> {
    let branches = || nodes.iter().flat_map(TypeNode::branches);
    let mut names = Names::without(branches().map(|branch| &branch.message.label));
    // The labels made up so far. The key is the Scribble label, plus the payload if the new name is
    // needed to tell two payloads apart.
    let mut invented = HashMap::new();
    let mut invent = |wanted: &str, written: &str, payload: Option<&Vec<String>>| -> String {
        let key = (written.to_owned(), payload.cloned());
        invented.entry(key).or_insert_with(|| names.fresh(wanted)).clone()
    };
    let (mut spellings, mut warnings, mut first_uses) =
        (Spellings::new(), Vec::new(), HashMap::new());
    for branch in branches() {
        let Transfer { sender, receiver, label: written, payload } = &branch.message;
        if spellings.contains_key(&branch.message) {
            continue;
        }
        let payload = payload.iter().map(|name| items.rust_type(name, program));
        let payload = payload.collect::<Result<Vec<_>, _>>()?;
        let mut label = match identifier(written, 'm') {
            _ if written.is_empty() => invent(EMPTY_LABEL, written, Some(&payload)),
            label if label == *written => label,
            label => invent(&label, written, None),
        };
        let (first_payload, first_point) = first_uses
            .entry((sender, receiver, label.clone()))
            .or_insert_with(|| (payload.clone(), branch.points[0]));
        if *first_payload != payload {
            let first = applied(&label, &*first_payload);
            label = invent(&label, written, Some(&payload));
            let [sender, receiver] = [sender, receiver].map(|&role| flow.role_name(role));
            warnings.push(
                Report::warning(format!(
                    "`{written}` from `{sender}` to `{receiver}` has two payloads"
                ))
                .at(flow.location(branch.points[0]), format!("this one is renamed to `{label}`"))
                .at(flow.location(*first_point), format!("this one is `{first}`"))
                .note("in Partita a label has one payload between one sender and one receiver"),
            );
        }
        spellings.insert(&branch.message, applied(&label, &payload));
    }
    check_receivers_can_tell(flow, &spellings)?;
    Ok((spellings, warnings))
}

/// Fails if a receiver can be waiting for two messages that differ only in their payload. A
/// Scribble receiver goes by the label alone, so such a protocol is faulty, and renaming one of the
/// messages would hide that.
///
/// The check follows the protocol as the receiver sees it. Each state of the search is the set of
/// messages that the role may take part in next. Two messages with the same label lead to the same
/// state.
fn check_receivers_can_tell(flow: &Flow, spellings: &Spellings) -> Result<(), Report> {
    let key = |message: &Transfer| (message.sender, message.receiver, message.label.clone());
    let mut by_label = HashMap::new();
    let is_renamed = |(message, spelling): &(&&Transfer, &String)| {
        *by_label.entry(key(message)).or_insert((*spelling).clone()) != **spelling
    };
    let receivers: Roles =
        spellings.iter().filter(is_renamed).map(|(message, _)| message.receiver).collect();
    for role in receivers {
        let mut states = IndexSet::from([flow.next_messages(&[flow.start], role)?]);
        let mut visited = 0;
        while let Some(state) = states.get_index(visited) {
            let mut alike = IndexMap::<_, Vec<_>>::new();
            for &point in state {
                let message = flow.message(point).expect("a state is a set of messages");
                alike.entry(key(message)).or_default().push(point);
            }
            for ((_, receiver, _), points) in alike {
                let spelling = |&point: &Point| spellings.get(flow.message(point)?);
                let other = points.iter().find(|&point| spelling(point) != spelling(&points[0]));
                if let Some(&other) = other.filter(|_| receiver == role) {
                    let role = flow.role_name(role);
                    return Err(Report::error(format!(
                        "`{role}` cannot tell which of two payloads it gets"
                    ))
                    .at(flow.location(other), "")
                    .at(
                        flow.location(points[0]),
                        "this message has the same label, and may come instead",
                    )
                    .help("give one of the two messages another label"));
                }
                states.insert(flow.next_messages(&flow.after_messages(&points), role)?);
            }
            visited += 1;
        }
    }
    Ok(())
}
