//! A generic, documented protocol, as a library would ship it.

use partita::Error;

/// Why the receiver turned a transfer down.
pub type Refusal = String;

partita::global! {
    /// Moves items of any type from one role to another, `N` at a time where it can.
    #[wire]
    #[handle]
    pub mod transfer<T: Send + 'static, const N: usize>;

    /// Nothing has been agreed yet.
    Offer = sender -> receiver:
        /// Announces how many items there are.
        offer(name: String, count: usize) . receiver -> sender: {
            /// The receiver wants them all.
            accept . Stream,
            /// The receiver wants none, and its [`Refusal`] says why.
            refuse(reason: Refusal),
        };

    /// The items are on their way.
    Stream = sender -> receiver: {
        /// Exactly `N` items.
        batch(items: Vec<T>) . Stream,
        /// One of the items that did not fill a batch.
        single(item: T) . Stream,
        /// There are no more.
        done,
    };
}

/// Plays the sender.
pub fn send_all<T: Send + 'static, const N: usize>(
    start: transfer::sender::Start<T, N>,
    mut items: Vec<T>,
) -> Result<Option<Refusal>, Error> {
    use transfer::sender::AcceptOrRefuse;

    let mut stream = match start.send_offer("items".into(), items.len()).wait()?.recv().wait()? {
        AcceptOrRefuse::Accept(stream) => stream,
        AcceptOrRefuse::Refuse(reason, _end) => return Ok(Some(reason)),
    };
    while items.len() >= N {
        stream = stream.send_batch(items.drain(..N).collect()).wait()?;
    }
    for item in items {
        stream = stream.send_single(item).wait()?;
    }
    stream.send_done().wait()?;
    Ok(None)
}
