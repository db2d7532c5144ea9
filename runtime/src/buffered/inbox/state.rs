//! The contents of an inbox: one message queue for each peer, indexed by the label at its front.
//!
//! A role may have a hundred thousand peers, so it must find its next message without looking at
//! each. Links are therefore kept in lists called *lanes*. For each *class* (a peer role, or the
//! members of a family that have one status) there is a lane for each label, holding the links whose
//! next message has that label. Two more lanes hold the links that are empty and closed: one for
//! peers that are gone, and one for peers that have failed. A receive from `[any]` takes the front of
//! a lane, and a gather compares a lane's length with the size of the class.
//!
//! A link that enters a lane gets the next number from a counter, its *turn*, and a race goes to
//! the lowest turn. After a message is taken from a link, the link gets a new turn, behind all the
//! links that are waiting. That makes races fair.

use std::collections::VecDeque;
use std::mem;
use std::task::Waker;

use crate::buffered::buffers;
use crate::buffered::ending::{Ending, RoleId};
use crate::buffered::erased::ErasedPayload;
use crate::buffered::list::{List, Listed, Neighbours};
use crate::buffered::plan::{FAILED, GONE, IncomingOption, RolePlan};
use crate::buffered::sizes::LocalSession;

/// A message that has been sent and not yet received.
// The pointer that doubles as an `Option`'s tag comes last. The rest is then copied in the same pieces
// with the tag or without, and a processor stalls when it reads a piece that it has just written as two.
#[repr(C)]
pub(in crate::buffered) struct QueuedMessage {
    /// The message's number in the protocol, which identifies its sender, receiver and label.
    pub(in crate::buffered) message: u32,
    /// The label's lane in the receiver's inbox, counted within the sender's class.
    pub(in crate::buffered) lane: u32,
    pub(in crate::buffered) payload: ErasedPayload,
}

pub(in crate::buffered) struct InboxState {
    /// The link from each peer. A peer's position here is called its *slot*. Empty once the role
    /// has left.
    pub(super) links: Vec<InboundLink>,
    pub(super) lanes: Box<[List]>,
    pub(super) classes: Box<[LinkClass]>,
    /// For each of `RolePlan::repeatable`, the turn at which it was last taken. Taking such an option
    /// changes no link, so without this it would win every later race.
    pub(super) repeated_at: Box<[u64]>,
    /// The latest value of the counter that orders arrivals, so that races go to the earliest.
    last_turn: u64,
    pub(super) capacity: u32,
    /// How many links have not closed.
    open_links: u32,
    /// Whether any peer that is not unreliable has failed. Until then, receives skip the search for
    /// failures.
    pub(super) has_failures: bool,
    /// Whether `[..]` members have joined that the role has not yet added to its `PeerTable`.
    pub(in crate::buffered) has_new_members: bool,
    /// Whether a link has entered a lane for [`GONE`] since the role last looked for members to forget.
    pub(in crate::buffered) has_gone_members: bool,
    /// The role's waker, while the role waits for a message.
    pub(in crate::buffered) waker: Option<Waker>,
    /// Whether every option that the role waits for needs all the members of a group, as a gather
    /// does. It is set together with `waker`.
    pub(in crate::buffered) awaits_whole_groups: bool,
    /// Why the role has left, if it has.
    pub(super) left: Option<Ending>,
    #[cfg(feature = "inspect")]
    pub(super) role: &'static RolePlan,
}

/// The receiving end of the link from one peer: its unread messages, and whether it is open.
pub(in crate::buffered) struct InboundLink {
    pub(super) queue: VecDeque<QueuedMessage>,
    /// How many messages the role has received on this link. A peer in another process is told this
    /// count when the role leaves, to detect lost messages.
    #[cfg(feature = "net")]
    pub(in crate::buffered) taken: u64,
    /// Why the link has closed, or `None` while it is open.
    pub(super) ending: Option<Ending>,
    /// The peer's waker, while it waits for room in the queue.
    pub(in crate::buffered) blocked_sender: Option<Waker>,
    pub(super) head: LinkHead,
    pub(super) turn: u64,
    neighbours: Neighbours,
    pub(super) class: u32,
    /// How many earlier members used this slot. A member that the role gave up on may still be
    /// running after its slot is reused, and this count tells its sends from the new member's.
    pub(super) generation: u32,
    /// The peer's index in its family.
    #[cfg(feature = "inspect")]
    pub(super) member: usize,
}

