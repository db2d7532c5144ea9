//! Each label between one sender and one receiver, with every spelling of its payload.
//!
//! Only the number of types is compared here. Whether two types are equal is for rustc to say.

use std::collections::BTreeMap;

use super::{Processes, ResolvedGlobal, Scope};
use crate::diagnostic::{Code, Diagnostic, Edit, Report};
use crate::syntax::{Branch, PayloadType};
use crate::term::{LocalHead, Names, NodeId, Step};

/// One place where a message is written.
type Spelling<'a> = (Step, &'a Branch);

/// Sorted by sender, receiver and label.
pub(crate) struct Messages<'a> {
    messages: Vec<Message<'a>>,
    keys: Vec<u64>,
}

pub(crate) struct Message<'a> {
    pub step: Step,
    /// The spelling that counts.
    branch: &'a Branch,
    pub respellings: Vec<&'a [PayloadType]>,
    pub in_global: Option<usize>,
}

impl<'a> Message<'a> {
    pub fn payload(&self) -> &'a [PayloadType] {
        self.branch.payload.as_deref().unwrap_or_default()
    }
}

/// Orders as [`Step`] does. The limit on roles keeps each within 16 bits.
fn key(step: Step) -> u64 {
    (u64::from(step.sender.0) << 48) | (u64::from(step.receiver.0) << 32) | u64::from(step.label.0)
}

impl<'a> Messages<'a> {
    /// A message's payload is the alphabetically first of its `sent` spellings, so that the order
    /// of branches has no effect; the `received` ones count only for a message that nobody sends.
    pub fn new(
        sent: Vec<Spelling<'a>>,
        received: Vec<Spelling<'a>>,
        names: &Names,
        errors: &mut Report,
    ) -> Self {
        let keyed = |is_sent| move |(step, branch)| (key(step), step, branch, is_sent);
        let mut spellings: Vec<_> = sent
            .into_iter()
            .map(keyed(true))
            .chain(received.into_iter().map(keyed(false)))
            .collect();
        spellings.sort_by_key(|spelling| spelling.0);
        let mut all = Self { messages: Vec::new(), keys: Vec::new() };
        for same in spellings.chunk_by(|one, other| one.0 == other.0) {
            let (key, step, first, any_sent) = same[0];
            let mut message =
                Message { step, branch: first, respellings: Vec::new(), in_global: None };
            for &(_, _, branch, is_sent) in &same[1..] {
                let (Some(best), Some(payload)) = (&message.branch.payload, &branch.payload) else {
                    continue;
                };
                if best.len() != payload.len() {
                    let elsewhere = format!("here it {}", carries(best));
                    errors.add_once(
                        || {
                            mismatch(names, step, branch, message.branch)
                                .related(message.branch.place, elsewhere)
                        },
                        branch,
                    );
                } else if is_sent == any_sent && spell(payload) < spell(best) {
                    message.respellings.push(best);
                    message.branch = branch;
                } else if !best
                    .iter()
                    .zip(payload)
                    .all(|(one, other)| one.identity == other.identity)
                {
                    message.respellings.push(payload);
                }
            }
            all.messages.push(message);
            all.keys.push(key);
        }
        all
    }

    /// `reached` is, by role, the nodes that it can come to.
    pub fn of_session(
        scope: &Scope,
        processes: &Processes<'a>,
        reached: &[Vec<NodeId>],
        errors: &mut Report,
    ) -> Self {
        let (mut sent, mut received) = (Vec::new(), Vec::new());
        for (role, nodes) in scope.names.all_roles().zip(reached) {
            for &node in nodes {
                for &(label, branch) in &processes.labels[node.index()] {
                    match processes.graph[node].head {
                        LocalHead::Send(receiver) if receiver.0 != role.0 => {
                            sent.push((Step { sender: role, receiver, label }, branch))
                        }
                        LocalHead::Receive(sender) if sender.0 != role.0 => {
                            received.push((Step { sender, receiver: role, label }, branch))
                        }
                        _ => {}
                    }
                }
            }
        }
        Self::new(sent, received, &scope.names, errors)
    }

    pub fn iter(&self) -> std::slice::Iter<'_, Message<'a>> {
        self.messages.iter()
    }

    pub fn position(&self, step: Step) -> Option<usize> {
        self.keys.binary_search(&key(step)).ok()
    }

    /// Pairs each message with the same one in the global type.
    pub fn link(&mut self, names: &Names, global: &ResolvedGlobal, errors: &mut Report) {
        for message in &mut self.messages {
            let step = global.scope.names.find_step(&names.communication(message.step));
            let Some(index) = step.and_then(|step| global.messages.position(step)) else {
                continue;
            };
            let (ours, theirs) = (message.branch, &global.messages.messages[index]);
            if message.payload().len() == theirs.payload().len() {
                message.in_global = Some(index);
            } else if ours.payload.is_some() {
                let in_type = format!("in the global type it {}", carries(theirs.payload()));
                errors.add_once(
                    || {
                        mismatch(names, message.step, ours, theirs.branch)
                            .related_in_global(theirs.branch.place, in_type)
                    },
                    ours,
                );
            }
        }
    }

    pub fn payload_texts(&self) -> BTreeMap<Step, String> {
        let carrying = self.messages.iter().filter(|message| !message.payload().is_empty());
        carrying.map(|message| (message.step, spell(message.payload()))).collect()
    }
}

fn spell(payload: &[PayloadType]) -> String {
    let types: Vec<_> = payload.iter().map(|payload| payload.text.as_str()).collect();
    if types.is_empty() { String::new() } else { format!("({})", types.join(", ")) }
}

fn carries(payload: &[PayloadType]) -> String {
    if payload.is_empty() {
        "carries nothing".to_owned()
    } else {
        format!("carries `{}`", spell(payload))
    }
}

fn mismatch(names: &Names, step: Step, branch: &Branch, other: &Branch) -> Diagnostic {
    let [here, there] = [branch, other].map(|branch| branch.payload.as_deref().unwrap_or_default());
    let (sender, receiver) = (names.role(step.sender), names.role(step.receiver));
    let message = format!(
        "`{}` from `{sender}` to `{receiver}` {} here, but elsewhere it {}",
        branch.label.text,
        carries(here),
        carries(there)
    );
    let same = format!("{}{}", branch.label.text, spell(there));
    Diagnostic::new(Code::PayloadMismatch, branch.place, message)
        .label(format!("this {}", carries(here)))
        .note("between one sender and one receiver a label has one payload, written wherever the label is")
        .fix(format!("write `{same}` here, or give this message another label"), [Edit::Replace(branch.place, same)])
}
