//! The rules by which a buffered protocol runs, at fixed family sizes.
//!
//! This file defines the layout of a state and reads it, `enabled` lists the moves that a state
//! allows, and `moves` applies them. A state is an array of `u32` words: four for each member (a
//! plain role or one member of a family), and then one for each direction of each link, and one for
//! each status that a role keeps.

mod enabled;
mod moves;
mod state;

pub use enabled::EnabledMoves;
use partita_term::budget::{Meter, OutOfBudget, cost};
use partita_term::{Label, NodeId, RoleId};
pub use state::State;

use super::model::{Action, Model, ModelBranch, Peer, Selector, Status};
use super::outcome::{Failure, Member};
use super::queues::{Queue, Queues};
use super::rules::{self, Head, Memory};

// The offsets of the four words that a state holds for each member.
const NODE: usize = 0;
/// The word that holds the label that the member is sending, plus one; 0 if it is not sending.
const SENDING: usize = 1;
/// The word that holds, during a send, the number of the next receiver.
const RECEIVER: usize = 2;
const FAILED: usize = 3;
const MEMBER_WORDS: usize = 4;

// A link's word holds in its low bits the flags of the receiver's `Memory` of the sender, then
// these, and then the number of its queue.
const MEMORY: u32 = (1 << Memory::FLAG_BITS) - 1;
const BROKEN: u32 = 1 << Memory::FLAG_BITS;
/// Link flag: the receiver is broadcasting, and the sender's turn to get the message is still to come.
const DUE: u32 = BROKEN << 1;
const FLAG_BITS: u32 = Memory::FLAG_BITS + 2;
const FLAGS: u32 = (1 << FLAG_BITS) - 1;

/// A limit on queue length, and what a send does when its queue is already that long.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Room {
    /// The send waits for room. This is the real system with buffers of this capacity.
    Exactly(u32),
    /// The send *overflows*: it is possible, since queues are unbounded, but the search does not
    /// explore it. The results then hold for this capacity and all larger ones.
    AtLeast(u32),
}

impl Room {
    pub fn capacity(self) -> u32 {
        let (Self::Exactly(capacity) | Self::AtLeast(capacity)) = self;
        capacity
    }
}

impl Failure {
    /// The limit on queue length under which this failure was found, for replaying its run.
    pub fn room(&self) -> Room {
        if self.wrong_up_to.is_none() {
            Room::AtLeast(self.capacity)
        } else {
            Room::Exactly(self.capacity)
        }
    }
}

/// For an ordered pair of roles: where their links are stored in a state, and which flags are used.
#[derive(Clone, Copy, Default)]
struct LinkLayout {
    /// The index in a state of the first link from the other role's members to this role's members;
    /// 0 if the two roles never talk.
    links: u32,
    /// How far behind each of those links is the status of its sender; 0 if this role gives none.
    statuses: u32,
    /// Whether this role ever uses `[waiting]`, and `[same]`. If not, it does not remember whom they
    /// would pick, so that this does not make otherwise equal states differ.
    uses_waiting: bool,
    uses_same: bool,
}

pub struct System<'a> {
    pub model: &'a Model,
    pub room: Room,
    /// Every plain role and family member. A member's index in this list is its number.
    pub members: Box<[Member]>,
    sizes: Box<[u32]>,
    /// For each role, the index in `members` of its first member.
    first: Box<[usize]>,
    /// For each role, the roles that it has links with.
    partners: Box<[Vec<RoleId>]>,
    /// For each role, whether any of its links can break, because it or a peer is unreliable.
    fragile: Box<[bool]>,
    /// For each family (a role with many members), the roles that have a state in which they wait for
    /// every one of its members at once, as in `worker[all]?done`.
    gatherers: Box<[Vec<RoleId>]>,
    /// The link layout for each ordered pair of roles, indexed by `me * role_count + other`.
    layout: Box<[LinkLayout]>,
    has_try: bool,
    width: usize,
    queues: Queues,
    queues_charged: usize,
}

