//! The Rust spelling of each message of an imported protocol.

use std::collections::HashMap;

use super::flow::Flow;
use super::message::Message;
use super::order::Node;
use super::syntax::Program;
use super::types::Items;
use crate::names::{Names, identifier};
use crate::report::Report;
use crate::wording::applied;

/// The name for the label of a message that has none, as in `(int) from A to B;`.
const EMPTY_LABEL: &str = "msg";

/// For each message, its label and payload as they are written in a `global!`.
pub type Spellings<'n> = HashMap<&'n Message, String>;

/// In Partita a label has one payload between one sender and one receiver. A message that would
/// give it a second is renamed, and gets one of the warnings that are returned.
pub fn spell<'n>(
    program: &Program,
    flow: &Flow,
    nodes: &'n [Node],
    items: &mut Items,
) -> Result<(Spellings<'n>, Vec<Report>), Report> {
    let branches = || nodes.iter().flat_map(Node::branches);
    let mut names = Names::without(branches().map(|branch| &branch.message.label));
    // The names that were made up, by the label and, where that is what tells them apart, the payload.
    let mut invented = HashMap::new();
    let mut invent = |wanted: &str, written: &str, payload: Option<&Vec<String>>| -> String {
        let key = (written.to_owned(), payload.cloned());
        invented.entry(key).or_insert_with(|| names.fresh(wanted)).clone()
    };
    let (mut spellings, mut warnings, mut first_uses) =
        (Spellings::new(), Vec::new(), HashMap::new());
    for branch in branches() {
        let Message { sender, receiver, label: written, payload } = &branch.message;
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
    Ok((spellings, warnings))
}
