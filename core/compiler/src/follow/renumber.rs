//! Gives a session's roles and labels the numbers that they have in its global type.

use partita_buffered::model::{Model, ModelBranch};
use partita_term::{Label, Names, Peer, RoleId};

use super::{Breach, Given};

/// Renumbers the model's roles and labels to match the global type, and also returns each role's
/// original id. Names that the type lacks are numbered after the type's own. States and options
/// keep their numbers. Fails if a role of the type is missing, or has a size that the type does not
/// allow.
pub(super) fn like_the_type(
    Given { names: type_names, sizes, .. }: &Given,
    (model, names): (&Model, &Names),
) -> Result<(Model, Vec<RoleId>), Vec<Breach>> {
    let (mut own_numbers, mut breaches) = (Vec::new(), Vec::new());
    for in_type in type_names.all_roles() {
        let Some(role) = names.find_role(type_names.role(in_type)) else {
            breaches.push(Breach::MissingRole(in_type));
            continue;
        };
        let is_allowed = match (model.role(role).size, sizes[in_type.index()]) {
            (None, None) => true,
            (Some(own), Some(allowed)) => {
                own.least >= allowed.least
                    && own.most.unwrap_or(u32::MAX) <= allowed.most.unwrap_or(u32::MAX)
            }
            (None, Some(_)) | (Some(_), None) => false,
        };
        breaches.extend((!is_allowed).then_some(Breach::OtherSize { role }));
        own_numbers.push(role);
    }
    if !breaches.is_empty() {
        return Err(breaches);
    }
    own_numbers
        .extend(names.all_roles().filter(|&role| type_names.find_role(names.role(role)).is_none()));

    let mut roles = vec![RoleId(0); own_numbers.len()];
    (0..).zip(&own_numbers).for_each(|(number, own)| roles[own.index()] = RoleId(number));
    let peer = |peer: Peer| Peer { role: roles[peer.role.index()], ..peer };
    let label = |own: Label| {
        let past_the_types = Label(type_names.labels.len() as u32 + own.0);
        type_names.find_label(names.label(own)).unwrap_or(past_the_types)
    };
    let branch = |it: &ModelBranch| ModelBranch { action: it.action.map(peer, label), ..*it };
    let renumbered = Model {
        roles: own_numbers.iter().map(|&role| *model.role(role)).collect(),
        nodes: model.nodes.iter().map(|options| options.iter().map(branch).collect()).collect(),
        pinned: model.pinned,
        // Following a global type does not depend on what is read.
        droppable: Vec::new(),
    };
    Ok((renumbered, own_numbers))
}
