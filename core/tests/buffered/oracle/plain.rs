//! The rules of a buffered protocol at one capacity and one size, with no cleverness at all.

use std::collections::BTreeSet;

use super::protocol::{Choice, END, Kind, Pick, Protocol};

/// A set of members, with a bit for each.
pub type Group = u32;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Local {
    pub node: usize,
    /// The receivers that it has committed to and not yet served, and the label.
    pub sending: Group,
    pub label: usize,
    same: Group,
    noticed: Group,
    waiting: Group,
    /// Four bits for the status of each member.
    statuses: u128,
}

impl Local {
    fn has_status(&self, member: usize, among: u16) -> bool {
        let status = self.statuses >> (4 * member) & 15;
        among == 0 || !has(self.noticed, member) && among >> status & 1 == 1
    }

    fn set_status(&mut self, member: usize, status: usize) {
        self.statuses = self.statuses & !(15 << (4 * member)) | (status as u128) << (4 * member);
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct State {
    pub locals: Vec<Local>,
    /// All unread messages as (sender, receiver, label): sorted by link, and then oldest first.
    pub unread: Vec<(usize, usize, usize)>,
    /// For each member, those to whom its link is broken.
    broken: Vec<Group>,
    failed: Group,
    capacity: usize,
}

#[derive(Clone, PartialEq)]
pub enum Deed {
    Option(Choice, Vec<usize>),
    Put {
        to: usize,
        label: usize,
        dropped: bool,
    },
    DeadEnd,
    Break {
        from: usize,
        blamed: usize,
        loses: bool,
    },
    /// All buffers shrink, and keep what they hold.
    Shrink,
}

#[derive(Clone)]
pub struct Step {
    /// For a break, the receiver that loses its messages.
    pub who: usize,
    pub deed: Deed,
    pub after: State,
    pub fault: Option<Fault>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    DeadEnd,
    Dropped,
    Deadlock,
    /// A deadlock that is only there because a buffer is full.
    Jam,
    Locked,
    Unread,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Right,
    Wrong(Fault),
    TooBig,
}

pub struct Plain<'a> {
    pub protocol: &'a Protocol,
    capacity: usize,
    /// The capacity that the buffers may shrink to.
    least_capacity: usize,
    /// Each member's role and index.
    pub members: Vec<(usize, usize)>,
    /// Each role with each peer that one of its options names.
    talks: BTreeSet<(usize, usize)>,
    /// Those for which it uses `[waiting]`.
    tracks: BTreeSet<(usize, usize)>,
}

pub fn group(members: impl IntoIterator<Item = usize>) -> Group {
    members.into_iter().fold(0, |group, member| group | 1 << member)
}

pub fn has(group: Group, member: usize) -> bool {
    group >> member & 1 == 1
}

impl State {
    pub fn queue(&self, from: usize, to: usize) -> impl Iterator<Item = usize> {
        self.unread.iter().filter(move |it| (it.0, it.1) == (from, to)).map(|it| it.2)
    }

    pub fn has_left(&self, member: usize) -> bool {
        self.locals[member].node == END && self.locals[member].sending == 0
    }

    fn is_closed(&self, peer: usize, me: usize) -> bool {
        self.has_left(peer) || has(self.broken[me], peer)
    }

    fn is_silent(&self, peer: usize, me: usize) -> bool {
        self.queue(peer, me).next().is_none() && !self.is_closed(peer, me)
    }
}

impl<'a> Plain<'a> {
    /// `sizes` has a number for each role, which is 1 for a plain one.
    pub fn new(protocol: &'a Protocol, capacity: usize, sizes: &[usize]) -> Self {
        let members =
            sizes.iter().enumerate().flat_map(|(role, &n)| (0..n).map(move |k| (role, k)));
        let pairs = |wanted: fn(&Choice) -> bool| {
            let of_role = |role| {
                let choices =
                    protocol.nodes_of(role).into_iter().flat_map(|it| &protocol.nodes[it]);
                choices.filter(move |it| wanted(it)).map(move |it| (role, it.peer))
            };
            (0..sizes.len()).flat_map(of_role).collect()
        };
        Self {
            protocol,
            capacity,
            least_capacity: capacity,
            members: members.collect(),
            talks: pairs(|it| it.kind != Kind::Timeout),
            tracks: pairs(|it| it.pick == Pick::Waiting),
        }
    }

