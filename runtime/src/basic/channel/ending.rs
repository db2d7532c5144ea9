//! Why a side left its channel, in a form that the other side can read without a lock.

#![deny(unsafe_code)]

use std::sync::atomic::Ordering::Relaxed;

use crate::common::sync::AtomicU32;

/// Why one side of a channel went away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ChannelEnding {
    Finished,
    Aborted,
    /// The side's role failed with an error that began at the role numbered `origin`.
    Failed {
        origin: u32,
    },
    Deadlocked,
}

/// Holds an [`ChannelEnding`], which is `Aborted` until it is set.
///
/// A side sets it before it closes a slot, and the other reads it after finding that slot closed.
/// The slot's header orders the two, so this needs no ordering of its own.
pub(super) struct EndingCell(AtomicU32);

/// Stored numbers below this encode the endings that have no data. `Failed` is stored as this plus
/// the number of the origin's role.
const FIRST_ORIGIN: u32 = 3;

impl EndingCell {
    #[inline]
    pub(super) fn new() -> Self {
        Self(AtomicU32::new(0))
    }

    #[inline]
    pub(super) fn set(&self, ending: ChannelEnding) {
        let number = match ending {
            ChannelEnding::Aborted => 0,
            ChannelEnding::Finished => 1,
            ChannelEnding::Deadlocked => 2,
            ChannelEnding::Failed { origin } => FIRST_ORIGIN + origin,
        };
        self.0.store(number, Relaxed);
    }

    pub(super) fn get(&self) -> ChannelEnding {
        match self.0.load(Relaxed) {
            0 => ChannelEnding::Aborted,
            1 => ChannelEnding::Finished,
            2 => ChannelEnding::Deadlocked,
            number => ChannelEnding::Failed { origin: number - FIRST_ORIGIN },
        }
    }
}