impl<'a> System<'a> {
    pub fn new(
        model: &'a Model,
        sizes: &[u32],
        room: Room,
        meter: &mut Meter,
    ) -> Result<Self, OutOfBudget> {
        let roles = model.roles.len();
        meter.visits(cost::store(roles * roles))?;
        let mut layout = vec![LinkLayout::default(); roles * roles];
        let mut partners = vec![Vec::new(); roles];
        let (mut gatherers, mut has_try) = (vec![Vec::new(); roles], false);
        let population: usize = sizes.iter().map(|&size| size as usize).sum();
        meter.visits(population)?;
        // One spare word ensures that no link has index 0, which means "no link", even with no
        // members.
        let mut width = population * MEMBER_WORDS + 1;
        for (me, declared) in model.roles.iter().enumerate() {
            let nodes = model.reachable(declared.start);
            meter.visits(nodes.len())?;
            for branch in nodes.into_iter().flat_map(|node| model.branches(node)) {
                let Some(Peer { role, selector, .. }) = branch.action.peer() else { continue };
                for (to, from) in [(me, role.index()), (role.index(), me)] {
                    if layout[to * roles + from].links == 0 {
                        let links = (sizes[to] as usize).saturating_mul(sizes[from] as usize);
                        meter.visits(links)?;
                        layout[to * roles + from].links = width as u32;
                        partners[to].push(RoleId(from as u32));
                        width += links;
                    }
                }
                let kept = &mut layout[me * roles + role.index()];
                if branch.becomes.is_some() && kept.statuses == 0 {
                    kept.statuses = width as u32 - kept.links;
                    width += sizes[me] as usize * sizes[role.index()] as usize;
                }
                has_try |= matches!(branch.action, Action::Try(..));
                let me = RoleId(me as u32);
                match selector {
                    Selector::Waiting => kept.uses_waiting = true,
                    Selector::Same => kept.uses_same = true,
                    Selector::All if rules::listens(branch.action) => {
                        if gatherers[role.index()].last() != Some(&me) {
                            gatherers[role.index()].push(me);
                        }
                    }
                    Selector::Plain | Selector::All | Selector::Any => {}
                }
            }
        }
        let (mut members, mut first) = (Vec::new(), Vec::new());
        for (role, &size) in (0..).map(RoleId).zip(sizes) {
            first.push(members.len());
            members.extend((0..size).map(|index| Member { role, index }));
        }
        let fragile = model.roles.iter().zip(&partners).map(|(declared, partners)| {
            declared.unreliable || partners.iter().any(|&role| model.role(role).unreliable)
        });
        Ok(Self {
            model,
            room,
            members: members.into(),
            sizes: sizes.into(),
            first: first.into(),
            fragile: fragile.collect(),
            partners: partners.into(),
            gatherers: gatherers.into(),
            layout: layout.into(),
            has_try,
            width,
            queues: Queues::new(),
            queues_charged: 0,
        })
    }

    pub fn start(&self) -> State {
        let mut state = State::zeroed(self.width);
        for &member in &self.members {
            state.set(self.word(member, NODE), self.model.role(member.role).start.0);
        }
        state
    }

    /// Charges the work budget for one state, and for the queues interned since the last charge.
    pub fn charge_for_a_state(&mut self, meter: &mut Meter) -> Result<(), OutOfBudget> {
        let new_queues = self.queues.count() - self.queues_charged;
        self.queues_charged += new_queues;
        meter.state()?;
        meter.visits(cost::store(self.width) + cost::NEW_QUEUE * new_queues)
    }

    pub fn sizes(&self) -> &[u32] {
        &self.sizes
    }

    #[inline(always)]
    pub fn number(&self, member: Member) -> usize {
        self.first[member.role.0 as usize] + member.index as usize
    }

    pub fn members_of(&self, role: RoleId) -> &[Member] {
        &self.members[self.first[role.index()]..][..self.sizes[role.index()] as usize]
    }

