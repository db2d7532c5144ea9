//! Decides a protocol at fixed family sizes, for every buffer capacity at once.
//!
//! It explores the system with unbounded queues, using only orders of moves that keep every queue
//! within length 1, then 2, and so on. The first such graph in which every role gets its turn
//! proves the protocol for every capacity from that length up. If there is none, the real system is
//! explored at a few capacities. That can find a fault, or a capacity to suggest for
//! `#[buffered(N)]`, but it never leads to "accepted".

mod graph;
mod progress;
mod reduce;

pub use graph::{Graph, Stop};
use partita_term::budget::Meter;
use reduce::{Ending, Search};

use super::model::{Action, Model};
use super::outcome::{Doubt, Failure, Move, Verdict};
use super::system::{Room, System};

/// Queue lengths up to this one are tried for every protocol. Longer ones are tried only if some
/// role has that many states that send.
const ALWAYS_TRIED: u32 = 4;
/// Queues longer than `ALWAYS_TRIED` get the budget divided by this number. The share is small
/// because it is all wasted when no length is enough, as when two roles flood each other.
const SHARE_FOR_LONG_QUEUES: u64 = 10;
/// Checking small capacities one by one gets the budget divided by this number, even if the main
/// budget has run out.
const SHARE_FOR_SINGLE_CAPACITIES: u64 = 3;
/// A fault that larger buffers might cure rejects the protocol only if capacities up to at least
/// this one were checked.
const FEWEST_TO_REJECT: u32 = 3;

/// Decides the protocol when each role has the number of members in `sizes` (1 for a plain role).
pub fn check(model: &Model, sizes: &[u32], meter: &mut Meter) -> Verdict {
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

/// Checks each buffer capacity from 1 to `largest` separately. A protocol may just need more room,
/// so the verdict is that of the largest capacity that the budget allows. It reports the smallest
/// capacity from which all larger ones checked gave that same verdict.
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
            // A run whose last move is itself the fault is also possible with any larger capacity.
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

/// Explores the system once. Returns true if the search completes, and false if it would need a
/// queue longer than `room` allows, which cannot happen with [`Room::Exactly`].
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

/// Replays `run` and looks for a failure, either in the run itself or in a continuation of it in
/// which no further link breaks.
pub fn failure_after(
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

/// The largest number of sending states that any one role has. Sending ten messages ahead takes ten
/// such states to write, so queues longer than this are seldom useful.
fn most_sends(model: &Model) -> u32 {
    let sends =
        |node: &_| model.branches(*node).iter().any(|it| matches!(it.action, Action::Send(..)));
    let counts = model
        .roles
        .iter()
        .map(|role| model.reachable(role.start).into_iter().filter(sends).count());
    counts.max().unwrap_or(0) as u32
}
