//! What Partita's own macros and command line work from.
//!
//! **Nothing here is covered by the compatibility promise.** Any release may change it, which is
//! why Partita's crates depend on exact versions of each other. Other programs should use
//! [`Compiled`](crate::Compiled) and [`module`](crate::module), which are a stable view of it.
//!
//! [`Call::analyse`](crate::Call::analyse) gives an [`Analysis`]: the verdict on a macro call, and
//! the [`Protocol`] that it defines.

mod global;
#[cfg(feature = "tools")]
mod nodes;

pub use global::GlobalDef;
#[cfg(feature = "tools")]
pub use nodes::{GlobalBranch, GlobalDefNode};
pub use partita_syntax::protocol::*;

use crate::{Diagnostic, GlobalType, Session};

/// Everything that is found out about one macro call.
#[derive(Default)]
pub struct Analysis {
    /// The protocol, which even a rejected call has. `None` if the `mod` line is unusable, or if
    /// the input exceeds a size limit.
    pub protocol: Option<Protocol>,
    /// The session as written, or as derived from a `global!`. `None` if errors leave its meaning
    /// in doubt, or if the protocol is buffered.
    pub session: Option<Session>,
    /// The global type, as given by the user or inferred. `None` when the call is rejected, was
    /// accepted without a global type, or is buffered.
    pub global_type: Option<GlobalType>,
    /// The global type as in `global_type`, but also present for a buffered protocol that has one.
    /// The generated constant `GLOBAL_TYPE` is printed from this.
    pub global: Option<GlobalDef>,
    /// The sorted roles that the proof allows to be left waiting: a subset of those under `ignore`.
    pub ignored: Vec<String>,
    /// The least buffer capacity that the proof covers. 0 unless the protocol is buffered and
    /// accepted, and `N` under `#[buffered(N)]`.
    pub min_capacity: usize,
    /// The errors (at most 20), or the warnings if there are no errors.
    pub diagnostics: Vec<Diagnostic>,
    /// For `mod NAME: PATH`, the payload types as written in the global type at `PATH`, indexed by
    /// [`MessageDef::in_global`].
    pub global_payloads: Vec<Vec<PayloadType>>,
}

impl Analysis {
    /// Whether the call has no errors. It is left to rustc to check that payload types match.
    pub fn accepted(&self) -> bool {
        !self.diagnostics.iter().any(Diagnostic::is_error)
    }
}
