//! What both kinds of transport give their reader.

/// What comes next on a transport.
pub(super) enum Next<'a> {
    Frame(&'a [u8]),
    /// A frame whose length is over the reader's limit.
    Oversized,
    End,
    EndWithinFrame,
}
