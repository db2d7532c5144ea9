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

pub use partita_compiler::{
    Budget, BufferedRun, Call, CheckError, Claim, Code, Communication, Compiled, Depth, Derivation,
    Diagnostic, Edit, Event, GlobalNode, GlobalType, Help, Kind, ParseError, Place, ProjectError,
    Related, Session, Typing, Typings, Undecided, Witness, module,
};
#[doc(hidden)]
pub use partita_compiler::{UsedPart, internal};
