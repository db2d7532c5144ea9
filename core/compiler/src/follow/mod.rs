//! Whether roles that run on buffers do what a global type says, and nothing else.
//!
//! With buffers it is not enough that each role's machine fits the type. Messages from different
//! peers can overtake each other, so a role that waits for several peers may take a message that
//! was meant for later, and then believe that the others are in a branch where they are not. Li,
//! Stutz, Wies and Zufferey, "Complete Multiparty Session Type Projection with Automata" (CAV 2023),
//! show that two conditions rule out everything of this kind:
//!
//! - **Send validity**, in `fit`: whatever a role sends is right on every path of the type that it
//!   may be on.
//! - **Receive validity**, in `overtake`: when it is one peer's turn to be heard, no message of
//!   another peer that the role would take can be there already.
//!
//! Both are checked here on the machines themselves, so one check serves the projection of a
//! `global!` and a `session!` that names one. It holds for buffers of any capacity and families of
//! any size. It says nothing of progress, which is the buffered checker's job. The manual's
//! `algorithms.md` has the argument, and says where this goes beyond the paper.

mod fit;
mod overtake;
mod renumber;

use std::borrow::Cow;

use partita_buffered::model::{Model, SizeRange};
use partita_term::budget::{Meter, OutOfBudget};
use partita_term::{Label, Names, NodeId, RoleId, RoleSet};

use crate::global::GlobalGraph;

/// The global type that the roles must follow, with the names of its roles and labels.
pub(crate) struct Given<'a> {
    pub graph: &'a GlobalGraph,
    pub names: &'a Names,
    /// For each role, the sizes that it may have if it is a family.
    pub sizes: Vec<Option<SizeRange>>,
}

/// A path through the global type from its root: each node passed, with the label taken there.
pub(crate) type Path = Vec<(NodeId, Label)>;

/// A way in which a role does not follow the global type. `role` is numbered as in the session.
pub(crate) enum Breach {
    /// The global type has this role and the session does not. The id is the global type's.
    MissingRole(RoleId),
    /// The role is a family in only one of the session and the global type, or the session allows
    /// it a size that the type does not.
    OtherSize { role: RoleId },
    /// After `path` the role is in `state`, which does not fit what the type asks of it at `turn`.
    Departs { role: RoleId, state: NodeId, path: Path, turn: NodeId, misfit: Misfit },
    /// After `path` the role's part in the global type is over, but it has not ended and is not
    /// ignored.
    LeftOut { role: RoleId, state: NodeId, path: Path },
    /// In `state` the role can take its option number `option`, a receive, when the global type
    /// expects a different message or none.
    OutOfTurn { role: RoleId, state: NodeId, option: usize, overtaking: Overtaking },
}

/// How a role's state differs from what the global type requires at that point.
#[derive(Clone, Copy)]
pub(crate) enum Misfit {
    /// The state has no option for this branch of the global type.
    Lacks(NodeId, Label),
    /// The state's option with this index is not allowed by the global type.
    Extra(usize),
    /// The state's option with this index is a `_` that could be taken because an unreliable role
    /// failed, which a global type cannot describe.
    Unreliable(usize),
}

/// Describes how a role can receive a message at a point where the global type does not expect it.
pub(crate) struct Overtaking {
    /// The path through the global type, up to the point where the unexpected message is available.
    pub path: Path,
    /// The index in `path` of the message that the role should receive instead. `None` if the
    /// role's part in the global type is over.
    pub due: Option<usize>,
    pub intruder: Intruder,
}

/// What a role can receive by mistake, instead of the message that the global type has next.
pub(crate) enum Intruder {
    /// A later message of the global type (the last on the path), which can arrive early because
    /// its sender does not have to wait for the receiver.
    Early,
    /// A message that an ignored role sends after its part in the global type is over, as it is
    /// after this path.
    Stray(Path),
    /// No message: the role takes its `_` branch because the family's members have left.
    Left,
}

/// Checks that the roles of `model` follow the global type. If they do, returns the roles that may
/// still have steps to take after their part in the type is over; these are all ignored roles.
/// Otherwise returns the first violation found for each role.
///
/// `names` are the model's role and label names. If the model was projected from the global type,
/// they are the same object as `given.names`.
pub(crate) fn check(
    given: &Given,
    (model, names): (&Model, &Names),
    meter: &mut Meter,
) -> Result<Result<RoleSet, Vec<Breach>>, OutOfBudget> {
    let (model, own_numbers) = if std::ptr::eq(given.names, names) {
        (Cow::Borrowed(model), names.all_roles().collect())
    } else {
        match renumber::like_the_type(given, (model, names)) {
            Ok((model, own_numbers)) => (Cow::Owned(model), own_numbers),
            Err(breaches) => return Ok(Err(breaches)),
        }
    };
    let subject = Subject { global: given.graph, model: &model, own_numbers };
    let (mut walks, mut breaches) = (Vec::new(), Vec::new());
    for role in (0..model.roles.len() as u32).map(RoleId) {
        match fit::walk(&subject, role, meter)? {
            Ok(walk) => walks.push(walk),
            Err(breach) => breaches.push(breach),
        }
    }
    // The search for messages that arrive out of turn assumes that every role passed the check
    // above.
    if breaches.is_empty() {
        for walk in &walks {
            breaches.extend(overtake::search(&subject, walk, &walks, meter)?);
        }
    }
    let left_out = walks.iter().filter(|walk| !walk.afterwards.is_empty());
    let left_out = left_out.map(|walk| subject.own_numbers[walk.role.index()]);
    Ok(if breaches.is_empty() {
        Ok(RoleSet::of(names.roles.len(), left_out))
    } else {
        Err(breaches)
    })
}

/// A global type and the state machines that should follow it. Roles and labels are numbered as in
/// the global type.
struct Subject<'a> {
    global: &'a GlobalGraph,
    model: &'a Model,
    /// Maps each role's id in the global type to its id in the session, for reporting errors.
    own_numbers: Vec<RoleId>,
}
