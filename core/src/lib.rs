//! The analysis behind Partita's macros and command line, and the calculus of Barbanera and
//! Dezani-Ciancaglini, "Partially Typed Multiparty Sessions", as values.
//!
//! [`Session`] and [`GlobalType`] parse from the macros' syntax, step by the paper's transition
//! systems, and answer its questions:
//!
//! ```
//! use partita_core::{Budget, Session};
//!
//! let shop: Session = "
//!     role buyer = Browse;  role seller = Serve;  role carrier = seller?ship;
//!     Browse = seller!{ add . Browse, pay };
//!     Serve = buyer?{ add . Serve, pay . carrier!ship };
//! ".parse()?;
//!
//! let (add, after) = &shop.transitions()[0];
//! assert_eq!(add.to_string(), "buyer -> seller: add");
//! assert_eq!(after, &shop);
//!
//! // The buyer can always pay, but need not: the session is lock-free, and the carrier can starve.
//! assert!(shop.lockable(Budget::default())?.is_empty());
//! let typing = &shop.minimal_typings(Budget::default())?[0];
//! assert_eq!(typing.global_type.to_string(), "Browse = buyer -> seller: { add . Browse, pay };");
//! assert_eq!(Vec::from_iter(&typing.ignored), ["carrier", "seller"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Call`] is the compiler's side: tokens in, and out come [`Diagnostic`]s and the
//! [`module`] to generate.

#![forbid(unsafe_code)]

mod budget;
mod buffered;
mod call;
mod decide;
mod diagnostic;
mod explain;
mod explore;
mod follow;
mod global;
mod idents;
mod infer;
#[doc(hidden)]
pub mod internal;
pub mod module;
mod naming;
mod resolve;
mod session;
mod syntax;
mod term;
mod text;
mod typing;

pub use budget::{Budget, Undecided};
pub use call::{Call, Compiled};
pub use diagnostic::{
    BufferedRun, Claim, Code, Diagnostic, Edit, Event, Help, Place, Related, Witness,
};
pub use global::{Depth, GlobalNode, GlobalType, ProjectError};
pub use infer::Typings;
pub use session::Session;
pub use syntax::Kind;
pub use term::Communication;
pub use text::ParseError;
pub use typing::{CheckError, Derivation, Typing};
