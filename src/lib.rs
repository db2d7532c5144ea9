//! Multiparty session types written inline, verified by rustc, and run.
//!
//! Write what each role does with [`session!`], or the whole conversation with [`global!`]. The
//! macro proves that no role can be left waiting for ever, apart from those listed under `ignore`,
//! and generates a type for each state of each role, so code that departs from the protocol does
//! not compile.
//!
//! ```
//! partita::session! {
//!     mod shop;
//!     ignore seller, carrier; // a buyer who never pays would leave them waiting
//!
//!     role buyer = Browse;
//!     role seller = Serve;
//!     role carrier = seller?ship(Vec<String>);
//!
//!     Browse = seller!{ add(String) . Browse, pay(u32) };
//!     Serve = buyer?{ add(String) . Serve, pay(u32) . carrier!ship(Vec<String>) };
//! }
//!
//! use partita::Error;
//! use shop::{buyer, seller};
//!
//! async fn buy(s: buyer::Start) -> Result<buyer::End, Error> {
//!     let s = s.send_add("tea".into()).await?;
//!     s.send_pay(4).await
//! }
//!
//! async fn sell(mut s: seller::Serve) -> Result<seller::End, Error> {
//!     let mut items = Vec::new();
//!     loop {
//!         match s.recv().await? {
//!             seller::ServeBranch::Add(item, next) => {
//!                 items.push(item);
//!                 s = next;
//!             }
//!             seller::ServeBranch::Pay(_price, next) => return next.send_ship(items).await,
//!         }
//!     }
//! }
//!
//! let shop::Endpoints { buyer, seller, carrier } = shop::connect();
//! futures::executor::block_on(futures::future::try_join(buy(buyer), sell(seller)))?;
//! let (items, _end) = carrier.recv_ship().wait()?;
//! assert_eq!(items, ["tea"]);
//! # Ok::<(), Error>(())
//! ```
//!
//! Each step is an [`Operation`]: `.await` it on any executor, or `.wait()` for it on a thread. When
//! a role goes away, those that depend on it get an [`Error`] instead of hanging. [`Config`] sets
//! the size of the buffers.
//!
//! The type system is that of Barbanera and Dezani-Ciancaglini, "Partially Typed Multiparty
//! Sessions".

#![deny(unsafe_code)]

#[cfg(all(test, loom))]
extern crate self as partita;

mod block;
mod buffered;
mod buffered_state;
mod channel;
mod config;
mod deadlock;
mod endpoint;
mod error;
mod generic;
mod handle;
#[cfg(any(doc, doctest))]
pub mod manual;
#[cfg(all(test, loom))]
mod models;
#[cfg(feature = "net")]
pub mod net;
mod operation;
mod output;
mod plan;
mod random;
mod same_type;
mod state;
mod sync;
mod tables;
#[cfg(feature = "tracing")]
mod trace;

pub use buffered::connect::Joiner;
pub use buffered::each::Each;
pub use buffered::roster::Waiting;
pub use buffered::sizes::SizeError;
pub use config::Config;
pub use error::{Error, ErrorKind, Participant};
pub use handle::{HandleCall, HandleError};
pub use operation::{Operation, Raced, Ready, RecvOr};
pub use output::Output;

