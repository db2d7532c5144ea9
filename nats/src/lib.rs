//! Runs the roles of a [Partita](partita) protocol through [NATS](https://nats.io), so that they
//! find each other without addresses and a serving role can have replicas.
//!
//! ```no_run
//! partita::global! {
//!     #[wire]
//!     mod adder;
//!     Add = client -> server: add(i32, i32) . server -> client: sum(i32);
//! }
//!
//! # async fn run() -> Result<(), Box<dyn std::error::Error>> {
//! let nats = partita_nats::Nats::connect("127.0.0.1:4222", Default::default(), "adder").await?;
//!
//! // In any number of processes:
//! let mut server = nats.role(adder::server::net()).serve()?;
//! let (a, b, s) = server.accept().await?.recv_add().await?;
//! s.send_sum(a + b).await?;
//!
//! // In another:
//! let s = nats.role(adder::client::net()).dial("server").connect().await?;
//! let (sum, _end) = s.send_add(2, 3).await?.recv_sum().await?;
//! # Ok(()) }
//! ```
//!
//! Core NATS may drop any message. This crate numbers what it sends and sends again what was lost,
//! so a session keeps the promises that it has over TCP. The page "NATS" of Partita's manual gives
//! the subjects, the permissions and the limits.

#![forbid(unsafe_code)]

mod background;
mod dial;
mod link;
mod listen;
mod reliable;
mod role;
mod segment;
mod subjects;

pub use role::{Nats, RoleSetup};
pub use subjects::InvalidPrefix;

#[cfg(doctest)]
#[doc = include_str!("../../docs/nats.md")]
mod manual {}
