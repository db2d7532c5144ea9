//! The reason why a handshake is refused, and the frame that tells the other end.

use super::error::SetupErrorKind::{self, Incompatible, Refused};
use crate::net::frame::quoted;

/// The first bytes of a hello or a refusal.
pub(super) const MAGIC: &[u8] = b"partita";
const REFUSED: u8 = 1;
const INCOMPATIBLE: u8 = 2;

/// Why a handshake was refused. Both ends report the same `reason`, so it is worded to make sense
/// at either.
#[derive(Clone)]
pub(super) struct Refusal {
    pub(super) kind: SetupErrorKind,
    pub(super) reason: String,
    /// Whether the hello was meant for another protocol, role, member or session, which a shared
    /// listener may also serve.
    pub(super) for_someone_else: bool,
}

impl Refusal {
    pub(super) fn new(reason: impl Into<String>) -> Self {
        Self { kind: Refused, reason: reason.into(), for_someone_else: false }
    }

    pub(super) fn incompatible(reason: String) -> Self {
        Self { kind: Incompatible, ..Self::new(reason) }
    }

    pub(super) fn misdirected(reason: String) -> Self {
        Self { for_someone_else: true, ..Self::new(reason) }
    }

    pub(super) fn not_partita() -> Self {
        Self::new("the other end does not speak Partita's wire format")
    }

    /// Parses `frame` as a refusal, or returns `None` if it is something else.
    pub(super) fn parse(frame: &[u8]) -> Option<Self> {
        let (&kind, reason) = frame.strip_prefix(MAGIC)?.split_first()?;
        let reason = || quoted(&String::from_utf8_lossy(reason));
        match kind {
            REFUSED => Some(Self::new(reason())),
            INCOMPATIBLE => Some(Self::incompatible(reason())),
            _ => None,
        }
    }

    pub(super) fn to_frame(&self) -> Vec<u8> {
        let kind = if self.kind == Incompatible { INCOMPATIBLE } else { REFUSED };
        [MAGIC, &[kind], quoted(&self.reason).as_bytes()].concat()
    }
}