    /// Lets the buffers shrink to `capacity` at any moment, after which a read need not make room.
    pub fn shrinking_to(self, capacity: usize) -> Self {
        Self { least_capacity: capacity, ..self }
    }

    pub fn start(&self) -> State {
        let local = |&(role, _): &(usize, _)| Local {
            node: self.protocol.roles[role].start,
            ..Local::default()
        };
        let (locals, broken) =
            (self.members.iter().map(local).collect(), vec![0; self.members.len()]);
        State { locals, unread: Vec::new(), broken, failed: 0, capacity: self.capacity }
    }

    fn role(&self, member: usize) -> usize {
        self.members[member].0
    }

    pub fn is_promised(&self, state: &State, member: usize) -> bool {
        !self.protocol.roles[self.role(member)].ignored && !has(state.failed, member)
    }

    pub fn is_owed(&self, state: &State, (from, to, label): (usize, usize, usize)) -> bool {
        self.is_promised(state, from)
            && !has(state.failed, to)
            && !self.protocol.droppable.contains(&label)
    }

    /// The sets of peers with whom `me` could take `choice`.
    fn ways(&self, local: &Local, me: usize, choice: &Choice) -> Vec<Vec<usize>> {
        let among = |group: Group| -> Vec<usize> {
            let others = (0..self.members.len()).filter(|&it| it != me && has(group, it));
            others
                .filter(|&it| self.role(it) == choice.peer && local.has_status(it, choice.among))
                .collect()
        };
        let each = |group| among(group).into_iter().map(|it| vec![it]).collect();
        match (choice.kind, choice.pick) {
            (Kind::Timeout, _) => vec![Vec::new()],
            (Kind::No, _) => Vec::from_iter(among(!0).is_empty().then(Vec::new)),
            (Kind::Gone, Pick::Any) => each(!local.noticed),
            (_, Pick::Any) => each(!0),
            (_, Pick::Waiting) => each(local.waiting),
            (_, Pick::Same) => vec![among(local.same)],
            (Kind::Receive, Pick::All) if among(!local.noticed).is_empty() => Vec::new(),
            (Kind::Receive | Kind::Mixed, Pick::All) => vec![among(!local.noticed)],
            (_, Pick::All | Pick::Plain) => vec![among(!0)],
        }
    }

    /// Whether what has come from `peers` so far still allows `choice`.
    fn is_possible(&self, state: &State, me: usize, choice: &Choice, peers: &[usize]) -> bool {
        let settled = peers.iter().filter(|&&peer| !state.is_silent(peer, me));
        let heads: Vec<_> = settled.map(|&peer| state.queue(peer, me).next()).collect();
        let local = &state.locals[me];
        let beside = self.protocol.nodes[local.node].iter().filter(|it| it.peer == choice.peer);
        match choice.kind {
            Kind::Send | Kind::Try | Kind::No | Kind::Timeout => true,
            Kind::Receive => heads.iter().all(|&head| head == Some(choice.label)),
            Kind::Gone => {
                let is_unreported = |it: &Choice| {
                    (choice.pick, it.kind, it.pick) == (Pick::All, Kind::Gone, Pick::Any)
                        && peers.iter().any(|&peer| {
                            !has(local.noticed, peer) && local.has_status(peer, it.among)
                        })
                };
                heads.iter().all(Option::is_none) && !beside.into_iter().any(is_unreported)
            }
            Kind::Mixed => {
                let agree = heads.len() == peers.len()
                    && heads
                        .first()
                        .is_some_and(|first| first.is_some() && heads.iter().all(|it| it == first));
                !agree && peers.iter().all(|&peer| self.offers_head(state, me, peer))
            }
        }
    }

    /// Whether `me` offers the first message from `peer`, if there is one.
    fn offers_head(&self, state: &State, me: usize, peer: usize) -> bool {
        let local = &state.locals[me];
        state.queue(peer, me).next().is_none_or(|label| {
            self.protocol.nodes[local.node].iter().any(|it| {
                (it.kind, it.peer, it.label) == (Kind::Receive, self.role(peer), label)
                    && local.has_status(peer, it.among)
            })
        })
    }

    fn is_full(&self, state: &State, me: usize, to: usize) -> bool {
        !state.is_closed(to, me) && state.queue(me, to).count() >= state.capacity
    }

