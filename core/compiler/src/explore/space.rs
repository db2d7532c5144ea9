//! Stores and numbers the session states found so far, each with facts that follow from that state
//! alone.
//!
//! Three things keep the number of states small. Roles that are stuck for good are dropped at once.
//! Groups of roles that will never again talk to each other become separate states, so that their
//! runs are added rather than multiplied. And of the enabled communications, the one that tends to
//! branch least is picked to fire first.

use partita_term::budget::{Meter, OutOfBudget, cost};
use partita_term::{Interner, Order, RoleId, State, Step};

use crate::session::{Program, Session};

/// The number of a state in a [`Space`]. No role is stuck in it, since stuck roles have been
/// dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct StateId(u32);

impl StateId {
    /// The state in which every role has ended.
    pub const ENDED: Self = Self(0);
}

/// How exploration continues from a state.
#[derive(Clone)]
pub(crate) enum Shape {
    Ended,
    /// The roles split into groups that will never talk to each other again, each with its own
    /// state.
    Groups(Vec<StateId>),
    /// The roles form a single group, and this sender's communication should be explored first.
    Ready(RoleId),
}

pub(crate) struct Space<'a> {
    pub program: &'a Program,
    pub role_count: usize,
    states: Interner<State>,
    /// For each state: its shape, and how many roles are active.
    facts: Vec<(Shape, usize)>,
}

/// What a role is ultimately waiting for, found by following who waits for whom.
#[derive(Clone, Copy)]
enum Wait {
    Unvisited,
    BeingFollowed,
    /// The role can never act: the waits end in a cycle, at a label that the receiver does not
    /// accept, or at a role that will never talk to the one waiting for it.
    Stuck,
    /// The waits end at a communication that can happen now, which has this sender.
    Behind(RoleId),
}

impl<'a> Space<'a> {
    pub fn new(session: &'a Session) -> Self {
        let states = Interner::from_iter([session.state.only([])]);
        Self {
            program: &session.program,
            role_count: session.role_count(),
            states,
            facts: vec![(Shape::Ended, 0)],
        }
    }

    pub fn state(&self, id: StateId) -> &State {
        &self.states[id.0 as usize]
    }

    pub fn shape(&self, id: StateId) -> &Shape {
        &self.facts[id.0 as usize].0
    }

    pub fn active_count(&self, id: StateId) -> usize {
        self.facts[id.0 as usize].1
    }

    /// Splits a state into one state for each group of roles that is independent of the others.
    pub fn groups(&self, id: StateId) -> Vec<StateId> {
        match self.shape(id) {
            Shape::Ended => Vec::new(),
            Shape::Groups(groups) => groups.clone(),
            Shape::Ready(_) => vec![id],
        }
    }

    /// Stores `state`, first removing the roles that can never act again. Returns the id of the
    /// stored state and the removed roles.
    pub fn enter(
        &mut self,
        state: State,
        meter: &mut Meter,
    ) -> Result<(StateId, Vec<RoleId>), OutOfBudget> {
        self.settle(state, true, meter)
    }

    /// Performs the message `step` in the state `from`, stops tracking the roles in `drop`, and
    /// stores the result as [`enter`](Self::enter) does.
    pub fn step(
        &mut self,
        from: StateId,
        step: Step,
        drop: &[RoleId],
        meter: &mut Meter,
    ) -> Result<(StateId, Vec<RoleId>), OutOfBudget> {
        let before = self.state(from);
        let mut after = self.program.graph.after(before, &[step]);
        drop.iter().for_each(|&role| after.drop_role(role));
        let same_peers =
            |role| self.program.peers_below.surely_same(before.at(role), after.at(role));
        let may_split = !(same_peers(step.sender) && same_peers(step.receiver));
        self.settle(after, may_split, meter)
    }

