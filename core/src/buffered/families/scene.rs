//! One counted state, unpacked so that it can be read and changed.
//!
//! A state is a list of groups, and a role is known by the *position* of its group. The individuals
//! come first, one to a group. After them comes a group for each situation that some member of a
//! crowd is in. What lies between two roles is part of the situation of the later one, which is why
//! a member's situation says everything about it.

use super::cast::Cast;
use super::queues::{Queue, Queues};
use super::survey::Ahead;
use crate::term::{Label, NodeId, RoleId};

/// The number of a situation in the [`Store`](super::store::Store).
pub(super) type Situation = u32;

/// Stands for the number of a situation that has been changed since it was looked up.
pub(super) const CHANGED: Situation = u32::MAX;

/// A role's own part of its situation.
#[derive(Clone, Copy)]
pub(super) struct Local {
    pub role: RoleId,
    pub node: NodeId,
    pub left: bool,
    pub failed: bool,
    /// A message that it has committed to and found no room for, under `#[buffered(N)]`.
    pub unsent: Option<Label>,
    /// Its broadcasts to its own crowd, from the first that some member has yet to read.
    pub log: Queue,
    /// How many entries of each other member's `log` it has read.
    pub read: u32,
    /// Whether it has left, and every other member has gathered past the end of its `log`.
    pub outlived: bool,
}

/// What a role holds and knows of one peer.
#[derive(Clone, Copy, Default)]
pub(super) struct Side {
    /// What it has yet to read from the peer.
    pub inbox: Queue,
    /// Whether their link is broken. The peer's side says the same.
    pub broken: bool,
    /// Whether its `[same]` means the peer.
    pub named: bool,
    /// Whether it has been told that the peer is gone.
    pub noticed: bool,
    /// Whether it has heard from the peer and not answered.
    pub waiting: bool,
    /// Whether its [`Local::unsent`] is for the peer.
    pub addressed: bool,
}

impl Side {
    pub fn word(self) -> u32 {
        self.inbox.0 << 5
            | (self.broken as u32) << 4
            | (self.named as u32) << 3
            | (self.noticed as u32) << 2
            | (self.waiting as u32) << 1
            | self.addressed as u32
    }
}

/// The roles that are in one situation.
#[derive(Clone, Copy)]
pub(super) struct Group {
    pub situation: Situation,
    pub local: Local,
    pub count: u32,
    /// Whether there may be more than `count`.
    pub more: bool,
}

impl Group {
    pub fn may_be_several(&self) -> bool {
        self.count > 1 || self.more
    }
}

pub(super) struct Scene<'c> {
    pub cast: &'c Cast<'c>,
    /// How many of the groups are individuals.
    pub individuals: usize,
    pub groups: Vec<Group>,
    /// For each group and each individual before it: the group's side, then the individual's.
    pub sides: Vec<Side>,
}

impl<'c> Scene<'c> {
    pub fn new(cast: &'c Cast<'c>) -> Self {
        Self { cast, individuals: cast.individuals.len(), groups: Vec::new(), sides: Vec::new() }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.groups.clone_from(&other.groups);
        self.sides.clone_from(&other.sides);
    }

    /// Adds a group of roles that have yet to move.
    pub fn add_at_start(&mut self, role: RoleId, count: u32, more: bool) {
        let node = self.cast.model.role(role).start;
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
        self.sides.resize(self.groups.len() * 2 * self.individuals, Side::default());
    }

    /// Copies a group to a new last position, as one member. The old group's count is unchanged.
    pub fn step_out(&mut self, position: usize) -> usize {
        self.groups.push(Group { count: 1, more: false, ..self.groups[position] });
        self.sides.extend_from_within(self.row(position));
        self.groups.len() - 1
    }

    /// Where the sides that belong to this group's situation are.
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

    /// Whether the two have a [`Side`] each. Members of crowds have none between them.
    pub fn are_tied(&self, a: usize, b: usize) -> bool {
        a != b && (a < self.individuals || b < self.individuals)
    }

    /// The role is tied to every other position below this one.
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

    /// The two must be tied.
    pub fn side(&self, me: usize, peer: usize) -> Side {
        self.sides[self.side_index(me, peer)]
    }

    /// The two must be tied.
    pub fn set_side(&mut self, me: usize, peer: usize, side: Side) {
        let index = self.side_index(me, peer);
        if self.sides[index].word() != side.word() {
            self.sides[index] = side;
            self.groups[if me > peer { me } else { peer }].situation = CHANGED;
        }
    }

    /// What `to` has yet to read from `from`. If they are one group, from another of its members.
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

    /// Whether nothing more can pass between `me` and `peer`.
    pub fn is_closed(&self, peer: usize, me: usize) -> bool {
        self.groups[peer].local.left || self.are_tied(me, peer) && self.side(me, peer).broken
    }

    /// Whether `me` has been told that `peer` is gone. Within a crowd, it has if it gathered in a
    /// round to which `peer` sent nothing.
    pub fn has_noticed(&self, queues: &Queues, me: usize, peer: usize) -> bool {
        if self.are_tied(me, peer) {
            return self.side(me, peer).noticed;
        }
        let gone = self.local(peer);
        gone.left && (gone.outlived || self.local(me).read > queues.len(gone.log))
    }

    pub fn is_ignored(&self, position: usize) -> bool {
        let local = &self.groups[position].local;
        local.failed || self.cast.model.role(local.role).ignored
    }

    /// Whether what `from` sends to `to` has to be read.
    pub fn is_owed(&self, from: usize, to: usize) -> bool {
        !self.is_ignored(from) && !self.groups[to].local.failed
    }

    /// Whether this is a member of a crowd that is about to choose a request for its server.
    pub fn is_requesting(&self, position: usize) -> bool {
        let local = &self.groups[position].local;
        position >= self.individuals
            && local.unsent.is_none()
            && self.cast.survey.is_request(local.node, local.role)
    }

    /// What the role may still do with `family`.
    pub fn ahead(&self, position: usize, family: RoleId) -> Ahead {
        let local = &self.groups[position].local;
        if local.left { Ahead::default() } else { self.cast.survey.ahead(local.node, family) }
    }
}
