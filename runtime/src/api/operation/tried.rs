//! What a `try` gives.

use std::fmt;

use crate::Output;
use crate::buffered::endpoint::Endpoint;

/// What `try_send_x` gives. A handle's has `()` for both states.
///
/// ```
/// use partita::{Config, Tried};
///
/// partita::session! {
///     mod feed;
///     role sensor = Measure;
///     Measure = { try log!value(u32) . Measure, timeout . log!bye };
///     role log = Write;
///     Write = sensor?{ value(u32) . Write, bye };
/// }
///
/// let feed::Endpoints { sensor, log: _slow } = feed::connect_with(Config::new().capacity(1));
/// let Tried::Sent(sensor) = sensor.try_send_value(1)? else { panic!("there is room for one") };
/// assert!(matches!(sensor.try_send_value(2)?, Tried::Full(2, _)));
/// # Ok::<(), partita::Error>(())
/// ```
#[must_use = "the message may not have been sent, and dropping a state aborts its role"]
pub enum Tried<Next, Payload, State> {
    /// The message was sent, and the role is in the next state.
    ///
    /// Over a network it may not have arrived yet, even if that state is the end. Before the process
    /// exits, pass the `End` to `partita::net::finish`, or `flush()` the handle.
    Sent(Next),
    /// There was no room. This is the payload, as a tuple if it has several values, and the state
    /// that the role is still in.
    Full(Payload, State),
}

/// What `send_x_or_recv` gives.
#[must_use = "the message may not have been sent, and dropping a state aborts its role"]
pub enum Exchanged<Next, Payload, Received> {
    /// The message was sent, and the role is in the next state.
    Sent(Next),
    /// Something was received first. This is the payload, which has not been sent, and what a plain
    /// receive would give.
    Received(Payload, Received),
}

impl<Next: Output, Payload: 'static, Received: Output> Output
    for Exchanged<Next, Payload, Received>
{
    const IS_BUFFERED: bool = true;

    #[inline]
    fn open_buffered(mut endpoint: Endpoint) -> Self {
        let Some(payload) = endpoint.take_unsent() else {
            endpoint.cancel_unpacking();
            return Self::Sent(Next::open_buffered(endpoint));
        };
        Self::Received(payload, Received::open_buffered(endpoint))
    }
}

/// Payloads need not be `Debug`, so they are left out.
impl<Next, Payload, State> fmt::Debug for Tried<Next, Payload, State> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if matches!(self, Self::Sent(_)) { "Sent(..)" } else { "Full(..)" })
    }
}

/// Payloads need not be `Debug`, so they are left out.
impl<Next, Payload, Received> fmt::Debug for Exchanged<Next, Payload, Received> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if matches!(self, Self::Sent(_)) { "Sent(..)" } else { "Received(..)" })
    }
}