    /// Does the work of [`enter`](Self::enter). The search for independent groups is slow, so a
    /// caller passes `may_split: false` when no role has lost a peer since the last search.
    fn settle(
        &mut self,
        mut state: State,
        may_split: bool,
        meter: &mut Meter,
    ) -> Result<(StateId, Vec<RoleId>), OutOfBudget> {
        meter.state()?;
        if let Some(known) = self.find(&state) {
            return Ok((known, Vec::new()));
        }
        let mut active = state.active();
        let (stuck, waiting_behind) = self.follow_waits(&state, &active);
        if !stuck.is_empty() {
            stuck.iter().for_each(|&role| state.drop_role(role));
            if let Some(known) = self.find(&state) {
                return Ok((known, stuck));
            }
            active = state.active();
        }
        let groups = if may_split || !stuck.is_empty() {
            self.split(&state, &active, meter)?
        } else {
            Vec::new()
        };
        let shape = if groups.len() > 1 {
            let mut ids = Vec::new();
            for group in groups {
                ids.push(self.settle(state.only(group), false, meter)?.0);
            }
            Shape::Groups(ids)
        } else {
            // Prefer a communication with a single label, as it does not branch. Otherwise take the
            // choice that the most roles are waiting on.
            let rank = |&&(sender, waiting): &&(RoleId, usize)| {
                (
                    self.program.graph[state.at(sender)].branches.len() > 1,
                    usize::MAX - waiting,
                    sender.0,
                )
            };
            let best = waiting_behind.iter().min_by_key(rank);
            best.map_or(Shape::Ended, |&(best, _)| Shape::Ready(best))
        };
        self.facts.push((shape, active.len()));
        Ok((StateId(self.states.insert_full(state).0 as u32), stuck))
    }

    fn find(&self, state: &State) -> Option<StateId> {
        self.states.get_index_of(state).map(|index| StateId(index as u32))
    }

    /// Follows who waits for whom in `state`. Returns the roles that can never act again, and each
    /// sender that can send now, with the number of roles that are waiting on that send.
    fn follow_waits(
        &self,
        state: &State,
        active: &[RoleId],
    ) -> (Vec<RoleId>, Vec<(RoleId, usize)>) {
        let graph = &self.program.graph;
        let mut waits = vec![Wait::Unvisited; self.role_count];
        let mut behind = vec![0; self.role_count];
        let (waits, behind) = (waits.as_mut_slice(), behind.as_mut_slice());
        let (mut stuck, mut senders, mut chain) = (Vec::new(), Vec::new(), Vec::new());
        for &role in active {
            let mut at = role;
            let outcome = loop {
                match waits[at.0 as usize] {
                    Wait::Unvisited => {}
                    Wait::BeingFollowed => break Wait::Stuck,
                    known => break known,
                }
                waits[at.0 as usize] = Wait::BeingFollowed;
                chain.push(at);
                let Some(peer) = graph.top_partner(state, at) else { break Wait::Stuck };
                if !self.program.may_talk_to(state, peer, at) {
                    break Wait::Stuck;
                }
                if graph.receiver_of(state, at).is_some() {
                    senders.push(at);
                    break Wait::Behind(at);
                }
                at = peer;
            };
            while let Some(waiter) = chain.pop() {
                waits[waiter.0 as usize] = outcome;
                match outcome {
                    Wait::Behind(sender) => behind[sender.0 as usize] += 1,
                    Wait::Stuck => stuck.push(waiter),
                    Wait::Unvisited | Wait::BeingFollowed => unreachable!("a chain has an end"),
                }
            }
        }
        stuck.order();
        (stuck, senders.into_iter().map(|sender| (sender, behind[sender.index()])).collect())
    }

    /// Sorts the active roles into independent groups. Two roles are in one group if each may still
    /// talk to the other, or if a chain of such pairs joins them.
    fn split(
        &self,
        state: &State,
        active: &[RoleId],
        meter: &mut Meter,
    ) -> Result<Vec<Vec<RoleId>>, OutOfBudget> {
        let mut placed = vec![false; self.role_count];
        let mut unplaced = active.len();
        let mut groups = Vec::new();
        for &first in active {
            if std::mem::replace(&mut placed[first.index()], true) {
                continue;
            }
            let mut group = vec![first];
            let mut done = 0;
            while done < group.len() && group.len() < unplaced {
                let role = group[done];
                done += 1;
                let mut looks = 1;
                for peer in self.program.peers_below.at(state.at(role)).iter() {
                    looks += 1;
                    if !placed[peer.index()] && self.program.may_talk_to(state, peer, role) {
                        placed[peer.index()] = true;
                        group.push(peer);
                    }
                }
                meter.visits(cost::list_role_set(looks, self.role_count))?;
            }
            unplaced -= group.len();
            groups.push(group);
        }
        Ok(groups)
    }
}
