//! Turns a path through the graph of counted states into a real run with numbered family members.
//! The counts must be exact. Where any member of a group would do, the lowest index is used.

use partita_term::budget::Meter;

use super::cast::{Cast, Treatment, Unproved};
use super::claims::Claim;
use super::graph::{Edge, Graph};
use super::perform::picks;
use super::prospects::Move;
use super::store::NOWHERE;
use crate::model::ModelBranch;
use crate::outcome::{self, Fault, Member};
use crate::system::{Outlook, State, System};

/// A real state, with numbered members, that is advanced alongside a state that only counts them.
pub(super) struct Replay<'a> {
    system: System<'a>,
    state: State,
    outlook: Outlook,
    /// For each real member, by number, the position of its group in the counted state.
    positions: Vec<usize>,
    pub run: Vec<outcome::Move>,
}

impl<'a> Replay<'a> {
    pub fn new(system: System<'a>) -> Self {
        let (state, outlook) = (system.start(), Outlook::default());
        Self { system, state, outlook, positions: Vec::new(), run: Vec::new() }
    }

    /// Replays `path` on the real system, and returns whether it reached the end. It stops early at
    /// a fault, or at a move that the real system lacks, which can happen within an unreliable
    /// family.
    pub fn along(&mut self, path: &[Edge], graph: &mut Graph<'_>) -> Result<bool, Unproved> {
        let cast = graph.here.cast;
        let starts = graph.add_starts()?;
        self.positions =
            self.system.members.iter().map(|&member| starts[place(cast, member)]).collect();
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
                let from = siblings.find(|&it| {
                    system.head(state, it, who).is_some() && system.is_owed(state, it, who)
                });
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
    fn play(&mut self, edge: Edge, meter: &mut Meter) -> Result<bool, Unproved> {
        let who = self.member(edge.mover);
        let moves = match edge.made {
            Move::Take(branch, peers) => {
                vec![self.taking(who, branch, picks(branch).then(|| self.member(peers.first())))]
            }
            Move::Serve { member, request, receive } => {
                let member = self.member(member);
                vec![self.taking(member, request, None), self.taking(who, receive, Some(member))]
            }
            Move::Put(_) => vec![outcome::Move::Put { who }],
            Move::Quit(_) => vec![outcome::Move::Quit { who }],
            Move::Break { peer, blamed } => {
                let (from, blamed) = (self.member(peer), self.member(blamed));
                // A role that is waiting for room to send keeps its unread messages when the link
                // breaks.
                let loses = self.system.sending(&self.state, who).is_none()
                    || self.system.head(&self.state, from, who).is_none();
                vec![outcome::Move::Break { from, to: who, blamed, loses }]
            }
        };
        for step in moves {
            self.system.look(&self.state, &mut self.outlook);
            meter.visits(self.outlook.work)?;
            if !self.outlook.moves.contains(&step) || !self.make(step, meter)? {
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
fn place(cast: &Cast<'_>, member: Member) -> usize {
    let among = |roles: &[_]| roles.iter().position(|&it| it == member.role).expect("all are cast");
    match cast.treatments[member.role.index()] {
        Treatment::Apart(_) => among(&cast.individuals) + member.index as usize,
        Treatment::Exactly(_) | Treatment::AtLeast(_) => {
            cast.individuals.len() + among(&cast.crowds)
        }
    }
}
