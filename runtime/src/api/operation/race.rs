//! Receiving in a state that could also send or time out, and so must not wait for ever.

use std::fmt;
use std::marker::PhantomData;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};

use super::COMPLETED;
use crate::buffered::endpoint::Endpoint;
use crate::common::block::block_until_ready;
use crate::{Error, Output};

/// What `recv_or` and `recv_timeout` give.
///
/// ```
/// use std::time::Duration;
/// use partita::Raced;
///
/// partita::session! {
///     mod ask;
///     ignore server;
///     role client = server!ask . { server?answer(u32), timeout };
///     role server = client?ask . client!answer(u32);
/// }
///
/// let ask::Endpoints { client, server: _slow } = ask::connect();
/// let _end = match client.send_ask().wait()?.recv_timeout(Duration::from_millis(1))? {
///     Raced::Received((_answer, end)) => end,
///     Raced::Other((), state) => state.timed_out(),
/// };
/// # Ok::<(), partita::Error>(())
/// ```
#[must_use = "dropping a state aborts its role"]
pub enum Raced<Received, Other, State> {
    /// A message or a `gone` came first. This is what a plain receive would give.
    Received(Received),
    /// The other future completed first with this output, or the time ran out. Nothing has been
    /// received, and the role is still in this state.
    Other(Other, State),
}

/// Payloads need not be `Debug`, so they are left out.
impl<Received, Other, State> fmt::Debug for Raced<Received, Other, State> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Received(_) => "Received(..)",
            Self::Other(..) => "Other(..)",
        })
    }
}

impl<Received: Output, Other, State: Output> Raced<Received, Other, State> {
    /// Builds the result of a race. `other` is the other future's output, or `None` if the receive
    /// won.
    #[inline]
    pub(super) fn open(mut endpoint: Endpoint, other: Option<Other>) -> Self {
        let Some(other) = other else { return Self::Received(Received::open_buffered(endpoint)) };
        endpoint.cancel_unpacking();
        Self::Other(other, State::open_buffered(endpoint))
    }
}

/// A receive that gives way to another future: `.await` it on any executor, or
/// [`wait`](Self::wait) for it on a thread. It gives a [`Raced`].
///
/// The receive is tried first, so `other` is polled only while there is nothing to receive. To use
/// one future in many races, as a deadline for a whole loop, pin it and pass `&mut` of it.
///
/// Like an [`Operation`](crate::Operation) it owns the role's state, so dropping it aborts the role.
#[must_use = "`recv_or` does nothing until `.await` or `.wait()`, and dropping it aborts the role"]
pub struct RecvOr<Received, Other, State> {
    /// The role's endpoint, or `None` once the race is over.
    endpoint: Option<Endpoint>,
    other: Other,
    output: PhantomData<fn() -> (Received, State)>,
}

impl<Received, Other, State> RecvOr<Received, Other, State> {
    #[inline]
    pub(super) fn new(endpoint: Endpoint, other: Other) -> Self {
        Self { endpoint: Some(endpoint), other, output: PhantomData }
    }

    #[inline]
    #[allow(unsafe_code)]
    pub(super) fn parts(self: Pin<&mut Self>) -> (&mut Option<Endpoint>, Pin<&mut Other>) {
        // SAFETY: `other` is never moved out of a pinned `RecvOr`: this is the only way to it, the
        // type has no destructor of its own, and it is `Unpin` only if `Other` is.
        unsafe {
            let Self { endpoint, other, .. } = self.get_unchecked_mut();
            (endpoint, Pin::new_unchecked(other))
        }
    }
}

impl<Received: Output, Other: Future, State: Output> RecvOr<Received, Other, State> {
    /// Blocks this thread until the race is over.
    ///
    /// # Errors
    /// See [`Error`].
    pub fn wait(self) -> Result<Raced<Received, Other::Output, State>, Error> {
        let mut race = pin!(self);
        block_until_ready(|waker| race.as_mut().poll_race(waker))
    }

    #[inline]
    fn poll_race(self: Pin<&mut Self>, waker: Option<&Waker>) -> Poll<<Self as Future>::Output> {
        let (endpoint, other) = self.parts();
        let polled = endpoint.as_mut().expect(COMPLETED).poll_fairly(waker, |endpoint| {
            match (endpoint.poll_receive(waker), waker) {
                (Poll::Pending, Some(waker)) if !endpoint.is_leaving() => {
                    other.poll(&mut Context::from_waker(waker)).map(|output| Ok(Some(output)))
                }
                (received, _) => received.map_ok(|()| None),
            }
        });
        polled.map(|outcome| {
            let endpoint = endpoint.take().expect(COMPLETED);
            outcome.map(|other| Raced::open(endpoint, other))
        })
    }
}

impl<Received: Output, Other: Future, State: Output> Future for RecvOr<Received, Other, State> {
    type Output = Result<Raced<Received, Other::Output, State>, Error>;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.poll_race(Some(context.waker()))
    }
}

impl<Received, Other, State> fmt::Debug for RecvOr<Received, Other, State> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RecvOr<{}>", std::any::type_name::<Received>())
    }
}
