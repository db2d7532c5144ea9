//! The queues of an inbox, sorted by what each has to offer next.
//!
//! A role may have a hundred thousand peers, so it must find its next message without looking at
//! each. Every link that has something to offer is therefore kept in a *lane*: that of the label at
//! the head of its queue, or that of the gone or the failed if the queue is empty and closed. A
//! receive from `[any]` takes the front of a lane, and a gather compares a lane's length with the
//! size of the group.
//!
//! A link that enters a lane draws the next *turn* from a counter, and a race goes to the earliest
//! turn. A link that has been served draws a new one, behind all that are waiting. That is what
//! makes races fair.

use std::collections::VecDeque;
use std::mem;
use std::task::Waker;

use crate::buffered::buffers;
use crate::buffered::ending::{Ending, Who};
use crate::buffered::list::{List, Listed, Neighbours};
use crate::buffered::parcel::Parcel;
use crate::buffered::plan::RolePlan;
use crate::buffered::sizes::Session;

/// A message on its way.
pub(in crate::buffered) struct Letter {
    /// Its number in the protocol.
    pub(in crate::buffered) message: u32,
    /// The lane of that message in the receiver's inbox.
    pub(in crate::buffered) lane: u32,
    pub(in crate::buffered) payload: Parcel,
}

pub(in crate::buffered) struct Mail {
    /// Indexed by slot. It is empty once the role has left.
    pub(super) links: Vec<Link>,
    pub(super) lanes: Box<[List]>,
    pub(super) groups: Box<[Group]>,
    /// The last turn that was drawn.
    last_turn: u64,
    pub(super) capacity: u32,
    /// How many links have not closed.
    open_links: u32,
    /// Whether a link has ever been in a lane for the failed.
    pub(super) has_failures: bool,
    /// Whether members have joined that the role has not yet entered in its roster.
    pub(in crate::buffered) has_newcomers: bool,
    /// The role's own, while it waits for mail.
    pub(in crate::buffered) waker: Option<Waker>,
    /// Why the role has left, if it has.
    pub(super) left: Option<Ending>,
}

/// What has come from one peer.
pub(in crate::buffered) struct Link {
    pub(super) queue: VecDeque<Letter>,
    /// How many letters the role has taken. A peer in another process is told in the goodbye.
    #[cfg(feature = "net")]
    pub(in crate::buffered) taken: u64,
    /// Why nothing more will come, if so.
    pub(super) ending: Option<Ending>,
    /// The peer's waker, while it waits for room in the queue.
    pub(in crate::buffered) blocked_sender: Option<Waker>,
    pub(super) standing: Standing,
    pub(super) turn: u64,
    neighbours: Neighbours,
    group: u32,
    /// How many members had this slot before. A member that was given up on may still be running
    /// when its slot has gone to another, and this tells the two apart.
    pub(super) generation: u32,
}

/// What a link has to offer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::buffered) enum Standing {
    /// Nothing yet: it is open and empty.
    Silent,
    /// That which this lane stands for.
    InLane(u32),
    /// It counts for nothing. Its member's going has been reported, or the member is still joining,
    /// or the slot is not in use.
    Absent,
}

/// The links from one role, counted.
pub(super) struct Group {
    /// How many are not [`Standing::Absent`].
    pub(super) present: u32,
    /// How many are [`Standing::Silent`].
    pub(super) silent: u32,
    pub(super) gone_lane: u32,
    /// Whether a broken link counts as gone, and not as failed.
    may_break: bool,
    /// Whether more members may yet join.
    pub(super) admitting: bool,
    /// The turn of an option that involves all members: the last that any of them drew.
    pub(super) turn: u64,
    /// The turn drawn when `gone` with `[same]` was last taken, which leaves its link as it is.
    pub(super) gone_same_turn: u64,
}

impl Group {
    pub(super) fn failed_lane(&self) -> u32 {
        self.gone_lane + 1
    }
}