/// What the role would find if it received from a link now.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::buffered) enum LinkHead {
    /// Nothing yet: the link is open and has no unread message.
    Silent,
    /// The link has an unread message, or is empty and closed. The number is its lane within its
    /// class, which tells the message's label, or whether the peer is gone or has failed.
    InLane(u32),
    /// The link is left out of receives and gathers: the role has already seen its member as
    /// `gone`, the member is still joining, or the slot is unused.
    Absent,
}

/// Counts and settings for the links of one class.
pub(super) struct LinkClass {
    /// How many members still take part: those whose link is not [`LinkHead::Absent`].
    pub(super) present: u32,
    /// How many of the links are open and have no unread message ([`LinkHead::Silent`]).
    pub(super) silent: u32,
    pub(super) first_lane: u32,
    /// Whether a member whose link breaks counts as `gone` and not as failed. That is so if either
    /// end is unreliable.
    may_break: bool,
    /// Whether more members may yet join, which they do with the status `new`.
    pub(super) admitting: bool,
    /// The latest turn of any link, which is when an option that needs all members became possible.
    pub(super) turn: u64,
}

impl InboundLink {
    #[cfg_attr(not(feature = "inspect"), expect(unused_variables))]
    fn new(class: u32, generation: u32, member: usize) -> Self {
        Self {
            queue: VecDeque::new(),
            #[cfg(feature = "net")]
            taken: 0,
            ending: None,
            blocked_sender: None,
            head: LinkHead::Absent,
            turn: 0,
            neighbours: Neighbours::default(),
            class,
            generation,
            #[cfg(feature = "inspect")]
            member,
        }
    }
}

impl Listed for InboundLink {
    fn neighbours(&self) -> Neighbours {
        self.neighbours
    }

    fn neighbours_mut(&mut self) -> &mut Neighbours {
        &mut self.neighbours
    }
}

impl InboxState {
    pub(in crate::buffered) fn new(session: &LocalSession, owner: RoleId) -> Self {
        let role: &'static RolePlan = &session.plan.roles[owner.role];
        let classes = role.classes.iter().zip(0..).map(|(class, number)| {
            let group = &role.groups[class.group];
            LinkClass {
                present: 0,
                silent: 0,
                first_lane: class.first_lane,
                may_break: group.may_break,
                admitting: group.joins && number == group.classes.start,
                turn: 0,
            }
        });
        let mut inbox = Self {
            links: Vec::with_capacity(session.slot_count(role)),
            lanes: vec![List::EMPTY; role.lane_count as usize].into(),
            classes: classes.collect(),
            repeated_at: vec![0; role.repeatable.len()].into(),
            last_turn: 0,
            capacity: session.capacity.try_into().unwrap_or(u32::MAX),
            open_links: 0,
            has_failures: false,
            has_new_members: false,
            has_gone_members: false,
            waker: None,
            awaits_whole_groups: false,
            left: None,
            #[cfg(feature = "inspect")]
            role,
        };
        for (slot, (group, peer)) in session.peers(role).enumerate() {
            inbox.links.push(InboundLink::new(role.groups[group].classes.start, 0, peer.index));
            if peer != owner {
                inbox.open_links += 1;
                inbox.reclassify(slot, LinkHead::Absent);
            }
        }
        inbox
    }

    /// Why the role has left, if it has.
    pub(in crate::buffered) fn left(&self) -> Option<&Ending> {
        self.left.as_ref()
    }

    pub(in crate::buffered) fn head(&self, slot: usize) -> LinkHead {
        self.links[slot].head
    }

    /// Why the link in `slot` has closed, if it has.
    pub(in crate::buffered) fn ending(&self, slot: usize) -> Option<&Ending> {
        self.links[slot].ending.as_ref()
    }

    /// The number of the first unread message in `slot`.
    pub(in crate::buffered) fn next_message(&self, slot: usize) -> Option<usize> {
        self.links[slot].queue.front().map(|queued| queued.message as usize)
    }

