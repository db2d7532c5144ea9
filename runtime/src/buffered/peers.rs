//! A role's table of peers: the link to each, which member `[same]` refers to, which members await
//! an answer, and which the role has seen as `gone`. A peer's position in the table is its *slot*.
//! Only the role touches the table, so it needs no lock.

use std::collections::HashMap;
use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;
use std::sync::Arc;

use super::ending::{Ending, RoleId};
use super::inbox::{InboxState, Same};
use super::joining::{NewMember, PendingMembers};
use super::list::{List, Listed, Neighbours};
use super::outlet::Outlet;
use super::plan::RolePlan;
use super::sizes::LocalSession;

pub(super) struct PeerTable {
    /// Every peer, in the same order as the links of the role's inbox. A position here is called a
    /// slot.
    pub(super) entries: Vec<PeerEntry>,
    groups: Box<[PeerGroup]>,
    /// The bookkeeping for members that join later. `None` unless the role talks to a `[..]`
    /// family.
    joined: Option<Box<Joined>>,
}

pub(super) struct PeerEntry {
    pub(super) outlet: Outlet,
    /// The peer's index in its family, or 0 if it is not a family member.
    pub(super) index: usize,
    pub(super) group: u32,
    /// Whether the role has seen this peer as `gone`, or this entry is unused. Broadcasts skip such
    /// peers.
    pub(super) is_absent: bool,
    is_waiting: bool,
    neighbours: Neighbours,
}

struct PeerGroup {
    /// The positions in `PeerTable::entries` of the members that were there from the start.
    slots: Range<u32>,
    /// The position in `PeerTable::entries` of the member that `[same]` refers to, which is the one last
    /// picked. For a peer that is not a family, it is always that peer's position.
    same: u32,
    /// The members that await an answer: the role has received from them, and not sent to them
    /// since. The list is kept only if the protocol has a send to `[waiting]`, which picks one of
    /// these members.
    waiting: List,
    tracks_waiting: bool,
    joins: bool,
}

/// The bookkeeping for members of `[..]` families. A member is forgotten, and its slot reused, once
/// it is gone and neither `[same]` nor `[waiting]` can refer to it. So a server's memory does not
/// grow with time.
#[derive(Default)]
struct Joined {
    pending: Arc<PendingMembers>,
    /// Each joined member's position in `PeerTable::entries`, keyed by its family's group number and its
    /// index.
    slots: HashMap<(usize, usize), usize>,
    /// The positions in `PeerTable::entries` of members that are gone, to be checked for whether they
    /// can be reused.
    to_review: Vec<usize>,
}

impl PeerEntry {
    fn new(group: usize, index: usize, outlet: Outlet) -> Self {
        let (group, is_absent) = (group as u32, matches!(outlet, Outlet::Closed));
        Self {
            outlet,
            index,
            group,
            is_absent,
            is_waiting: false,
            neighbours: Neighbours::default(),
        }
    }
}

impl Listed for PeerEntry {
    fn neighbours(&self) -> Neighbours {
        self.neighbours
    }

    fn neighbours_mut(&mut self) -> &mut Neighbours {
        &mut self.neighbours
    }
}

impl Same for PeerTable {
    #[inline]
    fn same(&self, group: usize) -> usize {
        self.groups[group].same as usize
    }
}

impl PeerTable {
    /// Builds the table of `owner`'s peers. `connect` is called with each peer's position and
    /// identity, and returns the link for sending to that peer.
    pub(super) fn new(
        session: &LocalSession,
        owner: RoleId,
        mut connect: impl FnMut(usize, RoleId) -> Outlet,
    ) -> Self {
        let role = &session.plan.roles[owner.role];
        let mut peers = Vec::with_capacity(session.slot_count(role));
        for (slot, (group, peer)) in session.peers(role).enumerate() {
            let outlet = if peer == owner { Outlet::Closed } else { connect(slot, peer) };
            peers.push(PeerEntry::new(group, peer.index, outlet));
        }
        let mut groups = Vec::with_capacity(role.groups.len());
        groups.extend(role.groups.iter().zip(session.slots(role)).map(|(group, slots)| {
            PeerGroup {
                slots: slots.start as u32..slots.end as u32,
                same: if group.joins { u32::MAX } else { slots.start as u32 },
                waiting: List::EMPTY,
                tracks_waiting: group.tracks_waiting,
                joins: group.joins,
            }
        }));
        let joined = role.groups.iter().any(|group| group.joins).then(Box::default);
        Self { entries: peers, groups: groups.into(), joined }
    }

    pub(super) fn pending(&self) -> Option<&Arc<PendingMembers>> {
        self.joined.as_ref().map(|joined| &joined.pending)
    }

    /// The slots of the members of `group` that were there from the start.
    #[inline]
    pub(super) fn first_slots(&self, group: usize) -> Range<usize> {
        let slots = &self.groups[group].slots;
        slots.start as usize..slots.end as usize
    }

    /// The slots of all members of `group` that the role does not know to be gone.
    pub(super) fn present(&self, group: usize) -> impl Iterator<Item = usize> {
        let slots =
            if self.groups[group].joins { 0..self.entries.len() } else { self.first_slots(group) };
        slots.filter(move |&it| {
            self.entries[it].group as usize == group && !self.entries[it].is_absent
        })
    }

    /// The slot of the member of `group` with this index.
    #[inline]
    pub(super) fn slot_of(&self, group: usize, index: usize) -> Option<usize> {
        match &self.joined {
            Some(joined) if self.groups[group].joins => joined.slots.get(&(group, index)).copied(),
            _ => self.first_slots(group).nth(index),
        }
    }