/// Verifies a protocol written role by role, and generates a module to run it.
///
/// ```
/// partita::session! {
///     /// Doc comments pass through.
///     pub mod adder;
///     ignore server; // may be left waiting; every other role is proved lock-free
///
///     role client = server!add(i32, i32) . server?sum(i32);
///     role server = Serve;
///
///     Serve = client?add(i32, i32) . client!sum(i32) . Serve;
/// }
///
/// let adder::Endpoints { client, server } = adder::connect();
/// let client = client.send_add(2, 3).wait()?;
/// let (a, b, server) = server.recv_add().wait()?;
/// let _server = server.send_sum(a + b).wait()?;
/// assert_eq!(client.recv_sum().wait()?.0, 5);
/// # Ok::<(), partita::Error>(())
/// ```
///
/// # Syntax
///
/// ```text
/// body    = attribute* visibility? "mod" NAME (":" PATH)? ";" item*
/// item    = "ignore" ROLE ("," ROLE)* ";" | "role" ROLE "=" process ";" | NAME "=" process ";"
/// process = "end" | "0" | NAME | "(" process ")" | ROLE ("!" | "?") choice
/// choice  = branch | "{" branch ("," branch)* ","? "}"
/// branch  = LABEL ("(" TYPE,* ")")? ("." process)?
/// ```
///
/// `peer!…` sends one of the labels and `peer?…` receives one. Payloads are any `Send + 'static`
/// types, resolved where the macro is written. With `: PATH` the session is checked against the
/// [`global!`] module at that path; without it, a global type is inferred.
///
/// | attribute | effect |
/// |---|---|
/// | `#[model_check]` | also accept sessions that are lock-free but have no global type |
/// | `#[wire]` | let roles run in separate processes; needs the feature `net` |
/// | `#[peer_names]` | have each method say its peer: `send_LABEL_to_PEER` |
/// | `#[handle]` | add `ROLE::Handle`, [one type for all a role's states](manual::reuse#handles) |
/// | `#[budget(N)]` | let the analysis visit up to `N` states |
///
/// # The generated module
///
/// | item | meaning |
/// |---|---|
/// | `connect()`, `connect_with(Config)` | start a session, and give its `Endpoints`: a field per role |
/// | `ROLE::Start`, `ROLE::End`, … | a struct per state, named after its equation or what it does |
/// | `state.send_LABEL(payload…)` | gives the next state |
/// | `state.recv_LABEL()` | where one label is on offer; gives `(payload…, next)`, or just `next` |
/// | `state.recv()` | where several are; gives an enum with a variant for each |
/// | `state.ready()` | waits for the message without receiving it; see [`Ready`] |
/// | `ROLE::stub(start, seed)` | plays the role with random choices and `Default` payloads |
/// | `ROLE::net()` | under `#[wire]`, begins to connect the role to other processes |
/// | `GLOBAL_TYPE`, `IGNORED` | the typing that was proved |
pub use partita_macros::session;

/// Verifies a protocol written as one conversation, and generates a module to run it.
///
/// The first equation is the whole protocol. Each role's part is derived from it, and the module is
/// the one that [`session!`] would generate for those parts.
///
/// ```
/// partita::global! {
///     pub mod cart;
///     Cart = buyer -> seller: { add(String) . Cart, pay(u32) };
/// }
///
/// let cart::Endpoints { buyer, seller } = cart::connect();
/// buyer.send_add("tea".into()).wait()?.send_pay(4).wait()?;
/// cart::seller::stub(seller, 0).wait()?;
/// # Ok::<(), partita::Error>(())
/// ```
///
/// A session names it with `mod NAME: PATH;`, from any module or crate, to be checked against it.
///
/// # Syntax
///
/// ```text
/// body   = attribute* visibility? "mod" NAME ";" item*
/// item   = "ignore" ROLE ("," ROLE)* ";" | NAME "=" global ";"
/// global = "end" | "0" | NAME | "(" global ("||" global)* ")" | ROLE "->" ROLE ":" choice
/// choice = branch | "{" branch ("," branch)* ","? "}"
/// branch = LABEL ("(" TYPE,* ")")? ("." global)?
/// ```
///
/// The parts of a `||` run side by side and share no role.
pub use partita_macros::global;

/// What generated code calls. It is not part of the public interface and changes without notice.
#[doc(hidden)]
pub mod __private {
    // A crate that is `no_std` has no path of its own to this.
    pub use std::vec::Vec;

    pub use crate::__impl_states as impl_states;
    pub use crate::channel::PayloadType;
    pub use crate::endpoint::{Blank, Endpoint, Endpoints};
    pub use crate::generic::GenericProtocol;
    #[cfg(feature = "net")]
    pub use crate::generic::fingerprint_with_arguments;
    pub use crate::handle::{Driver, HandleTable, Runner, StateRow, Turn, TurnKind};
    #[cfg(feature = "net")]
    pub use crate::net::generated::{Codec, Wire, WirePayload, WirePayloads};
    pub use crate::output::Unknown;
    pub use crate::plan::Protocol;
    pub use crate::same_type::{same_as_elsewhere, same_as_in_global};
    pub use crate::state::{IssuedTo, Sealed};
    pub use crate::tables::{Itself, Messages, Payload, RoleTable as Role, WithinBounds};
    pub use partita_macros::{session_with_global, session_with_session};

    /// What the code generated for a buffered protocol calls.
    pub mod buffered {
        pub use crate::__impl_buffered_states as impl_states;
        pub use crate::buffered::connect::Endpoints;
        pub use crate::buffered::each::unzip;
        pub use crate::buffered::endpoint::{Answer, Blank, Endpoint};
        pub use crate::buffered::parcel::Parcel;
        pub use crate::buffered::plan::Protocol;
        pub use crate::buffered::tables::{
            Action, Capacity, MessageTable, RoleTable, Selector, Size, Transition,
        };
        #[cfg(feature = "net")]
        pub use crate::net::generated::BufferedWire as Wire;
    }
}
