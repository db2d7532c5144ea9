//! Turns a set-up into one session, or into a server of many.

use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::{fmt, io};

use futures_util::future::{BoxFuture, try_join};
use tokio::time::Instant;

use super::lobby::{Arrivals, Lobby, Single};
use super::routes::{Connections, Routes, fresh_session};
use super::{SetupError, SetupErrorKind};
use crate::block::block_on;
use crate::endpoint::Endpoint;
use crate::net::Remote;
use crate::net::background::{self, Task};

/// Called within the runtime that the listener is to belong to.
pub(super) type Listen = Box<dyn FnOnce() -> io::Result<Arrivals> + Send>;

/// A role that is being connected: `.await` it on any executor, or [`wait`](Self::wait) for it on a
/// thread. It does nothing until then.
///
/// Awaited within a tokio runtime, it opens its sockets on that runtime, which must have I/O and
/// time enabled and must keep running while the session does. Otherwise it opens them on Partita's
/// background thread.
#[must_use = "nothing is connected until `.await` or `.wait()`"]
pub struct Connecting<'a, Start> {
    work: BoxFuture<'a, Result<Endpoint, SetupError>>,
    start: fn(Endpoint) -> Start,
}

impl<'a, Start> Connecting<'a, Start> {
    pub(super) fn new(
        work: impl Future<Output = Result<Endpoint, SetupError>> + Send + 'a,
        start: fn(Endpoint) -> Start,
    ) -> Self {
        Self { work: Box::pin(work), start }
    }

    /// Blocks this thread until the role is connected.
    ///
    /// # Errors
    /// See [`SetupErrorKind`].
    pub fn wait(mut self) -> Result<Start, SetupError> {
        let _context = background::runtime().enter();
        let poll = |waker: Option<&Waker>| {
            let Some(waker) = waker else { return Poll::Pending };
            Pin::new(&mut self).poll(&mut Context::from_waker(waker))
        };
        match block_on(None, poll) {
            Poll::Ready(outcome) => outcome,
            Poll::Pending => unreachable!("there is no deadline"),
        }
    }
}

impl<Start> Future for Connecting<'_, Start> {
    type Output = Result<Start, SetupError>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.work.as_mut().poll(context).map_ok(self.start)
    }
}

impl<Start> fmt::Debug for Connecting<'_, Start> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Connecting<{}>", std::any::type_name::<Start>())
    }
}

/// Plays one role in session after session. [`Setup::serve`](super::Setup::serve) makes one.
///
/// From the first `accept` on, sessions form in the background, side by side. Dropping the server
/// closes its listener and aborts the sessions that it has not handed out.
pub struct Server<Start> {
    routes: Arc<Routes>,
    listen: Option<Listen>,
    lobby: Option<Lobby>,
    start: fn(Endpoint) -> Start,
}

impl<Start> Server<Start> {
    pub(super) fn new(routes: Routes, listen: Listen, start: fn(Endpoint) -> Start) -> Self {
        Self { routes: Arc::new(routes), listen: Some(listen), lobby: None, start }
    }

    /// Waits, with no deadline, for the next session. Cancelling it loses none.
    ///
    /// An error with a [`peer`](SetupError::peer) is about one session that began and could not be
    /// completed, and the server carries on. One without means that the listener is gone. Stray and
    /// refused connections give no error.
    pub fn accept(&mut self) -> Connecting<'_, Start> {
        let Self { routes, listen, lobby, start } = self;
        let work = async move {
            if let Some(listen) = listen.take() {
                let runtime = background::current();
                let _context = runtime.enter();
                *lobby = Some(Lobby::open(routes.clone(), arrivals(routes, listen)?, None));
            }
            let lobby = lobby.as_mut().ok_or_else(|| broken(routes, "the listener has failed"))?;
            Ok(begin(routes, lobby.next().await?).await)
        };
        Connecting::new(work, *start)
    }
}

impl<Start> fmt::Debug for Server<Start> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server").field("role", &self.routes.party.name()).finish_non_exhaustive()
    }
}

pub(super) async fn single_session(
    routes: Routes,
    listen: Option<Listen>,
    session: Option<u128>,
) -> Result<Endpoint, SetupError> {
    let routes = Arc::new(routes);
    let connected = Task::spawn(connect_all(routes.clone(), listen, session)).await;
    let connections = connected.ok_or_else(|| broken(&routes, "the runtime has shut down"))??;
    Ok(begin(&routes, connections).await)
}

async fn connect_all(
    routes: Arc<Routes>,
    listen: Option<Listen>,
    session: Option<u128>,
) -> Result<Connections, SetupError> {
    let deadline = Instant::now() + routes.party.limits.connect_timeout;
    let found = async {
        let Some(listen) = listen else {
            let session = session.map_or_else(|| fresh_session(&routes.party), Ok)?;
            return routes.dial_all(session, deadline).await;
        };
        let single = Some(Single { session, deadline });
        Lobby::open(routes.clone(), arrivals(&routes, listen)?, single).first(deadline).await
    };
    let (mut connections, given) = try_join(found, routes.greet_all(session, deadline)).await?;
    connections.extend(given);
    Ok(connections)
}

fn arrivals(routes: &Routes, listen: Listen) -> Result<Arrivals, SetupError> {
    listen().map_err(|error| broken(routes, "the listener has failed").with_source(Some(error)))
}

fn broken(routes: &Routes, reason: &str) -> SetupError {
    SetupError::new(SetupErrorKind::Transport, routes.party.name(), reason)
}

async fn begin(routes: &Routes, mut connections: Connections) -> Endpoint {
    connections.sort_by_key(|&(peer, _)| peer);
    let (party, connections) = (&routes.party, connections.into_iter().map(|(_, made)| made));
    let remote = Remote::new(party.clone(), connections.collect());
    let mut endpoint = Endpoint::remote(party.plan, party.role, remote);
    poll_fn(|context| endpoint.poll_started(context.waker())).await;
    endpoint
}
