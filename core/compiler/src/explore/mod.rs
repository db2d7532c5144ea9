//! Finds roles that can be left waiting for ever (locked or starved), by following one order of
//! communications instead of all interleavings. Such an order is called a *schedule*.
//!
//! A process waits on one partner, so a communication that is possible stays possible until it
//! happens. The order of independent communications therefore makes no difference to what each role
//! can do, as long as none is postponed for ever. That is what makes a schedule *fair*, and all
//! fair schedules see the same locks and the same starvation.
//!
//! `space` stores states, `schedule` builds the graph of one schedule, and `loops` finds where that
//! graph is unfair. `locks` and `starvation` repeat those two steps until the graph answers their
//! question, and `stall` reduces what they find to a short example for an error.

mod locks;
mod loops;
mod schedule;
mod space;
mod stall;
mod starvation;

pub(crate) use locks::Locks;
pub(crate) use schedule::{Schedule, Unfolding};
pub(crate) use space::{Shape, Space, StateId};
pub(crate) use stall::{Stall, StallCause, relevant_part};
pub(crate) use starvation::starvation;
