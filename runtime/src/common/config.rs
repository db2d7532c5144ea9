//! Settings for `connect_with`.

/// How a generated module's `connect_with` links the roles.
///
/// ```
/// partita::global! { mod hello; Hello = a -> b: hi; }
///
/// let rendezvous = partita::Config::new().capacity(0);
/// let hello::Endpoints { a, b } = hello::connect_with(rendezvous);
/// let receiver = std::thread::spawn(|| b.recv_hi().wait());
/// a.send_hi().wait()?; // returns only once `b` has the message
/// # receiver.join().unwrap()?;
/// # Ok::<(), partita::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Config {
    pub(crate) capacity: usize,
}

impl Config {
    const DEFAULT_CAPACITY: usize = 64;
    const MAX_CAPACITY: usize = 1 << 24;

    /// The settings of `connect`: a capacity of 64.
    pub const fn new() -> Self {
        Self { capacity: Self::DEFAULT_CAPACITY }
    }

    /// Sets how many messages from one role to another may be unread before a send waits. At 0
    /// every send waits until its message is received.
    ///
    /// Each buffer is allocated whole when the roles are connected.
    ///
    /// Buffered protocols differ. Their buffers grow as needed, and the capacity is at least 1 and
    /// at least the protocol's `MIN_CAPACITY`. Under `#[buffered(N)]` this setting has no effect.
    ///
    /// # Panics
    /// If `messages` is over 2<sup>24</sup> (16,777,216).
    #[track_caller]
    pub const fn capacity(mut self, messages: usize) -> Self {
        assert!(messages <= Self::MAX_CAPACITY, "the capacity is limited to 16,777,216 messages");
        self.capacity = messages;
        self
    }
}

impl Default for Config {
    fn default() -> Self {
        Self::new()
    }
}
