//! A role that is played in session after session.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::connecting::{Connecting, Launch};
use super::error::SetupError;
use super::formed::Formed;
use super::listener::Listener;
use super::lobby::Lobby;
use super::routes::Routes;
use crate::net::background::Task;

/// How long `accept` sleeps before it reports again that the server is closed, so that a loop which
/// only logs its errors does not spin.
const PAUSE_WHEN_CLOSED: Duration = Duration::from_millis(100);

/// Plays one role in session after session. [`Setup::serve`](super::Setup::serve) makes one.
///
/// From the first `accept` on, sessions are connected concurrently in the background. Their peers
/// can send at once, but a peer's last operation does not succeed until `accept` has returned the
/// session. Dropping the server closes its listener and aborts the sessions that it has not
/// returned.
pub struct Server<Start> {
    routes: Arc<Routes>,
    stage: Stage,
    launch: Launch<Start>,
}

enum Stage {
    Unopened(Listener),
    Open(Lobby),
    Closed { reported: bool },
}

impl<Start> Server<Start> {
    pub(super) fn new(routes: Routes, listener: Listener, launch: Launch<Start>) -> Self {
        Self { routes: Arc::new(routes), stage: Stage::Unopened(listener), launch }
    }

    /// Waits, with no deadline, for the next session. This is cancel-safe: no session is lost.
    ///
    /// After an error that [`is_closed`](SetupError::is_closed) there will be no more sessions. Any
    /// other error is about one session that began and could not be completed, and the server
    /// carries on. Stray and refused connections give no error.
    pub fn accept(&mut self) -> Connecting<'_, Start> {
        Connecting::new(next_session(&self.routes, &mut self.stage), self.launch.clone())
    }

    /// Stops listening, to shut down without failing anyone.
    ///
    /// [`accept`](Self::accept) goes on to give the sessions whose peers have already been answered,
    /// and then an error that [`is_closed`](SetupError::is_closed). Peers that had not been answered
    /// dial again, and so can reach a server that replaces this one.
    pub fn close(&mut self) {
        match &mut self.stage {
            Stage::Unopened(_) => self.stage = Stage::Closed { reported: false },
            Stage::Open(lobby) => lobby.close(),
            Stage::Closed { .. } => {}
        }
    }
}

async fn next_session(routes: &Arc<Routes>, stage: &mut Stage) -> Result<Formed, SetupError> {
    if let Stage::Unopened(listener) = stage {
        let listener = listener.clone();
        *stage = Stage::Closed { reported: true };
        *stage = Stage::Open(Lobby::open(routes, routes.terms.clone(), listener, None)?);
    }
    if let Stage::Open(lobby) = stage
        && let Some(met) = lobby.next().await
    {
        return Formed::new(routes, routes.terms.clone(), met?);
    }
    if let Stage::Closed { reported: true } = stage {
        Task::spawn(async { tokio::time::sleep(PAUSE_WHEN_CLOSED).await }).await;
    }
    *stage = Stage::Closed { reported: true };
    Err(SetupError::closed(routes.party.name(), "the listener has closed"))
}

impl<Start> fmt::Debug for Server<Start> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server").field("role", &self.routes.party.name()).finish_non_exhaustive()
    }
}
