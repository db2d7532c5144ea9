//! Finds the root cause of a run in which a role waits for ever, and keeps only the steps that
//! matter.
//!
//! The role that is left waiting is often not the one at fault: it waits for a second, which waits
//! for a third. So the chain of waits is followed to its end, and what is found there is the
//! [`StallCause`]. Steps that none of these roles depends on are then cut from the run.

use partita_term::budget::{Meter, cost};
use partita_term::{LocalHead, RoleId, RoleSet, State, Step};

use crate::session::{Program, Session};

/// An example execution that leaves a role waiting for ever, to show in an error.
pub(crate) struct Stall {
    /// The role that is left waiting, then the role that it waits for, and so on up to the last
    /// waiting role that `cause` involves.
    pub chain: Vec<RoleId>,
    pub cause: StallCause,
    pub trace: Vec<Step>,
    /// Messages that can repeat for ever after `trace`. Empty unless the cause is `Busy`.
    pub cycle: Vec<Step>,
    /// The number of messages before irrelevant ones were removed. The budget is charged for these.
    explored: usize,
}

/// What is at the end of the chain of waiting roles.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum StallCause {
    /// The sender may choose a label that the receiver does not accept.
    NotOffered { sender: RoleId, receiver: RoleId },
    /// Each of these roles waits for the next, and the last waits for the first.
    Cycle(Vec<RoleId>),
    /// `waiter` waits for `peer`, which has ended or will never talk to `waiter` again.
    Abandoned { waiter: RoleId, peer: RoleId },
    /// `waiter` waits for `peer`, which goes round a loop with other roles for ever and so never
    /// gets to `waiter`.
    Busy { waiter: RoleId, peer: RoleId },
}

impl Stall {
    pub fn new(session: &Session, role: RoleId, trace: Vec<Step>, cycle: Vec<Step>) -> Self {
        let role_count = session.role_count();
        let state = session.graph().after(&session.state, &trace);
        let looping =
            RoleSet::of(role_count, cycle.iter().flat_map(|step| [step.sender, step.receiver]));
        let (chain, cause) = root_cause(&session.program, &state, role, &looping);
        let mut involved = looping;
        for &waiter in &chain {
            involved.insert(waiter);
            involved.extend(session.graph().top_partner(&state, waiter));
        }
        Self {
            chain,
            cause,
            explored: trace.len() + cycle.len(),
            trace: relevant_part(&trace, involved),
            cycle,
        }
    }

    /// Collects the first of `stalls`, and then further ones until the budget in `meter` runs out.
    pub fn take_affordable(
        stalls: impl Iterator<Item = Self>,
        role_count: usize,
        meter: &mut Meter,
    ) -> Vec<Self> {
        let mut taken = Vec::new();
        for stall in stalls {
            let paid = meter.visits(cost::REPLAY_STEP * stall.explored + role_count);
            taken.push(stall);
            if paid.is_err() {
                break;
            }
        }
        taken
    }

    /// The role that is left waiting.
    pub fn role(&self) -> RoleId {
        self.chain[0]
    }
}

/// Follows who waits for whom, starting from `role`. Returns the chain of waiting roles and the
/// cause found at its end. `looping` are the roles that keep exchanging messages in a loop.
fn root_cause(
    program: &Program,
    state: &State,
    role: RoleId,
    looping: &RoleSet,
) -> (Vec<RoleId>, StallCause) {
    let graph = &program.graph;
    let mut chain = vec![role];
    let mut on_chain = RoleSet::of(state.role_count(), [role]);
    let mut waiter = role;
    let last = loop {
        let peer = graph.top_partner(state, waiter).expect("a waiting role has not ended");
        if !state.is_active(peer) || looping.contains(peer) || on_chain.contains(peer) {
            break peer;
        }
        chain.push(peer);
        on_chain.insert(peer);
        waiter = peer;
    };
    if looping.contains(last) {
        return (chain, StallCause::Busy { waiter, peer: last });
    }
    // The chain ends at a role that has ended, or runs into a cycle. If a role before that point
    // waits for a peer that will never talk to it, that alone is the cause, whatever the peer is
    // waiting for.
    let cycle_start = chain.iter().position(|&role| role == last).unwrap_or(chain.len());
    let peer_of = |index: usize| chain.get(index + 1).copied().unwrap_or(last);
    if let Some(index) =
        (0..cycle_start).find(|&index| !program.may_talk_to(state, peer_of(index), chain[index]))
    {
        let cause = StallCause::Abandoned { waiter: chain[index], peer: peer_of(index) };
        chain.truncate(index + 1);
        return (chain, cause);
    }
    let head = |role| graph[state.at(role)].head;
    let cause = match chain[cycle_start..] {
        [one, other] => match (head(one), head(other)) {
            (LocalHead::Send(_), LocalHead::Receive(_)) => {
                StallCause::NotOffered { sender: one, receiver: other }
            }
            (LocalHead::Receive(_), LocalHead::Send(_)) => {
                StallCause::NotOffered { sender: other, receiver: one }
            }
            _ => StallCause::Cycle(vec![one, other]),
        },
        ref roles => StallCause::Cycle(roles.to_vec()),
    };
    (chain, cause)
}

/// Shortens `trace` to the messages that `roles` depend on: their own messages, the earlier
/// messages of their partners in those, and so on. The result is still a valid execution, and
/// leaves `roles` in the same states as the whole trace does.
pub(crate) fn relevant_part(trace: &[Step], mut roles: RoleSet) -> Vec<Step> {
    let mut kept = Vec::new();
    for &step in trace.iter().rev() {
        if roles.contains(step.sender) || roles.contains(step.receiver) {
            roles.insert(step.sender);
            roles.insert(step.receiver);
            kept.push(step);
        }
    }
    kept.reverse();
    kept
}
