//! The rules by which a buffered protocol runs, at given sizes.
//!
//! This file lays a state out and reads it, `outlook` says which moves a state allows, and `moves`
//! makes them. A state has four words for each member, and then one for each direction of each
//! link.

mod moves;
mod outlook;
mod state;

pub(crate) use outlook::Outlook;
pub(crate) use state::State;
pub(super) use state::{EMPTY, Queues};

use super::model::{Action, Model, Peer, Selector};
use super::outcome::{Failure, Member};
use crate::budget::{Meter, Undecided, cost};
use crate::term::{Label, NodeId, RoleId};

// A member's words.
const NODE: usize = 0;
/// 0, or one more than the label that the member has committed to sending.
const SENDING: usize = 1;
/// While it is sending: twice the number of the next receiver, plus one if it sends to `[all]`.
const RECEIVER: usize = 2;
const FAILED: usize = 3;
const MEMBER_WORDS: usize = 4;

// The word of a link holds these flags, and above them the number of its queue.
const BROKEN: u32 = 1;
/// The receiver has been told that the sender is gone.
const NOTICED: u32 = 2;
/// The receiver has heard from the sender, and not answered since.
const WAITING: u32 = 4;
/// The receiver's `[same]` names the sender.
const NAMED: u32 = 8;
const FLAG_BITS: u32 = 4;
const FLAGS: u32 = (1 << FLAG_BITS) - 1;

/// What a send does when its queue already holds this many messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Room {
    /// It waits: this is the real system at one capacity.
    Exactly(u32),
    /// It would go ahead, as queues are endless, but it *overflows*, and no search follows it.
    AtLeast(u32),
}

impl Room {
    pub fn capacity(self) -> u32 {
        let (Self::Exactly(capacity) | Self::AtLeast(capacity)) = self;
        capacity
    }
}

impl Failure {
    /// The system in which the run was found.
    pub fn room(&self) -> Room {
        if self.wrong_up_to.is_none() {
            Room::AtLeast(self.capacity)
        } else {
            Room::Exactly(self.capacity)
        }
    }
}

/// How one role deals with another.
#[derive(Clone, Copy)]
struct Dealings {
    /// The word of the first link from the other's members to this one's; 0 if they never talk.
    links: u32,
    /// Which of [`WAITING`] and [`NAMED`] this role ever looks at. The others stay unset, so that
    /// they tell no states apart.
    kept: u32,
}