    /// Whether every link has closed, and nobody can join.
    pub(in crate::buffered) fn all_have_left(&self) -> bool {
        self.open_links == 0 && !self.classes.iter().any(|class| class.admitting)
    }

    /// Moves the message out of `queued` into an open link. Returns the role's waker if that may
    /// change what the role can do, for which the link's queue must have been empty.
    #[inline(always)]
    pub(super) fn add(&mut self, slot: usize, queued: &mut Option<QueuedMessage>) -> Option<Waker> {
        let link = &mut self.links[slot];
        buffers::push(&mut link.queue, || queued.take().expect("there is a message"));
        if link.head == LinkHead::Silent { self.end_silence(slot) } else { None }
    }

    #[inline(never)]
    fn end_silence(&mut self, slot: usize) -> Option<Waker> {
        let (class, lane) = (self.links[slot].class, self.links[slot].queue[0].lane);
        self.reclassify(slot, LinkHead::Silent);
        // While some members are still silent, a gather's outcome depends only on which labels have
        // come. So a label that another member has already sent is no reason to wake the role.
        let is_no_news = self.awaits_whole_groups
            && self.lane(class, lane).len() > 1
            && self.classes[class as usize].silent > 0;
        if is_no_news { None } else { self.waker.take() }
    }

    /// Moves the first message of the link in `slot` to `place`, which must be empty. Returns the
    /// sender's waker, if the sender was waiting for room.
    #[inline(always)]
    pub(in crate::buffered) fn take(
        &mut self,
        slot: usize,
        place: &mut Option<QueuedMessage>,
    ) -> Option<Waker> {
        let link = &mut self.links[slot];
        assert!(place.is_none() && !link.queue.is_empty());
        *place = link.queue.pop_front();
        #[cfg(feature = "net")]
        {
            link.taken += 1;
        }
        let class = &mut self.classes[link.class as usize];
        // In a stream from one peer, the link is already where it would be moved to.
        if let Some(next) = link.queue.front()
            && link.head == LinkHead::InLane(next.lane)
            && self.lanes[(class.first_lane + next.lane) as usize].ends_with(slot)
        {
            self.last_turn += 1;
            (link.turn, class.turn) = (self.last_turn, self.last_turn);
            return link.blocked_sender.take();
        }
        self.reclassify(slot, self.links[slot].head);
        self.links[slot].blocked_sender.take()
    }

    /// Closes an open link. What has arrived can still be read. Gives the wakers of both its ends.
    pub(in crate::buffered) fn close(&mut self, slot: usize, ending: Ending) -> [Option<Waker>; 2] {
        let link = &mut self.links[slot];
        link.ending = Some(ending);
        self.open_links -= 1;
        let sender = link.blocked_sender.take();
        if link.head == LinkHead::Silent {
            self.reclassify(slot, LinkHead::Silent);
        }
        [self.waker.take(), sender]
    }

    /// Leaves the member in `slot`, which is gone, out of later receives and gathers.
    pub(in crate::buffered) fn leave_out(&mut self, slot: usize) {
        let class = &mut self.classes[self.links[slot].class as usize];
        self.lanes[(class.first_lane + GONE) as usize].remove(&mut self.links, slot);
        class.present -= 1;
        self.links[slot].head = LinkHead::Absent;
    }

    /// Moves the link in `slot` to the class `to`, because its member has a new status.
    pub(in crate::buffered) fn move_to_class(&mut self, slot: usize, to: u32) {
        let link = &mut self.links[slot];
        let (from, head, turn) = (mem::replace(&mut link.class, to) as usize, link.head, link.turn);
        let to = to as usize;
        match head {
            LinkHead::Absent => return self.reclassify(slot, LinkHead::Absent),
            LinkHead::Silent => {
                self.classes[from].silent -= 1;
                self.classes[to].silent += 1;
            }
            LinkHead::InLane(lane) => {
                self.has_gone_members |= lane == GONE;
                let [old, new] = [from, to].map(|it| (self.classes[it].first_lane + lane) as usize);
                self.lanes[old].remove(&mut self.links, slot);
                // The link keeps its turn, or a member whose status keeps changing would never be
                // heard. Finding its exact place would take a search, but the oldest must be first.
                if self.lanes[new].first().is_some_and(|first| turn < self.links[first].turn) {
                    self.lanes[new].push_front(&mut self.links, slot);
                } else {
                    self.lanes[new].push(&mut self.links, slot);
                }
            }
        }
        self.classes[from].present -= 1;
        self.classes[to].present += 1;
        self.classes[to].turn = self.classes[to].turn.max(turn);
    }

