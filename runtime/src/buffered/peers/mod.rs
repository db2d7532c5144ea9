//! A role's table of peers: the link to each, which member `[same]` refers to, which members await
//! an answer, what status each has, and which the role has seen as `gone`. A peer's position in the
//! table is its *slot*. Only the role touches the table, so it needs no lock.

mod members;
mod room;

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::ops::Range;
use std::sync::Arc;

pub use members::{Members, Waiting};
use room::RoomIndex;

use super::ending::{Ending, RoleId};
use super::inbox::{InboxState, Same};
use super::joining::{NewMember, PendingMembers};
use super::list::{List, Listed, Neighbours, Partition};
use super::outlet::Outlet;
use super::plan::{GONE, RolePlan, Selection};
use super::sizes::LocalSession;

pub(super) struct PeerTable {
    /// Every peer, in the same order as the links of the role's inbox. A position here is called a
    /// slot.
    pub(super) entries: Vec<PeerEntry>,
    groups: Box<[PeerGroup]>,
    /// The bookkeeping for members that join later. `None` unless the role talks to a `[..]`
    /// family.
    joined: Option<Box<Joined>>,
    /// A list of slots for each class of a family with statuses, the longest there first, and each
    /// member's index. It outlasts `entries`, for the role's end state.
    statuses: Option<Box<Partition<usize>>>,
    /// `None` unless the role has a `try` that picks a member.
    room: Option<Box<RoomIndex>>,
    role: &'static RolePlan,
    /// The role's index in its family, or 0 if it is not a family member.
    pub(super) own_index: usize,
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
    /// Whether this is the role's own family, in which it has an unused slot for itself.
    is_own: bool,
}

/// The bookkeeping for members of `[..]` families. A member is forgotten, and its slot reused, once
/// it is gone and neither `[same]` nor `[waiting]` can refer to it. So a server's memory does not
/// grow with time.
#[derive(Default)]
struct Joined {
    pending: Arc<PendingMembers>,
    /// Each joined member's position in `PeerTable::entries`, keyed by its family's group number and its
    /// index.
    slots: HashMap<(usize, usize), usize, BuildHasherDefault<IndexHasher>>,
    /// The positions in `PeerTable::entries` of members that are gone, to be checked for whether they
    /// can be reused.
    to_review: Vec<usize>,
}

/// Hashes by multiplying. A role numbers its members itself, so nobody can choose keys that collide.
#[derive(Default)]
struct IndexHasher(u64);

impl Hasher for IndexHasher {
    fn write(&mut self, _: &[u8]) {
        unreachable!("a key is two numbers")
    }

