//! The sending end of a role's link to one peer, in this process or in another.

use std::task::{Poll, Waker};
#[cfg(feature = "net")]
use std::{any::Any, io, sync::Mutex, sync::PoisonError};

use super::ending::Ending;
use super::inbox::{Inlet, QueuedMessage};

/// Carries a role's messages to one peer in another process.
///
/// The `poll` methods take an optional waker. A thread that is spinning passes `None`, to check for
/// progress without asking to be woken.
#[cfg(feature = "net")]
pub(crate) trait RemoteLink: Send + Sync {
    /// Waits until a message can be sent, or the link has closed.
    fn poll_room(&mut self, waker: Option<&Waker>) -> Poll<()>;

    /// Sends the message numbered `message`, once `poll_room` is ready. The implementation must
    /// deliver it even if the role makes no further call.
    fn send(&mut self, message: usize, payload: &dyn Any) -> Result<(), Unsent>;

    /// Records how many of the peer's messages the role has received. A leaving role calls this
    /// before `close`, so that the peer can be told.
    fn note_taken(&mut self, count: u64);

    /// Breaks the link, and returns whether it was open. The link closes its own inlet, once it has
    /// put in all the messages that had arrived.
    fn give_up(&mut self) -> bool;

    /// Breaks the link because the peer sent `message` out of turn, and returns that as its ending.
    fn reject(&mut self, message: usize) -> Ending;

    /// Tells the peer that the role is done with the link, without waiting. It is called exactly
    /// once. What was sent before should still go out, even if the link is dropped next.
    fn close(&mut self, ending: &Ending);

    /// Waits until the peer's process has all that was sent so far, or the link has closed.
    fn poll_delivered(&mut self, waker: Option<&Waker>) -> Poll<()>;

    /// After `close`, waits until the process can exit without losing messages. An error means that
    /// the link ended before the peer had received everything, and says how it ended.
    fn poll_closed(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Ending>>;

    /// Lets `poll_closed` give its result as soon as that is known, without waiting for the peer to
    /// answer the goodbye.
    fn skip_closing_wait(&mut self);
}

/// Why a message was not sent.
pub(crate) enum Unsent {
    /// The link has closed.
    Closed(Ending),
    /// The payload is too large, or cannot be encoded.
    #[cfg(feature = "net")]
    Invalid(io::Error),
}

pub(super) enum Outlet {
    Local(Inlet),
    /// A peer in another process. The mutex lets `waiting_for()`, which has only `&self`, poll the
    /// link.
    #[cfg(feature = "net")]
    Remote(Box<Mutex<Box<dyn RemoteLink>>>),
    /// The role has given up on the peer, or the slot is not in use.
    Closed,
}

impl Outlet {
    #[cfg(feature = "net")]
    pub(super) fn remote(link: Box<dyn RemoteLink>) -> Self {
        Self::Remote(Box::new(Mutex::new(link)))
    }

    /// Waits for room, and sends the message in `queued`. Only a successful send within this
    /// process takes it out of the `Option`. The error is boxed to keep the `Result` small.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn poll_send(
        &mut self,
        queued: &mut Option<QueuedMessage>,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Box<Unsent>>> {
        let closed = |ending| Box::new(Unsent::Closed(ending));
        match self {
            Self::Local(inlet) => inlet.poll_put(queued, waker).map_err(closed),
            #[cfg(feature = "net")]
            Self::Remote(link) => {
                let link = link.get_mut().unwrap_or_else(PoisonError::into_inner);
                let QueuedMessage { message, payload, .. } =
                    queued.as_mut().expect("there is a message");
                let room = link.poll_room(waker);
                room.map(|()| link.send(*message as usize, payload.as_any()).map_err(Box::new))
            }
            Self::Closed => Poll::Ready(Err(closed(Ending::GivenUp))),
        }
    }

    /// Waits until a send would not wait.
    pub(super) fn poll_room(&self, waker: Option<&Waker>) -> Poll<()> {
        match self {
            Self::Local(inlet) => inlet.poll_room(waker).map(drop),
            #[cfg(feature = "net")]
            Self::Remote(link) => lock(link).poll_room(waker),
            Self::Closed => Poll::Ready(()),
        }
    }

    /// Waits until all that was sent has reached the peer's process.
    #[cfg_attr(not(feature = "net"), expect(unused_variables))]
    pub(super) fn poll_delivered(&self, waker: Option<&Waker>) -> Poll<()> {
        match self {
            #[cfg(feature = "net")]
            Self::Remote(link) => lock(link).poll_delivered(waker),
            Self::Local(_) | Self::Closed => Poll::Ready(()),
        }
    }

    /// See [`RemoteLink::note_taken`].
    #[cfg(feature = "net")]
    pub(super) fn note_taken(&self, count: u64) {
        if let Self::Remote(link) = self {
            lock(link).note_taken(count);
        }
    }

    /// The link, if the peer is in another process.
    #[cfg(feature = "net")]
    pub(super) fn as_remote(&mut self) -> Option<&mut dyn RemoteLink> {
        let Self::Remote(link) = self else { return None };
        Some(&mut **link.get_mut().unwrap_or_else(PoisonError::into_inner))
    }

    /// See `RemoteLink::skip_closing_wait`.
    pub(super) fn skip_closing_wait(&self) {
        #[cfg(feature = "net")]
        if let Self::Remote(link) = self {
            lock(link).skip_closing_wait();
        }
    }

    /// Tells the peer that nothing more will come.
    pub(super) fn close(&mut self, ending: &Ending) {
        match self {
            Self::Local(inlet) => inlet.close(ending.clone()),
            #[cfg(feature = "net")]
            Self::Remote(link) => lock(link).close(ending),
            Self::Closed => {}
        }
    }

    /// Closes the outlet, and does not wait to learn whether what was sent has arrived.
    pub(super) fn cut(&mut self, ending: &Ending) {
        std::mem::replace(self, Self::Closed).close(ending);
    }

    /// After [`Self::close`], waits until every message has been delivered. If some may have been
    /// lost, returns how the link ended.
    #[cfg_attr(not(feature = "net"), expect(unused_variables))]
    pub(super) fn poll_closed(&self, waker: Option<&Waker>) -> Poll<Result<(), Ending>> {
        match self {
            #[cfg(feature = "net")]
            Self::Remote(link) => lock(link).poll_closed(waker),
            Self::Local(_) | Self::Closed => Poll::Ready(Ok(())),
        }
    }
}

#[cfg(feature = "net")]
fn lock<T>(link: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    link.lock().unwrap_or_else(PoisonError::into_inner)
}
