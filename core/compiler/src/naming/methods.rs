//! The transitions of one state, with the names of their methods and variants.
//!
//! A name mentions the peer only where the label alone would not tell the options apart, or under
//! `#[peer_names]`. Likewise it ends with statuses only where nothing else would.

use partita_syntax::diagnostic::{Code, Diagnostic, Report};
use partita_syntax::idents::{from_user, generated, upper_camel};
use partita_syntax::parse::{self, WrittenBranch};
use partita_term::{Action, Label, Map, Order, RoleId, Selector};
use proc_macro2::{Ident, Span};

use super::machine::{Machine, Namesake};
use crate::internal::{self, Transition};
use crate::resolve::WrittenEdge;

pub(super) struct Methods<'m, 'a> {
    machine: &'m Machine<'a>,
    state: usize,
    edges: &'a [WrittenEdge<'a>],
    /// Each label of the protocol in upper camel case, indexed by the label's number.
    camel_labels: &'m [String],
    has_enum: bool,
    /// Whether the state has a send or a `timeout`, and so can go on without receiving.
    has_own_move: bool,
    /// Whether the state receives, and its only other options are `try`s to one known receiver.
    can_exchange: bool,
    has_several_senders: bool,
    /// Each label that the state can send, with each role that it can send it to. Sorted.
    sent: Vec<(Label, RoleId)>,
}

impl<'m, 'a> Methods<'m, 'a> {
    pub fn new(machine: &'m Machine<'a>, state: usize, camel_labels: &'m [String]) -> Self {
        let edges = machine.edges(state);
        let (mut own, mut senders, mut sent) = (Vec::new(), Vec::new(), Vec::new());
        if machine.kind(state) == internal::StateKind::General {
            for &WrittenEdge { action, .. } in edges {
                match action {
                    Action::Send(to, label) | Action::Try(to, label) => sent.push((label, to.role)),
                    Action::Receive(from, _) => senders.push(from.role),
                    Action::Mixed(_) | Action::Gone(_) | Action::No(_) | Action::Timeout => {}
                }
                own.extend((!action.is_incoming()).then_some(action));
            }
            sent.order();
            sent.dedup();
        }
        let is_exchange = |action: &Action| matches!(action, Action::Try(to, _) if !to.selector.picks() && own[0].peer() == Some(*to));
        let calls = machine.calls(state);
        let has_own_call = calls.iter().any(|call| !call.is_incoming);
        Self {
            machine,
            state,
            edges,
            camel_labels,
            has_enum: machine.has_enum(state),
            has_own_move: has_own_call || !own.is_empty(),
            can_exchange: !has_own_call
                && own.len() < edges.len() + calls.len()
                && own.iter().all(is_exchange),
            has_several_senders: senders.iter().any(|&sender| sender != senders[0]),
            sent,
        }
    }

    /// Builds the state's transitions with their method and variant names, numbered from
    /// `first_number`. With parts they are numbered within the state, as its copies have them.
    pub fn transitions(&self, first_number: usize, errors: &mut Report) -> Vec<Transition> {
        let (mut methods, mut variants) = (Namespace::new("method"), Namespace::new("variant"));
        // Two send methods can get the same name only through a suffix such as `_to_PEER`, and such
        // a clash needs a buffered protocol.
        let may_clash = self.machine.input.method.is_buffered();
        let mut transitions: Vec<Transition> = Vec::with_capacity(self.edges.len());
        let mut sorted = Vec::new();
        if self.machine.input.links.is_some() {
            sorted.extend(self.edges.iter().map(|edge| edge.action));
            sorted.order();
        }
        for (option, edge) in self.edges.iter().enumerate() {
            let (mut method, mut variant) = (self.method(option), variant(self.camel(option)));
            let (mut each_method, mut or_recv_method, mut merged_into) = (None, None, None);
            let mut claim = |name: String| {
                generated(&methods.claim(name, edge.branch, errors), edge.branch.label.span())
            };
            match (self.machine.namesake(self.state, option), edge.action) {
                (Namesake::MergedInto(first), _) => {
                    let Transition { method: shared, variant: its_variant, .. } =
                        &transitions[first];
                    (method, variant) = (shared.to_string(), its_variant.to_string());
                    merged_into = Some(first);
                }
                (_, Action::Send(peer, _)) if may_clash => {
                    if peer.selector == Selector::All && self.has_payload(edge.action) {
                        each_method = Some(claim(format!("{method}_each")));
                    }
                    method = methods.claim(method, edge.branch, errors);
                }
                (_, Action::Try(..)) => {
                    if self.can_exchange {
                        or_recv_method = Some(claim(format!("{method}_or_recv")));
                    }
                    method = methods.claim(format!("try_{method}"), edge.branch, errors);
                }
                (_, action) if self.has_enum && action.is_incoming() => {
                    variant = variants.claim(variant, edge.branch, errors);
                }
                _ => {}
            }
            let number = match self.machine.input.links {
                Some(_) => sorted.partition_point(|&action| action < edge.action),
                None => first_number + option,
            };
            let transition = self.transition(number, edge, &method, &variant);
            transitions.push(Transition { each_method, or_recv_method, merged_into, ..transition });
        }
        transitions
    }

