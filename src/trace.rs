//! The events of the feature `tracing`. The target of each is `partita`.

use tracing::level_filters::{LevelFilter, STATIC_MAX_LEVEL};
use tracing::{Level, debug, trace};

use crate::Error;
use crate::plan::Plan;

/// A role has sent or received a message. `what` gives the plan, and the numbers of those two.
#[inline]
pub(crate) fn step(what: impl FnOnce() -> (&'static Plan, usize, usize)) {
    // Only this check is inlined into every operation.
    if Level::TRACE <= STATIC_MAX_LEVEL && Level::TRACE <= LevelFilter::current() {
        record_step(what());
    }
}

#[cold]
fn record_step((plan, role, message): (&Plan, usize, usize)) {
    let message = &plan.messages[message];
    let [sender, receiver] = [message.sender, message.receiver].map(|role| plan.roles[role].name);
    if role == message.sender {
        trace!(target: "partita", role = sender, peer = receiver, label = message.label, "sent");
    } else {
        trace!(target: "partita", role = receiver, peer = sender, label = message.label, "received");
    }
}

pub(crate) fn failure(failure: &Error) {
    let (role, peer) = (failure.role(), failure.peer());
    debug!(target: "partita", role, peer, error = failure as &dyn std::error::Error, "failed");
}
