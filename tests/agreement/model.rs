//! The system that the checker proves things about, played move for move beside the runtime.
//!
//! On one thread each call into the runtime is atomic, so its result can be compared with what this
//! plain account allows at that moment. A role may take only an option that is enabled here, and
//! may wait or fail only if none is. Every run of the runtime is then a run that the proof covers.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use partita::__private::buffered::{Action, Selector, Transition};

use crate::case::{Case, Who, is_incoming};

pub struct Model<'a> {
    case: &'a Case,
    capacity: usize,
    members: BTreeMap<Who, Member>,
    /// The unread messages, by sender and receiver.
    queues: BTreeMap<(Who, Who), VecDeque<usize>>,
    broken: BTreeSet<(Who, Who)>,
    /// For each role, how many clones of its `Joiner` there are.
    pub joiners: Vec<usize>,
}

#[derive(Default)]
struct Member {
    state: usize,
    has_left: bool,
    /// The messages that it has committed to and not yet put in a queue.
    outbox: VecDeque<(Who, usize)>,
    /// By family.
    same: BTreeMap<usize, Who>,
    reported: BTreeSet<Who>,
    waiting: BTreeSet<Who>,
    /// Each peer that was ready in a race, with the peer that won and the `gone` that it won by.
    passed_over: Vec<(Who, Who, Option<Selector>)>,
}

/// An incoming option with the peers that it would involve. It can be taken now, or may be later.
struct Way {
    transition: usize,
    action: Action,
    peers: Vec<Who>,
    /// Those of `peers` that have yet to send or leave.
    lacks: Vec<Who>,
    /// Whether it waits for a member to join, or for the joining to stop.
    lacks_joiner: bool,
}

impl Way {
    fn is_enabled(&self) -> bool {
        self.lacks.is_empty() && !self.lacks_joiner
    }
}

/// What has happened. Each method panics if the runtime has done what the model would not.
impl<'a> Model<'a> {
    pub fn new(case: &'a Case, capacity: usize) -> Self {
        let (members, queues, broken) = Default::default();
        Self { case, capacity, members, queues, broken, joiners: vec![0; case.roles.len()] }
    }

    pub fn add(&mut self, me: Who) {
        assert!(self.members.insert(me, Member::default()).is_none(), "{me:?} exists twice");
    }

    pub fn leave(&mut self, me: Who) {
        self.member(me).has_left = true;
    }

    pub fn break_link(&mut self, me: Who, peer: Who) {
        assert!(!self.is_closed(peer, me), "{me:?} broke its closed link to {peer:?}");
        self.broken.extend([(me, peer), (peer, me)]);
    }

    /// A role has chosen a send to `receivers`, or its timeout.
    pub fn commit(&mut self, me: Who, transition: usize, receivers: &[Who]) {
        let Transition { action, next, .. } = self.case.roles[me.role].transitions[transition];
        if let Action::Send(message, selector) = action {
            let mut allowed = self.receivers(me, action);
            if matches!(selector, Selector::Any | Selector::Waiting) {
                allowed.retain(|it| receivers.contains(it));
                self.member(me).same.insert(receivers[0].role, receivers[0]);
            } else if selector == Selector::All {
                allowed.retain(|it| !self.members[&me].reported.contains(it));
            }
            assert_eq!(receivers, allowed, "{me:?} sends to the wrong members");
            self.member(me).waiting.retain(|it| !receivers.contains(it));
            self.member(me).outbox.extend(receivers.iter().map(|&to| (to, message)));
        }
        self.member(me).state = next;
    }

    /// A role has tried to complete its sends.
    pub fn settle(&mut self, me: Who, is_done: bool) {
        while let Some(&(to, message)) = self.members[&me].outbox.front()
            && !self.is_full(me, to)
        {
            self.member(me).outbox.pop_front();
            if !self.is_closed(to, me) {
                self.queues.entry((me, to)).or_default().push_back(message);
            }
        }
        assert_eq!(is_done, self.members[&me].outbox.is_empty(), "whether {me:?} has sent all");
        if is_done && self.members[&me].state == self.case.roles[me.role].end {
            self.leave(me);
        }
    }

