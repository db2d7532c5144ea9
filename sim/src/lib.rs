//! Runs a program's own role code under every crash and delay that its protocols allow.
//!
//! From a seed, a run chooses the order of tasks, the delay of each message, the capacity of the
//! buffers, and which links to `unreliable` roles break and what they lose. It does only what the
//! protocol's proof covers. The manual's page is `partita::manual::testing`.
//!
//! ```
//! partita::session! {
//!     mod poll;
//!     unreliable voter;
//!     role chair = voter[all]?{ yes, _ };
//!     role voter[1..] = chair!yes;
//! }
//!
//! # fn main() {
//! let failure = partita_sim::Simulation::new().run(|sim| async move {
//!     let session = poll::connect(poll::Sizes { voter: sim.pick(1..=4) }).unwrap();
//!     for voter in session.voter {
//!         tokio::spawn(voter.send_yes());
//!     }
//!     let votes = session.chair.recv().await.unwrap();
//!     assert!(matches!(votes, poll::chair::YesOrMixed::Yes(_)), "a vote is missing");
//! });
//! assert!(failure.unwrap_err().to_string().contains("voter[0] crashes or is cut off"));
//! # }
//! ```

#![forbid(unsafe_code)]

mod choices;
mod failure;
mod panics;
mod report;
mod run;
mod shrink;
mod simulation;
mod story;
mod world;

pub use failure::Failure;
pub use report::{Report, UntakenOption};
pub use run::Sim;
pub use simulation::{Simulation, check};
