//! The code for a protocol that is not buffered, in which each state talks to one plain role.

mod connect;
mod methods;

pub(super) use connect::in_module;
pub(super) use methods::beside_module;
