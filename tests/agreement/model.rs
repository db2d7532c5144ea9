//! The system that the checker proves things about, played move for move beside the runtime.
//!
//! On one thread each call into the runtime is atomic, so its result can be compared with what this
//! plain account allows at that moment. A role may take only an option that is enabled here, and
//! may wait or fail only if none is. Every run of the runtime is then a run that the proof covers.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use partita::__private::buffered::{Action, Selector, Size, Transition};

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
    /// Those that are not here are `new`.
    statuses: BTreeMap<Who, usize>,
    /// Each peer that was ready in a race, with the peer that won and the `gone` that it won by.
    passed_over: Vec<(Who, Who, Option<GoneOption>)>,
}

/// The selector of a `gone`, and its statuses.
type GoneOption = (Selector, &'static [usize]);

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
        let option = self.case.roles[me.role].transitions[transition];
        if let Action::Send(message, selector) | Action::Try(message, selector) = option.action {
            let mut meant = self.receivers(me, option);
            if matches!(selector, Selector::Any | Selector::Waiting) {
                meant.retain(|it| receivers.contains(it));
                self.member(me).same.insert(receivers[0].role, receivers[0]);
            } else if selector == Selector::All {
                meant.retain(|it| !self.members[&me].reported.contains(it));
            }
            // The runtime may leave out a member that it has forgotten. The model does not, so any
            // difference that this makes will show.
            let is_due = |it: &&Who| receivers.contains(it) || !self.may_be_forgotten(**it, me);
            assert!(
                receivers.iter().eq(meant.iter().filter(is_due)),
                "{me:?} sends to {receivers:?}, not {meant:?}"
            );
            for to in meant {
                self.member(me).waiting.remove(&to);
                self.member(me).outbox.push_back((to, message));
                self.set_status(me, to, option);
            }
        }
        self.member(me).state = option.next;
    }

    fn set_status(&mut self, me: Who, peer: Who, option: Transition) {
        if let Some(status) = option.becomes {
            self.member(me).statuses.insert(peer, status);
            // A member keeps its turn when its status changes, but not its exact place.
            self.member(me).passed_over.retain(|(loser, ..)| *loser != peer);
        }
    }

    /// The runtime gives these statuses for the members of `family`.
    pub fn check_statuses(
        &self,
        me: Who,
        family: usize,
        status_of: impl Fn(usize) -> Option<usize>,
    ) {
        for peer in self.others(me, family) {
            let (found, expected) = (status_of(peer.index), self.status(me, peer));
            let is_unseen = self.case.roles[family].size == Size::Joining && expected == Some(0);
            let is_excused = found.is_none() && (is_unseen || self.may_be_forgotten(peer, me));
            assert!(
                found == expected || is_excused,
                "{me:?} has {found:?} for {peer:?}, not {expected:?}"
            );
        }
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
                self.set_status(me, peer, self.case.roles[me.role].transitions[transition]);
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

    /// A role has found that it could go on, or that it must wait. `counts_room` is whether it
    /// waits for room as well as for something to receive.
    pub fn look(&self, me: Who, is_ready: bool, counts_room: bool) {
        if counts_room && self.only_sends(me) {
            return assert_eq!(is_ready, self.holding_up(me).is_empty(), "whether {me:?} has room");
        }
        let ways = self.ways(me);
        let can_move = ways.iter().any(Way::is_enabled) || (counts_room && self.can_try(me));
        assert_eq!(is_ready, can_move, "whether {me:?} can go on");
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
            && ways.iter().all(|way| {
                matches!(way.action, Action::Mixed(_) | Action::No(_)) && way.peers.is_empty()
            });
        let is_stuck = ways.is_empty() && !self.has_own_options(me);
        assert!(is_released || is_stuck, "{me:?} failed, though it had an option");
        self.leave(me);
    }

    fn check_fairness(&mut self, me: Who, winner: &Way, others: &[Way]) {
        let among = self.case.roles[me.role].transitions[winner.transition].among;
        let passed_over = &mut self.member(me).passed_over;
        passed_over.retain(|(loser, ..)| !winner.peers.contains(loser));
        let [peer] = winner.peers[..] else { return };
        let gone = if let Action::Gone(_, selector) = winner.action {
            Some((selector, among))
        } else {
            None
        };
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
            self.options(me).flat_map(|send| self.receivers(me, send)).filter(is_full).collect()
        } else if ways.iter().any(Way::is_enabled) || self.can_try(me) {
            BTreeSet::new()
        } else {
            ways.into_iter().flat_map(|way| way.lacks).chain(self.tried(me)).collect()
        };
        peers.into_iter().collect()
    }

    /// Those that a send could go to.
    pub fn receivers(&self, me: Who, option: Transition) -> Vec<Who> {
        let (Action::Send(..) | Action::Try(..), Some((role, selector))) =
            (option.action, self.case.peer_in(option.action))
        else {
            return Vec::new();
        };
        let member = &self.members[&me];
        let is_meant = |peer: &Who| match selector {
            Selector::Only | Selector::All | Selector::Any => true,
            Selector::Same => member.same[&role] == *peer,
            Selector::Waiting => member.waiting.contains(peer),
        };
        self.others(me, role).filter(|&it| self.selects(me, option, it)).filter(is_meant).collect()
    }

    /// Those that some `try` of the role's state could go to.
    pub fn tried(&self, me: Who) -> Vec<Who> {
        let tries = self.options(me).filter(|it| matches!(it.action, Action::Try(..)));
        tries.flat_map(|option| self.receivers(me, option)).collect()
    }

    fn can_try(&self, me: Who) -> bool {
        self.tried(me).into_iter().any(|to| !self.is_full(me, to))
    }

    fn status(&self, me: Who, peer: Who) -> Option<usize> {
        let member = &self.members[&me];
        (!member.reported.contains(&peer)).then(|| member.statuses.get(&peer).map_or(0, |&it| it))
    }

    fn selects(&self, me: Who, option: Transition, peer: Who) -> bool {
        option.among.is_empty()
            || self.status(me, peer).is_some_and(|it| option.among.contains(&it))
    }

    fn may_be_forgotten(&self, peer: Who, me: Who) -> bool {
        self.case.roles[peer.role].size == Size::Joining
            && self.is_closed(peer, me)
            && self.head(peer, me).is_none()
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
                let tried = self.tried(me);
                let can_commit = self
                    .options(me)
                    .any(|it| !matches!(it.action, Action::Try(..)) && self.can_choose(me, it));
                !can_commit
                    && ways.len() + tried.len() > 0
                    && ways.iter().all(needs_group)
                    && tried.iter().all(|to| self.is_full(me, *to) && group.contains(to))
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
        for (transition, option) in options.filter(|(_, it)| is_incoming(it.action)) {
            let action = option.action;
            let (role, selector) = self.case.peer_in(action).unwrap();
            let unreported = self
                .others(me, role)
                .filter(|&it| !member.reported.contains(&it) && self.selects(me, option, it));
            let picks = match selector {
                Selector::Any => unreported.map(|it| vec![it]).collect(),
                Selector::Same => vec![vec![member.same[&role]]],
                Selector::Only | Selector::All | Selector::Waiting => vec![unreported.collect()],
            };
            let may_grow =
                self.joiners[role] > 0 && (option.among.is_empty() || option.among.contains(&0));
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
        let is_offered = |action| self.options(me).any(|it| it.action == action);
        let all_sent = |message| heads.iter().all(|&head| head == Some(message));
        match action {
            Action::Receive(message, _) => !peers.is_empty() && all_sent(message),
            Action::No(_) => peers.is_empty(),
            Action::Gone(role, Selector::All)
                if self.options(me).any(|it| {
                    it.action == Action::Gone(role, Selector::Any)
                        && peers.iter().any(|&peer| self.selects(me, it, peer))
                }) =>
            {
                false
            }
            Action::Gone(..) => heads.iter().all(Option::is_none),
            Action::Mixed(_) => heads.iter().flatten().all(|&message| {
                let is_unanimous = heads.len() == peers.len() && all_sent(message);
                is_offered(Action::Receive(message, Selector::All)) && !is_unanimous
            }),
            _ => unreachable!("the option is incoming"),
        }
    }

    fn options(&self, me: Who) -> impl Iterator<Item = Transition> {
        self.case.options(me.role, self.members[&me].state).map(|(_, option)| option)
    }

    /// Whether `option` is the timeout, or a send that has someone to go to or needs nobody.
    fn can_choose(&self, me: Who, option: Transition) -> bool {
        matches!(option.action, Action::Timeout | Action::Send(_, Selector::All))
            || !self.receivers(me, option).is_empty()
    }

    fn has_own_options(&self, me: Who) -> bool {
        self.options(me).any(|it| self.can_choose(me, it))
    }

    fn only_sends(&self, me: Who) -> bool {
        let commits = |it: Transition| {
            matches!(it.action, Action::Send(..) | Action::Timeout | Action::No(_))
        };
        self.options(me).all(commits) && self.ways(me).is_empty() && self.has_own_options(me)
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

    pub fn is_full(&self, me: Who, to: Who) -> bool {
        let queue = self.queues.get(&(me, to));
        !self.is_closed(to, me) && queue.is_some_and(|it| it.len() >= self.capacity)
    }
}
