//! Turns a proof that failed with exact member counts into a real run that goes wrong.
//!
//! A search over numbered members has to try each set of members that could have moved, which is
//! too slow beyond a handful. With counts the fault is soon found, and the path to it is then
//! replayed with numbered members. The checker for fixed sizes continues from there, unless the
//! counts already show that a role is stuck for good.

use partita_term::budget::{OutOfBudget, cost};

use super::abstraction::Mesh;
use super::claims::Claim;
use super::game::Spot;
use super::proof::Proof;
use super::replay::Replay;
use crate::fixed;
use crate::outcome::Failure;
use crate::system::{Room, System};

/// Looks for a real failing run at these family sizes, by replaying the path to the fault that
/// `proof` found. `None` if the fault cannot be confirmed.
pub(super) fn confirm(proof: &mut Proof<'_>, sizes: &[u32]) -> Option<Failure> {
    let (unreachable_goal, abstraction) =
        (unreachable_goal(proof).ok()?, proof.graph.here.abstraction);
    let (graph, model) = (&mut proof.graph, abstraction.model);
    let end = unreachable_goal.map_or(proof.suspect, |(_, spot)| spot.state);
    let last = graph.following.take();
    let arrival = |state: usize| graph.vertices[state].arrival;
    let arrivals = std::iter::successors(arrival(end), |edge| arrival(edge.state));
    let mut path = Vec::from_iter(last.into_iter().chain(arrivals));
    path.reverse();

    let room = model.pinned.map_or(Room::AtLeast(proof.bound), Room::Exactly);
    let mut replay = Replay::new(System::new(model, sizes, room, graph.meter).ok()?);
    let is_in_step = replay.along(&path, graph).ok()?;
    match unreachable_goal.filter(|_| is_in_step) {
        Some((claim, spot)) => Some(Failure {
            sizes: sizes.to_vec(),
            capacity: room.capacity(),
            wrong_up_to: model.pinned,
            fault: replay.unmet(claim, spot.position),
            run: replay.run,
        }),
        None => fixed::failure_after(model, sizes, room, replay.run, graph.meter),
    }
}

/// The progress goal that the proof could not force, and the earliest spot (a role in a state) from
/// which no path at all reaches it. When a group splits, both parts are followed.
///
/// With exact counts that is a real fault, because the graph covers every real run up to the order
/// of moves. A search over numbered members could seldom confirm it: the other members may continue
/// in any of 2ⁿ ways.
fn unreachable_goal(proof: &mut Proof<'_>) -> Result<Option<(Claim, Spot)>, OutOfBudget> {
    let graph = &mut proof.graph;
    let is_exact = !graph.here.abstraction.meshes.contains(&Mesh::Lossy);
    let Some((claim, mut spots)) = proof.lost.take().filter(|_| is_exact) else { return Ok(None) };
    let mut is_stuck = vec![false; graph.spots];
    spots.iter().for_each(|spot| is_stuck[spot.id] = true);
    loop {
        let (before, mut work) = (spots.len(), 0);
        spots.retain(|spot| {
            let steps = &graph.steps[spot.state];
            work += cost::PATH_NODE * (1 + steps.len());
            let stays_inside = steps.iter().all(|step| {
                let stayers = step.stayers.filter(|it| it.0 == spot.position).map(|it| it.1);
                step.targets_of(spot.position).chain(stayers).all(|id| is_stuck[id])
            });
            is_stuck[spot.id] = stays_inside;
            stays_inside
        });
        graph.meter.visits(work)?;
        if spots.len() == before {
            return Ok(spots.last().map(|&spot| (claim, spot)));
        }
    }
}
