//! The result of a read, for both byte streams and transports that carry whole frames.

/// What comes next on a transport.
pub(super) enum Next<'a> {
    Frame(&'a [u8]),
    /// A frame whose length is over the reader's limit.
    Oversized,
    LinkEnd,
    EndWithinFrame,
}
