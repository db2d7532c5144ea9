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

use crate::budget::{Meter, Undecided};
use crate::buffered::model::{Model, SizeRange};
use crate::global::GlobalGraph;
use crate::term::{Label, Names, NodeId, RoleId, RoleSet};

/// A global type, with what its numbers stand for.
pub(crate) struct Given<'a> {
    pub graph: &'a GlobalGraph,
    pub names: &'a Names,
    /// For each role, the sizes that it may have if it is a family.
    pub sizes: Vec<Option<SizeRange>>,
}

/// Branches of the global type, from its root on.
pub(crate) type Path = Vec<(NodeId, Label)>;

/// A way in which a role does not follow the global type. `role` is numbered as in the session.
pub(crate) enum Breach {
    /// The session has no role for this one of the type, numbered as in the type.
    MissingRole(RoleId),
    /// It is a family on one side only, or it may have a size that the type does not allow.
    OtherSize { role: RoleId },
    /// After `path` the role is in `state`, which does not fit what the type asks of it at `turn`.
    Departs { role: RoleId, state: NodeId, path: Path, turn: NodeId, misfit: Misfit },
    /// After `path` the type has no more for the role, which is not ignored and has not ended.
    LeftOut { role: RoleId, state: NodeId, path: Path },
    /// In `state` the role can take its option number `option` out of turn.
    OutOfTurn { role: RoleId, state: NodeId, option: usize, overtaking: Overtaking },
}

/// How a state differs from what the type asks.
#[derive(Clone, Copy)]
pub(crate) enum Misfit {
    /// It lacks the option for this branch of the type.
    Lacks(NodeId, Label),
    /// Its option with this number is one that the type does not allow.
    Extra(usize),
    /// Its `_`, the option with this number, can be taken because a role is unreliable.
    Unreliable(usize),
}

/// How a message comes to be there at the wrong moment.
pub(crate) struct Overtaking {
    /// The path on which it happens, up to the point where the message is there.
    pub path: Path,
    /// The position in `path` of the message that the role should take. `None` if the type has no
    /// more for the role.
    pub due: Option<usize>,
    pub intruder: Intruder,
}

/// What the role takes instead of the message that is due.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Intruder {
    /// The last message of the path, whose sender did not have to wait for the role.
    Early,
    /// A message that an ignored role sends although the type has no more for it.
    Stray,
    /// A `_`, because the members of the family have left.
    Left,
}

/// If the roles of `model` follow the type: those that may still have work where the type has no
/// more for them, which are all ignored. Otherwise, the first breach of each role.
///
/// `names` are those of the model, which are the type's own if the model is its projection.
pub(crate) fn check(
    given: &Given,
    (model, names): (&Model, &Names),
    meter: &mut Meter,
) -> Result<Result<RoleSet, Vec<Breach>>, Undecided> {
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
    // The search for overtaking takes it for granted that every role fits.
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

/// A global type and the machines that should follow it, with names numbered as in the type.
struct Subject<'a> {
    global: &'a GlobalGraph,
    model: &'a Model,
    /// For each role, its number in the session.
    own_numbers: Vec<RoleId>,
}
