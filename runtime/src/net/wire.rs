//! What `#[wire]` adds to a protocol's tables.

use super::payload::Codec;

/// A basic or a buffered `Protocol` that can run over a network. Each role's `net()` makes one.
pub struct WireProtocol<Protocol: 'static> {
    pub(super) protocol: &'static Protocol,
    pub(super) fingerprint: u64,
    pub(super) codecs: &'static [Codec],
}

impl<Protocol> WireProtocol<Protocol> {
    /// `codecs` has one entry for each message of `protocol`.
    pub const fn new(
        protocol: &'static Protocol,
        fingerprint: u64,
        codecs: &'static [Codec],
    ) -> Self {
        Self { protocol, fingerprint, codecs }
    }
}
