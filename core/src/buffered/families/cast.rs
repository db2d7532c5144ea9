//! Who is told apart and who is counted in one attempt at a proof.

use super::positions::Positions;
use super::survey::Survey;
use crate::budget::Undecided;
use crate::buffered::model::Model;
use crate::term::RoleId;

/// Why an attempt has failed. None of these shows that the protocol is wrong.
#[derive(Clone, Copy, Debug)]
pub(super) enum Unproved {
    /// The counted graph breaks the promise, perhaps only because counts are rounded.
    Fault,
    /// The protocol passes a limit of the method.
    OutOfReach,
    OverBudget,
}

impl From<Undecided> for Unproved {
    fn from(_: Undecided) -> Self {
        Self::OverBudget
    }
}

/// How one attempt treats a role or a family.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Treatment {
    /// So many individuals, each with a position of its own in every state. A plain role is one.
    Apart(u32),
    /// A crowd of exactly so many.
    Exactly(u32),
    /// A crowd of so many, or any number more.
    AtLeast(u32),
}

/// Whether the members of a crowd talk to each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mesh {
    None,
    Reliable,
    /// Their links can break. No state records which have, so a gather may end in any way that
    /// some choice of broken links would allow.
    Lossy,
}

pub(super) struct Cast<'m> {
    pub model: &'m Model,
    /// Indexed by role, as is `meshes`.
    pub treatments: Vec<Treatment>,
    pub meshes: Vec<Mesh>,
    /// The role of each individual. They take the first positions of every state.
    pub individuals: Vec<RoleId>,
    pub crowds: Vec<RoleId>,
    /// In an open crowd, at least this many members of one situation are counted exactly.
    pub detail: u32,
    pub survey: &'m Survey,
}

impl<'m> Cast<'m> {
    pub fn new(
        model: &'m Model,
        survey: &'m Survey,
        treatments: Vec<Treatment>,
        detail: u32,
    ) -> Result<Self, Unproved> {
        let (mut individuals, mut crowds) = (Vec::new(), Vec::new());
        let mut meshes = vec![Mesh::None; treatments.len()];
        for (role, &treatment) in (0..).map(RoleId).zip(&treatments) {
            if let Treatment::Apart(size) = treatment {
                if individuals.len() + size as usize > Positions::MAX {
                    return Err(Unproved::OutOfReach);
                }
                individuals.extend((0..size).map(|_| role));
                continue;
            }
            assert!(survey.can_count(role, &crowds), "the crowds come from `choose_crowds`");
            if survey.are_linked(role, role) {
                let lossy = model.role(role).unreliable;
                meshes[role.index()] = if lossy { Mesh::Lossy } else { Mesh::Reliable };
            }
            crowds.push(role);
        }
        Ok(Self { model, treatments, meshes, individuals, crowds, detail, survey })
    }

    /// Whether this is a crowd that has a member, even if the state has forgotten them all.
    pub fn is_peopled(&self, role: RoleId) -> bool {
        matches!(self.treatments[role.index()], Treatment::Exactly(1..) | Treatment::AtLeast(1..))
    }
}
