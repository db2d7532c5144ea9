//! One role's minimal state machine, and the names of its states.

use proc_macro2::{Ident, Span};

use crate::diagnostic::{Code, Diagnostic, Report};
use crate::idents::{can_name_an_item, from_user, generated, upper_camel};
use crate::internal::{Action, ChoiceEnum, Peer, StateDef, StateKind, Transition};
use crate::resolve::{Messages, Naming, Processes, Scope};
use crate::syntax::Name;
use crate::term::{Label, LocalHead, Map, NodeId, RoleId, Set, Step};

pub(super) struct Machine<'a> {
    scope: &'a Scope<'a>,
    processes: &'a Processes<'a>,
    class_of: &'a [NodeId],
    messages: &'a Messages<'a>,
    /// By label.
    camel: Vec<String>,
    /// By class, its state in the role at hand.
    state_of_class: Vec<Option<usize>>,
    /// By state, the first node met that spells it.
    nodes: Vec<NodeId>,
    taken: Set<String>,
    last_number: Map<String, usize>,
}

impl<'a> Machine<'a> {
    pub fn new(
        scope: &'a Scope,
        processes: &'a Processes,
        class_of: &'a [NodeId],
        messages: &'a Messages,
    ) -> Self {
        Self {
            scope,
            processes,
            class_of,
            messages,
            camel: scope.names.labels.iter().map(|label| upper_camel(label)).collect(),
            state_of_class: vec![None; class_of.len()],
            nodes: Vec::new(),
            taken: Set::default(),
            last_number: Map::default(),
        }
    }

    pub fn states(&mut self, role: RoleId, errors: &mut Report) -> Vec<StateDef> {
        self.number_states(role);
        self.taken = ["Start", "End"].map(str::to_owned).into_iter().collect();
        self.last_number.clear();
        let equations = self.claim_equation_names(role, errors);
        let choices: Vec<_> = equations
            .iter()
            .enumerate()
            .map(|(state, names)| self.claim_choice_names(role, state, names, errors))
            .collect();
        let mut numbered = 0;
        let mut states = Vec::with_capacity(self.nodes.len());
        for (state, (equations, choices)) in equations.into_iter().zip(choices).enumerate() {
            let node = self.nodes[state];
            let span = self
                .processes
                .action(node)
                .map_or(self.scope.role_spans[role.index()], |action| action.place.first);
            let mut names: Vec<_> = equations
                .iter()
                .map(|Naming { name, .. }| from_user(&name.text, name.span()))
                .collect();
            let is_named = equations.first().is_some_and(|best| !best.only_as_alias);
            let head = self.head(role, node);
            if node.is_end() {
                names.insert(0, generated("End", span));
            } else if !is_named {
                let wanted = match head {
                    LocalHead::Send(_) => "Send".to_owned() + &self.labels_joined(node),
                    LocalHead::Receive(_) => "Recv".to_owned() + &self.labels_joined(node),
                    _ => "Unknown".to_owned(),
                };
                names.insert(0, self.fresh(wanted, span));
            }
            if state == 0 && !equations.iter().any(|naming| naming.name.text == "Start") {
                names.push(generated("Start", span));
            }
            let kind = match head {
                LocalHead::End => StateKind::End,
                LocalHead::Unknown => StateKind::Unknown,
                LocalHead::Send(peer) => StateKind::Send { peer: peer.index() },
                LocalHead::Receive(peer) => StateKind::Receive { peer: peer.index() },
            };
            let mut transitions =
                if head.peer().is_some() { self.branches(role, node, errors) } else { Vec::new() };
            for transition in &mut transitions {
                transition.number = numbered;
                numbered += 1;
            }
            let choice =
                self.is_wide_input(role, node).then(|| self.choice(node, choices, is_named, span));
            let place = self.processes.action(node).map_or(span.into(), |action| action.place);
            states.push(StateDef {
                name: names.remove(0),
                aliases: names,
                docs: Vec::new(),
                place,
                kind,
                transitions,
                choice,
            });
        }
        states
    }

    fn head(&self, role: RoleId, node: NodeId) -> LocalHead {
        match self.processes.graph[node].head {
            LocalHead::Send(peer) | LocalHead::Receive(peer) if peer.0 == role.0 => {
                LocalHead::Unknown
            }
            head => head,
        }
    }

    fn is_wide_input(&self, role: RoleId, node: NodeId) -> bool {
        self.processes.graph[node].branches.len() > 1
            && matches!(self.head(role, node), LocalHead::Receive(_))
    }

    fn state_of(&self, node: NodeId) -> Option<usize> {
        self.state_of_class[self.class_of[node.index()].index()]
    }

    fn number_states(&mut self, role: RoleId) {
        for node in std::mem::take(&mut self.nodes) {
            self.state_of_class[self.class_of[node.index()].index()] = None;
        }
        self.meet(self.processes.start.at(role));
        let mut done = 0;
        while done < self.nodes.len() {
            let node = self.nodes[done];
            done += 1;
            if !matches!(self.head(role, node), LocalHead::Unknown) {
                for &(_, next) in &self.processes.graph[node].branches {
                    self.meet(next);
                }
            }
        }
        self.meet(NodeId::END);
    }

    fn meet(&mut self, node: NodeId) {
        let state = &mut self.state_of_class[self.class_of[node.index()].index()];
        if state.is_none() {
            *state = Some(self.nodes.len());
            self.nodes.push(node);
        }
    }

