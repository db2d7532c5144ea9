//! Assembles the [`Protocol`] of a resolved call, and gives each part of it its Rust name.

mod machine;

use machine::Machine;

use crate::diagnostic::{Code, Diagnostic, Report};
use crate::idents;
use crate::internal::{Generics, MessageDef, Method, Protocol, RoleDef};
use crate::resolve::{Messages, Processes, Scope};
use crate::syntax::Header;
use crate::term::{self, NodeId, RoleSet};

/// `class_of` gives equal numbers to the nodes of `processes` that spell the same tree.
pub(crate) fn build(
    header: &Header,
    scope: &Scope,
    processes: &Processes,
    class_of: &[NodeId],
    messages: &Messages,
    ignored: &RoleSet,
    errors: &mut Report,
) -> Protocol {
    let names = &scope.names;
    let mut machine = Machine::new(scope, processes, class_of, messages);
    let mut role = |role: term::RoleId| {
        let (name, span) = (names.role(role), scope.role_spans[role.index()]);
        if name == "Endpoints" {
            let error = Diagnostic::new(
                Code::NameCollision,
                span,
                "a role called `Endpoints` would collide with the generated struct `Endpoints`",
            );
            errors.add(|| error.help("rename the role"));
        }
        // The call is rejected then, and any name that is free will do.
        let unusable =
            name == "Endpoints" || !idents::can_name_an_item(name) || idents::is_internal(name);
        let module_name = if unusable { &format!("__role_{name}") } else { name };
        RoleDef {
            place: span.into(),
            docs: Vec::new(),
            unreliable: false,
            family: None,
            name: name.to_owned(),
            ident: idents::from_user(module_name, span),
            ignored: ignored.contains(role),
            states: machine.states(role, errors),
        }
    };
    let message = |message: &crate::resolve::Message| MessageDef {
        sender: message.step.sender.index(),
        receiver: message.step.receiver.index(),
        label: names.label(message.step.label).to_owned(),
        payload: message.payload().to_vec(),
        respellings: message.respellings.iter().map(|payload| payload.to_vec()).collect(),
        in_global: message.in_global,
    };
    Protocol {
        generics: Generics::default(),
        global_arguments: Vec::new(),
        method: if header.model_check { Method::ModelCheck } else { Method::Typing },
        handle: false,
        peer_names: false,
        attributes: header.attributes.clone(),
        visibility: header.visibility.clone(),
        name: idents::from_user(&header.name.text, header.name.span()),
        wire: header.wire,
        roles: names.all_roles().map(&mut role).collect(),
        messages: messages.iter().map(message).collect(),
    }
}
