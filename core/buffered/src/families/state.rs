//! One counted state, unpacked so that it can be read and changed.
//!
//! A state is a list of groups, and a role is known by the *position* of its group. The individuals
//! (roles that are tracked separately) come first, one to a group. The members of counted
//! families follow, with one group for each *situation*: a node, with its queues and
//! flags. The queues and flags between two roles are stored with the role at the later position,
//! which is why a member's situation says everything about it.

use partita_term::{Label, NodeId, RoleId};

use super::abstraction::Abstraction;
use crate::ahead::Ahead;
use crate::queues::{Queue, Queues};
use crate::rules::{Head, Memory};

/// Identifies a situation: a role's node, queues and flags. The [`Store`](super::store::Store)
/// assigns these numbers.
pub(super) type Situation = u32;

/// A placeholder for the situation number of a group that was modified. The real number is looked
/// up when the state is saved.
pub(super) const CHANGED: Situation = u32::MAX;

/// The part of a role's state that does not concern any one peer.
#[derive(Clone, Copy)]
pub(super) struct Local {
    pub role: RoleId,
    pub node: NodeId,
    pub left: bool,
    pub failed: bool,
    /// A message that the role has begun to send, but whose buffer is full under `#[buffered(N)]`.
    pub unsent: Option<Label>,
    /// The labels that this member has sent to `[all]` of its own family, starting from the oldest
    /// that some member has yet to read.
    pub log: Queue,
    /// How many entries of each other member's `log` this member has read.
    pub read: u32,
    /// Whether this member has left, and all other members have since read past the end of its
    /// `log`, so they know that it is gone.
    pub outlived: bool,
}

/// One role's end of its link to one peer: its unread messages, and what it remembers of the peer.
#[derive(Clone, Copy)]
pub(super) struct Side {
    /// The messages from the peer that the role has not read yet.
    pub inbox: Queue,
    /// Whether the link is broken. Both ends of a link always agree on this.
    pub broken: bool,
    pub memory: Memory,
    /// Whether the role's pending message, [`Local::unsent`], is for this peer.
    pub addressed: bool,
}

impl Side {
    pub const NEW: Self =
        Self { inbox: Queue::EMPTY, broken: false, memory: Memory::NEW, addressed: false };

    /// Has no room for a status, since families with statuses are not counted.
    pub fn word(self) -> u32 {
        let flags = (self.broken as u32) << 1 | self.addressed as u32;
        (self.inbox.0 << 2 | flags) << Memory::FLAG_BITS | self.memory.pack()
    }
}

/// One role, or several interchangeable family members with the same node, queues and flags.
#[derive(Clone, Copy)]
pub(super) struct Group {
    pub situation: Situation,
    pub local: Local,
    pub count: u32,
    /// Whether the group has "`count` or more" members, rather than exactly `count`.
    pub more: bool,
}

impl Group {
    pub fn may_be_several(&self) -> bool {
        self.count > 1 || self.more
    }
}

pub(super) struct AbstractState<'c> {
    pub abstraction: &'c Abstraction<'c>,
    /// The number of leading entries in `groups` that are individually tracked roles.
    pub individuals: usize,
    pub groups: Vec<Group>,
    /// Both ends of each link. For each group and each individually tracked role before it, this
    /// holds the group's end and then the individual's end.
    pub sides: Vec<Side>,
}