    /// A role has taken an incoming option. `picked` is the member, if it was one of `[any]`.
    pub fn take(&mut self, me: Who, transition: usize, picked: Option<Who>) {
        let enabled = self.ways(me).into_iter().filter(Way::is_enabled);
        let (taken, others): (Vec<_>, Vec<_>) = enabled.partition(|way| {
            way.transition == transition && picked.is_none_or(|it| way.peers == [it])
        });
        let [way] = &taken[..] else { panic!("{me:?} took option {transition}, not enabled") };
        self.check_fairness(me, way, &others);
        for &peer in &way.peers {
            let is_heard = self.queues.get_mut(&(peer, me)).and_then(VecDeque::pop_front).is_some();
            let member = self.member(me);
            member.same.extend(picked.map(|it| (it.role, it)));
            if is_heard {
                member.waiting.insert(peer);
            } else {
                member.waiting.remove(&peer);
                let reports =
                    matches!(way.action, Action::Mixed(_) | Action::Gone(_, Selector::Any));
                member.reported.extend(reports.then_some(peer));
            }
        }
        self.member(me).state = self.case.roles[me.role].transitions[transition].next;
        self.settle(me, true);
    }

    /// A role has found that it could go on, or that it must wait.
    pub fn look(&self, me: Who, is_ready: bool) {
        if self.only_sends(me) {
            return assert_eq!(is_ready, self.holding_up(me).is_empty(), "whether {me:?} has room");
        }
        let ways = self.ways(me);
        assert_eq!(is_ready, ways.iter().any(Way::is_enabled), "whether {me:?} can receive");
        assert!(!ways.is_empty() || self.has_own_options(me), "{me:?} waits at a dead end");
    }

    /// A role has got an error, which takes a dead end, or an ignored role that has no peer left.
    pub fn fail(&mut self, me: Who) {
        let ways = self.ways(me);
        let is_absent = |role| {
            self.joiners[role] == 0 && self.others(me, role).all(|it| self.is_closed(it, me))
        };
        let is_released = self.case.roles[me.role].ignored
            && self.case.peers(me.role).all(is_absent)
            && ways
                .iter()
                .all(|way| matches!(way.action, Action::Mixed(_)) && way.peers.is_empty());
        let is_stuck = ways.is_empty() && !self.has_own_options(me);
        assert!(is_released || is_stuck, "{me:?} failed, though it had an option");
        self.leave(me);
    }

    fn check_fairness(&mut self, me: Who, winner: &Way, others: &[Way]) {
        let passed_over = &mut self.member(me).passed_over;
        passed_over.retain(|(loser, ..)| !winner.peers.contains(loser));
        let [peer] = winner.peers[..] else { return };
        let gone =
            if let Action::Gone(_, selector) = winner.action { Some(selector) } else { None };
        for way in others {
            use {Action::*, Selector::*};
            if matches!(way.action, Receive(_, Only | Any | Same) | Gone(_, Only | Any))
                && way.peers != [peer]
            {
                let pass = (way.peers[0], peer, gone);
                assert!(!passed_over.contains(&pass), "{me:?} passed over twice: {pass:?}");
                passed_over.push(pass);
            }
        }
    }

    fn member(&mut self, me: Who) -> &mut Member {
        self.members.get_mut(&me).unwrap()
    }
}

