//! Decides a protocol at given sizes, for every capacity at once.
//!
//! It looks for a graph of the system with endless queues in which no queue is longer than 1, then
//! 2, and so on. The first that is complete holds at every capacity from that length up. If there is
//! none, the real system is explored at a few capacities. That can find a fault, or a capacity to
//! suggest for `#[buffered(N)]`, but it never leads to "accepted".

mod graph;
mod reduce;
mod traps;

pub(crate) use graph::{Graph, Stop};
use reduce::{Ending, Search};

use super::model::{Action, Model};
use super::outcome::{Doubt, Failure, Move, Verdict};
use super::system::{Room, System};
use crate::budget::Meter;

/// Queues up to this long are always tried.
const ALWAYS_TRIED: u32 = 4;
/// Longer queues are tried with one part in so many of the budget. Where no length will do, as when
/// two roles flood each other, all of that is spent in vain.
const SHARE_FOR_LONG_QUEUES: u64 = 10;
/// Exploring single capacities gets one part in so many, even if the budget has run out.
const SHARE_FOR_SINGLE_CAPACITIES: u64 = 3;
/// A fault that more room might mend must be seen up to this capacity to reject a protocol.
const FEWEST_TO_REJECT: u32 = 3;

/// `sizes` says how many members each role has, with 1 for a plain role.
pub(crate) fn check(model: &Model, sizes: &[u32], meter: &mut Meter) -> Verdict {
    if let Some(capacity) = model.pinned {
        return match search(model, sizes, Room::Exactly(capacity), meter) {
            Ok(_) => Verdict::Accepted { min_capacity: capacity },
            Err(Stop::Failure(failure)) => Verdict::Rejected(failure),
            Err(Stop::Budget(undecided)) => Verdict::Undecided(Doubt::Budget(undecided)),
        };
    }
    let mut for_long_queues = meter.share(SHARE_FOR_LONG_QUEUES);
    let mut largest = ALWAYS_TRIED.max(most_sends(model));
    for length in 1..=largest {
        let payer = if length <= ALWAYS_TRIED { &mut *meter } else { &mut for_long_queues };
        match search(model, sizes, Room::AtLeast(length), payer) {
            Ok(true) => {
                meter.pay_for(&for_long_queues);
                return Verdict::Accepted { min_capacity: length };
            }
            Ok(false) => {}
            Err(Stop::Failure(failure)) => return Verdict::Rejected(failure),
            Err(Stop::Budget(undecided)) if length == 1 => {
                return Verdict::Undecided(Doubt::Budget(undecided));
            }
            Err(Stop::Budget(_)) => {
                largest = length.max(ALWAYS_TRIED);
                break;
            }
        }
    }
    try_capacities(model, sizes, largest, meter)
}

/// Explores the capacities up to `largest`, one by one. A protocol may just need some room, so the
/// largest that the budget allows decides. The answer names the smallest from which it is the same.
fn try_capacities(model: &Model, sizes: &[u32], largest: u32, meter: &Meter) -> Verdict {
    let mut for_short_queues = meter.share(SHARE_FOR_SINGLE_CAPACITIES);
    let mut for_long_queues = meter.share(SHARE_FOR_LONG_QUEUES);
    let mut answer = None;
    for capacity in 1..=largest {
        let meter =
            if capacity <= ALWAYS_TRIED { &mut for_short_queues } else { &mut for_long_queues };
        match (search(model, sizes, Room::Exactly(capacity), meter), &mut answer) {
            (Ok(_), Some(Verdict::Undecided(_))) => {}
            (Ok(_), _) => answer = Some(Verdict::Undecided(Doubt::Capacity { right_at: capacity })),
            // A run that ends in a faulty move is just as possible with more room.
            (Err(Stop::Failure(failure)), _) if failure.fault.is_a_move() => {
                return Verdict::Rejected(Failure { wrong_up_to: None, ..failure });
            }
            (Err(Stop::Failure(_)), Some(Verdict::Rejected(earlier))) => {
                earlier.wrong_up_to = Some(capacity);
            }
            (Err(Stop::Failure(failure)), _) => answer = Some(Verdict::Rejected(failure)),
            (Err(Stop::Budget(undecided)), _) => {
                let is_hasty = |answer: &Verdict| {
                    matches!(answer, Verdict::Rejected(_)) && capacity <= FEWEST_TO_REJECT
                };
                let doubt = Verdict::Undecided(Doubt::Budget(undecided));
                return answer.filter(|answer| !is_hasty(answer)).unwrap_or(doubt);
            }
        }
    }
    answer.expect("at least one capacity is tried")
}

/// Whether the graph is complete, which it always is for [`Room::Exactly`], or else overflows.
fn search(model: &Model, sizes: &[u32], room: Room, meter: &mut Meter) -> Result<bool, Stop> {
    let mut attempt = |watches_gathers| {
        Search::new(Graph::new(System::new(model, sizes, room, meter)?), watches_gathers).run(meter)
    };
    let ending = match attempt(false)? {
        Ending::SuspectGather => attempt(true)?,
        ending => ending,
    };
    Ok(ending == Ending::Complete)
}

/// A failure that `run` ends in, or that follows it while no further link breaks, if one is found.
pub(crate) fn failure_after(
    model: &Model,
    sizes: &[u32],
    room: Room,
    mut run: Vec<Move>,
    meter: &mut Meter,
) -> Option<Failure> {
    let mut reliable = model.clone();
    reliable.roles.iter_mut().for_each(|role| role.unreliable = false);
    let mut system = System::new(&reliable, sizes, room, meter).ok()?;
    let mut state = system.start();
    let fault = run.iter().find_map(|&step| system.apply(&mut state, step));
    let graph = Graph::starting_at(system, state);
    let mut failure = match fault {
        Some(fault) => graph.failure(0, fault),
        None => match Search::new(graph, true).run(meter) {
            Err(Stop::Failure(failure)) => failure,
            Ok(_) | Err(Stop::Budget(_)) => return None,
        },
    };
    run.append(&mut failure.run);
    Some(Failure { run, ..failure })
}

/// The most states with a send that any one role has. A window of ten messages takes ten of them
/// to write, so longer queues than this are seldom of use.
fn most_sends(model: &Model) -> u32 {
    let sends =
        |node: &_| model.branches(*node).iter().any(|it| matches!(it.action, Action::Send(..)));
    let counts = model
        .roles
        .iter()
        .map(|role| model.reachable(role.start).into_iter().filter(sends).count());
    counts.max().unwrap_or(0) as u32
}