    /// The [methods](internal::StateDef::with_room) that find a member with room.
    pub fn with_room(&self) -> Vec<(RoleId, Ident)> {
        let mut families = Vec::new();
        for edge in self.edges {
            if let Action::Try(to, _) = edge.action
                && to.selector.picks()
                && !families.contains(&to.role)
            {
                families.push(to.role);
            }
        }
        let (scope, span) = (self.machine.input.scope, self.machine.place(self.state).first);
        let method = |&family: &RoleId| {
            let name = scope.names.role(family);
            (family, family_method("any_with_room", name, families.len(), span))
        };
        families.iter().map(method).collect()
    }

    fn transition(
        &self,
        number: usize,
        edge: &WrittenEdge,
        method: &str,
        variant: &str,
    ) -> Transition {
        let (branch, messages) = (edge.branch, self.machine.input.messages);
        let step = edge.action.step(self.machine.role);
        let index = step.map(|step| messages.position(step).expect("every label has its message"));
        let action = edge.action.map(|peer| peer, |_| index.expect("a label has a message"));
        let (mut docs, mut value_names) = (branch.docs.as_slice(), Vec::new());
        if let Some(message) = index.map(|index| &messages[index]) {
            docs = message.docs_at(branch);
            let ident = |name: &parse::Name| from_user(&name.text, name.span());
            for name in message.value_names_at(branch) {
                value_names.push(name.as_ref().map(ident));
            }
            value_names.resize(message.payload().len(), None);
        }
        Transition {
            number,
            entry: None,
            action,
            next: self.machine.state_of(edge.next).expect("a state's successors are numbered"),
            method: generated(method, branch.label.span()),
            becomes: edge.becomes,
            merged_into: None,
            each_method: None,
            or_recv_method: None,
            variant: generated(variant, branch.label.span()),
            answers: None,
            value_names,
            docs: docs.to_vec(),
            place: branch.place,
        }
    }

    /// The name of the method for an option, without the `try_` of a `try`.
    fn method(&self, option: usize) -> String {
        let names = &self.machine.input.scope.names;
        let names_peers = self.machine.input.header.attributes.peer_names;
        match self.edges[option].action {
            Action::Send(peer, label) | Action::Try(peer, label) => {
                let mut name = "send_".to_owned() + names.label(label);
                if names_peers || self.is_sent_to_several(label) {
                    name = format!("{name}_to_{}", names.role(peer.role));
                }
                name + &self.qualifier(option, "_if_", "_or_", str::to_owned)
            }
            Action::Timeout => "timed_out".to_owned(),
            _ if self.has_own_move => "recv_or".to_owned(),
            Action::Receive(peer, label) if !self.has_enum && names_peers => {
                format!("recv_{}_from_{}", names.label(label), names.role(peer.role))
            }
            Action::Receive(_, label) if !self.has_enum => "recv_".to_owned() + names.label(label),
            _ => "recv".to_owned(),
        }
    }