    #[inline]
    pub(in crate::buffered) fn lane(&self, class: u32, lane: u32) -> List {
        self.lanes[(self.classes[class as usize].first_lane + lane) as usize]
    }

    /// Notes that `option` has been taken, so that it loses the next race to whatever is waiting.
    pub(in crate::buffered) fn pass_turn(&mut self, option: &IncomingOption) {
        if let Some(number) = option.repeatable {
            self.repeated_at[number] = self.draw_turn();
        }
    }

    /// Makes a link for `member`, which joins in `class`, in the `vacant` slot or else in a new one. The
    /// role does not see it until [`Self::reveal`]. Gives its slot and generation.
    pub(in crate::buffered) fn reserve(
        &mut self,
        class: u32,
        member: usize,
        vacant: Option<usize>,
    ) -> (usize, u32) {
        let slot = vacant.unwrap_or(self.links.len());
        match self.links.get_mut(slot) {
            Some(link) => *link = InboundLink::new(class, link.generation.wrapping_add(1), member),
            None => self.links.push(InboundLink::new(class, 0, member)),
        }
        self.open_links += 1;
        (slot, self.links[slot].generation)
    }

    /// Makes a link from `reserve` visible to the role. Returns the role's waker if the link
    /// already has a message or has closed.
    pub(in crate::buffered) fn reveal(&mut self, slot: usize) -> Option<Waker> {
        self.has_new_members = true;
        self.reclassify(slot, LinkHead::Absent);
        if self.head(slot) == LinkHead::Silent { None } else { self.waker.take() }
    }

    /// Notes that nobody else will join in `class`, and gives the role's waker.
    pub(in crate::buffered) fn stop_admitting(&mut self, class: u32) -> Option<Waker> {
        self.classes[class as usize].admitting = false;
        self.classes[class as usize].turn = self.draw_turn();
        self.waker.take()
    }

    /// Closes the inbox because the role has left. Returns the links, so that the caller can wake
    /// blocked senders and drop unread messages after unlocking.
    pub(in crate::buffered) fn abandon(&mut self, ending: Ending) -> Vec<InboundLink> {
        self.left = Some(ending);
        mem::take(&mut self.links)
    }

    /// Reclassifies the link in `slot` after its queue has changed or it has closed. It moves from
    /// `former` to the lane that matches its next message or its closing, and goes to the back of
    /// any race.
    #[inline(always)]
    fn reclassify(&mut self, slot: usize, former: LinkHead) {
        let turn = self.draw_turn();
        let link = &mut self.links[slot];
        let class = &mut self.classes[link.class as usize];
        let head = match (link.queue.front(), &link.ending) {
            (Some(queued), _) => LinkHead::InLane(queued.lane),
            (None, None) => LinkHead::Silent,
            (None, Some(ending)) if class.may_break || ending.is_finished() => {
                self.has_gone_members = true;
                LinkHead::InLane(GONE)
            }
            (None, Some(_)) => {
                self.has_failures = true;
                LinkHead::InLane(FAILED)
            }
        };
        (link.head, link.turn, class.turn) = (head, turn, turn);
        match former {
            LinkHead::Silent => class.silent -= 1,
            LinkHead::InLane(lane) => {
                self.lanes[(class.first_lane + lane) as usize].remove(&mut self.links, slot)
            }
            LinkHead::Absent => class.present += 1,
        }
        match head {
            LinkHead::InLane(lane) => {
                self.lanes[(class.first_lane + lane) as usize].push(&mut self.links, slot)
            }
            LinkHead::Silent | LinkHead::Absent => class.silent += 1,
        }
    }

    #[inline]
    fn draw_turn(&mut self) -> u64 {
        self.last_turn += 1;
        self.last_turn
    }
}