    /// By state, the equations that name it. One called `End` that is the end adds nothing.
    fn claim_equation_names(&mut self, role: RoleId, errors: &mut Report) -> Vec<Vec<Naming<'a>>> {
        let mut names = vec![Vec::new(); self.nodes.len()];
        for &naming @ Naming { node, name, .. } in &self.processes.equations[role.index()] {
            let Some(state) = self.state_of(node) else { continue };
            match name.text.as_str() {
                "End" if node.is_end() => {}
                "Start" if state == 0 => names[0].push(naming),
                fixed @ ("Start" | "End") => {
                    let (role, at) = (
                        self.scope.names.role(role),
                        if fixed == "End" { "last" } else { "first" },
                    );
                    let message = format!(
                        "the equation `{fixed}` would collide with `{role}::{fixed}`, the generated name of that role's {at} state"
                    );
                    errors.add_once(
                        || {
                            Diagnostic::new(Code::NameCollision, name.span(), message)
                                .help("rename the equation")
                        },
                        name,
                    );
                }
                _ if can_name_an_item(&name.text) && self.taken.insert(name.text.clone()) => {
                    names[state].push(naming)
                }
                _ => {}
            }
        }
        names
    }

    fn claim_choice_names(
        &mut self,
        role: RoleId,
        state: usize,
        equations: &[Naming],
        errors: &mut Report,
    ) -> Vec<Ident> {
        let mut names = Vec::new();
        for &Naming { name: equation, .. } in equations {
            if !self.is_wide_input(role, self.nodes[state]) {
                break;
            }
            let name = format!("{}Branch", equation.text);
            if self.taken.insert(name.clone()) {
                names.push(generated(&name, equation.span()));
            } else if let Some(other) = self.scope.equation(&name) {
                let message = format!(
                    "the equation `{name}` would collide with the enum that `{}::recv` returns",
                    equation.text
                );
                let error = || {
                    Diagnostic::new(Code::NameCollision, other.span(), message)
                        .related(equation.span(), format!("this state's enum is called `{name}`"))
                        .help("rename one of the two equations")
                };
                errors.add_once(error, other);
            }
        }
        names
    }

    fn choice(
        &mut self,
        node: NodeId,
        mut names: Vec<Ident>,
        is_named: bool,
        span: Span,
    ) -> ChoiceEnum {
        let name = if !is_named || names.is_empty() {
            self.fresh(self.labels_joined(node), span)
        } else {
            names.remove(0)
        };
        ChoiceEnum { name, aliases: names }
    }

    fn labels_joined(&self, node: NodeId) -> String {
        let mut joined = String::new();
        for &(label, _) in &self.processes.labels[node.index()] {
            if !joined.is_empty() {
                joined += "Or";
            }
            joined += &self.camel[label.0 as usize];
        }
        joined
    }

    /// `wanted`, or on a clash `wanted2`, `wanted3` and so on.
    fn fresh(&mut self, wanted: String, span: Span) -> Ident {
        let mut name = wanted.clone();
        while !self.taken.insert(name.clone()) {
            let number = self.last_number.entry(wanted.clone()).or_insert(1);
            *number += 1;
            name = format!("{wanted}{number}");
        }
        generated(&name, span)
    }

    fn branches(&self, role: RoleId, node: NodeId, errors: &mut Report) -> Vec<Transition> {
        let written = &self.processes.graph[node];
        let wide_input = self.is_wide_input(role, node);
        let mut variants: Map<String, &Name> = Map::default();
        let mut branch = |&(label, spelling): &(Label, &'a crate::syntax::Branch)| {
            let name = &spelling.label;
            let (step, method) = match written.head {
                LocalHead::Send(receiver) => {
                    (Step { sender: role, receiver, label }, "send_".to_owned() + &name.text)
                }
                head => {
                    let method = if wide_input {
                        "recv".to_owned()
                    } else {
                        "recv_".to_owned() + &name.text
                    };
                    (Step { sender: head.peer()?, receiver: role, label }, method)
                }
            };
            let mut variant = self.camel[label.0 as usize].clone();
            if variant == "Self" {
                variant.push('_');
            }
            if wide_input {
                if let Some(&other) = variants.get(&variant) {
                    errors.add_once(|| same_variant(name, other, &variant), name);
                }
                while variants.insert(variant.clone(), name).is_some() {
                    variant += &format!("_{}", variants.len());
                }
            }
            let message = self.messages.position(step)?;
            let peer = Peer { role: written.head.peer()?.index(), selector: None };
            Some(Transition {
                number: 0,
                action: if step.sender == role {
                    Action::Send { to: peer, message }
                } else {
                    Action::Receive { from: peer, message }
                },
                each_method: None,
                answers: None,
                docs: Vec::new(),
                place: spelling.place,
                value_names: vec![None; self.messages.iter().nth(message)?.payload().len()],
                method: generated(&method, name.span()),
                variant: generated(&variant, name.span()),
                next: self.state_of(written.after(label)?)?,
            })
        };
        self.processes.labels[node.index()].iter().filter_map(&mut branch).collect()
    }
}

fn same_variant(label: &Name, other: &Name, variant: &str) -> Diagnostic {
    let message = format!(
        "the labels `{}` and `{}` would both be the variant `{variant}`",
        other.text, label.text
    );
    Diagnostic::new(Code::NameCollision, label.span(), message)
        .related(other.span(), "the other label")
        .help("rename one of them: labels of one input must differ by more than underscores and the case of each word's first letter")
}
