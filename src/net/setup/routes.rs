//! How a role reaches each peer, and the making of one session's connections.

use std::io::{self, ErrorKind};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::future::{BoxFuture, try_join_all};
use tokio::time::{Instant, sleep, timeout_at};

use super::SetupError;
use super::SetupErrorKind::{self, TimedOut, Transport};
use super::handshake::{Failure, introduce};
use crate::net::Link;
use crate::net::background::lock;
use crate::net::connection::Connection;
use crate::net::party::Party;

const FIRST_RETRY: Duration = Duration::from_millis(5);
const SLOWEST_RETRY: Duration = Duration::from_millis(250);

pub(super) type Dial = Box<dyn Fn() -> BoxFuture<'static, io::Result<Link>> + Send + Sync>;

pub(super) enum Route {
    Accept,
    Dial(Dial),
    /// Taken by the one session that it serves.
    Given(Mutex<Option<Link>>),
}

pub(super) struct Routes {
    pub(super) party: Arc<Party>,
    /// One for each of the party's peers.
    pub(super) routes: Vec<Route>,
}

/// Connections, each with the place of its peer in [`Party::peers`].
pub(super) type Connections = Vec<(usize, Connection)>;

impl Routes {
    /// The peers that must dial this role.
    pub(super) fn accepted(&self) -> impl Iterator<Item = usize> {
        (0..self.routes.len()).filter(|&peer| matches!(self.routes[peer], Route::Accept))
    }

    /// Connects to every peer that is dialled.
    pub(super) async fn dial_all(
        &self,
        session: u128,
        deadline: Instant,
    ) -> Result<Connections, SetupError> {
        let dials = self.routes.iter().enumerate().filter_map(|(peer, route)| match route {
            Route::Dial(dial) => Some(self.dial(peer, dial, session, deadline)),
            _ => None,
        });
        try_join_all(dials).await
    }

    async fn dial(
        &self,
        peer: usize,
        dial: &Dial,
        session: u128,
        deadline: Instant,
    ) -> Result<(usize, Connection), SetupError> {
        let (mut last_error, mut reached) = (None, false);
        let attempts = async {
            let mut pause = FIRST_RETRY;
            loop {
                let attempt = async {
                    let link = dial().await.map_err(Failure::Link)?;
                    reached = true;
                    introduce(&self.party, peer, Some(session), link).await
                };
                match attempt.await {
                    Err(Failure::Link(error)) if may_pass(&error) => last_error = Some(error),
                    outcome => return outcome,
                }
                sleep(pause).await;
                pause = SLOWEST_RETRY.min(2 * pause);
            }
        };
        match timeout_at(deadline, attempts).await {
            Ok(outcome) => self.conclude(peer, outcome),
            Err(_) if reached => Err(self.late(peer, UNANSWERED).with_source(last_error)),
            Err(_) => Err(self.late(peer, "it could not be reached").with_source(last_error)),
        }
    }

    /// Shakes hands on every link that was given.
    pub(super) async fn greet_all(
        &self,
        session: Option<u128>,
        deadline: Instant,
    ) -> Result<Connections, SetupError> {
        let greetings = self.routes.iter().enumerate().filter_map(|(peer, route)| {
            let Route::Given(link) = route else { return None };
            let greeting =
                timeout_at(deadline, introduce(&self.party, peer, session, lock(link).take()?));
            Some(async move {
                self.conclude(
                    peer,
                    greeting.await.map_err(|_| self.late(peer, "it did not answer"))?,
                )
            })
        });
        try_join_all(greetings).await
    }

    fn conclude(
        &self,
        peer: usize,
        outcome: Result<Connection, Failure>,
    ) -> Result<(usize, Connection), SetupError> {
        match outcome {
            Ok(connection) => Ok((peer, connection)),
            Err(Failure::Refusal(refusal)) => Err(self.error(refusal.kind, peer, refusal.reason)),
            Err(Failure::Link(error)) => {
                Err(self.error(Transport, peer, "the link failed").with_source(Some(error)))
            }
        }
    }

    pub(super) fn late(&self, peer: usize, what: &str) -> SetupError {
        self.error(TimedOut, peer, format!("after {:?}, {what}", self.party.limits.connect_timeout))
    }

    fn error(&self, kind: SetupErrorKind, peer: usize, reason: impl Into<String>) -> SetupError {
        SetupError::new(kind, self.party.name(), reason).with_peer(self.party.peers[peer].name)
    }
}

const UNANSWERED: &str = "it was reached but has not answered; it may be busy, be waiting for another role of this session, or have hung up";

/// A malformed address, a rejected certificate or a server of another kind will not get better.
fn may_pass(error: &io::Error) -> bool {
    !matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::InvalidData)
}

/// A session identity that nobody else has.
pub(super) fn fresh_session(party: &Party) -> Result<u128, SetupError> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|error| {
        SetupError::new(Transport, party.name(), format!("no random session identity: {error}"))
    })?;
    Ok(u128::from_be_bytes(bytes))
}