    /// The members that `me` has a link with.
    pub fn partners(&self, me: Member) -> impl Iterator<Item = Member> {
        let roles = self.partners[me.role.index()].iter();
        roles.flat_map(|&role| self.members_of(role)).copied().filter(move |&peer| peer != me)
    }

    /// The members that may wait for the whole of `member`'s family at once.
    pub fn gatherers(&self, member: Member) -> impl Iterator<Item = Member> {
        self.gatherers[member.role.index()].iter().flat_map(|&role| self.members_of(role)).copied()
    }

    /// The node that `member` is at. During a send, this is already the node that follows the send.
    #[inline(always)]
    pub fn node(&self, state: &State, member: Member) -> NodeId {
        NodeId(state.get(self.word(member, NODE)))
    }

    #[inline(always)]
    pub fn options(&self, state: &State, member: Member) -> &'a [ModelBranch] {
        self.model.branches(self.node(state, member))
    }

    /// If `member` is in the middle of a send, the next receiver and the label.
    pub fn sending(&self, state: &State, member: Member) -> Option<(Member, Label)> {
        let sending = state.get(self.word(member, SENDING));
        if sending == 0 {
            return None;
        }
        let receiver = self.members[state.get(self.word(member, RECEIVER)) as usize];
        Some((receiver, Label(sending - 1)))
    }

    #[inline(always)]
    pub fn has_left(&self, state: &State, member: Member) -> bool {
        let words = self.word(member, 0);
        state.get(words + NODE) == NodeId::END.0 && state.get(words + SENDING) == 0
    }

    pub fn has_failed(&self, state: &State, member: Member) -> bool {
        state.get(self.word(member, FAILED)) != 0
    }

    /// Whether `member` is guaranteed progress: it is not under `ignore`, and has not failed.
    pub fn is_promised(&self, state: &State, member: Member) -> bool {
        !self.model.role(member.role).ignored && !self.has_failed(state, member)
    }

    /// Whether the queue from `from` to `to` holds a message that must be read.
    pub fn is_owed(&self, state: &State, from: Member, to: Member) -> bool {
        self.queues.holds_other_than(self.queue(state, from, to), &self.model.droppable)
            && self.must_read(state, from, to)
    }

    /// Whether messages from `from` to `to` must be read, unless they are droppable. They need not
    /// be if the sender is ignored, or if either member has failed.
    fn must_read(&self, state: &State, from: Member, to: Member) -> bool {
        self.is_promised(state, from) && !self.has_failed(state, to)
    }

    /// The status that `me` has for `peer`; `None` once the going of `peer` has been reported.
    pub fn status(&self, state: &State, me: Member, peer: Member) -> Option<Status> {
        let memory = self.memory(state, me, peer);
        (!memory.reported).then_some(memory.status)
    }

    /// Whether a message from `me` to `peer` would pass the limit on queue length.
    pub(crate) fn is_full(&self, state: &State, me: Member, peer: Member) -> bool {
        self.length(state, me, peer) >= self.room.capacity() && !self.is_closed(state, peer, me)
    }

    /// Whether `after` is like `before`, except that some queues are longer, all of which `may_grow`.
    /// The labels in the queues do not count.
    pub(crate) fn only_adds(
        &self,
        before: &State,
        after: &State,
        may_grow: &dyn Fn(Member, Member) -> bool,
    ) -> bool {
        let mut has_grown = false;
        let mut fits = |from: Member, to: Member| {
            let (old, new) = (self.length(before, from, to), self.length(after, from, to));
            has_grown |= old < new;
            (old == new || old < new && may_grow(from, to))
                && (before.get(self.link(from, to)) ^ after.get(self.link(from, to))) & FLAGS == 0
                && self.status(before, to, from) == self.status(after, to, from)
        };
        before.starts_like(after, self.members.len() * MEMBER_WORDS)
            && self.members.iter().all(|&from| self.partners(from).all(|to| fits(from, to)))
            && has_grown
    }

    pub(crate) fn unread(&self, state: &State, from: Member, to: Member) -> Vec<Label> {
        self.queues.labels(self.queue(state, from, to))
    }

    pub fn is_broken(&self, state: &State, from: Member, to: Member) -> bool {
        state.get(self.link(from, to)) & BROKEN != 0
    }

    /// Whether `peer` has left or its link to `me` is broken, so no new message can pass.
    pub fn is_closed(&self, state: &State, peer: Member, me: Member) -> bool {
        self.is_broken(state, peer, me) || self.has_left(state, peer)
    }

    pub fn head(&self, state: &State, from: Member, to: Member) -> Option<Label> {
        self.queues.head(self.queue(state, from, to))
    }

    pub fn length(&self, state: &State, from: Member, to: Member) -> u32 {
        self.queues.len(self.queue(state, from, to))
    }

    /// What `me` remembers of `peer`, and finds at the front of its queue from it.
    #[inline(always)]
    fn sight(&self, state: &State, me: Member, peer: Member) -> (Memory, Head) {
        let (word, memory) = self.link_word(state, me, peer);
        let head = match self.queues.head(Queue(word >> FLAG_BITS)) {
            Some(label) => Head::Message(label),
            None if word & BROKEN != 0 || self.has_left(state, peer) => Head::Gone,
            None => Head::Silent,
        };
        (memory, head)
    }

    #[inline(always)]
    pub(crate) fn memory(&self, state: &State, me: Member, peer: Member) -> Memory {
        self.link_word(state, me, peer).1
    }

    /// The word of the link from `peer` to `me`, and what `me` remembers of `peer`.
    #[inline(always)]
    fn link_word(&self, state: &State, me: Member, peer: Member) -> (u32, Memory) {
        let LinkLayout { links, statuses, .. } = self.layout(me.role, peer.role);
        let link = links + me.index * self.sizes[peer.role.0 as usize] + peer.index;
        let word = state.get(link as usize);
        let status = if statuses == 0 { 0 } else { state.get((link + statuses) as usize) };
        (word, Memory::unpack(word & MEMORY | status << Memory::FLAG_BITS))
    }

    /// The peers involved when `me` takes `action`. `picked` is the index of the member chosen by
    /// `[any]` or `[waiting]`; without it, all members that could be chosen are returned.
    pub fn peers(
        &self,
        state: &State,
        me: Member,
        action: Action,
        picked: Option<u32>,
    ) -> Vec<Member> {
        let Some(Peer { role, selector, .. }) = action.peer() else { return Vec::new() };
        match (picked, selector) {
            (Some(index), _) => vec![Member { role, index }],
            (None, Selector::Plain) => vec![Member { role, index: 0 }],
            (None, _) => {
                let members = self.members_of(role).iter().copied();
                members.filter(|&peer| self.selects(state, me, action, peer)).collect()
            }
        }
    }

    /// Whether the selector of `action`, such as `[all]` or `[any]`, includes `peer` or may pick
    /// it.
    fn selects(&self, state: &State, me: Member, action: Action, peer: Member) -> bool {
        (peer.index != me.index || peer.role.0 != me.role.0)
            && rules::selects(action, self.memory(state, me, peer))
    }

    #[inline(always)]
    fn word(&self, member: Member, which: usize) -> usize {
        self.number(member) * MEMBER_WORDS + which
    }

    #[inline(always)]
    fn layout(&self, me: RoleId, other: RoleId) -> LinkLayout {
        self.layout[me.0 as usize * self.sizes.len() + other.0 as usize]
    }

    #[inline(always)]
    fn link(&self, from: Member, to: Member) -> usize {
        let within = to.index * self.sizes[from.role.0 as usize] + from.index;
        (self.layout(to.role, from.role).links + within) as usize
    }

    #[inline(always)]
    fn queue(&self, state: &State, from: Member, to: Member) -> Queue {
        Queue(state.get(self.link(from, to)) >> FLAG_BITS)
    }
}