    /// Buffers or drops a message, in the state that its sender has come to.
    fn deliver(&self, deed: Deed, mut after: State, message: (usize, usize, usize)) -> Step {
        let dropped = after.is_closed(message.1, message.0);
        if !dropped {
            after.unread.push(message);
            after.unread.sort_by_key(|it| (it.0, it.1));
        }
        let fault = (dropped && self.is_owed(&after, message)).then_some(Fault::Dropped);
        self.step(message.0, deed, after, fault)
    }

    fn take(&self, state: &State, me: usize, choice: &Choice, peers: &[usize]) -> State {
        let mut after = state.clone();
        let mut heard = 0;
        for &peer in peers.iter().filter(|_| matches!(choice.kind, Kind::Receive | Kind::Mixed)) {
            if let Some(first) = after.unread.iter().position(|it| (it.0, it.1) == (peer, me)) {
                after.unread.remove(first);
                heard |= 1 << peer;
            }
        }
        let (local, peers) = (&mut after.locals[me], group(peers.iter().copied()));
        local.node = choice.next;
        if matches!(choice.pick, Pick::Any | Pick::Waiting) {
            let family = group((0..self.members.len()).filter(|&it| self.role(it) == choice.peer));
            local.same = local.same & !family | peers;
        }
        if choice.kind == Kind::Mixed || (choice.kind, choice.pick) == (Kind::Gone, Pick::Any) {
            local.noticed |= peers & !heard;
        }
        if self.tracks.contains(&(self.role(me), choice.peer)) {
            local.waiting = local.waiting & !peers | heard;
        }
        for peer in (0..self.members.len()).filter(|&it| has(peers, it)) {
            let status = if has(local.noticed, peer) { Some(0) } else { choice.becomes };
            status.into_iter().for_each(|status| local.set_status(peer, status));
        }
        if choice.kind == Kind::Send && peers != 0 {
            (local.sending, local.label) = (peers, choice.label);
        }
        after
    }

    /// Completes a step: a role that has come to its end leaves.
    fn step(&self, who: usize, deed: Deed, mut after: State, mut fault: Option<Fault>) -> Step {
        if after.has_left(who) {
            if after.unread.iter().any(|it| it.1 == who && self.is_owed(&after, *it)) {
                fault = fault.or(Some(Fault::Dropped));
            }
            after.unread.retain(|it| it.1 != who);
            after.locals[who] = Local::default();
        }
        Step { who, deed, after, fault }
    }

    /// What `me` can do now; and for each thing that it may do later, who must move first.
    fn steps_of(&self, state: &State, me: usize) -> (Vec<Step>, Vec<Group>) {
        let local = &state.locals[me];
        if local.sending != 0 {
            let (to, label) = (local.sending.trailing_zeros() as usize, local.label);
            let dropped = state.is_closed(to, me);
            if self.is_full(state, me, to) {
                return (Vec::new(), vec![1 << to]);
            }
            let mut after = state.clone();
            after.locals[me].sending &= !(1 << to);
            if after.locals[me].sending == 0 {
                after.locals[me].label = 0;
            }
            let deed = Deed::Put { to, label, dropped };
            return (vec![self.deliver(deed, after, (me, to, label))], Vec::new());
        }
        let (mut now, mut later, mut heads) = (Vec::new(), Vec::new(), BTreeSet::new());
        let mut is_offered = true;
        for choice in &self.protocol.nodes[local.node] {
            for peers in self.ways(local, me, choice) {
                if choice.kind == Kind::Try {
                    let to = peers[0];
                    if self.is_full(state, me, to) {
                        later.push(1 << to);
                    } else {
                        let after = self.take(state, me, choice, &peers);
                        now.push(self.deliver(
                            Deed::Option(*choice, peers),
                            after,
                            (me, to, choice.label),
                        ));
                    }
                    continue;
                }
                is_offered &= peers.iter().all(|&peer| self.offers_head(state, me, peer));
                let awaited = peers.iter().copied().filter(|_| choice.kind != Kind::Send);
                let silent = group(awaited.clone().filter(|&peer| state.is_silent(peer, me)));
                heads.extend(
                    awaited.filter_map(|it| Some((choice.peer, state.queue(it, me).next()?))),
                );
                if !self.is_possible(state, me, choice, &peers) {
                    continue;
                } else if silent != 0 {
                    later.push(silent);
                } else {
                    let after = self.take(state, me, choice, &peers);
                    now.push(self.step(me, Deed::Option(*choice, peers), after, None));
                }
            }
        }
        if local.node != END && now.is_empty() && later.is_empty() {
            let is_calm = heads.len() <= 1 && is_offered;
            let is_excused =
                has(state.failed, me) || self.protocol.roles[self.role(me)].ignored && is_calm;
            let mut after = state.clone();
            after.locals[me].node = END;
            now.push(self.step(me, Deed::DeadEnd, after, (!is_excused).then_some(Fault::DeadEnd)));
        }
        (now, later)
    }

