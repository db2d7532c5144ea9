//! The runtime for `#[handle]`, which represents a role by one type in all its states, and checks
//! at run time that each call is allowed.
//!
//! A typed state knows where its role is from its type, and gives its endpoint to each operation.
//! A generated `Handle` wraps a [`Driver`], which keeps the endpoint and the number of the state. A
//! [`HandleCall`] only borrows the driver, and all progress is recorded in the driver. So dropping a
//! call loses nothing: a receive has not happened, and a send that has begun is finished by the
//! next call.

mod call;
mod driver;
mod error;
mod runner;
mod table;

pub use call::HandleCall;
pub use driver::Driver;
pub use error::HandleError;
pub use runner::Runner;
pub use table::{HandleTable, StateRow, Turn, TurnKind};
