//! Builds the [`Protocol`] of a resolved call: a minimised state machine for each role, and a Rust
//! name for every type, method and variant. Names that would collide are reported (P0108) and then
//! made distinct, so that code can be generated even for a rejected protocol.

mod calls;
mod machine;
mod methods;
mod statuses;
mod types;

pub(crate) use machine::Input;
use machine::Machine;
use partita_syntax::diagnostic::{Code, Diagnostic, Report};
use partita_syntax::idents;
use partita_term::{NodeId, RoleId};
use proc_macro2::{Ident, Span};

use crate::internal::{AnswerEnum, MessageDef, Protocol, RoleDef, StateDef, StatusEnum};
use crate::resolve::ResolvedMessage;

/// Also lists in `classes` each state's role, its class of nodes and its number.
pub(crate) fn build(
    input: &Input,
    classes: &mut Vec<(RoleId, NodeId, usize)>,
    errors: &mut Report,
) -> Protocol {
    let Input { header, scope, .. } = input;
    let mut machine = Machine::new(input);
    let camel_labels: Vec<_> =
        scope.names.labels.iter().map(|label| idents::upper_camel(label)).collect();
    let has_sizes = scope.families.iter().flatten().any(|family| family.size.is_chosen_at_start());
    let mut roles = Vec::with_capacity(scope.names.roles.len());
    for role in scope.names.all_roles() {
        machine.select(role);
        classes.extend((0..machine.len()).map(|state| (role, machine.class(state), state)));
        let (name, span) = (scope.names.role(role), scope.role_spans[role.index()]);
        let status_enums = statuses::status_enums(&machine, errors);
        roles.push(RoleDef {
            name: name.to_owned(),
            ident: module_name(name, span, has_sizes, errors),
            place: span.into(),
            docs: Vec::new(),
            ignored: input.ignored.contains(role),
            unreliable: input.unreliable.contains(role),
            family: scope.families[role.index()],
            statuses: scope.names.statuses[role.index()].clone(),
            states: states(&machine, &camel_labels, &status_enums, errors),
            status_enums,
        });
    }
    for definition in &scope.syntax.roles {
        if let Some(role) = scope.role(&definition.name) {
            roles[role.index()].docs.clone_from(&definition.docs);
        }
    }
    Protocol {
        attributes: header.attributes.passed_through.clone(),
        visibility: header.visibility.clone(),
        name: idents::from_user(&header.name.text, header.name.span()),
        generics: header.generics.clone(),
        global_arguments: header.global_arguments.clone(),
        method: input.method,
        wire: header.attributes.wire,
        handle: header.attributes.handle,
        peer_names: header.attributes.peer_names,
        roles,
        messages: messages(input),
        composition: None,
    }
}

pub(crate) fn messages(input: &Input) -> Vec<MessageDef> {
    input.messages.iter().map(|message| message_def(input, message)).collect()
}

/// The name of a role's module. It must not collide with the generated struct `Endpoints`, nor with
/// `Sizes` if the protocol has that struct.
fn module_name(name: &str, span: Span, has_sizes: bool, errors: &mut Report) -> Ident {
    let collides = name == "Endpoints" || (has_sizes && name == "Sizes");
    if collides {
        let message =
            format!("a role called `{name}` would collide with the generated struct `{name}`");
        errors.add(|| Diagnostic::new(Code::NameCollision, span, message).help("rename the role"));
    }
    if collides || !idents::can_name_an_item(name) || idents::is_internal(name) {
        // An error has been reported for this name, so any unused name will do.
        return idents::from_user(&format!("__role_{name}"), span);
    }
    idents::from_user(name, span)
}

fn states(
    machine: &Machine,
    camel_labels: &[String],
    status_enums: &[StatusEnum],
    errors: &mut Report,
) -> Vec<StateDef> {
    let mut type_names = types::TypeNames::new(machine, status_enums, errors);
    let mut states = Vec::with_capacity(machine.len());
    let mut transition_count = 0;
    for state in 0..machine.len() {
        let methods = methods::Methods::new(machine, state, camel_labels);
        let mut transitions = methods.transitions(transition_count, errors);
        transition_count += transitions.len();
        let (name, aliases) = type_names.of_state(state, || methods.describe_state());
        let choice =
            machine.has_enum(state).then(|| type_names.of_enum(state, || methods.describe_enum()));
        let gathers = methods.gathers();
        for &(position, family) in &gathers {
            let qualifier =
                if gathers.len() > 1 { methods.camel_role(family) } else { String::new() };
            transitions[position].answers = Some(AnswerEnum {
                name: type_names.of_answers(state, &name, &qualifier, errors),
                variants: methods.answers(family, errors),
            });
        }
        let receive = methods.receive_method();
        let calls = calls::calls(machine, state, &transitions, receive, &mut type_names, errors);
        states.push(StateDef {
            name,
            aliases,
            docs: type_names.docs(state),
            place: machine.place(state),
            kind: machine.kind(state),
            transitions,
            choice,
            with_room: methods.with_room(),
            calls,
            ending: machine.ending(state).map(str::to_owned),
        });
    }
    states
}

fn message_def(input: &Input, message: &ResolvedMessage) -> MessageDef {
    MessageDef {
        sender: message.step.sender.index(),
        receiver: message.step.receiver.index(),
        label: input.scope.names.label(message.step.label).to_owned(),
        droppable: input.droppable.binary_search(&message.step.label).is_ok(),
        payload: message.payload().to_vec(),
        respellings: message.respellings.iter().map(|payload| payload.to_vec()).collect(),
        in_global: message.in_global,
    }
}
