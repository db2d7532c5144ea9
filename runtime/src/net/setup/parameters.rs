//! What the roles of one session must agree on, and how a role learns it from its peers.

use std::ops::RangeInclusive;

use super::refusal::Refusal;
use crate::net::local_role::{LocalRole, Who};

/// What a role knows about its session so far. The set-up gives some of it, and each peer's hello
/// may add the rest.
#[derive(Clone)]
pub(in crate::net) struct SessionParameters {
    pub(in crate::net) session: Option<u128>,
    /// The role's own index, if it is a member of a family.
    pub(in crate::net) member: Option<usize>,
    /// Each family's size, indexed by role. `None` if it is not known yet, and for `[..]` families
    /// and roles that are not families.
    pub(in crate::net) sizes: Vec<Option<usize>>,
}

impl SessionParameters {
    /// The parameters that the protocol alone fixes: the sizes of families declared with an exact
    /// size.
    pub(super) fn new(local: &LocalRole) -> Self {
        let size = |role| {
            let (min, max) = local.allowed_sizes(role)?.into_inner();
            (min == max).then_some(min)
        };
        Self {
            session: None,
            member: None,
            sizes: (0..local.tables.roles.len()).map(size).collect(),
        }
    }

    pub(in crate::net) fn me(&self, local: &LocalRole) -> Who {
        Who { role: local.role, member: self.member }
    }

    /// Combines these parameters with `theirs`, which came from `peer`. Fails if the two contradict
    /// each other.
    pub(super) fn merged(
        &self,
        local: &LocalRole,
        peer: Who,
        theirs: &Self,
    ) -> Result<Self, Refusal> {
        let (me, them) = (local.participant(self.me(local)), local.participant(peer));
        let session = agree(self.session, theirs.session).map_err(|(ours, theirs)| {
            let reason =
                format!("`{them}` is in session {theirs:#x}, and `{me}` in session {ours:#x}");
            Refusal::misdirected(reason)
        })?;
        let member = agree(self.member, theirs.member).map_err(|(_, wanted)| {
            Refusal::misdirected(format!(
                "`{them}` wants `{}[{wanted}]` but reached `{me}`",
                me.name()
            ))
        })?;
        let size = |(role, (&ours, &theirs)): (usize, (&Option<usize>, &Option<usize>))| {
            let (family, limit) = (local.name_of(role), local.settings.max_members);
            if let (None, Some(size)) = (ours, theirs.filter(|&size| size > limit)) {
                return Err(Refusal::new(format!(
                    "`{them}` says that `{family}` has {}, and `{me}` allows {limit}; \
                     raise its `max_members`",
                    members(size)
                )));
            }
            agree(ours, theirs).map_err(|(ours, theirs)| {
                Refusal::new(format!(
                    "`{family}` has {} for `{them}`, and {ours} for `{me}`",
                    members(theirs)
                ))
            })
        };
        let sizes = self.sizes.iter().zip(&theirs.sizes).enumerate().map(size);
        let merged = Self { session, member, sizes: sizes.collect::<Result<_, _>>()? };
        for who in [merged.me(local), peer] {
            merged.check_index(local, who).map_err(Refusal::new)?;
        }
        Ok(merged)
    }

    /// Fails if the member index of `who` is known to be out of range for its family.
    pub(super) fn check_index(&self, local: &LocalRole, who: Who) -> Result<(), String> {
        match who.member.zip(self.sizes[who.role]) {
            Some((index, size)) if index >= size => Err(format!(
                "there is no `{}`, as the family has {}",
                local.participant(who),
                members(size)
            )),
            _ => Ok(()),
        }
    }

    /// Fails if the role's index or a family's size is still unknown. The error names the setting
    /// that would supply it.
    pub(super) fn check_complete(&self, local: &LocalRole) -> Result<(), String> {
        self.check_own_index(local)?;
        (0..self.sizes.len()).try_for_each(|role| self.check_size(local, role))
    }

    pub(super) fn check_own_index(&self, local: &LocalRole) -> Result<(), String> {
        if self.member.is_none() && local.is_family(local.role) {
            return Err("its index in its family is not known; call `member(index)`".to_owned());
        }
        Ok(())
    }

    pub(super) fn check_size(&self, local: &LocalRole, role: usize) -> Result<(), String> {
        if self.sizes[role].is_none() && local.allowed_sizes(role).is_some() {
            let family = local.name_of(role);
            return Err(format!("the size of `{family}` is not known; call `size({family:?}, n)`"));
        }
        Ok(())
    }
}

/// Checks that the protocol lets `role` have `size` members.
pub(super) fn check_range(local: &LocalRole, role: usize, size: usize) -> Result<(), String> {
    let name = local.name_of(role);
    match local.allowed_sizes(role).map(RangeInclusive::into_inner) {
        Some((min, _)) if size < min => {
            Err(format!("`{name}` must have at least {}, not {size}", members(min)))
        }
        Some((_, max)) if size > max => {
            Err(format!("`{name}` can have at most {}, not {size}", members(max)))
        }
        Some(_) => Ok(()),
        None if local.is_family(role) => {
            Err(format!("`{name}` has no size, as its members join at any time"))
        }
        None => Err(format!("`{name}` is not a family")),
    }
}

/// A number of members, as an error words it.
pub(super) fn members(count: usize) -> String {
    format!("{count} {}", if count == 1 { "member" } else { "members" })
}

/// Merges two optional values. Returns whichever is known, or both as an error if they differ.
fn agree<T: Copy + PartialEq>(ours: Option<T>, theirs: Option<T>) -> Result<Option<T>, (T, T)> {
    match ours.zip(theirs) {
        Some((ours, theirs)) if ours != theirs => Err((ours, theirs)),
        _ => Ok(ours.or(theirs)),
    }
}
