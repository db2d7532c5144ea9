//! The events of the feature `tracing`. The target of each is `partita`.

use tracing::level_filters::{LevelFilter, STATIC_MAX_LEVEL};
use tracing::{Level, debug, trace};

use crate::common::tables::Tables;
use crate::{Error, Participant};

/// Emits the event for a message that a role of a basic protocol has sent or received. `what`
/// returns the protocol's tables, the role's number and the message's number, and is called only if
/// the event is enabled.
#[inline]
pub(crate) fn step(what: impl FnOnce() -> (&'static Tables, usize, usize)) {
    // Only this check is inlined into every operation.
    if Level::TRACE <= STATIC_MAX_LEVEL && Level::TRACE <= LevelFilter::current() {
        record_step(what());
    }
}

#[cold]
fn record_step((tables, role, message): (&Tables, usize, usize)) {
    let message = &tables.messages[message];
    let [sender, receiver] = [message.sender, message.receiver].map(|role| tables.roles[role].name);
    if role == message.sender {
        trace!(target: "partita", role = sender, peer = receiver, label = message.label, "sent");
    } else {
        trace!(target: "partita", role = receiver, peer = sender, label = message.label, "received");
    }
}

/// Emits an event, such as "sent" or "gone", for a role of a buffered protocol. `details` returns
/// the role, its peer, and the label if a message is involved.
#[inline]
pub(crate) fn buffered_step(
    what: &'static str,
    details: impl FnOnce() -> (Participant, Participant, Option<&'static str>),
) {
    if Level::TRACE <= STATIC_MAX_LEVEL && Level::TRACE <= LevelFilter::current() {
        record_buffered_step(what, details());
    }
}

#[cold]
fn record_buffered_step(what: &str, (role, peer, label): (Participant, Participant, Option<&str>)) {
    let (role_index, peer_index) = (role.index(), peer.index());
    let (role, peer) = (role.name(), peer.name());
    trace!(target: "partita", role, role_index, peer, peer_index, label, "{what}");
}

pub(crate) fn failure(failure: &Error) {
    let (role, peer) = (failure.role(), failure.peer());
    let (role_index, peer_index) = (failure.role_index(), failure.peer_index());
    let error: &dyn std::error::Error = failure;
    debug!(target: "partita", role, role_index, peer, peer_index, error, "failed");
}
