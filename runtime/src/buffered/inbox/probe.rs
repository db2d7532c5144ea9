//! Reads an inbox for `inspect`, on any thread.

use super::{Inbox, LinkHead, Same};
use crate::buffered::plan::Wants;
use crate::common::inspect::{BufferUse, CurrentWait, Probe, RoleSnapshot, StatusCount};
use crate::common::names::RoleIdentity;

impl Same for CurrentWait {
    fn same(&self, group: usize) -> usize {
        self.same[group] as usize
    }
}

impl Probe for Inbox {
    fn fill_in(&self, who: &RoleIdentity, wait: Option<&CurrentWait>, snapshot: &mut RoleSnapshot) {
        let inbox = self.lock();
        if inbox.left.is_some() {
            return;
        }
        let (role, tables) = (inbox.role, &who.names.tables);
        let family_of = |class: u32| role.groups[role.classes[class as usize].group].role;
        let mut awaited = Vec::new();
        if let Some(wait) = wait.filter(|wait| wait.listens) {
            let options = role.states[wait.state as usize].incoming.iter();
            let is_open = |it: &&_| inbox.is_pending(it, wait);
            awaited.extend(options.filter(is_open).filter(|it| !matches!(it.wants, Wants::Nobody)));
        }
        for (slot, link) in inbox.links.iter().enumerate() {
            let from = tables.participant(family_of(link.class), link.member);
            if !link.queue.is_empty() {
                let (unread, capacity) = (link.queue.len(), inbox.capacity as usize);
                snapshot.buffers.push(BufferUse { from, unread, capacity });
            }
            if let (Some(wait), Some(shown)) = (wait, &mut snapshot.wait)
                && link.head == LinkHead::Silent
                && awaited.iter().any(|option| match option.means_same() {
                    true => wait.same(option.from.group) == slot,
                    false => option.from.classes.contains(&link.class),
                })
            {
                shown.to_hear_from.push(from);
            }
        }
        for group in role.groups.iter().filter(|group| group.has_statuses) {
            for (status, class) in group.classes.clone().enumerate() {
                let members = inbox.classes[class as usize].present as usize;
                let (family, status) =
                    (tables.roles[group.role].name, who.names.status(group.role, status));
                snapshot.statuses.extend((members > 0).then_some(StatusCount {
                    family,
                    status,
                    members,
                }));
            }
        }
    }
}