    fn breaks(&self, state: &State, from: usize, to: usize) -> Vec<Step> {
        let roles = (self.role(from), self.role(to));
        let talk = self.talks.contains(&roles) || self.talks.contains(&(roles.1, roles.0));
        let can_be_blamed = |&end: &usize| {
            self.protocol.roles[self.role(end)].unreliable
                && (!has(state.broken[from], to) || has(state.failed, end))
        };
        let ends = [from, to].into_iter().filter(|_| talk && from != to && !state.has_left(to));
        let step = |blamed: usize, loses: bool| {
            let mut after = state.clone();
            after.unread.retain(|it| !loses || (it.0, it.1) != (from, to));
            after.broken[from] |= 1 << to;
            after.broken[to] |= 1 << from;
            after.failed |= 1 << blamed;
            Step { who: to, deed: Deed::Break { from, blamed, loses }, after, fault: None }
        };
        // Only a sender that waits for room can tell a break that loses nothing from a later one.
        let local = &state.locals[to];
        let tries = |it: &Choice| it.kind == Kind::Try && it.peer == roles.0;
        let may_keep = state.queue(from, to).next().is_some()
            && (local.sending.trailing_zeros() as usize == from
                || self.protocol.nodes[local.node].iter().any(tries))
            && self.is_full(state, to, from);
        let ways = |blamed| [Some(step(blamed, true)), may_keep.then(|| step(blamed, false))];
        ends.filter(can_be_blamed).flat_map(ways).flatten().collect()
    }

    /// Every step from `state`, and whether it has a deadlock.
    pub fn steps(&self, state: &State) -> (Vec<Step>, Option<Fault>) {
        let everyone = 0..self.members.len();
        let (mut steps, mut stuck) = (Vec::new(), Vec::new());
        for me in everyone.clone() {
            let (now, later) = self.steps_of(state, me);
            if now.is_empty() && !later.is_empty() {
                stuck.push((me, later));
            }
            steps.extend(now);
            steps.extend(everyone.clone().flat_map(|from| self.breaks(state, from, me)));
        }
        if state.capacity > self.least_capacity {
            let after = State { capacity: self.least_capacity, ..state.clone() };
            steps.push(Step { who: 0, deed: Deed::Shrink, after, fault: None });
        }
        let is_deadlocked = |mut stuck: Vec<(usize, Vec<Group>)>| loop {
            let (before, members) = (stuck.len(), group(stuck.iter().map(|it| it.0)));
            stuck.retain(|(_, later)| later.iter().all(|needed| needed & members != 0));
            if stuck.len() == before {
                return before > 0;
            }
        };
        let only_receives = |local: &Local| {
            local.sending == 0
                && self.protocol.nodes[local.node].iter().all(|it| it.kind != Kind::Try)
        };
        let receivers =
            stuck.iter().filter(|it| only_receives(&state.locals[it.0])).cloned().collect();
        let deadlock = is_deadlocked(receivers).then_some(Fault::Deadlock);
        (steps, deadlock.or(is_deadlocked(stuck).then_some(Fault::Jam)))
    }
}

impl Step {
    /// Whether it sends, receives, takes a `gone` or ends.
    pub fn acts(&self) -> bool {
        match &self.deed {
            Deed::Option(Choice { kind: Kind::Send | Kind::No | Kind::Timeout, .. }, _) => {
                self.after.has_left(self.who)
            }
            Deed::Option(..) | Deed::Put { .. } | Deed::DeadEnd => true,
            Deed::Break { .. } | Deed::Shrink => false,
        }
    }

    /// Whether a role takes it. Progress may count on no other step.
    pub fn is_a_roles(&self) -> bool {
        !matches!(self.deed, Deed::Break { .. } | Deed::Shrink)
    }

    /// The peers whose first message it takes, if they have one.
    pub fn reads(&self) -> &[usize] {
        match &self.deed {
            Deed::Option(Choice { kind: Kind::Receive | Kind::Mixed, .. }, peers) => peers,
            _ => &[],
        }
    }
}
