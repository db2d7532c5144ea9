//! Decides a protocol at fixed family sizes, for every buffer capacity at once.
//!
//! It explores the system with unbounded queues, using only orders of moves that keep every queue
//! within length 1, then 2, and so on. The first such graph in which every role gets its turn
//! proves the protocol for every capacity from that length up. If there is none, the real system is
//! explored at a few capacities. That can find a fault, or a capacity to suggest for
//! `#[buffered(N)]`, but it never leads to "accepted". More room might mend such a fault, so it
//! counts only once `pumping` has shown it at the default capacity too.

mod graph;
mod progress;
mod pumping;
mod reduce;
mod sampling;
mod stalls;

pub use graph::{Graph, Stop};
use partita_term::NodeId;
use partita_term::budget::{Meter, OutOfBudget};
use reduce::{Ending, Search, is_logger};

use super::local::LocalProof;
use super::model::Model;
use super::outcome::{DEFAULT_CAPACITY, Failure, Move, Reason, Verdict};
use super::system::{Room, System};

/// Queue lengths up to this one are tried for every protocol. Longer ones are tried one by one only
/// if some role has that many states that send.
const ALWAYS_TRIED: u32 = 4;
/// The longest queue that is tried for a protocol that goes wrong with short ones.
const LONGEST: u32 = 1024;
/// Queues longer than `ALWAYS_TRIED` get the budget divided by this number. The share is small
/// because it is all wasted when no length is enough, as when two roles flood each other.
const SHARE_FOR_LONG_QUEUES: u64 = 10;
/// Checking small capacities one by one gets the budget divided by this number, even if the main
/// budget has run out. So do the rule for loggers, and showing a fault at the default capacity.
const SHARE_FOR_SINGLE_CAPACITIES: u64 = 3;
/// Each batch of random runs, and each step towards [`LONGEST`], gets the budget divided by this.
const SHARE_FOR_A_GUESS: u64 = 20;

/// A protocol at given sizes.
#[derive(Clone, Copy)]
struct Instance<'a> {
    model: &'a Model,
    sizes: &'a [u32],
    /// Whether searches use the rule for [loggers](is_logger).
    knows_loggers: bool,
}

/// No graph of the lengths tried is complete.
enum Incomplete {
    UpTo(u32),
    /// The budget ran out at length 1.
    Budget(OutOfBudget),
}

/// How a protocol does at the largest capacity that the budget allows.
enum Trend {
    /// It is right, at this capacity and at each larger one that was tried.
    Right(u32),
    /// It goes wrong at each capacity from that of the first run to that of the second.
    Wrong(Failure, Failure),
    /// It goes wrong in a way that no capacity can mend.
    Hopeless(Failure),
    Unknown(OutOfBudget),
}

/// Decides the protocol when each role has the number of members in `sizes` (1 for a plain role).
/// An answer from `local` holds for all sizes. Without `local` the check stops at small capacities,
/// and so may reject what more room would mend.
pub(crate) fn check(
    model: &Model,
    sizes: &[u32],
    mut local: Option<&mut LocalProof>,
    meter: &mut Meter,
) -> Verdict {
    // The rule for loggers can lower `MIN_CAPACITY`, so otherwise it waits until all else has failed.
    let knows_loggers = model.pinned.is_some() || model.has_stream_features();
    let mut instance = Instance { model, sizes, knows_loggers };
    if let Some(capacity) = model.pinned {
        return match instance.search(Room::Exactly(capacity), meter) {
            Ok(_) => Verdict::global(capacity),
            Err(Stop::Failure(failure)) => Verdict::Rejected(failure),
            Err(Stop::Budget(passed)) => local
                .and_then(|_| instance.sample(Room::Exactly(capacity), meter))
                .map_or(Reason::Budget(passed).into(), Verdict::Rejected),
        };
    }
    let mut incomplete = match instance.prove(local.as_deref_mut(), meter) {
        Ok(verdict) => return verdict,
        Err(incomplete) => incomplete,
    };
    let Some(local) = local else {
        return match incomplete {
            Incomplete::Budget(passed) => Reason::Budget(passed).into(),
            Incomplete::UpTo(largest) => {
                match instance.try_capacities(largest, &mut meter.share(1)) {
                    Trend::Right(right_at) => Reason::Capacity { right_at }.into(),
                    Trend::Wrong(failure, _) | Trend::Hopeless(failure) => {
                        Verdict::Rejected(failure)
                    }
                    Trend::Unknown(passed) => Reason::Budget(passed).into(),
                }
            }
        };
    };
    if let Some(min_capacity) = local.attempt() {
        return Verdict::local(min_capacity);
    }
    if !knows_loggers && (0..model.nodes.len() as u32).any(|it| is_logger(model, NodeId(it))) {
        instance.knows_loggers = true;
        let mut share = meter.share(SHARE_FOR_SINGLE_CAPACITIES);
        let proved = instance.prove(None, &mut share);
        meter.pay_for(&share);
        incomplete = match proved {
            Ok(verdict) => return verdict,
            Err(incomplete) => incomplete,
        };
    }
    instance.look_for_a_fault(incomplete, meter)
}