    /// The name of the method that gives the state's enum.
    pub fn receive_method(&self) -> &'static str {
        if self.has_own_move { "recv_or" } else { "recv" }
    }

    /// The statuses of an option in written order, such as `IfBusyOrIdle`, if its name needs them.
    fn qualifier(&self, option: usize, start: &str, or: &str, case: fn(&str) -> String) -> String {
        let (edge, mut text) = (&self.edges[option], String::new());
        let is_needed = matches!(edge.action, Action::No(_))
            || self.machine.namesake(self.state, option) == Namesake::Qualified;
        if let Some(peer) = edge.branch.prefix.peer().filter(|_| is_needed) {
            for status in &peer.statuses {
                text += if text.is_empty() { start } else { or };
                text += &case(&status.text);
            }
        }
        text
    }

    fn has_payload(&self, action: Action) -> bool {
        let messages = self.machine.input.messages;
        let index = action.step(self.machine.role).and_then(|step| messages.position(step));
        index.is_some_and(|index| !messages[index].payload().is_empty())
    }

    fn is_sent_to_several(&self, label: Label) -> bool {
        let first = self.sent.partition_point(|it| it.0 < label);
        self.sent.get(first + 1).is_some_and(|second| second.0 == label)
    }

    /// An option as one word in upper camel case, such as `Done`, `WorkerDone` or `WorkerGone`.
    fn camel(&self, option: usize) -> String {
        let label = |label: Label| self.camel_labels[label.0 as usize].as_str();
        let sender =
            |role| if self.has_several_senders { self.camel_role(role) } else { String::new() };
        let stem = match self.edges[option].action {
            Action::Send(peer, sent) | Action::Try(peer, sent) if self.is_sent_to_several(sent) => {
                format!("{}To{}", label(sent), self.camel_role(peer.role))
            }
            Action::Send(_, sent) | Action::Try(_, sent) => label(sent).to_owned(),
            Action::Receive(peer, received) => sender(peer.role) + label(received),
            Action::Mixed(family) => sender(family.role) + "Mixed",
            Action::Gone(peer) => {
                let which = match peer.selector {
                    Selector::Plain | Selector::Any | Selector::Waiting => "",
                    Selector::Same => "Same",
                    Selector::All => "All",
                };
                format!("{which}{}Gone", self.camel_role(peer.role))
            }
            Action::No(peer) => {
                let statuses = self.qualifier(option, "", "Or", upper_camel);
                return format!("No{}{statuses}", self.camel_role(peer.role));
            }
            Action::Timeout => "Timeout".to_owned(),
        };
        stem + &self.qualifier(option, "If", "Or", upper_camel)
    }

    /// The options that have a name of their own, with their indices.
    fn named(&self) -> impl Iterator<Item = (usize, &WrittenEdge<'a>)> {
        self.edges.iter().enumerate().filter(|&(option, _)| {
            !matches!(self.machine.namesake(self.state, option), Namesake::MergedInto(_))
        })
    }

    pub fn camel_role(&self, role: RoleId) -> String {
        upper_camel(self.machine.input.scope.names.role(role))
    }

    /// A name for the state, made from its options: `SendYesOrNo`, `RecvAnswerOrTimeout`.
    pub fn describe_state(&self) -> String {
        let (mut name, mut last_verb) = (String::new(), "");
        for (option, edge) in self.named() {
            let verb = match edge.action {
                Action::Send(..) => "Send",
                Action::Try(..) => "TrySend",
                Action::Receive(..) | Action::Mixed(_) | Action::Gone(_) | Action::No(_) => "Recv",
                Action::Timeout => "",
            };
            if !name.is_empty() {
                name += "Or";
            }
            if std::mem::replace(&mut last_verb, verb) != verb {
                name += verb;
            }
            name += &self.camel(option);
        }
        for call in self.machine.calls(self.state) {
            name += if name.is_empty() { "Do" } else { "OrDo" };
            name += &upper_camel(&call.written.name.text);
        }
        if name.is_empty() { "Unknown".to_owned() } else { name }
    }

    /// A name for the state's enum, made from its variants: `YesOrNo`.
    pub fn describe_enum(&self) -> String {
        let incoming = self.named().filter(|(_, edge)| edge.action.is_incoming());
        let mut variants = Vec::from_iter(incoming.map(|(option, _)| self.camel(option)));
        for call in self.machine.calls(self.state).iter().filter(|call| call.is_incoming) {
            variants.push(upper_camel(&call.written.name.text));
        }
        variant(variants.join("Or"))
    }

    /// For each fallback branch `_` of the state, its index among the edges and the family that it
    /// receives from.
    pub fn gathers(&self) -> Vec<(usize, RoleId)> {
        let mut gathers = Vec::new();
        for (position, edge) in self.edges.iter().enumerate() {
            if let Action::Mixed(family) = edge.action {
                gathers.push((position, family.role));
            }
        }
        gathers
    }

    /// The [variants](internal::AnswerEnum::variants) of the enum that says which label one member
    /// of `family` sent.
    pub fn answers(&self, family: RoleId, errors: &mut Report) -> Vec<(Ident, usize)> {
        let (mut answers, mut variants) = (Vec::new(), Namespace::new("variant"));
        for (position, &WrittenEdge { action, branch, .. }) in self.edges.iter().enumerate() {
            let Action::Receive(peer, label) = action else { continue };
            if peer.role != family {
                continue;
            }
            let mut name = variant(self.camel_labels[label.0 as usize].clone());
            if name == "Gone" {
                errors.add_once(|| answer_called_gone(branch), &branch.label);
                name.push('_');
            }
            let name = variants.claim(name, branch, errors);
            answers.push((generated(&name, branch.label.span()), position));
        }
        answers
    }
}

