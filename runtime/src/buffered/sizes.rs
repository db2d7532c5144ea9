//! How large the families of one session are.

use std::fmt;
use std::ops::Range;

use super::ending::RoleId;
use super::plan::{Plan, RolePlan};
use crate::Participant;
#[cfg(feature = "names")]
use crate::common::names::RoleIdentity;
use crate::common::session_tag::SessionTag;
use crate::common::tables::Size;

/// The most members that a program may ask for in one family.
const MAX_MEMBERS: usize = 1 << 24;
/// The most members in a family that talks to a family. It is lower because each pair of members
/// needs a link.
const MAX_MEMBERS_IN_A_MESH: usize = 1 << 12;

/// A family was asked to have a size that its protocol does not allow.
///
/// ```
/// partita::session! {
///     mod pool;
///     role boss = worker[all]!stop;
///     role worker[1..=8] = boss?stop;
/// }
///
/// let error = pool::connect(pool::Sizes { worker: 9 }).unwrap_err();
/// assert_eq!(error.to_string(), "`worker` cannot have 9 members: it must have 1 to 8");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SizeError {
    /// The family.
    pub family: &'static str,
    /// The size that was asked for.
    pub size: usize,
    /// The fewest members that the family may have.
    pub min: usize,
    /// The most members that the family may have: the protocol's limit, or the runtime's if that is
    /// lower.
    pub max: usize,
}

impl fmt::Display for SizeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { family, size, min, max } = self;
        let members = if *size == 1 { "member" } else { "members" };
        write!(f, "`{family}` cannot have {size} {members}: it must have {min} to {max}")
    }
}

impl std::error::Error for SizeError {}

impl Plan {
    /// The number of members that each role starts with. `chosen` has one size for each family
    /// whose size is a range, in the order of the roles.
    pub(crate) fn sizes(&self, chosen: &[usize]) -> Result<Vec<usize>, SizeError> {
        let mut chosen = chosen.iter().copied();
        let size_of = |role: &RolePlan| match role.table.size {
            Size::One => Ok(1),
            Size::Exactly(size) => Ok(size),
            Size::Joining => Ok(0),
            Size::Chosen(min, max) => {
                let size = chosen.next().expect("there is a size for each range");
                let max = max.unwrap_or(usize::MAX).min(self.limit_on_members(role));
                let error = SizeError { family: role.table.name, size, min, max };
                if (min..=max).contains(&size) { Ok(size) } else { Err(error) }
            }
        };
        self.roles.iter().map(size_of).collect()
    }

    pub(crate) fn limit_on_members(&self, role: &RolePlan) -> usize {
        let is_family = |role: usize| self.roles[role].table.size != Size::One;
        let is_mesh = role.groups.iter().any(|group| is_family(group.role));
        if is_mesh { MAX_MEMBERS_IN_A_MESH } else { MAX_MEMBERS }
    }

    /// The name and member index by which errors refer to `who`.
    pub(crate) fn participant(&self, who: RoleId) -> Participant {
        self.tables.participant(who.role, who.index)
    }
}

/// What all the roles of one session agree on.
pub(super) struct LocalSession {
    pub(super) plan: &'static Plan,
    /// How many members each role starts with.
    pub(super) sizes: Vec<usize>,
    /// How many unread messages one link may hold.
    pub(super) capacity: usize,
    #[cfg_attr(not(feature = "names"), expect(dead_code))]
    pub(super) tag: SessionTag,
}

impl LocalSession {
    #[cfg(feature = "names")]
    pub(super) fn identity(&self, RoleId { role, index }: RoleId) -> RoleIdentity {
        RoleIdentity { names: &self.plan.names, session: self.tag.number, role, index }
    }

    /// The range of slots for each role or family that `role` talks to. A *slot* is a peer's
    /// position in the role's tables. The initial peers are numbered role by role, and by index
    /// within a family. A member of a family that talks to itself has an unused slot for itself.
    pub(super) fn slots(&self, role: &RolePlan) -> impl Iterator<Item = Range<usize>> {
        role.groups.iter().scan(0, |first, group| {
            let slots = *first..*first + self.sizes[group.role];
            *first = slots.end;
            Some(slots)
        })
    }

    /// Lists the peers that `role` starts with, in table order, each with its position in
    /// `role.groups`.
    pub(super) fn peers(&self, role: &RolePlan) -> impl Iterator<Item = (usize, RoleId)> {
        role.groups.iter().enumerate().flat_map(|(number, group)| {
            (0..self.sizes[group.role])
                .map(move |index| (number, RoleId { role: group.role, index }))
        })
    }

    /// How many entries the table of `role`'s peers starts with.
    pub(super) fn slot_count(&self, role: &RolePlan) -> usize {
        self.slots(role).last().map_or(0, |slots| slots.end)
    }
}
