//! The runtime of basic protocols, in which each state talks to one peer. Each pair of roles gets a
//! channel of its own, and nothing is allocated for a message.

pub(crate) mod channel;
pub(crate) mod deadlock;
pub(crate) mod endpoint;
pub(crate) mod payloads;
pub(crate) mod plan;
