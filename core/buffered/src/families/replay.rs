//! Turns a path through the graph of counted states into a real run with numbered family members.
//! The counts must be exact. Where any member of a group would do, the lowest index is used.

use partita_term::budget::Meter;

use super::abstraction::{Abstraction, Treatment, Unproved};
use super::claims::Claim;
use super::graph::{CountedEdge, CountedGraph};
use super::moves::GroupMove;
use super::perform::picks;
use super::store::NOWHERE;
use crate::model::ModelBranch;
use crate::outcome::{self, Fault, Member};
use crate::system::{EnabledMoves, State, System};

/// A real state, with numbered members, that is advanced alongside a state that only counts them.
pub(super) struct Replay<'a> {
    system: System<'a>,
    state: State,
    enabled: EnabledMoves,
    /// For each real member, by number, the position of its group in the counted state.
    positions: Vec<usize>,
    pub run: Vec<outcome::Move>,
}

impl<'a> Replay<'a> {
    pub fn new(system: System<'a>) -> Self {
        let (state, enabled) = (system.start(), EnabledMoves::default());
        Self { system, state, enabled, positions: Vec::new(), run: Vec::new() }
    }

    /// Replays `path` on the real system, and returns whether it reached the end. It stops early at
    /// a fault, or at a move that the real system lacks, which can happen within an unreliable
    /// family.
    pub fn along(
        &mut self,
        path: &[CountedEdge],
        graph: &mut CountedGraph<'_>,
    ) -> Result<bool, Unproved> {
        let abstraction = graph.here.abstraction;
        let starts = graph.add_starts()?;
        self.positions =
            self.system.members.iter().map(|&member| starts[place(abstraction, member)]).collect();
        for &edge in path {
            graph.load(edge.state)?;
            let singled_out = graph.here.singled_out(edge.mover, edge.made);
            let width = graph.here.groups.len();
            if !self.play(edge, graph.meter)? {
                return Ok(false);
            }
            let Ok(after) = graph.retrace(edge) else { return Ok(false) };
            if let Some(first) = self.positions.iter_mut().find(|it| Some(**it) == singled_out) {
                *first = width;
            }
            for position in self.positions.iter_mut().filter(|it| **it != NOWHERE) {
                *position = after[*position];
            }
        }
        Ok(true)
    }

    /// The fault to report when the group at `position` can never reach the progress goal `claim`.
    pub fn unmet(&self, claim: Claim, position: usize) -> Fault {
        let (system, state, who) = (&self.system, &self.state, self.member(position));
        match claim {
            Claim::Acts => Fault::Locked(who),
            Claim::ReadsFrom(sender) => Fault::Unread { from: self.member(sender), to: who },
            Claim::IsReadBy(reader) => Fault::Unread { from: who, to: self.member(reader) },
            Claim::Gathers => {
                let mut siblings =
                    system.members_of(who.role).iter().copied().filter(|&it| it != who);
                let from = siblings.find(|&it| system.is_owed(state, it, who));
                Fault::Unread { from: from.expect("the claim is for a message"), to: who }
            }
        }
    }

    /// The lowest-numbered real member of the group at `position`.
    fn member(&self, position: usize) -> Member {
        let number = self.positions.iter().position(|&it| it == position);
        self.system.members[number.expect("a group has a member")]
    }

    /// Makes the real moves that correspond to `edge`. Returns false if one is impossible or a
    /// fault.
    fn play(&mut self, edge: CountedEdge, meter: &mut Meter) -> Result<bool, Unproved> {
        let who = self.member(edge.mover);
        let moves = match edge.made {
            GroupMove::Take(branch, peers) => {
                vec![self.taking(who, branch, picks(branch).then(|| self.member(peers.first())))]
            }
            GroupMove::Serve { member, request, receive } => {
                let member = self.member(member);
                vec![self.taking(member, request, None), self.taking(who, receive, Some(member))]
            }
            GroupMove::Put(_) => vec![outcome::Move::Put { who }],
            GroupMove::Quit(_) => vec![outcome::Move::Quit { who }],
            GroupMove::Break { peer, blamed } => {
                let (from, blamed) = (self.member(peer), self.member(blamed));
                // A role that is waiting for room to send keeps its unread messages when the link
                // breaks.
                let loses = self.system.sending(&self.state, who).is_none()
                    || self.system.head(&self.state, from, who).is_none();
                vec![outcome::Move::Break { from, to: who, blamed, loses }]
            }
        };
        for step in moves {
            self.system.list_moves(&self.state, &mut self.enabled);
            meter.visits(self.enabled.work)?;
            if !self.enabled.moves.contains(&step) || !self.make(step, meter)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn taking(&self, who: Member, branch: ModelBranch, picked: Option<Member>) -> outcome::Move {
        let branches = self.system.model.branches(self.system.node(&self.state, who));
        let branch = branches.iter().position(|&it| it == branch).expect("both are at one node");
        outcome::Move::Take { who, branch: branch as u32, picked: picked.map(|it| it.index) }
    }

    /// Makes a real move. If it starts a send, also delivers the message to each receiver in turn
    /// until a buffer is full. Returns false after a fault.
    fn make(&mut self, mut step: outcome::Move, meter: &mut Meter) -> Result<bool, Unproved> {
        loop {
            meter.state()?;
            self.run.push(step);
            if self.system.apply(&mut self.state, step).is_some() {
                return Ok(false);
            }
            let (outcome::Move::Take { who, .. } | outcome::Move::Put { who }) = step else {
                break;
            };
            let Some((to, _)) = self.system.sending(&self.state, who) else { break };
            let is_full = self.system.length(&self.state, who, to) >= self.system.room.capacity();
            if is_full && !self.system.is_closed(&self.state, to, who) {
                break;
            }
            step = outcome::Move::Put { who };
        }
        Ok(true)
    }
}

/// The index of `member` in a list of all individually tracked roles followed by all counted
/// families. The members of a counted family share one index.
fn place(abstraction: &Abstraction<'_>, member: Member) -> usize {
    let among = |roles: &[_]| {
        roles.iter().position(|&it| it == member.role).expect("each role is in the state")
    };
    match abstraction.treatments[member.role.index()] {
        Treatment::Apart(_) => among(&abstraction.individuals) + member.index as usize,
        Treatment::Exactly(_) | Treatment::AtLeast(_) => {
            abstraction.individuals.len() + among(&abstraction.counted)
        }
    }
}