pub(crate) struct System<'a> {
    pub model: &'a Model,
    pub room: Room,
    /// A member's place in this list is its number.
    pub members: Box<[Member]>,
    sizes: Box<[u32]>,
    /// The number of each role's first member.
    first: Box<[usize]>,
    /// For each role, those that it has links with.
    partners: Box<[Vec<RoleId>]>,
    /// For each role, whether a link of its can break.
    fragile: Box<[bool]>,
    /// For each family, the roles that wait for `[all]` of it.
    gatherers: Box<[Vec<RoleId>]>,
    /// A square table, with a row for each role.
    dealings: Box<[Dealings]>,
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
    ) -> Result<Self, Undecided> {
        let roles = model.roles.len();
        meter.visits(cost::store(roles * roles))?;
        let mut dealings = vec![Dealings { links: 0, kept: 0 }; roles * roles];
        let mut partners = vec![Vec::new(); roles];
        let mut gatherers = vec![Vec::new(); roles];
        let population: usize = sizes.iter().map(|&size| size as usize).sum();
        meter.visits(population)?;
        // One spare word keeps 0 free to mean "no link", even where every family is empty.
        let mut width = population * MEMBER_WORDS + 1;
        for (me, declared) in model.roles.iter().enumerate() {
            let nodes = model.reachable(declared.start);
            meter.visits(nodes.len())?;
            for branch in nodes.into_iter().flat_map(|node| model.branches(node)) {
                let Some(Peer { role, selector }) = branch.action.peer() else { continue };
                for (to, from) in [(me, role.index()), (role.index(), me)] {
                    if dealings[to * roles + from].links == 0 {
                        let links = (sizes[to] as usize).saturating_mul(sizes[from] as usize);
                        meter.visits(links)?;
                        dealings[to * roles + from].links = width as u32;
                        partners[to].push(RoleId(from as u32));
                        width += links;
                    }
                }
                let (kept, me) = (&mut dealings[me * roles + role.index()].kept, RoleId(me as u32));
                match selector {
                    Selector::Waiting => *kept |= WAITING,
                    Selector::Same => *kept |= NAMED,
                    Selector::All if !matches!(branch.action, Action::Send(..)) => {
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
            dealings: dealings.into(),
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

    /// Charges for reaching a state, and for the queues that were numbered on the way.
    pub fn charge_for_a_state(&mut self, meter: &mut Meter) -> Result<(), Undecided> {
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

    /// Where `member` is; while it sends, where it will be afterwards.
    #[inline(always)]
    pub fn node(&self, state: &State, member: Member) -> NodeId {
        NodeId(state.get(self.word(member, NODE)))
    }

    /// The next receiver of the send that `member` has committed to, and the label.
    pub fn sending(&self, state: &State, member: Member) -> Option<(Member, Label)> {
        let sending = state.get(self.word(member, SENDING));
        if sending == 0 {
            return None;
        }
        let receiver = self.members[state.get(self.word(member, RECEIVER)) as usize / 2];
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

    /// Whether the promise is made to `member`.
    pub fn is_promised(&self, state: &State, member: Member) -> bool {
        !self.model.role(member.role).ignored && !self.has_failed(state, member)
    }

    /// Whether messages on this link have to be read.
    pub fn is_owed(&self, state: &State, from: Member, to: Member) -> bool {
        self.is_promised(state, from) && !self.has_failed(state, to)
    }

    pub fn is_broken(&self, state: &State, from: Member, to: Member) -> bool {
        state.get(self.link(from, to)) & BROKEN != 0
    }

    /// Whether nothing more can pass between `me` and `peer`.
    pub fn is_closed(&self, state: &State, peer: Member, me: Member) -> bool {
        self.is_broken(state, peer, me) || self.has_left(state, peer)
    }

    pub fn head(&self, state: &State, from: Member, to: Member) -> Option<Label> {
        let queue = self.queue(state, from, to);
        if queue == EMPTY { None } else { Some(self.queues.get(queue).head) }
    }

    pub fn length(&self, state: &State, from: Member, to: Member) -> u32 {
        self.queues.get(self.queue(state, from, to)).length
    }

    /// The members that `me` deals with if it takes `action`, having picked `picked`.
    pub fn peers(
        &self,
        state: &State,
        me: Member,
        action: Action,
        picked: Option<u32>,
    ) -> Vec<Member> {
        let Some(Peer { role, selector }) = action.peer() else { return Vec::new() };
        match (picked, selector) {
            (Some(index), _) => vec![Member { role, index }],
            (None, Selector::Plain) => vec![Member { role, index: 0 }],
            (None, _) => {
                let members = self.members_of(role).iter().copied();
                members.filter(|&peer| self.selects(state, me, action, peer)).collect()
            }
        }
    }

    /// Whether the selector of `action` covers `peer`, or may pick it.
    fn selects(&self, state: &State, me: Member, action: Action, peer: Member) -> bool {
        if peer.index == me.index && peer.role.0 == me.role.0 {
            return false;
        }
        let flags = state.get(self.link(peer, me));
        match action {
            Action::Mixed(_)
            | Action::Receive(Peer { selector: Selector::All, .. }, _)
            | Action::Gone(Peer { selector: Selector::Any, .. }) => flags & NOTICED == 0,
            Action::Send(to, _) | Action::Receive(to, _) | Action::Gone(to) => match to.selector {
                Selector::Plain | Selector::All | Selector::Any => true,
                Selector::Same => flags & NAMED != 0,
                Selector::Waiting => flags & WAITING != 0,
            },
            Action::Timeout => false,
        }
    }

    #[inline(always)]
    fn word(&self, member: Member, which: usize) -> usize {
        self.number(member) * MEMBER_WORDS + which
    }

    #[inline(always)]
    fn dealings(&self, me: RoleId, other: RoleId) -> Dealings {
        self.dealings[me.0 as usize * self.sizes.len() + other.0 as usize]
    }

    #[inline(always)]
    fn link(&self, from: Member, to: Member) -> usize {
        let within = to.index * self.sizes[from.role.0 as usize] + from.index;
        (self.dealings(to.role, from.role).links + within) as usize
    }

    #[inline(always)]
    fn queue(&self, state: &State, from: Member, to: Member) -> u32 {
        state.get(self.link(from, to)) >> FLAG_BITS
    }
}