impl<'c> AbstractState<'c> {
    pub fn new(abstraction: &'c Abstraction<'c>) -> Self {
        Self {
            abstraction,
            individuals: abstraction.individuals.len(),
            groups: Vec::new(),
            sides: Vec::new(),
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.groups.clone_from(&other.groups);
        self.sides.clone_from(&other.sides);
    }

    /// Adds a group of `count` members of `role` in their initial state.
    pub fn add_at_start(&mut self, role: RoleId, count: u32, more: bool) {
        let node = self.abstraction.model.role(role).start;
        let local = Local {
            role,
            node,
            left: node.is_end(),
            failed: false,
            unsent: None,
            log: Queue::EMPTY,
            read: 0,
            outlived: false,
        };
        self.groups.push(Group { situation: CHANGED, local, count, more });
        self.sides.resize(self.groups.len() * 2 * self.individuals, Side::NEW);
    }

    /// Copies one member of a group to a new group at the end, and returns its position. The old
    /// group's count is left for the caller to adjust.
    pub fn step_out(&mut self, position: usize) -> usize {
        self.groups.push(Group { count: 1, more: false, ..self.groups[position] });
        self.sides.extend_from_within(self.row(position));
        self.groups.len() - 1
    }

    /// The range of `sides` that holds the link ends stored with the group at `position`.
    pub fn row(&self, position: usize) -> std::ops::Range<usize> {
        position * 2 * self.individuals..(position + 1) * 2 * self.individuals
    }

    pub fn local(&self, position: usize) -> Local {
        self.groups[position].local
    }

    pub fn local_mut(&mut self, position: usize) -> &mut Local {
        let group = &mut self.groups[position];
        group.situation = CHANGED;
        &mut group.local
    }

    /// Whether the state stores a link (a [`Side`] each) between `a` and `b`. It does unless they
    /// are the same group, or both are members of counted families.
    pub fn are_tied(&self, a: usize, b: usize) -> bool {
        a != b && (a < self.individuals || b < self.individuals)
    }

    /// An exclusive upper bound on the positions with which `me` has a stored link. It has one with
    /// every lower position but its own.
    pub fn tied_below(&self, me: usize) -> usize {
        if me < self.individuals { self.groups.len() } else { self.individuals }
    }

    fn side_index(&self, me: usize, peer: usize) -> usize {
        if me > peer {
            (me * self.individuals + peer) * 2
        } else {
            (peer * self.individuals + me) * 2 + 1
        }
    }

    /// `me`'s end of its link to `peer`. `are_tied(me, peer)` must hold.
    pub fn side(&self, me: usize, peer: usize) -> Side {
        self.sides[self.side_index(me, peer)]
    }

    /// Replaces `me`'s end of its link to `peer`. `are_tied(me, peer)` must hold.
    pub fn set_side(&mut self, me: usize, peer: usize, side: Side) {
        let index = self.side_index(me, peer);
        if self.sides[index].word() != side.word() {
            self.sides[index] = side;
            self.groups[if me > peer { me } else { peer }].situation = CHANGED;
        }
    }

    /// The messages from `from` that `to` has not read. If both are the same group, this means the
    /// messages from another member of that group.
    pub fn queue(&self, queues: &Queues, from: usize, to: usize) -> Queue {
        if self.are_tied(from, to) {
            return self.side(to, from).inbox;
        }
        let (sender, reader) = (&self.groups[from], &self.groups[to]);
        let siblings =
            sender.local.role.0 == reader.local.role.0 && (from != to || sender.may_be_several());
        if siblings && !reader.local.left {
            queues.skip(sender.local.log, reader.local.read)
        } else {
            Queue::EMPTY
        }
    }

    /// Whether `peer` has left or its link to `me` is broken, so no new message can pass.
    pub fn is_closed(&self, peer: usize, me: usize) -> bool {
        self.groups[peer].local.left || self.are_tied(me, peer) && self.side(me, peer).broken
    }

    /// What `me` remembers of `peer`. Within one counted family, `me` has been told that `peer` is
    /// gone once it has received from `[all]` in a round in which `peer` sent nothing.
    pub fn memory(&self, queues: &Queues, me: usize, peer: usize) -> Memory {
        if self.are_tied(me, peer) {
            return self.side(me, peer).memory;
        }
        let gone = self.local(peer);
        let reported = gone.left && (gone.outlived || self.local(me).read > queues.len(gone.log));
        Memory { reported, ..Memory::NEW }
    }

    /// What `me` finds at the front of its queue from `peer`.
    pub fn head(&self, queues: &Queues, me: usize, peer: usize) -> Head {
        match queues.head(self.queue(queues, peer, me)) {
            Some(label) => Head::Message(label),
            None if self.is_closed(peer, me) => Head::Gone,
            None => Head::Silent,
        }
    }

    pub fn is_ignored(&self, position: usize) -> bool {
        let local = &self.groups[position].local;
        local.failed || self.abstraction.model.role(local.role).ignored
    }

    /// Whether messages from `from` to `to` must be read, unless they are droppable. They need not
    /// be if the sender is ignored, or if either role has failed.
    fn must_read(&self, from: usize, to: usize) -> bool {
        !self.is_ignored(from) && !self.groups[to].local.failed
    }

    /// Whether dropping `label` on the way from `from` to `to` would be a fault.
    pub fn must_arrive(&self, from: usize, to: usize, label: Label) -> bool {
        self.must_read(from, to) && !self.abstraction.model.is_droppable(label)
    }

    /// Whether the queue from `from` to `to` holds a message that must be read.
    pub fn is_owed(&self, queues: &Queues, from: usize, to: usize) -> bool {
        let queue = self.queue(queues, from, to);
        !queue.is_empty()
            && self.must_read(from, to)
            && queues.holds_other_than(queue, &self.abstraction.model.droppable)
    }

    /// Whether this is a member of a counted family whose next step is to choose one of several
    /// requests for the only role that it talks to.
    pub fn is_requesting(&self, position: usize) -> bool {
        let local = &self.groups[position].local;
        position >= self.individuals
            && local.unsent.is_none()
            && self.abstraction.analysis.is_request(local.node, local.role)
    }

    /// Which kinds of option the role at `position` may still take with `family` in future.
    pub fn ahead(&self, position: usize, family: RoleId) -> Ahead {
        let local = &self.groups[position].local;
        if local.left {
            Ahead::default()
        } else {
            self.abstraction.analysis.ahead(local.node, family)
        }
    }
}