    pub(super) fn is_waiting(&self, slot: usize) -> bool {
        self.entries[slot].is_waiting
    }

    pub(super) fn waiting(&self, group: usize) -> Waiting<'_> {
        Waiting { rest: self.groups[group].waiting, peers: &self.entries }
    }

    /// Like [`Self::waiting`], but yields each member's position in `peers` instead of its index in
    /// its family.
    pub(super) fn waiting_slots(&self, group: usize) -> impl Iterator<Item = usize> {
        let mut rest = self.groups[group].waiting;
        std::iter::from_fn(move || rest.skip_first(&self.entries))
    }

    /// Makes `[same]` mean the member in `slot`.
    #[inline]
    pub(super) fn pick(&mut self, group: usize, slot: usize) {
        let former = std::mem::replace(&mut self.groups[group].same, slot as u32);
        if self.joined.is_some() && former != u32::MAX {
            self.review_later(former as usize);
        }
    }

    /// Records that a message from the member in `slot` has been received, so that the member now
    /// awaits an answer.
    #[inline]
    pub(super) fn heard(&mut self, group: usize, slot: usize) {
        let group = &mut self.groups[group];
        if group.tracks_waiting && !self.entries[slot].is_waiting {
            self.entries[slot].is_waiting = true;
            group.waiting.push(&mut self.entries, slot);
        }
    }

    /// Records that the member in `slot` no longer awaits an answer, because it has been sent one
    /// or is gone.
    #[inline]
    pub(super) fn stop_waiting(&mut self, group: usize, slot: usize) {
        if self.entries[slot].is_waiting {
            self.entries[slot].is_waiting = false;
            self.groups[group].waiting.remove(&mut self.entries, slot);
            self.review_later(slot);
        }
    }

    /// Records that no member of `group` awaits an answer any more, because all are gone.
    pub(super) fn stop_all_waiting(&mut self, group: usize) {
        while let Some(slot) = self.groups[group].waiting.first() {
            self.stop_waiting(group, slot);
        }
    }

    /// Notes in both this table and the inbox that the role knows the member in `slot` to be gone.
    pub(super) fn report(&mut self, inbox: &mut InboxState, slot: usize) {
        inbox.report(slot);
        self.entries[slot].is_absent = true;
        self.review_later(slot);
    }

    /// Adds newly joined `[..]` members to the table. If the role has no `gone FAMILY[any]` option
    /// that would tell it of departed members, also marks those as known to be gone, so that they
    /// can be forgotten.
    #[inline]
    pub(super) fn catch_up(&mut self, inbox: &mut InboxState, role: &RolePlan) {
        if self.joined.is_some() {
            self.catch_up_with_joiners(inbox, role);
        }
    }

    fn catch_up_with_joiners(&mut self, inbox: &mut InboxState, role: &RolePlan) {
        if let Some(joined) = self.joined.as_mut().filter(|_| inbox.has_new_members) {
            inbox.has_new_members = false;
            for NewMember { slot, group, index, outlet } in
                joined.pending.lock().new_members.drain(..)
            {
                // Members that join at the same time can arrive out of the order of their slots.
                while self.entries.len() <= slot {
                    self.entries.push(PeerEntry::new(group, 0, Outlet::Closed));
                }
                self.entries[slot] = PeerEntry::new(group, index, outlet);
                joined.slots.insert((group, index), slot);
            }
        }
        for (number, group) in role.groups.iter().enumerate() {
            while group.joins
                && !group.reports_gone
                && let Some(slot) = inbox.first_gone(number)
            {
                self.report(inbox, slot);
            }
        }
    }

    fn review_later(&mut self, slot: usize) {
        if let Some(joined) = self.joined.as_mut().filter(|_| self.entries[slot].is_absent) {
            joined.to_review.push(slot);
        }
    }

    /// Frees the entries of `[..]` members that are gone and no longer needed. This closes the
    /// links to them, so the inbox must not be locked.
    #[inline]
    pub(super) fn free_gone_members(&mut self) {
        while let Some(slot) = self.joined.as_mut().and_then(|joined| joined.to_review.pop()) {
            self.forget_if_unneeded(slot);
        }
    }

    fn forget_if_unneeded(&mut self, slot: usize) {
        let (Some(joined), peer) = (&mut self.joined, &mut self.entries[slot]) else { return };
        let group = peer.group as usize;
        let is_needed = peer.is_waiting || self.groups[group].same as usize == slot;
        if !is_needed && joined.slots.remove(&(group, peer.index)).is_some() {
            peer.outlet.cut(&Ending::Finished);
            joined.pending.lock().vacant_slots.push(slot);
        }
    }

    /// Tells every peer, and all who are still joining, that the role has left.
    pub(super) fn close_all(&mut self, ending: &Ending) {
        self.entries.iter_mut().for_each(|peer| peer.outlet.close(ending));
        self.groups.iter_mut().for_each(|group| group.waiting = List::EMPTY);
        if let Some(joined) = self.joined.take() {
            joined.pending.close(ending);
        }
    }
}

/// The indices of the members that await an answer: the role has received from them, and not sent
/// to them since. The one that has waited longest is first. `waiting()` returns this in a state
/// that sends to `[waiting]`.
#[derive(Clone)]
#[must_use]
pub struct Waiting<'a> {
    rest: List,
    peers: &'a [PeerEntry],
}

impl Iterator for Waiting<'_> {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        self.rest.skip_first(self.peers).map(|slot| self.peers[slot].index)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.rest.len() as usize, Some(self.rest.len() as usize))
    }
}

impl ExactSizeIterator for Waiting<'_> {}

impl FusedIterator for Waiting<'_> {}

impl fmt::Debug for Waiting<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}
