//! A role that is played in session after session.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::connecting::{Connecting, Launch};
use super::error::SetupError;
use super::formed::Formed;
use super::listener::Listener;
use super::pending::PendingSessions;
use super::routes::Routes;
use crate::net::background::AbortOnDrop;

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
    stage: ServerStage,
    launch: Launch<Start>,
}

enum ServerStage {
    Unopened(Listener),
    Open(PendingSessions),
    Closed { reported: bool },
}

impl<Start> Server<Start> {
    pub(super) fn new(routes: Routes, listener: Listener, launch: Launch<Start>) -> Self {
        Self { routes: Arc::new(routes), stage: ServerStage::Unopened(listener), launch }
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
            ServerStage::Unopened(_) => self.stage = ServerStage::Closed { reported: false },
            ServerStage::Open(pending) => pending.close(),
            ServerStage::Closed { .. } => {}
        }
    }
}

async fn next_session(routes: &Arc<Routes>, stage: &mut ServerStage) -> Result<Formed, SetupError> {
    if let ServerStage::Unopened(listener) = stage {
        let listener = listener.clone();
        *stage = ServerStage::Closed { reported: true };
        *stage = ServerStage::Open(PendingSessions::open(
            routes,
            routes.parameters.clone(),
            listener,
            None,
        )?);
    }
    if let ServerStage::Open(pending) = stage
        && let Some(handshaken) = pending.next().await
    {
        return Formed::new(routes, routes.parameters.clone(), handshaken?);
    }
    if let ServerStage::Closed { reported: true } = stage {
        AbortOnDrop::spawn(async { tokio::time::sleep(PAUSE_WHEN_CLOSED).await }).await;
    }
    *stage = ServerStage::Closed { reported: true };
    Err(SetupError::closed(routes.local.name(), "the listener has closed"))
}

impl<Start> fmt::Debug for Server<Start> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server").field("role", &self.routes.local.name()).finish_non_exhaustive()
    }
}
