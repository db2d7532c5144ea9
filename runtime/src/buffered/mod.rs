//! The runtime of buffered protocols, in which a role may wait for several peers at once, go on
//! without one, or talk to a whole family.
//!
//! Each role has one [`inbox`], which holds a queue for each of its peers under a single lock. A
//! sender puts its message straight into the receiver's inbox. So a role can check all its options
//! under one lock, and needs only one waker however many peers it has. A *plain* role (one that is
//! not a family) is treated as a family of one, and a peer in another process differs only in its
//! [`outlet`].
//!
//! The modules, each using only those before it:
//!
//! | module | job |
//! |---|---|
//! | [`plan`] | the protocol's tables, rearranged for running |
//! | [`erased`], [`list`], [`buffers`] | a payload of any type; linked lists; frugal queues |
//! | [`ending`], [`sizes`], [`each`] | why a link closed; the sizes of families; what a gather gives |
//! | [`inbox`] | what has arrived, and which option of a state that enables |
//! | [`outlet`], [`joining`] | the way to one peer; the way in for members that join |
//! | [`peers`] | what a role remembers about its peers |
//! | [`endpoint`] | one role: sends, receives, gives up, leaves, plays a stub |
//! | [`connect`], `remote` | start a session in one process, or one role among processes |

mod buffers;
pub(crate) mod connect;
pub(crate) mod each;
mod ending;
pub(crate) mod endpoint;
pub(crate) mod erased;
mod inbox;
mod joining;
mod list;
mod outlet;
pub(crate) mod peers;
pub(crate) mod plan;
#[cfg(feature = "net")]
pub(crate) mod remote;
pub(crate) mod sizes;
