//! The future that gives a connected role.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker, ready};

use futures_util::future::BoxFuture;

use super::error::SetupError;
use super::formed::Formed;
use crate::common::block::block_until_ready;
use crate::net::background;
use crate::net::session::Session;

/// A closure that builds a role's first state. Futures return this instead of the state, so that
/// they are `Send` even if `Start` is not.
pub(in crate::net) type Started<Start> = Box<dyn FnOnce() -> Start + Send>;
/// A function that starts a role on a session's established connections, and yields its first
/// state.
pub(in crate::net) type Launch<Start> =
    Arc<dyn Fn(Formed) -> BoxFuture<'static, Started<Start>> + Send + Sync>;

/// A role that is being connected: `.await` it on any executor, or [`wait`](Self::wait) for it on a
/// thread. It does nothing until then.
///
/// Awaited within a tokio runtime, it opens its sockets on that runtime, which must have I/O and
/// time enabled and must keep running while the session does. Otherwise it opens them on Partita's
/// background thread.
#[must_use = "nothing is connected until `.await` or `.wait()`"]
pub struct Connecting<'a, Start> {
    stage: ConnectingStage<'a, Start>,
    launch: Launch<Start>,
}

enum ConnectingStage<'a, Start> {
    Forming(BoxFuture<'a, Result<Formed, SetupError>>),
    Launching(BoxFuture<'static, Started<Start>>),
}

impl<'a, Start> Connecting<'a, Start> {
    pub(super) fn new(
        forming: impl Future<Output = Result<Formed, SetupError>> + Send + 'a,
        launch: Launch<Start>,
    ) -> Self {
        Self { stage: ConnectingStage::Forming(Box::pin(forming)), launch }
    }

    /// Also gives the [`Session`], which tells its identity and who the peers are.
    ///
    /// ```no_run
    /// # partita::global! { #[wire] mod ping; Ping = client -> server: ping; }
    /// let listener = std::net::TcpListener::bind("127.0.0.1:7000")?;
    /// let (start, session) = ping::server::net().listen(listener).connect().with_session().wait()?;
    /// println!("{:?} from {:?}", session.id(), session.peer("client").unwrap().address());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Panics
    /// If this future has been polled already, and has got as far as starting the role.
    pub fn with_session(self) -> Connecting<'a, (Start, Session)>
    where
        Start: 'static,
    {
        let Self { stage: ConnectingStage::Forming(forming), launch } = self else {
            panic!("`with_session` must be called before the role is connected");
        };
        let with_session: Launch<(Start, Session)> = Arc::new(move |formed| {
            let session = formed.session.clone();
            let launching = launch(formed);
            Box::pin(async move {
                let started = launching.await;
                Box::new(move || (started(), session)) as Started<_>
            })
        });
        Connecting { stage: ConnectingStage::Forming(forming), launch: with_session }
    }

    /// Blocks this thread until the role is connected.
    ///
    /// # Errors
    /// See [`SetupErrorKind`](super::SetupErrorKind).
    pub fn wait(mut self) -> Result<Start, SetupError> {
        // If the thread cannot be started, the set-up finds that out too, and reports it.
        let _context = background::start().map(|runtime| runtime.enter());
        let poll = |waker: Option<&Waker>| {
            let Some(waker) = waker else { return Poll::Pending };
            Pin::new(&mut self).poll(&mut Context::from_waker(waker))
        };
        block_until_ready(poll)
    }
}

impl<Start> Future for Connecting<'_, Start> {
    type Output = Result<Start, SetupError>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        loop {
            match &mut self.stage {
                ConnectingStage::Forming(forming) => {
                    let formed = ready!(forming.as_mut().poll(context))?;
                    formed.connections.iter().for_each(|connected| connected.connection.start());
                    self.stage = ConnectingStage::Launching((self.launch)(formed));
                }
                ConnectingStage::Launching(launching) => {
                    return launching.as_mut().poll(context).map(|started| Ok(started()));
                }
            }
        }
    }
}

impl<Start> fmt::Debug for Connecting<'_, Start> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Connecting<{}>", std::any::type_name::<Start>())
    }
}
