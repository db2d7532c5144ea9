//! Which roles one attempt at a proof tracks individually, and which families it only counts.
//!
//! An *individual* is a plain role or a family member that has its own entry in every state.
//! The members of a *counted* family are anonymous: a state only says how many are in each
//! situation (a node, with its queues and flags).

use partita_term::RoleId;
use partita_term::budget::OutOfBudget;

use super::analysis::StaticAnalysis;
use super::positions::Positions;
use crate::model::Model;

/// Why an attempt at a proof has failed. None of these reasons shows that the protocol is wrong.
#[derive(Clone, Copy, Debug)]
pub(super) enum Unproved {
    /// The graph of states contains a fault, such as a deadlock. The fault may not be real, because
    /// member counts are rounded to "n or more".
    Fault,
    /// The protocol exceeds a limit of this proof method, such as the longest queue it will try.
    OutOfReach,
    OverBudget,
}

impl From<OutOfBudget> for Unproved {
    fn from(_: OutOfBudget) -> Self {
        Self::OverBudget
    }
}

/// Whether an attempt at a proof tracks a role's members individually, or only counts them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Treatment {
    /// This number of members, each tracked separately in every state. A plain role is `Apart(1)`.
    Apart(u32),
    /// The members are only counted, and the family has exactly this size.
    Exactly(u32),
    /// The members are only counted, and the family has this size or any larger one.
    AtLeast(u32),
}

/// Whether the members of a counted family send to each other, and whether those links can break.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mesh {
    None,
    Reliable,
    /// The links between members can break. States do not record which have, so a receive from
    /// `[all]` may end in any way that some set of broken links would allow.
    Lossy,
}

pub(super) struct Abstraction<'m> {
    pub model: &'m Model,
    /// How each role is represented. This and `meshes` are indexed by role.
    pub treatments: Vec<Treatment>,
    pub meshes: Vec<Mesh>,
    /// The role of each individually tracked participant. These come first in every state.
    pub individuals: Vec<RoleId>,
    pub counted: Vec<RoleId>,
    /// The precision of counting in a family of unbounded size: a count of members in the same
    /// situation is not rounded to "or more" until it reaches this number.
    pub detail: u32,
    pub analysis: &'m StaticAnalysis,
}

impl<'m> Abstraction<'m> {
    pub fn new(
        model: &'m Model,
        analysis: &'m StaticAnalysis,
        treatments: Vec<Treatment>,
        detail: u32,
    ) -> Result<Self, Unproved> {
        let (mut individuals, mut counted) = (Vec::new(), Vec::new());
        let mut meshes = vec![Mesh::None; treatments.len()];
        for (role, &treatment) in (0..).map(RoleId).zip(&treatments) {
            if let Treatment::Apart(size) = treatment {
                if individuals.len() + size as usize > Positions::MAX {
                    return Err(Unproved::OutOfReach);
                }
                individuals.extend((0..size).map(|_| role));
                continue;
            }
            assert!(analysis.can_count(role, &counted), "the families come from `choose_counted`");
            if analysis.are_linked(role, role) {
                let lossy = model.role(role).unreliable;
                meshes[role.index()] = if lossy { Mesh::Lossy } else { Mesh::Reliable };
            }
            counted.push(role);
        }
        Ok(Self { model, treatments, meshes, individuals, counted, detail, analysis })
    }

    /// Whether `role` is a counted family with at least one member. A state cannot answer this,
    /// because it drops members that have left.
    pub fn has_members(&self, role: RoleId) -> bool {
        matches!(self.treatments[role.index()], Treatment::Exactly(1..) | Treatment::AtLeast(1..))
    }
}
