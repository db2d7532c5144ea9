//! Finds locks and starvation by following one order of communications, instead of all
//! interleavings.
//!
//! A process waits on one partner, so a communication that is enabled stays enabled until it fires.
//! The order in which independent communications fire therefore makes no difference to what each
//! role can do, as long as none is put off for ever. That is what makes a schedule *fair*, and all
//! fair schedules see the same locks and the same starvation.
//!
//! `space` stores states, `schedule` unfolds one schedule into a graph, and `loops` finds where
//! that graph is unfair. `locks` and `starvation` repeat the two until the graph answers their
//! question, and `stall` cuts what they find down to a run for an error.

mod locks;
mod loops;
mod schedule;
mod space;
mod stall;
mod starvation;

pub(crate) use locks::Locks;
pub(crate) use schedule::{Schedule, Unfolding};
pub(crate) use space::{Shape, Space, StateId};
pub(crate) use stall::{Cause, Stall, relevant_part};
pub(crate) use starvation::starvation;