/// The names already used by the methods of one state, or by the variants of one enum.
struct Namespace<'a> {
    what: &'static str,
    /// For each name, the index of its owner.
    taken: Map<String, usize>,
    owners: Vec<&'a WrittenBranch>,
}

impl<'a> Namespace<'a> {
    fn new(what: &'static str) -> Self {
        Self { what, taken: Map::default(), owners: Vec::new() }
    }

    /// Reserves `name` for `branch` and returns it. If the name is taken, this reports an error and
    /// returns an unused name instead.
    fn claim(
        &mut self,
        mut name: String,
        branch: &'a WrittenBranch,
        errors: &mut Report,
    ) -> String {
        if let Some(&other) = self.taken.get(&name) {
            errors.add_once(|| self.clash(&name, branch, self.owners[other]), &branch.label);
        }
        while self.taken.contains_key(&name) {
            name += &format!("_{}", self.owners.len());
        }
        self.taken.insert(name.clone(), self.owners.len());
        self.owners.push(branch);
        name
    }

    fn clash(&self, name: &str, branch: &WrittenBranch, other: &WrittenBranch) -> Diagnostic {
        let (ours, theirs, what) = (&branch.label.text, &other.label.text, self.what);
        let are_labels = branch.is_message() && other.is_message();
        let (noun, nouns) = if are_labels { ("label", "labels") } else { ("option", "options") };
        let message =
            format!("the {nouns} `{theirs}` and `{ours}` would both be the {what} `{name}`");
        let help = if are_labels && upper_camel(ours) == upper_camel(theirs) && ours != theirs {
            "rename one of them: labels of one input must differ by more than underscores and the case of each word's first letter"
        } else {
            "rename a label or a role in one of them"
        };
        Diagnostic::new(Code::NameCollision, branch.label.span(), message)
            .related(other.label.span(), format!("the other {noun}"))
            .help(help)
    }
}

/// Makes an upper camel case word usable as a variant name. Only the keyword `Self` needs changing.
pub(super) fn variant(camel: String) -> String {
    if camel == "Self" { camel + "_" } else { camel }
}

/// The name of a method about one `family`: `stem`, or `stem_in_FAMILY` if there are several.
pub(super) fn family_method(stem: &str, family: &str, families: usize, span: Span) -> Ident {
    generated(&if families == 1 { stem.to_owned() } else { format!("{stem}_in_{family}") }, span)
}

fn answer_called_gone(branch: &WrittenBranch) -> Diagnostic {
    let message = format!(
        "the label `{}` would collide with `Gone`, by which the `_` branch says that a member is gone",
        branch.label.text
    );
    Diagnostic::new(Code::NameCollision, branch.label.span(), message).help("rename the label")
}
