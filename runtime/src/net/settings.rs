//! The limits and choices that a role's set-up can change.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::background::Clock;
use super::payload::Encoding;

/// The shortest `peer_timeout` allowed, for this side and for a peer. It bounds the rate of
/// heartbeats.
pub(super) const MIN_PEER_TIMEOUT: Duration = Duration::from_millis(100);
pub(super) const MIN_MESSAGE_LIMIT: usize = 16;
/// The longest timeout. It stands for "never", but can be added to an `Instant` without overflow.
pub(super) const MAX_TIME: Duration = Duration::from_secs(10 * 365 * 24 * 60 * 60);
const MAX_BYTES: usize = 1 << 30;
const MAX_COUNT: usize = 1 << 20;

/// A role's network settings. Each field is described at the method of [`Setup`](super::Setup) that
/// sets it.
#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub(super) connect_timeout: Duration,
    pub(super) peer_timeout: Duration,
    pub(super) linger: Duration,
    pub(super) send_timeout: Option<Duration>,
    pub(super) start_without_unreliable: Option<Duration>,
    pub(super) clock: Clock,
    /// The size of the largest encoded message, in bytes. `Setup::max_frame` sets it.
    pub(super) max_message: usize,
    pub(super) receive_buffer: usize,
    pub(super) max_pending: usize,
    pub(super) max_members: usize,
    pub(super) encoding: Encoding,
    pub(super) wire_versions: RangeInclusive<u8>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            connect_timeout: Duration::from_secs(30),
            peer_timeout: Duration::from_secs(10),
            linger: Duration::from_secs(60),
            send_timeout: None,
            start_without_unreliable: None,
            clock: Clock::System,
            max_message: 8 << 20,
            receive_buffer: 1 << 20,
            max_pending: 256,
            max_members: 10_000,
            encoding: Encoding::Cbor,
            wire_versions: 1..=2,
        }
    }
}

impl Settings {
    /// Names the first setting that is out of range.
    pub(super) fn check(&self) -> Result<(), &'static str> {
        let versions = (*self.wire_versions.start(), *self.wire_versions.end());
        if self.peer_timeout < MIN_PEER_TIMEOUT {
            Err("`peer_timeout` must be at least 100 ms")
        } else if !(MIN_MESSAGE_LIMIT..=MAX_BYTES).contains(&self.max_message) {
            Err("`max_frame` must be from 16 bytes to 1 GiB")
        } else if !(1..=MAX_BYTES).contains(&self.receive_buffer) {
            Err("`receive_buffer` must be from 1 byte to 1 GiB")
        } else if !(1..=MAX_COUNT).contains(&self.max_pending) {
            Err("`max_pending` must be from 1 to 1,048,576")
        } else if !(1..=MAX_COUNT).contains(&self.max_members) {
            Err("`max_members` must be from 1 to 1,048,576")
        } else if !matches!(versions, (1, 1 | 2) | (2, 2)) {
            Err("`wire_versions` must be `1..=2`, `1..=1` or `2..=2`")
        } else {
            Ok(())
        }
    }
}
