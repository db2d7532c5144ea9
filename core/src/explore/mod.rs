//! Explores a session along one schedule instead of all interleavings.
//!
//! A process waits on one partner, so an enabled communication stays enabled until it fires, and
//! every fair schedule sees the same locks and the same starvation.

mod locks;
mod schedule;
mod space;
mod stall;
mod starvation;

pub(crate) use locks::Locks;
pub(crate) use schedule::{Schedule, Unfolding};
pub(crate) use space::{Shape, Space, StateId};
pub(crate) use stall::{Cause, Stall, relevant_part};
pub(crate) use starvation::{Loop, starvation};
