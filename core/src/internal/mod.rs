//! What Partita's own macros and command line work from.
//!
//! **Nothing here is covered by the compatibility promise.** Any release may change it, which is
//! why Partita's crates depend on exact versions of each other. Other programs should use
//! [`Compiled`](crate::Compiled) and [`module`](crate::module), which are a stable view of it.
//!
//! [`Call::analyse`](crate::Call::analyse) gives an [`Analysis`]: the verdict on a macro call, and
//! the [`Protocol`] that it defines. A protocol is plain data. It has a state machine for each
//! role, with the final Rust name of every type, method and variant.
//!
//! A rejected call has a protocol too, so that code which uses it gets no errors of its own. That
//! protocol is repaired until it is safe to emit: no names collide, every index is in range, and a
//! state whose text has an error is [`StateKind::Unknown`].

mod global;
mod protocol;
mod state;

pub use global::{GlobalBranch, GlobalDef, GlobalDefNode};
pub use protocol::{MessageDef, Method, Protocol, RoleDef};
pub use state::{Action, AnswerEnum, ChoiceEnum, Peer, StateDef, StateKind, Transition};

pub use crate::idents::upper_camel;
pub use crate::syntax::{Family, GenericParameter, Generics, PayloadType, Selector, Size};
use crate::{Diagnostic, GlobalType, Session};

/// Everything that is found out about one macro call.
#[derive(Debug, Default)]
pub struct Analysis {
    /// The protocol, also for a rejected call. `None` without a usable `mod` line, and past a
    /// limit on size.
    pub protocol: Option<Protocol>,
    /// The session as written or projected. `None` if errors leave its meaning in doubt, or if it
    /// is beyond the paper's calculus.
    pub session: Option<Session>,
    /// The given or inferred type. `None` when the call is rejected, was accepted without one, or
    /// is buffered.
    pub global_type: Option<GlobalType>,
    /// The same type, and also one that is beyond the paper's calculus. This is `GLOBAL_TYPE`.
    pub global: Option<GlobalDef>,
    /// The roles that the proof leaves out, sorted: a subset of those under `ignore`.
    pub ignored: Vec<String>,
    /// The least buffer capacity that the proof covers. 0 unless the protocol is buffered, and `N`
    /// under `#[buffered(N)]`.
    pub min_capacity: usize,
    /// At most 20 errors, or else any warnings.
    pub diagnostics: Vec<Diagnostic>,
    /// Under `mod NAME: PATH`, the payloads as they are written at `PATH`, indexed by
    /// [`MessageDef::in_global`].
    pub global_payloads: Vec<Vec<PayloadType>>,
}

impl Analysis {
    /// Whether there is no error. Whether two payload types are equal is left to rustc.
    pub fn accepted(&self) -> bool {
        !self.diagnostics.iter().any(Diagnostic::is_error)
    }
}