    #[inline]
    fn write_usize(&mut self, number: usize) {
        let product = u128::from(self.0 ^ number as u64) * 0x9e37_79b9_7f4a_7c15;
        self.0 = product as u64 ^ (product >> 64) as u64;
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }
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
                is_own: group.role == owner.role,
            }
        }));
        let joined = role.groups.iter().any(|group| group.joins).then(Box::default);
        let has_statuses = role.groups.iter().any(|group| group.has_statuses);
        let statuses = has_statuses.then(|| Box::new(Partition::new(role.classes.len())));
        let room = role.groups.iter().any(|group| group.tracks_room).then(|| RoomIndex::new(role));
        let mut table = Self {
            entries: peers,
            groups: groups.into(),
            joined,
            statuses,
            room,
            role,
            own_index: owner.index,
        };
        if has_statuses || table.room.is_some() {
            (0..table.entries.len()).for_each(|slot| table.enrol(slot));
        }
        table
    }

    /// Gives a new member the status `new`, and counts on its having room.
    fn enrol(&mut self, slot: usize) {
        let (peer, role) = (&self.entries[slot], self.role);
        let group = &role.groups[peer.group as usize];
        if let Some(statuses) =
            self.statuses.as_mut().filter(|_| group.has_statuses && !peer.is_absent)
        {
            *statuses.assign(slot, Some(group.classes.start)) = peer.index;
        }
        self.expect_room(slot);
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

    /// The slots of the selected members that the role does not know to be gone, in the order of
    /// their indices if they were there from the start or are selected by status.
    pub(super) fn selected(&self, members: &Selection) -> Vec<usize> {
        let Some(statuses) = self.statuses.as_ref().filter(|_| members.by_status) else {
            return self.present(members.group).collect();
        };
        let mut slots = Vec::with_capacity(self.count(members));
        for &class in members.classes {
            let mut rest = statuses.list(class);
            slots.extend(std::iter::from_fn(|| rest.skip_first(&statuses.items)));
        }
        slots.sort_unstable_by_key(|&slot| statuses.items[slot].value);
        slots
    }

    /// How many members a send with `[any]` could pick.
    pub(super) fn count(&self, members: &Selection) -> usize {
        match self.statuses.as_ref().filter(|_| members.by_status) {
            Some(statuses) => {
                members.classes.iter().map(|&it| statuses.list(it).len() as usize).sum()
            }
            None => self.pickable(members.group).size_hint().1.unwrap_or(0),
        }
    }

    /// The slots that `[any]` without statuses can pick, which include members that are gone.
    pub(super) fn pickable(&self, group: usize) -> impl Iterator<Item = usize> {
        let slots = self.first_slots(group);
        let own = self.groups[group].is_own.then_some(slots.start + self.own_index);
        (slots.start..own.unwrap_or(slots.end)).chain(own.map_or(slots.end, |it| it + 1)..slots.end)
    }

    #[inline]
    pub(super) fn is_selected(&self, members: &Selection, slot: usize) -> bool {
        !members.by_status || self.class_of(slot).is_some_and(|it| members.classes.contains(&it))
    }

    /// The class of the member in `slot`, if it has a status.
    #[inline]
    pub(super) fn class_of(&self, slot: usize) -> Option<u32> {
        self.statuses.as_ref()?.list_of(slot)
    }

    /// Carries out an `as`. A member that has been reported gone has no status, and gets none.
    pub(super) fn set_status(&mut self, inbox: &mut InboxState, slot: usize, class: u32) {
        let Some(statuses) = &mut self.statuses else { return };
        if statuses.list_of(slot).is_some_and(|former| former != class) {
            statuses.assign(slot, Some(class));
            // A member that was about to be forgotten may matter in its new class.
            self.entries[slot].is_absent = false;
            inbox.move_to_class(slot, class);
            self.expect_room(slot);
        }
    }

    /// The slot of the member of `group` with this index, unless that is the role itself.
    #[inline]
    pub(super) fn slot_of(&self, group: usize, index: usize) -> Option<usize> {
        match &self.joined {
            Some(joined) if self.groups[group].joins => joined.slots.get(&(group, index)).copied(),
            _ => self.first_slots(group).nth(index).filter(|_| !self.is_itself(group, index)),
        }
    }

    #[inline]
    pub(super) fn is_itself(&self, group: usize, index: usize) -> bool {
        self.groups[group].is_own && index == self.own_index
    }

    pub(super) fn is_waiting(&self, slot: usize) -> bool {
        self.entries[slot].is_waiting
    }

    /// The slots of the members of `group` that await an answer, the longest waiting first.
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
            self.expect_room(slot);
        }
    }

    /// Records that the member in `slot` no longer awaits an answer, because it has been sent one
    /// or is gone.
    #[inline]
    pub(super) fn stop_waiting(&mut self, group: usize, slot: usize) {
        if self.entries[slot].is_waiting {
            self.remove_from_waiting(group, slot);
        }
    }

    #[inline(never)]
    fn remove_from_waiting(&mut self, group: usize, slot: usize) {
        self.entries[slot].is_waiting = false;
        self.groups[group].waiting.remove(&mut self.entries, slot);
        self.expect_room(slot);
        self.review_later(slot);
    }

    /// Records that none of `members` awaits an answer any more, because all are gone.
    pub(super) fn stop_all_waiting(&mut self, members: &Selection) {
        let mut rest = self.groups[members.group].waiting;
        while let Some(slot) = rest.skip_first(&self.entries) {
            if self.is_selected(members, slot) {
                self.stop_waiting(members.group, slot);
            }
        }
    }

    /// Records that the program has been told that the member in `slot` is gone.
    pub(super) fn report(&mut self, inbox: &mut InboxState, slot: usize) {
        self.stop_waiting(self.entries[slot].group as usize, slot);
        self.leave_out(inbox, slot);
        self.clear_status(slot);
    }

    fn leave_out(&mut self, inbox: &mut InboxState, slot: usize) {
        inbox.leave_out(slot);
        self.entries[slot].is_absent = true;
        self.review_later(slot);
    }

    fn clear_status(&mut self, slot: usize) {
        if let Some(statuses) = &mut self.statuses {
            statuses.assign(slot, None);
        }
        self.expect_room(slot);
    }

    /// Adds newly joined `[..]` members to the table, and begins to forget the members that are gone
    /// if no option would notice.
    #[inline]
    pub(super) fn catch_up(&mut self, inbox: &mut InboxState) {
        if self.joined.is_some() && (inbox.has_new_members || inbox.has_gone_members) {
            self.catch_up_with_joiners(inbox);
        }
    }

    fn catch_up_with_joiners(&mut self, inbox: &mut InboxState) {
        let Some(joined) = self.joined.as_ref().filter(|_| inbox.left().is_none()) else { return };
        if std::mem::take(&mut inbox.has_new_members) {
            let pending = joined.pending.clone();
            pending.lock().new_members.drain(..).for_each(|member| self.add(member));
        }
        inbox.has_gone_members = false;
        for (class, number) in self.role.classes.iter().zip(0..) {
            while class.forgets_gone
                && let Some(slot) = inbox.lane(number, GONE).first()
            {
                self.leave_out(inbox, slot);
            }
        }
    }

    fn add(&mut self, NewMember { slot, group, index, outlet }: NewMember) {
        // Members that join at the same time can arrive out of the order of their slots.
        while self.entries.len() <= slot {
            self.entries.push(PeerEntry::new(group, 0, Outlet::Closed));
        }
        self.entries[slot] = PeerEntry::new(group, index, outlet);
        self.joined.as_mut().expect("members join").slots.insert((group, index), slot);
        self.enrol(slot);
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
        let is_needed =
            !peer.is_absent || peer.is_waiting || self.groups[group].same as usize == slot;
        if !is_needed && joined.slots.remove(&(group, peer.index)).is_some() {
            peer.outlet.cut(&Ending::Finished);
            joined.pending.lock().vacant_slots.push(slot);
            self.clear_status(slot);
        }
    }

    /// Tells every peer, and all who are still joining, that the role has left.
    pub(super) fn close_all(&mut self, ending: &Ending) {
        self.entries.iter_mut().for_each(|peer| peer.outlet.close(ending));
        self.groups.iter_mut().for_each(|group| group.waiting = List::EMPTY);
        self.room = None;
        if let Some(joined) = &mut self.joined {
            joined.pending.close(ending);
            joined.to_review = Vec::new();
        }
        // The end state can still be asked for a member's status.
        if self.statuses.is_none() {
            self.joined = None;
        }
    }
}
