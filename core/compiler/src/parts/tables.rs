//! Describes a written-out protocol for the code generator, which makes the runtime's tables of it.

use partita_syntax::diagnostic::Report;
use partita_term::{NodeId, RoleId, Selector};

use super::WrittenOut;
use super::links::{LinkedUse, Links};
use super::part::Numbers;
use crate::internal::{
    Composition, MessageDef, Protocol, RoleDef, StateDef, StateKind, Transition, UseDef,
};
use crate::resolve::{Messages, Processes, Scope, edges};

impl Links<'_> {
    /// The composition of a protocol that could not be written out.
    pub fn composition(&self, is_part: bool) -> Composition {
        let uses = self.uses.iter().map(use_def).collect();
        Composition { is_part, uses, state_names: Vec::new(), written_out: None, minimised: None }
    }
}

fn use_def(used: &LinkedUse) -> UseDef {
    let written = used.written;
    let mut bindings = Vec::new();
    for (role, peer) in &written.bindings {
        let mut binding = role.text.clone() + ": " + &peer.role.text;
        if peer.selector != Selector::Plain {
            let statuses =
                Vec::from_iter(peer.statuses.iter().map(|it| it.text.as_str())).join(" | ");
            binding += &format!("[{} {statuses}]", peer.selector).replace(" ]", "]");
        }
        bindings.push(binding);
    }
    UseDef {
        name: written.name.text.clone(),
        path: written.path.clone(),
        path_number: written.part,
        arguments: written.arguments.clone(),
        bindings,
        roles: used.bindings.iter().map(|binding| binding.role.index()).collect(),
        messages: Vec::new(),
        statuses: Vec::new(),
    }
}

/// [`WrittenOut::syntax`], resolved without errors.
pub(crate) struct Whole<'w> {
    pub scope: &'w Scope<'w>,
    pub processes: &'w Processes<'w>,
    pub messages: &'w Messages<'w>,
}

impl WrittenOut<'_> {
    /// Completes the composition of `own`, which is the protocol as its own code sees it.
    pub fn describe(
        &self,
        links: &Links,
        whole: &Whole,
        messages: Vec<MessageDef>,
        own: &mut Protocol,
    ) {
        let Some(mut composition) = own.composition.take() else { return };
        let numbers = Numbers::new(whole.scope, whole.messages);
        for (used, def) in links.uses.iter().zip(&mut composition.uses) {
            for (sender, receiver, label) in &used.part.numbers.messages {
                let message = (def.roles[*sender], def.roles[*receiver], used.qualify(label));
                def.messages.push(numbers.messages.binary_search(&message).ok());
            }
            for (statuses, &role) in used.part.numbers.statuses.iter().zip(&def.roles) {
                // Only `new`, which is 0, is not set apart.
                let number = |name: &String| {
                    numbers.statuses[role].iter().position(|it| *it == used.qualify(name))
                };
                def.statuses.push(statuses.iter().map(|name| number(name).unwrap_or(0)).collect());
            }
        }
        for share in &self.shares {
            // A role that never ends still has an end state, which comes last.
            let names = share.iter().map(|state| state.name.clone());
            composition.state_names.push(names.chain(["End".to_owned()]).collect());
        }
        if own.wire {
            composition.minimised = Some(self.protocol(
                whole,
                messages.clone(),
                own,
                Some(&whole.processes.classes(whole.scope)),
            ));
        }
        composition.written_out = Some(self.protocol(whole, messages, own, None));
        own.composition = Some(composition);
    }

    /// With `classes`, each transition leads to the first of the states that behave alike.
    fn protocol(
        &self,
        whole: &Whole,
        messages: Vec<MessageDef>,
        own: &mut Protocol,
        classes: Option<&[NodeId]>,
    ) -> Protocol {
        let own_roles = std::mem::take(&mut own.roles);
        let mut protocol = Protocol { messages, ..own.clone() };
        let mut last_node = 0;
        // For each class, or else each node, the role that met it last and its first state there.
        let mut first_states = vec![None; whole.processes.nodes.len()];
        for (number, (role, share)) in own_roles.iter().zip(&self.shares).enumerate() {
            let (mut nodes, mut targets) = (Vec::new(), Vec::new());
            for state in share {
                last_node += u32::from(state.ending.is_none());
                let node = if state.ending.is_some() { NodeId::END } else { NodeId(last_node) };
                // A state that is only an entry has no class, and no transition leads to it.
                let is_reached = node.is_end() || whole.processes.action(node).is_some();
                let class = classes.filter(|_| is_reached).map(|classes| classes[node.index()]);
                let first = &mut first_states[class.unwrap_or(node).index()];
                if is_reached && first.is_none_or(|(met_by, _)| met_by != number) {
                    *first = Some((number, nodes.len()));
                }
                targets.push(first.map_or(0, |(_, state)| state));
                nodes.push(node);
            }
            let mut states = Vec::with_capacity(share.len() + 1);
            for (state, &node) in share.iter().zip(&nodes) {
                let mut transitions = whole.transitions(RoleId(number as u32), role, node);
                for (transition, option) in transitions.iter_mut().zip(&state.options) {
                    (transition.next, transition.entry) = (targets[option.next], option.entry);
                }
                states.push(unnamed_state(role, transitions));
            }
            if !nodes.contains(&NodeId::END) {
                states.push(unnamed_state(role, Vec::new()));
            }
            protocol.roles.push(RoleDef {
                name: role.name.clone(),
                ident: role.ident.clone(),
                docs: Vec::new(),
                statuses: whole.scope.names.statuses[number].clone(),
                status_enums: Vec::new(),
                states,
                ..*role
            });
        }
        own.roles = own_roles;
        protocol
    }
}

impl Whole<'_> {
    /// The transitions of `node`, as yet without their next states.
    fn transitions(&self, role: RoleId, def: &RoleDef, node: NodeId) -> Vec<Transition> {
        let Some(term) = self.scope.action(node) else { return Vec::new() };
        let of_entry;
        let mut resolved = self.processes.edges(node);
        if resolved.is_empty() {
            of_entry = edges(self.scope, node, term, &mut Report::default());
            resolved = &of_entry;
        }
        assert_eq!(resolved.len(), term.branches.len(), "a copied state keeps all its options");
        let mut transitions = Vec::with_capacity(resolved.len());
        for (number, edge) in resolved.iter().enumerate() {
            let message = edge.action.step(role).and_then(|step| self.messages.position(step));
            let action = edge.action.map(|peer| peer, |_| message.expect("a label has a message"));
            transitions.push(Transition {
                becomes: edge.becomes,
                ..Transition::unnamed(def, number, action)
            });
        }
        transitions
    }
}

fn unnamed_state(role: &RoleDef, transitions: Vec<Transition>) -> StateDef {
    StateDef {
        name: role.ident.clone(),
        aliases: Vec::new(),
        docs: Vec::new(),
        place: role.place,
        kind: if transitions.is_empty() { StateKind::End } else { StateKind::General },
        transitions,
        choice: None,
        with_room: Vec::new(),
        calls: Vec::new(),
        ending: None,
    }
}
