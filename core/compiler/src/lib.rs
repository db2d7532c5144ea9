//! Partita's compiler, from a parsed call to a verdict: it resolves names, checks the protocol, and
//! explains what is wrong with it. Programs use it through `partita-core`, which has the examples.

#![forbid(unsafe_code)]

mod call;
mod decide;
mod explain;
mod explore;
mod follow;
mod global;
mod infer;
#[doc(hidden)]
pub mod internal;
mod naming;
mod parts;
mod resolve;
mod session;
#[cfg(feature = "tools")]
mod tools;
mod typing;

pub use call::Call;
#[doc(hidden)]
pub use call::composed::UsedPart;
pub use global::GlobalType;
pub use partita_syntax::diagnostic::{
    BufferedRun, Claim, Code, Diagnostic, Edit, Event, Help, Place, Related, Witness,
};
pub use partita_syntax::parse::Kind;
pub use partita_term::Communication;
pub use partita_term::budget::Budget;
pub use session::Session;
#[cfg(feature = "tools")]
pub use tools::*;
