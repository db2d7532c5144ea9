//! The events of the feature `tracing`. The target of each is `partita`.

use tracing::level_filters::{LevelFilter, STATIC_MAX_LEVEL};
use tracing::{Level, debug, trace};

use crate::common::names::RoleIdentity;
use crate::{Error, Participant};

/// Whether anyone wants the events of [`step`]. Only this check is inlined into every operation.
#[inline]
pub(crate) fn wants_steps() -> bool {
    Level::TRACE <= STATIC_MAX_LEVEL && Level::TRACE <= LevelFilter::current()
}

/// Emits an event, such as "sent" or "gone", for a step that `who` took in `state`.
#[cold]
pub(crate) fn step(
    what: &str,
    who: RoleIdentity,
    state: usize,
    peer: Participant,
    label: Option<&str>,
) {
    let (protocol, session, state) =
        (who.names.protocol, who.session, who.names.state(who.role, state));
    let (role_index, peer_index) = (who.participant().index(), peer.index());
    let (role, peer) = (who.participant().name(), peer.name());
    trace!(target: "partita", protocol, session, role, role_index, state, peer, peer_index, label, "{what}");
}

pub(crate) fn failure(who: RoleIdentity, state: usize, failure: &Error) {
    let (protocol, session, state) =
        (who.names.protocol, who.session, who.names.state(who.role, state));
    let (role, peer) = (failure.role(), failure.peer());
    let (role_index, peer_index) = (failure.role_index(), failure.peer_index());
    let error: &dyn std::error::Error = failure;
    debug!(target: "partita", protocol, session, role, role_index, state, peer, peer_index, error, "failed");
}