/// Whether some queue seems to grow without limit at these sizes, whichever roles move first.
pub(crate) fn has_a_growing_queue(model: &Model, sizes: &[u32], meter: &mut Meter) -> bool {
    let ending = Instance { model, sizes, knows_loggers: false }.search(Room::AtLeast(2), meter);
    matches!(ending, Ok(Ending::Overflow { is_growing: true }))
}

impl Instance<'_> {
    /// Looks for a complete graph with queues of length 1, then 2, and so on. Each length
    /// costs several times the one before, so `local` gets its turn once a queue is seen to grow.
    fn prove(
        &self,
        mut local: Option<&mut LocalProof>,
        meter: &mut Meter,
    ) -> Result<Verdict, Incomplete> {
        let mut for_long_queues = meter.share(SHARE_FOR_LONG_QUEUES);
        let largest = ALWAYS_TRIED.max(most_sends(self.model));
        for length in 1..=largest {
            let payer = if length <= ALWAYS_TRIED { &mut *meter } else { &mut for_long_queues };
            match self.search(Room::AtLeast(length), payer) {
                Ok(Ending::Complete) => {
                    meter.pay_for(&for_long_queues);
                    return Ok(Verdict::global(length));
                }
                Ok(ending) => {
                    if ending == (Ending::Overflow { is_growing: true })
                        && let Some(min_capacity) = local.as_mut().and_then(|it| it.attempt())
                    {
                        return Ok(Verdict::local(min_capacity));
                    }
                }
                Err(Stop::Failure(failure)) => return Ok(Verdict::Rejected(failure)),
                Err(Stop::Budget(passed)) if length == 1 => return Err(Incomplete::Budget(passed)),
                Err(Stop::Budget(_)) => return Err(Incomplete::UpTo(length.max(ALWAYS_TRIED))),
            }
        }
        Err(Incomplete::UpTo(largest))
    }

    fn look_for_a_fault(&self, incomplete: Incomplete, meter: &mut Meter) -> Verdict {
        // Only an acceptance is charged for these searches, since the caller goes on after one.
        let mut spent = meter.share(1);
        let (largest, trend) = match incomplete {
            Incomplete::UpTo(largest) => (largest, self.try_capacities(largest, &mut spent)),
            Incomplete::Budget(passed) => (1, Trend::Unknown(passed)),
        };
        let (first, last) = match trend {
            Trend::Right(right_at) => return Reason::Capacity { right_at }.into(),
            Trend::Wrong(first, last) => (first, last),
            Trend::Hopeless(failure) => return Verdict::Rejected(failure),
            Trend::Unknown(passed) => {
                if let Some(failure) = self.sample(Room::AtLeast(ALWAYS_TRIED), meter) {
                    return Verdict::Rejected(failure);
                }
                match self.sample(Room::Exactly(2), meter) {
                    Some(failure) if failure.fault.is_a_move() => {
                        return Verdict::Rejected(Failure { wrong_up_to: None, ..failure });
                    }
                    Some(failure) => (failure.clone(), failure),
                    None => return Reason::Budget(passed).into(),
                }
            }
        };
        // A loop that fills the default capacity would fill any other, so there is no point in
        // raising it. But a protocol that sends a hundred messages ahead only needs more room.
        let mut share = meter.share(SHARE_FOR_SINGLE_CAPACITIES);
        let is_pumped = pumping::goes_wrong_with_more_room(self, &last, &share);
        if !is_pumped && let Some(verdict) = self.raise_the_capacity(largest, meter) {
            meter.pay_for(&spent);
            return verdict;
        }
        if is_pumped
            || pumping::goes_wrong_at_random(self, &last, &share)
            || matches!(
                self.search(Room::Exactly(DEFAULT_CAPACITY), &mut share),
                Err(Stop::Failure(_))
            )
        {
            let wrong_up_to = Some(DEFAULT_CAPACITY.max(last.capacity));
            Verdict::Rejected(Failure { wrong_up_to, ..first })
        } else {
            Reason::Room(Failure { wrong_up_to: last.wrong_up_to, ..first }).into()
        }
    }

    /// Checks each buffer capacity from 1 to `largest` separately, as far as the budget allows.
    fn try_capacities(&self, largest: u32, meter: &mut Meter) -> Trend {
        let mut for_short_queues = meter.share(SHARE_FOR_SINGLE_CAPACITIES);
        let mut for_long_queues = meter.share(SHARE_FOR_LONG_QUEUES);
        let mut trend = Trend::Unknown(meter.passed());
        for capacity in 1..=largest {
            let meter =
                if capacity <= ALWAYS_TRIED { &mut for_short_queues } else { &mut for_long_queues };
            trend = match (self.search(Room::Exactly(capacity), meter), trend) {
                (Ok(_), Trend::Right(first)) => Trend::Right(first),
                (Ok(_), _) => Trend::Right(capacity),
                // A run whose last move is itself the fault is also possible with any larger capacity.
                (Err(Stop::Failure(failure)), _) if failure.fault.is_a_move() => {
                    return Trend::Hopeless(Failure { wrong_up_to: None, ..failure });
                }
                (Err(Stop::Failure(last)), Trend::Wrong(first, _)) => Trend::Wrong(first, last),
                (Err(Stop::Failure(failure)), _) => Trend::Wrong(failure.clone(), failure),
                (Err(Stop::Budget(_)), known) => {
                    trend = known;
                    break;
                }
            };
        }
        meter.pay_for(&for_short_queues);
        meter.pay_for(&for_long_queues);
        trend
    }

    /// Doubles the queue length from `too_short` until a graph is complete, and then halves the
    /// interval. Each length has a budget of its own: with too little room, messages pile up on
    /// other links, so a short length can cost more than one that is long enough.
    fn raise_the_capacity(&self, mut too_short: u32, meter: &mut Meter) -> Option<Verdict> {
        let mut enough = None;
        loop {
            let length = match enough {
                Some(enough) if enough == too_short + 1 => return Some(Verdict::global(enough)),
                Some(enough) => too_short.midpoint(enough),
                None if too_short >= LONGEST => return None,
                None => (too_short + 1).next_power_of_two(),
            };
            let mut share = meter.share(SHARE_FOR_A_GUESS);
            let outcome = self.search(Room::AtLeast(length), &mut share);
            meter.pay_for(&share);
            match outcome {
                Ok(Ending::Complete) => enough = Some(length),
                Ok(_) | Err(Stop::Budget(_)) => too_short = length,
                Err(Stop::Failure(failure)) => return Some(Verdict::Rejected(failure)),
            }
        }
    }

    /// Explores the system once. With [`Room::Exactly`] it cannot overflow.
    fn search(&self, room: Room, meter: &mut Meter) -> Result<Ending, Stop> {
        let mut attempt = |watches_gathers| {
            let graph = Graph::new(System::new(self.model, self.sizes, room, meter)?);
            Search::new(graph, watches_gathers, self.knows_loggers).run(meter)
        };
        match attempt(false)? {
            Ending::SuspectGather => attempt(true),
            ending => Ok(ending),
        }
    }

    fn sample(&self, room: Room, meter: &Meter) -> Option<Failure> {
        let meter = &mut meter.share(SHARE_FOR_A_GUESS);
        sampling::failing_run(System::new(self.model, self.sizes, room, meter).ok()?, &[], meter)
            .ok()
    }
}

/// Replays `run` and looks for a failure, either in the run itself or in a continuation of it in
/// which no further link breaks.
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
        None => match Search::new(graph, true, true).run(meter) {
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
    let sends = |node: &_| model.branches(*node).iter().any(|it| it.action.is_send());
    let counts = model
        .roles
        .iter()
        .map(|role| model.reachable(role.start).into_iter().filter(sends).count());
    counts.max().unwrap_or(0) as u32
}
