//! Turns a proof that has failed with exact counts into a run that goes wrong.
//!
//! With names, a search has to try each set of members that could have moved, which is hopeless
//! beyond a handful. With counts the fault is soon found. So the path to it is played again with
//! names, taking the lowest index wherever any member of a group would do. The checker for given
//! sizes takes over from there, and only what it finds is reported.

use super::cast::{Cast, Treatment, Unproved};
use super::graph::{Edge, Graph};
use super::perform::picks;
use super::proof::Proof;
use super::prospects::Move;
use super::store::NOWHERE;
use crate::budget::Meter;
use crate::buffered::fixed;
use crate::buffered::model::Branch;
use crate::buffered::outcome::{self, Failure, Member};
use crate::buffered::system::{Outlook, Room, State, System};

/// A real failure at these sizes, if one of the proof's suspects leads to one.
pub(super) fn confirm(proof: &mut Proof<'_>, sizes: &[u32]) -> Option<Failure> {
    let (model, last) = (proof.graph.here.cast.model, proof.graph.following.take());
    let room = model.pinned.map_or(Room::AtLeast(proof.bound), Room::Exactly);
    proof.suspects.iter().find_map(|&suspect| {
        let arrival = |state: usize| proof.graph.vertices[state].arrival;
        let arrivals = std::iter::successors(arrival(suspect), |edge| arrival(edge.state));
        let mut path = Vec::from_iter(last.into_iter().chain(arrivals));
        path.reverse();

        let system = System::new(model, sizes, room, proof.graph.meter).ok()?;
        let run = Replay::new(system).along(&path, &mut proof.graph).ok()?;
        fixed::failure_after(model, sizes, room, run, proof.graph.meter)
    })
}

/// A real state that is kept in step with a counted one.
struct Replay<'a> {
    system: System<'a>,
    state: State,
    outlook: Outlook,
    /// For each member, by number, the position of its group.
    positions: Vec<usize>,
    run: Vec<outcome::Move>,
}

impl<'a> Replay<'a> {
    fn new(system: System<'a>) -> Self {
        let (state, outlook) = (system.start(), Outlook::default());
        Self { system, state, outlook, positions: Vec::new(), run: Vec::new() }
    }

    /// The real run along `path`. It stops short where the counted graph allows a move that the real
    /// system does not, as it may within an unreliable family.
    fn along(
        mut self,
        path: &[Edge],
        graph: &mut Graph<'_>,
    ) -> Result<Vec<outcome::Move>, Unproved> {
        let cast = graph.here.cast;
        let starts = graph.add_starts()?;
        self.positions =
            self.system.members.iter().map(|&member| starts[place(cast, member)]).collect();
        for &edge in path {
            graph.load(edge.state)?;
            let singled_out = graph.here.singled_out(edge.mover, edge.made);
            let width = graph.here.groups.len();
            if !self.play(edge, graph.meter)? {
                break;
            }
            let Ok(after) = graph.retrace(edge) else { break };
            if let Some(first) = self.positions.iter_mut().find(|it| Some(**it) == singled_out) {
                *first = width;
            }
            for position in self.positions.iter_mut().filter(|it| **it != NOWHERE) {
                *position = after[*position];
            }
        }
        Ok(self.run)
    }

    /// The member with the lowest index in a group.
    fn member(&self, position: usize) -> Member {
        let number = self.positions.iter().position(|&it| it == position);
        self.system.members[number.expect("a group has a member")]
    }

    /// Makes the real moves of an edge, and says whether the run can go on.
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
                vec![outcome::Move::Break { from, to: who, blamed }]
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

    fn taking(&self, who: Member, branch: Branch, picked: Option<Member>) -> outcome::Move {
        let branches = self.system.model.branches(self.system.node(&self.state, who));
        let branch = branches.iter().position(|&it| it == branch).expect("both are at one node");
        outcome::Move::Take { who, branch: branch as u32, picked: picked.map(|it| it.index) }
    }

    /// Makes a move, and delivers what it commits to as far as there is room. False after a fault.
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

/// Where a member is in the list of the individuals and then the crowds.
fn place(cast: &Cast<'_>, member: Member) -> usize {
    let among = |roles: &[_]| roles.iter().position(|&it| it == member.role).expect("all are cast");
    match cast.treatments[member.role.index()] {
        Treatment::Apart(_) => among(&cast.individuals) + member.index as usize,
        Treatment::Exactly(_) | Treatment::AtLeast(_) => {
            cast.individuals.len() + among(&cast.crowds)
        }
    }
}