/// What can happen.
impl Model<'_> {
    /// The peers that keep `ready()` from resolving.
    pub fn holding_up(&self, me: Who) -> Vec<Who> {
        let (outbox, ways) = (&self.members[&me].outbox, self.ways(me));
        let is_full = |&to: &Who| self.is_full(me, to);
        let peers: BTreeSet<_> = if !outbox.is_empty() {
            outbox.iter().map(|&(to, _)| to).filter(is_full).collect()
        } else if self.only_sends(me) {
            self.actions(me).flat_map(|send| self.receivers(me, send)).filter(is_full).collect()
        } else if ways.iter().any(Way::is_enabled) {
            BTreeSet::new()
        } else {
            ways.into_iter().flat_map(|way| way.lacks).collect()
        };
        peers.into_iter().collect()
    }

    /// Those that a send could go to.
    pub fn receivers(&self, me: Who, action: Action) -> Vec<Who> {
        let (Action::Send(..), Some((role, selector))) = (action, self.case.peer_in(action)) else {
            return Vec::new();
        };
        let member = &self.members[&me];
        let is_meant = |peer: &Who| match selector {
            Selector::Only | Selector::All | Selector::Any => true,
            Selector::Same => member.same[&role] == *peer,
            Selector::Waiting => member.waiting.contains(peer),
        };
        self.others(me, role).filter(is_meant).collect()
    }

    /// The largest group of roles that can only wait, and only for each other.
    pub fn deadlocked(&self) -> Vec<Who> {
        let mut group = Vec::from_iter(self.members.keys().copied());
        group.retain(|me| !self.members[me].has_left);
        let is_held = |me: Who, group: &[Who]| match self.members[&me].outbox.front() {
            Some(&(to, _)) => self.is_full(me, to) && group.contains(&to),
            None => {
                let ways = self.ways(me);
                let needs_group = |way: &Way| way.lacks.iter().any(|it| group.contains(it));
                !self.has_own_options(me) && !ways.is_empty() && ways.iter().all(needs_group)
            }
        };
        while let Some(free) = group.iter().position(|&me| !is_held(me, &group)) {
            group.remove(free);
        }
        group
    }

    fn ways(&self, me: Who) -> Vec<Way> {
        let (member, mut ways) = (&self.members[&me], Vec::new());
        let options = self.case.options(me.role, member.state);
        for (transition, action) in options.filter(|&(_, action)| is_incoming(action)) {
            let (role, selector) = self.case.peer_in(action).unwrap();
            let unreported = self.others(me, role).filter(|it| !member.reported.contains(it));
            let picks = match selector {
                Selector::Any => unreported.map(|it| vec![it]).collect(),
                Selector::Same => vec![vec![member.same[&role]]],
                Selector::Only | Selector::All | Selector::Waiting => vec![unreported.collect()],
            };
            let may_grow = self.joiners[role] > 0;
            for peers in picks.into_iter().filter(|peers| self.is_possible(me, action, peers)) {
                let lacks = peers.iter().copied().filter(|&it| self.is_silent(it, me)).collect();
                let lacks_joiner = may_grow && selector == Selector::All;
                ways.push(Way { transition, action, peers, lacks, lacks_joiner });
            }
            if may_grow && selector == Selector::Any {
                let (peers, lacks) = Default::default();
                ways.push(Way { transition, action, peers, lacks, lacks_joiner: true });
            }
        }
        ways
    }

    /// Whether what has come from `peers` so far still allows `action`.
    fn is_possible(&self, me: Who, action: Action, peers: &[Who]) -> bool {
        let settled = peers.iter().filter(|&&peer| !self.is_silent(peer, me));
        let heads = Vec::from_iter(settled.map(|&peer| self.head(peer, me)));
        let is_offered = |action| self.actions(me).any(|it| it == action);
        let all_sent = |message| heads.iter().all(|&head| head == Some(message));
        match action {
            Action::Receive(message, _) => !peers.is_empty() && all_sent(message),
            Action::Gone(role, Selector::All) if is_offered(Action::Gone(role, Selector::Any)) => {
                peers.is_empty()
            }
            Action::Gone(..) => heads.iter().all(Option::is_none),
            Action::Mixed(_) => heads.iter().flatten().all(|&message| {
                let is_unanimous = heads.len() == peers.len() && all_sent(message);
                is_offered(Action::Receive(message, Selector::All)) && !is_unanimous
            }),
            _ => unreachable!("the option is incoming"),
        }
    }

    fn actions(&self, me: Who) -> impl Iterator<Item = Action> {
        self.case.options(me.role, self.members[&me].state).map(|(_, action)| action)
    }

    fn has_own_options(&self, me: Who) -> bool {
        self.actions(me).any(|it| it == Action::Timeout || !self.receivers(me, it).is_empty())
    }

    fn only_sends(&self, me: Who) -> bool {
        !self.actions(me).any(is_incoming) && self.has_own_options(me)
    }

    fn others(&self, me: Who, role: usize) -> impl Iterator<Item = Who> {
        self.members.keys().copied().filter(move |&it| it.role == role && it != me)
    }

    fn head(&self, from: Who, to: Who) -> Option<usize> {
        self.queues.get(&(from, to))?.front().copied()
    }

    fn is_closed(&self, peer: Who, me: Who) -> bool {
        self.members[&peer].has_left || self.broken.contains(&(me, peer))
    }

    fn is_silent(&self, peer: Who, me: Who) -> bool {
        self.head(peer, me).is_none() && !self.is_closed(peer, me)
    }

    fn is_full(&self, me: Who, to: Who) -> bool {
        let queue = self.queues.get(&(me, to));
        !self.is_closed(to, me) && queue.is_some_and(|it| it.len() >= self.capacity)
    }
}