impl Link {
    fn new(group: usize, generation: u32) -> Self {
        Self {
            queue: VecDeque::new(),
            #[cfg(feature = "net")]
            taken: 0,
            ending: None,
            blocked_sender: None,
            standing: Standing::Absent,
            turn: 0,
            neighbours: Neighbours::default(),
            group: group as u32,
            generation,
        }
    }
}

impl Listed for Link {
    fn neighbours(&self) -> Neighbours {
        self.neighbours
    }

    fn neighbours_mut(&mut self) -> &mut Neighbours {
        &mut self.neighbours
    }
}

impl Mail {
    pub(in crate::buffered) fn new(session: &Session, owner: Who) -> Self {
        let role: &RolePlan = &session.plan.roles[owner.role];
        let groups = role.groups.iter().map(|group| Group {
            present: 0,
            silent: 0,
            gone_lane: group.gone_lane,
            may_break: group.may_break,
            admitting: group.joins,
            turn: 0,
            gone_same_turn: 0,
        });
        let mut mail = Self {
            links: Vec::with_capacity(session.slot_count(role)),
            lanes: vec![List::EMPTY; role.lane_count as usize].into(),
            groups: groups.collect(),
            last_turn: 0,
            capacity: session.capacity.try_into().unwrap_or(u32::MAX),
            open_links: 0,
            has_failures: false,
            has_newcomers: false,
            waker: None,
            left: None,
        };
        for (slot, (group, peer)) in session.peers(role).enumerate() {
            mail.links.push(Link::new(group, 0));
            if peer != owner {
                mail.open_links += 1;
                mail.file(slot, Standing::Absent);
            }
        }
        mail
    }

    /// Why the role has left, if it has.
    pub(in crate::buffered) fn left(&self) -> Option<&Ending> {
        self.left.as_ref()
    }

    pub(in crate::buffered) fn standing(&self, slot: usize) -> Standing {
        self.links[slot].standing
    }

    /// Why the link in `slot` has closed, if it has.
    pub(in crate::buffered) fn ending(&self, slot: usize) -> Option<&Ending> {
        self.links[slot].ending.as_ref()
    }

    /// The number of the first unread message in `slot`.
    pub(in crate::buffered) fn head(&self, slot: usize) -> Option<usize> {
        self.links[slot].queue.front().map(|letter| letter.message as usize)
    }

    /// Whether every link has closed, and nobody can join.
    pub(in crate::buffered) fn all_have_left(&self) -> bool {
        self.open_links == 0 && !self.groups.iter().any(|group| group.admitting)
    }

    /// Adds a letter to an open link, and gives the role's waker if that is news to the role.
    #[inline]
    pub(super) fn add(&mut self, slot: usize, letter: Letter) -> Option<Waker> {
        let link = &mut self.links[slot];
        buffers::push(&mut link.queue, letter);
        if link.standing != Standing::Silent {
            return None;
        }
        self.file(slot, Standing::Silent);
        self.waker.take()
    }

    /// Takes the first letter in `slot`, with the waker of a sender that waits for the room.
    #[inline]
    pub(in crate::buffered) fn take(&mut self, slot: usize) -> (Letter, Option<Waker>) {
        let link = &mut self.links[slot];
        let letter = link.queue.pop_front().expect("a link in the lane of a label has a letter");
        #[cfg(feature = "net")]
        {
            link.taken += 1;
        }
        let sender = link.blocked_sender.take();
        self.file(slot, Standing::InLane(letter.lane));
        (letter, sender)
    }

    /// Closes an open link. What has arrived can still be read. Gives the wakers of both its ends.
    pub(in crate::buffered) fn close(&mut self, slot: usize, ending: Ending) -> [Option<Waker>; 2] {
        let link = &mut self.links[slot];
        link.ending = Some(ending);
        self.open_links -= 1;
        let sender = link.blocked_sender.take();
        if link.standing == Standing::Silent {
            self.file(slot, Standing::Silent);
        }
        [self.waker.take(), sender]
    }

