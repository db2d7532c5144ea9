//! The transitions of one state, with the names of their methods and variants.
//!
//! A name mentions the peer only where the label alone would not tell the options apart, or under
//! `#[peer_names]`.

use partita_syntax::diagnostic::{Code, Diagnostic, Report};
use partita_syntax::idents::{from_user, generated, upper_camel};
use partita_syntax::parse::{self, WrittenBranch};
use partita_term::{Action, Label, Map, RoleId, Selector, Set};
use proc_macro2::Ident;

use super::machine::Machine;
use crate::internal::{self, Transition};
use crate::resolve::WrittenEdge;

pub(super) struct Methods<'m, 'a> {
    machine: &'m Machine<'a>,
    edges: &'a [WrittenEdge<'a>],
    /// Each label of the protocol in upper camel case, indexed by the label's number.
    camel_labels: &'m [String],
    has_enum: bool,
    /// Whether the state has a send or a `timeout`, and so can go on without waiting.
    has_own_move: bool,
    has_several_senders: bool,
    /// The labels that the state can send to more than one peer.
    sent_to_several: Set<Label>,
}

impl<'m, 'a> Methods<'m, 'a> {
    pub fn new(machine: &'m Machine<'a>, state: usize, camel_labels: &'m [String]) -> Self {
        let edges = machine.edges(state);
        let mut methods = Self {
            machine,
            edges,
            camel_labels,
            has_enum: machine.has_enum(state),
            has_own_move: false,
            has_several_senders: false,
            sent_to_several: Set::default(),
        };
        if machine.kind(state) != internal::StateKind::General {
            return methods;
        }
        let (mut sent, mut senders) = (Set::default(), Set::default());
        for edge in edges {
            methods.has_own_move |= !edge.action.is_incoming();
            match edge.action {
                Action::Send(_, label) if !sent.insert(label) => {
                    methods.sent_to_several.insert(label);
                }
                Action::Receive(peer, _) => {
                    senders.insert(peer.role);
                }
                Action::Send(..) | Action::Mixed(_) | Action::Gone(_) | Action::Timeout => {}
            }
        }
        Self { has_several_senders: senders.len() > 1, ..methods }
    }

