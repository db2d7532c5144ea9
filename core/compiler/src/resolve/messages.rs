//! Collects a protocol's messages. A message is a label from one sender to one receiver, and each
//! place where it is written is called a *spelling* of it.
//!
//! Spellings must agree on the payload, but only the number of types is compared here. Whether two
//! types are equal is for rustc to say.

use partita_syntax::diagnostic::{Code, Diagnostic, Edit, Report};
use partita_syntax::parse::{Name, PayloadType, WrittenBranch};
use partita_term::{Names, NodeId, Order, Step};
use proc_macro2::TokenStream;

use super::{Processes, Scope};

/// One place where a message is written.
type Spelling<'a> = (Step, &'a WrittenBranch);

/// All the messages of a protocol, sorted by sender, receiver and label.
pub(crate) struct Messages<'a> {
    messages: Vec<ResolvedMessage<'a>>,
    /// The [`key`] of each message. Searching integers is much faster in an unoptimised macro.
    keys: Vec<u64>,
}

pub(crate) struct ResolvedMessage<'a> {
    pub step: Step,
    /// Of the places where this message is written, the one whose payload types are used.
    branch: &'a WrittenBranch,
    /// The first place where this message has a doc comment (`documented`), and the first where its
    /// values have names (`named`). The sender's text is preferred, then the receiver's, then the
    /// global type's.
    documented: Option<&'a WrittenBranch>,
    named: Option<&'a WrittenBranch>,
    /// The payload types as written elsewhere, which rustc must check to be the same types.
    pub respellings: Vec<&'a [PayloadType]>,
    /// The index of the same message in the global type that the session names.
    pub in_global: Option<usize>,
}

impl<'a> ResolvedMessage<'a> {
    pub fn payload(&self) -> &'a [PayloadType] {
        self.branch.payload.as_deref().unwrap_or_default()
    }

    /// The doc comment for the message as written at `here`: the comment at `here` if there is one,
    /// and otherwise one from another place where the message is written.
    pub fn docs_at(&self, here: &'a WrittenBranch) -> &'a [TokenStream] {
        &self.documented.filter(|_| here.docs.is_empty()).unwrap_or(here).docs
    }

    /// The names of the payload's values as written at `here`, or else from another place where the
    /// message is written. After an error there may be too few or too many names.
    pub fn value_names_at(&self, here: &'a WrittenBranch) -> &'a [Option<Name>] {
        &self.named.filter(|_| here.value_names.is_empty()).unwrap_or(here).value_names
    }

    fn borrow_words_from(&mut self, branch: &'a WrittenBranch) {
        if self.documented.is_none() && !branch.docs.is_empty() {
            self.documented = Some(branch);
        }
        if self.named.is_none() && !branch.value_names.is_empty() {
            self.named = Some(branch);
        }
    }
}

impl<'a> std::ops::Index<usize> for Messages<'a> {
    type Output = ResolvedMessage<'a>;

    fn index(&self, position: usize) -> &ResolvedMessage<'a> {
        &self.messages[position]
    }
}

/// Packs a message's sender, receiver and label into one integer that sorts in the same order. The
/// limit on roles ensures that each role number fits in 16 bits.
fn key(step: Step) -> u64 {
    (u64::from(step.sender.0) << 48) | (u64::from(step.receiver.0) << 32) | u64::from(step.label.0)
}

impl<'a> Messages<'a> {
    /// Groups the places where messages are `sent` and `received` by message, and reports payloads
    /// that differ in length. A message takes the alphabetically first payload among its sends, so
    /// that the order of branches has no effect. A receive supplies it only if nobody sends the
    /// message.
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
        spellings.order_by(|spelling| spelling.0);
        let mut all = Self { messages: Vec::new(), keys: Vec::new() };
        for same in spellings.chunk_by(|one, other| one.0 == other.0) {
            let (key, step, first, any_sent) = same[0];
            let mut message = ResolvedMessage {
                step,
                branch: first,
                documented: None,
                named: None,
                respellings: Vec::new(),
                in_global: None,
            };
            message.borrow_words_from(first);
            for &(_, _, branch, is_sent) in &same[1..] {
                message.borrow_words_from(branch);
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

    /// Collects the messages of a `session!`. `reached` lists the nodes that each role can reach.
    pub fn of_session(
        scope: &Scope,
        processes: &Processes<'a>,
        reached: &[Vec<NodeId>],
        errors: &mut Report,
    ) -> Self {
        let (mut sent, mut received) = (Vec::new(), Vec::new());
        for (role, nodes) in scope.names.all_roles().zip(reached) {
            for &node in nodes {
                for edge in processes.edges(node) {
                    let Some(step) = edge.action.step(role) else { continue };
                    // Skip messages from a single role to itself: they have already been reported
                    // as errors.
                    if step.sender.0 != step.receiver.0 || scope.families[role.index()].is_some() {
                        let is_sent = edge.action.is_send();
                        if is_sent { &mut sent } else { &mut received }.push((step, edge.branch));
                    }
                }
            }
        }
        Self::new(sent, received, &scope.names, errors)
    }

    pub fn iter(&self) -> impl Iterator<Item = &ResolvedMessage<'a>> {
        self.messages.iter()
    }

    pub fn position(&self, step: Step) -> Option<usize> {
        self.keys.binary_search(&key(step)).ok()
    }

    /// Matches each message of a session with the same message in its global type, and reports
    /// payloads that differ in length.
    pub fn link(
        &mut self,
        names: &Names,
        global_names: &Names,
        global: &Self,
        errors: &mut Report,
    ) {
        for message in &mut self.messages {
            let step = global_names.find_step(&names.communication(message.step));
            let Some(index) = step.and_then(|step| global.position(step)) else {
                continue;
            };
            let (ours, theirs) = (message.branch, &global[index]);
            if message.payload().len() == theirs.payload().len() {
                message.in_global = Some(index);
                message.documented = message.documented.or(theirs.documented);
                message.named = message.named.or(theirs.named);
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

    pub fn payload_texts(&self) -> Vec<(Step, String)> {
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

fn mismatch(
    names: &Names,
    step: Step,
    branch: &WrittenBranch,
    other: &WrittenBranch,
) -> Diagnostic {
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
