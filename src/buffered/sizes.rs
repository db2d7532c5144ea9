//! How large the families of one session are.

use std::fmt;
use std::ops::Range;

use super::ending::Who;
use super::plan::{Plan, RolePlan};
use super::tables::Size;
use crate::Participant;

/// The most members that a program may ask for in one family.
const MAX_MEMBERS: usize = 1 << 24;
/// The same for a family that talks to a family, as that takes a link for each pair of members.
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
    /// The fewest members that it may have.
    pub min: usize,
    /// The most members that it may have, by its protocol or else by the runtime's limit.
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
    /// The number of members that each role starts with, given one in `chosen` for each family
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

    /// How errors name `who`.
    pub(crate) fn participant(&self, who: Who) -> Participant {
        let table = self.roles[who.role].table;
        Participant::new(table.name, (table.size != Size::One).then_some(who.index))
    }
}

/// What all the roles of one session agree on.
pub(super) struct Session {
    pub(super) plan: &'static Plan,
    /// How many members each role starts with.
    pub(super) sizes: Vec<usize>,
    /// How many unread messages one link may hold.
    pub(super) capacity: usize,
}

impl Session {
    /// A role knows each peer by a *slot*. Those that are there from the start are numbered group
    /// by group, in the order of their indices; this gives each group's slots. A member of a family
    /// that talks to itself has an unused slot for itself.
    pub(super) fn slots(&self, role: &RolePlan) -> impl Iterator<Item = Range<usize>> {
        role.groups.iter().scan(0, |first, group| {
            let slots = *first..*first + self.sizes[group.role];
            *first = slots.end;
            Some(slots)
        })
    }

    /// The peer in each of the slots that `role` starts with, and its group.
    pub(super) fn peers(&self, role: &RolePlan) -> impl Iterator<Item = (usize, Who)> {
        role.groups.iter().enumerate().flat_map(|(number, group)| {
            (0..self.sizes[group.role]).map(move |index| (number, Who { role: group.role, index }))
        })
    }

    /// How many slots `role` starts with.
    pub(super) fn slot_count(&self, role: &RolePlan) -> usize {
        self.slots(role).last().map_or(0, |slots| slots.end)
    }
}