    /// Builds the state's transitions with their method and variant names, numbered from
    /// `first_number`.
    pub fn transitions(&self, first_number: usize, errors: &mut Report) -> Vec<Transition> {
        let (mut methods, mut variants) = (Namespace::new("method"), Namespace::new("variant"));
        // Two send methods can get the same name only through a `_to_PEER` or `_each` suffix, and
        // such a clash needs a buffered protocol.
        let may_clash = self.machine.input.method.is_buffered();
        let mut transitions = Vec::with_capacity(self.edges.len());
        for edge in self.edges {
            let (mut method, mut each_method) = (self.method(edge.action), None);
            let mut variant = variant(self.camel(edge.action));
            if let (true, Action::Send(peer, _)) = (may_clash, edge.action) {
                if peer.selector == Selector::All && self.has_payload(edge.action) {
                    each_method =
                        Some(methods.claim(format!("{method}_each"), edge.branch, errors));
                }
                method = methods.claim(method, edge.branch, errors);
            } else if self.has_enum && edge.action.is_incoming() {
                variant = variants.claim(variant, edge.branch, errors);
            }
            let mut transition =
                self.transition(first_number + transitions.len(), edge, &method, &variant);
            transition.each_method =
                each_method.map(|name| generated(&name, edge.branch.label.span()));
            transitions.push(transition);
        }
        transitions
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
            action,
            next: self.machine.state_of(edge.next).expect("a state's successors are numbered"),
            method: generated(method, branch.label.span()),
            each_method: None,
            variant: generated(variant, branch.label.span()),
            answers: None,
            value_names,
            docs: docs.to_vec(),
            place: branch.place,
        }
    }

    fn method(&self, action: Action) -> String {
        let names = &self.machine.input.scope.names;
        let names_peers = self.machine.input.header.attributes.peer_names;
        match action {
            Action::Send(peer, label) if names_peers || self.is_sent_to_several(label) => {
                format!("send_{}_to_{}", names.label(label), names.role(peer.role))
            }
            Action::Send(_, label) => "send_".to_owned() + names.label(label),
            Action::Timeout => "timed_out".to_owned(),
            Action::Receive(..) | Action::Mixed(_) | Action::Gone(_) if self.has_own_move => {
                "recv_or".to_owned()
            }
            Action::Receive(peer, label) if !self.has_enum && names_peers => {
                format!("recv_{}_from_{}", names.label(label), names.role(peer.role))
            }
            Action::Receive(_, label) if !self.has_enum => "recv_".to_owned() + names.label(label),
            Action::Receive(..) | Action::Mixed(_) | Action::Gone(_) => "recv".to_owned(),
        }
    }

    fn has_payload(&self, action: Action) -> bool {
        let messages = self.machine.input.messages;
        let index = action.step(self.machine.role).and_then(|step| messages.position(step));
        index.is_some_and(|index| !messages[index].payload().is_empty())
    }

    fn is_sent_to_several(&self, label: Label) -> bool {
        !self.sent_to_several.is_empty() && self.sent_to_several.contains(&label)
    }

    /// An option as one word in upper camel case, such as `Done`, `WorkerDone` or `WorkerGone`.
    fn camel(&self, action: Action) -> String {
        let label = |label: Label| self.camel_labels[label.0 as usize].as_str();
        let sender =
            |role| if self.has_several_senders { self.camel_role(role) } else { String::new() };
        match action {
            Action::Send(peer, sent) if self.is_sent_to_several(sent) => {
                format!("{}To{}", label(sent), self.camel_role(peer.role))
            }
            Action::Send(_, sent) => label(sent).to_owned(),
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
            Action::Timeout => "Timeout".to_owned(),
        }
    }

    pub fn camel_role(&self, role: RoleId) -> String {
        upper_camel(self.machine.input.scope.names.role(role))
    }

    /// A name for the state, made from its options: `SendYesOrNo`, `RecvAnswerOrTimeout`.
    pub fn describe_state(&self) -> String {
        let (mut name, mut last_verb) = (String::new(), "");
        for edge in self.edges {
            let verb = match edge.action {
                Action::Send(..) => "Send",
                Action::Receive(..) | Action::Mixed(_) | Action::Gone(_) => "Recv",
                Action::Timeout => "",
            };
            if !name.is_empty() {
                name += "Or";
            }
            if std::mem::replace(&mut last_verb, verb) != verb {
                name += verb;
            }
            name += &self.camel(edge.action);
        }
        if name.is_empty() { "Unknown".to_owned() } else { name }
    }

    /// A name for the state's enum, made from its variants: `YesOrNo`.
    pub fn describe_enum(&self) -> String {
        let incoming = self.edges.iter().filter(|edge| edge.action.is_incoming());
        Vec::from_iter(incoming.map(|edge| self.camel(edge.action))).join("Or")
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
    owners: Map<String, &'a WrittenBranch>,
}

impl<'a> Namespace<'a> {
    fn new(what: &'static str) -> Self {
        Self { what, owners: Map::default() }
    }

    /// Reserves `name` for `branch` and returns it. If the name is taken, this reports an error and
    /// returns an unused name instead.
    fn claim(
        &mut self,
        mut name: String,
        branch: &'a WrittenBranch,
        errors: &mut Report,
    ) -> String {
        if let Some(&other) = self.owners.get(&name) {
            errors.add_once(|| self.clash(&name, branch, other), &branch.label);
        }
        while self.owners.contains_key(&name) {
            name += &format!("_{}", self.owners.len());
        }
        self.owners.insert(name.clone(), branch);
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
fn variant(camel: String) -> String {
    if camel == "Self" { camel + "_" } else { camel }
}

fn answer_called_gone(branch: &WrittenBranch) -> Diagnostic {
    let message = format!(
        "the label `{}` would collide with `Gone`, by which the `_` branch says that a member is gone",
        branch.label.text
    );
    Diagnostic::new(Code::NameCollision, branch.label.span(), message).help("rename the label")
}
