//! A proof for every capacity and size that looks at two roles at a time. The manual's
//! `local-proof.md` has the argument.
//!
//! Its cost does not depend on the size of a family or the length of a queue, so it suits streams.
//! It cannot see that three roles agree, and when it fails that shows nothing.
//!
//! `places` reads each role's text, `words` keeps queues finite, and `views` finds what two roles can
//! reach together. `neighbours` says what the views of one role allow. `stuck` then rules out dead
//! ends and deadlocks, and `progress` locks and unread messages.

mod neighbours;
mod places;
mod progress;
mod stuck;
mod views;
mod words;

use partita_term::Order;
use partita_term::budget::{Meter, OutOfBudget};
use places::{Place, Points};
use views::Views;
use words::Precision;

use crate::model::Model;
use crate::outcome::{Concern, Suspicion};

/// How often a label may occur in a queue before its number is forgotten. It is also the largest
/// capacity that is tried with that precision.
const REPEATS: u32 = 2;
/// The same, for the attempts that are made when nothing else has decided a protocol.
const MORE_REPEATS: [u32; 3] = [4, 8, 16];
/// The first attempts get the budget divided by this number, and so do the others together.
const SHARE: u64 = 2;
/// For each of the first attempts, what their budget is divided by and whether a link has only one
/// class. The later two are for a protocol with too many words for the first.
const ATTEMPTS: [(u64, bool); 3] = [(12, false), (3, true), (2, false)];

/// Why an attempt ends without a proof.
enum Obstacle {
    Suspicion(Suspicion),
    Budget,
}

impl From<OutOfBudget> for Obstacle {
    fn from(_: OutOfBudget) -> Self {
        Self::Budget
    }
}

impl Obstacle {
    fn suspect(points: &Points, concern: Concern, places: &[Place]) -> Self {
        let mut states = Vec::from_iter(places.iter().map(|&place| points.state(place)));
        states.order();
        states.dedup();
        Self::Suspicion(Suspicion { concern, states })
    }
}

/// The local proof of one protocol. The other methods ask for it where they give up, so it
/// remembers that it has failed.
pub struct LocalProof<'a> {
    model: &'a Model,
    /// What the first attempts have left of their budget.
    pub meter: Meter,
    is_tried: bool,
    /// What the first attempts could not rule out.
    pub suspicion: Option<Suspicion>,
}

impl<'a> LocalProof<'a> {
    pub fn new(model: &'a Model, meter: &Meter) -> Self {
        Self { model, meter: meter.share(SHARE), is_tried: false, suspicion: None }
    }

    /// Returns a capacity from which the protocol is right at every size. Only the first call tries.
    pub fn attempt(&mut self) -> Option<u32> {
        if std::mem::replace(&mut self.is_tried, true) {
            return None;
        }
        let points = Points::new(self.model, &mut self.meter).ok()?;
        for (parts, has_one_class) in ATTEMPTS {
            let precision = Precision { repeats: REPEATS, has_one_class };
            let mut meter = self.meter.share(parts);
            let proved = prove_with_least_room(&points, precision, &mut meter);
            self.meter.pay_for(&meter);
            match proved {
                Ok(capacity) => return Some(self.model.pinned.unwrap_or(capacity)),
                Err(suspicion) => {
                    let is_final = suspicion.concern != Concern::Unfinished;
                    if is_final || self.suspicion.is_none() {
                        self.suspicion = Some(suspicion);
                    }
                    if is_final && !has_one_class {
                        break;
                    }
                }
            }
        }
        None
    }

    /// As [`attempt`](Self::attempt), but counts longer queues exactly and assumes more room.
    pub fn attempt_with_longer_queues(&self, budget: &mut Meter) -> Option<u32> {
        let mut meter = budget.share(SHARE);
        let proved = Points::new(self.model, &mut meter).ok().and_then(|points| {
            let mut proves = |capacity, repeats| {
                let precision = Precision { repeats, has_one_class: false };
                prove(&points, capacity, precision, &mut meter).is_ok()
            };
            let most = self.model.pinned.unwrap_or(u32::MAX);
            let repeats = MORE_REPEATS.into_iter().find(|&it| proves(it.min(most), it))?;
            let least = || (1..repeats).find(|&it| proves(it, repeats)).unwrap_or(repeats);
            Some(self.model.pinned.unwrap_or_else(least))
        });
        budget.pay_for(&meter);
        proved
    }
}

/// Tries capacity 1, and then [`REPEATS`] if more room might help.
fn prove_with_least_room(
    points: &Points,
    precision: Precision,
    meter: &mut Meter,
) -> Result<u32, Suspicion> {
    let Err(suspicion) = prove(points, 1, precision, meter) else { return Ok(1) };
    // The views that can be reached do not depend on the capacity.
    let may_need_room =
        matches!(suspicion.concern, Concern::Deadlock | Concern::Locked | Concern::Unread { .. });
    if !may_need_room || points.model.pinned == Some(1) {
        return Err(suspicion);
    }
    prove(points, REPEATS, precision, meter).map(|()| REPEATS)
}

/// Proves the protocol for all links that have room while they hold fewer than `capacity` messages.
fn prove(
    points: &Points,
    capacity: u32,
    precision: Precision,
    meter: &mut Meter,
) -> Result<(), Suspicion> {
    let mut views = Views::new(points, capacity, precision);
    let outcome = views.explore(meter).and_then(|()| {
        views.check_dead_ends(meter)?;
        views.check_deadlocks(meter)?;
        views.check_progress(meter)
    });
    outcome.map_err(|stop| match stop {
        Obstacle::Suspicion(suspicion) => suspicion,
        Obstacle::Budget => {
            let largest = views.pairs.iter().max_by_key(|pair| pair.nodes.len());
            let halves = largest.and_then(|pair| pair.nodes.last()).map(|node| node.view.halves);
            let mut states =
                Vec::from_iter(halves.iter().flatten().map(|it| points.state(it.place)));
            states.retain(|(role, _)| role.index() != points.nobody());
            Suspicion { concern: Concern::Unfinished, states }
        }
    })
}
