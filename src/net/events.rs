//! What the feature `tracing` records about connections that never become part of a session.

use std::fmt::Display;
use std::net::SocketAddr;

/// Records that a listener `did` something, such as "refused", for this `reason`.
#[cfg_attr(not(feature = "tracing"), expect(unused_variables))]
pub(super) fn warn(did: &'static str, address: Option<SocketAddr>, reason: &dyn Display) {
    #[cfg(feature = "tracing")]
    tracing::warn!(
        target: "partita",
        address = address.map(tracing::field::display),
        reason = %reason,
        "{did}"
    );
}
