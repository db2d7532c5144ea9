//! The enums of the statuses that one role keeps.

use partita_syntax::diagnostic::{Code, Diagnostic, Report};
use partita_syntax::idents::{generated, upper_camel};
use partita_term::{RoleId, Status};
use proc_macro2::Ident;

use super::machine::Machine;
use super::methods::{family_method, variant};
use crate::internal::StatusEnum;
use crate::resolve::given_statuses;

pub(super) fn status_enums(machine: &Machine, errors: &mut Report) -> Vec<StatusEnum> {
    let scope = machine.input.scope;
    if !machine.input.method.is_buffered() {
        return Vec::new();
    }
    let edges = Vec::from_iter((0..machine.len()).flat_map(|state| machine.edges(state)));
    let families = given_statuses(&edges);
    let mut enums: Vec<StatusEnum> = Vec::new();
    for &(family, given) in &families {
        let (name, span) = (scope.names.role(family), scope.role_spans[family.index()]);
        let mut variants: Vec<(Ident, Status)> = Vec::new();
        for status in given.iter() {
            let gives = |role: RoleId, becomes| role == family && becomes == Some(status);
            let giver = edges
                .iter()
                .find(|it| it.action.peer().is_some_and(|to| gives(to.role, it.becomes)));
            let span = giver.and_then(|it| it.branch.becomes.as_ref()).map_or(span, |it| it.span());
            let wanted = generated(&variant(upper_camel(scope.names.status(family, status))), span);
            let taken = variants.iter().map(|it| &it.0);
            variants.push((distinct(wanted, &Vec::from_iter(taken), "statuses", errors), status));
        }
        let qualifier = if families.len() == 1 { String::new() } else { upper_camel(name) };
        let wanted = generated(&(qualifier + "Status"), span);
        let taken = Vec::from_iter(enums.iter().map(|it| &it.name));
        enums.push(StatusEnum {
            family,
            name: distinct(wanted, &taken, "families", errors),
            status_method: family_method("status", name, families.len(), span),
            members_method: family_method("members", name, families.len(), span),
            variants,
        });
    }
    enums
}

/// `name` if it is not `taken`. Otherwise this reports that two of `what` collide, and gives another.
fn distinct(name: Ident, taken: &[&Ident], what: &str, errors: &mut Report) -> Ident {
    if !taken.contains(&&name) {
        return name;
    }
    errors.add(|| {
        let message = format!("two {what} would both give the name `{name}`");
        Diagnostic::new(Code::NameCollision, name.span(), message).help("rename this one")
    });
    generated(&format!("{name}_{}", taken.len()), name.span())
}
