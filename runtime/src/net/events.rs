//! What the feature `tracing` records about connections that never become part of a session.

use std::fmt::Display;
use std::net::SocketAddr;

/// Logs a warning about a connection. `did` says what happened to it, such as "refused".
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