    /// Notes that the role has learnt that the member in `slot` is gone.
    pub(in crate::buffered) fn report(&mut self, slot: usize) {
        let group = &mut self.groups[self.links[slot].group as usize];
        self.lanes[group.gone_lane as usize].remove(&mut self.links, slot);
        group.present -= 1;
        self.links[slot].standing = Standing::Absent;
    }

    /// A member of `group` that is gone and has not been reported.
    pub(in crate::buffered) fn first_gone(&self, group: usize) -> Option<usize> {
        self.lanes[self.groups[group].gone_lane as usize].first()
    }

    /// Sends an option that involves all of `group` to the back of any race.
    pub(in crate::buffered) fn pass_turn(&mut self, group: usize) {
        self.groups[group].turn = self.draw_turn();
    }

    /// Sends `gone` with `[same]` for `group` to the back of any race.
    pub(in crate::buffered) fn pass_turn_of_gone_same(&mut self, group: usize) {
        self.groups[group].gone_same_turn = self.draw_turn();
    }

    /// Makes a link for a member that joins `group`, in the `vacant` slot or else in a new one. The
    /// role does not see it until [`Self::reveal`]. Gives its slot and generation.
    pub(in crate::buffered) fn reserve(
        &mut self,
        group: usize,
        vacant: Option<usize>,
    ) -> (usize, u32) {
        let slot = vacant.unwrap_or(self.links.len());
        match self.links.get_mut(slot) {
            Some(link) => *link = Link::new(group, link.generation.wrapping_add(1)),
            None => self.links.push(Link::new(group, 0)),
        }
        self.open_links += 1;
        (slot, self.links[slot].generation)
    }

    /// Lets the role see a reserved link. Gives the role's waker if the link has news already.
    pub(in crate::buffered) fn reveal(&mut self, slot: usize) -> Option<Waker> {
        self.has_newcomers = true;
        self.file(slot, Standing::Absent);
        if self.standing(slot) == Standing::Silent { None } else { self.waker.take() }
    }

    /// Notes that nobody else will join `group`, and gives the role's waker.
    pub(in crate::buffered) fn stop_admitting(&mut self, group: usize) -> Option<Waker> {
        self.groups[group].admitting = false;
        self.pass_turn(group);
        self.waker.take()
    }

    /// Refuses all further mail. Gives the links, whose senders must be woken and letters dropped.
    pub(in crate::buffered) fn abandon(&mut self, ending: Ending) -> Vec<Link> {
        self.left = Some(ending);
        mem::take(&mut self.links)
    }

    /// Moves the link in `slot` from its `former` standing to the one that it now deserves.
    #[inline(always)]
    fn file(&mut self, slot: usize, former: Standing) {
        let turn = self.draw_turn();
        let link = &mut self.links[slot];
        let group = &mut self.groups[link.group as usize];
        let standing = match (link.queue.front(), &link.ending) {
            (Some(letter), _) => Standing::InLane(letter.lane),
            (None, None) => Standing::Silent,
            (None, Some(ending)) if group.may_break || ending.is_finished() => {
                Standing::InLane(group.gone_lane)
            }
            (None, Some(_)) => {
                self.has_failures = true;
                Standing::InLane(group.failed_lane())
            }
        };
        (link.standing, link.turn, group.turn) = (standing, turn, turn);
        match former {
            Standing::Silent => group.silent -= 1,
            Standing::InLane(lane) => self.lanes[lane as usize].remove(&mut self.links, slot),
            Standing::Absent => group.present += 1,
        }
        match standing {
            Standing::InLane(lane) => self.lanes[lane as usize].push(&mut self.links, slot),
            Standing::Silent | Standing::Absent => group.silent += 1,
        }
    }

    #[inline]
    fn draw_turn(&mut self) -> u64 {
        self.last_turn += 1;
        self.last_turn
    }
}
