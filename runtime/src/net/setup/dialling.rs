//! Connects the links on which this role sends the first handshake frame: links that it dials, and
//! links that the program supplied already open.

use std::io::{self, ErrorKind};
use std::panic::AssertUnwindSafe;
use std::pin::pin;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use futures_util::FutureExt;
use futures_util::future::try_join_all;
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::error::SetupError;
use super::error::SetupErrorKind::{Invalid, Transport};
use super::handshake::{self, HandshakeError};
use super::hello::{Handshaken, Hello, own_hello};
use super::parameters::SessionParameters;
use super::refusal::Refusal;
use super::routes::{Destination, Dial, PeerRoute, Routes};
use crate::net::background::lock;
use crate::net::events;
use crate::net::link::Link;
use crate::net::local_role::Who;

const FIRST_RETRY: Duration = Duration::from_millis(5);
const SLOWEST_RETRY: Duration = Duration::from_millis(250);
/// How long a link whose handshake has failed is kept, so that the other end can find out why too.
const CLOSE_WITHIN: Duration = Duration::from_millis(100);
const UNANSWERED: &str = "it was reached but has not answered; it may be busy, be waiting for another role of this session, or have hung up";

/// What a role knows as it dials its peers for one session.
#[derive(Clone, Copy)]
pub(super) struct Dialler<'a> {
    pub(super) routes: &'a Routes,
    pub(super) parameters: &'a SessionParameters,
    pub(super) deadline: Instant,
}

impl Dialler<'_> {
    /// Dials, concurrently, every peer that this role must dial, except the roles that it has
    /// `already` dialled.
    pub(super) async fn dial_all(self, already: &[usize]) -> Result<Vec<Handshaken>, SetupError> {
        let dialled = self.routes.dialled(self.parameters);
        let mut dialled = dialled.map_err(|reason| self.routes.error(Invalid, reason))?;
        dialled.retain(|(peer, _)| !already.contains(&peer.role));
        let dials = dialled.into_iter().map(|(peer, dial)| self.dial_one(peer, dial));
        Ok(try_join_all(dials).await?.into_iter().flatten().collect())
    }

    /// Dials the first peer in the set-up that is not a family, or the next if that one is left out,
    /// and adds those to `dialled`. The answer can supply the session's identity, this member's index
    /// and the family sizes.
    pub(super) async fn dial_first(
        self,
        dialled: &mut Vec<usize>,
    ) -> Result<Option<Handshaken>, SetupError> {
        for &(role, ref route) in &self.routes.routes {
            if let (PeerRoute::Dial(dial), false) = (route, self.routes.local.is_family(role)) {
                dialled.push(role);
                if let Some(first) = self.dial_one(Who { role, member: None }, dial).await? {
                    return Ok(Some(first));
                }
            }
        }
        Ok(None)
    }

    /// Dials `peer` again and again, until it answers or the deadline has passed.
    async fn dial_one(self, peer: Who, dial: &Dial) -> Result<Option<Handshaken>, SetupError> {
        let destination = Destination {
            who: self.routes.local.participant(peer),
            session: self.parameters.session,
        };
        let (mut last_error, reached) = (None, AtomicBool::new(false));
        let attempts = async {
            let mut pause = FIRST_RETRY;
            loop {
                let attempt = async {
                    let link = dial(&destination).await.map_err(HandshakeError::Link)?;
                    reached.store(true, Relaxed);
                    self.introduce(peer, link).await
                };
                match attempt.await {
                    Err(HandshakeError::Link(error)) if is_worth_retrying(&error) => {
                        last_error = Some(error)
                    }
                    outcome => return outcome,
                }
                sleep(jittered(pause)).await;
                pause = SLOWEST_RETRY.min(2 * pause);
            }
        };
        // Catch a panic in the user's dial closure, so that it fails this session and not the
        // server's whole task.
        let outcome =
            match self.in_time(peer, &reached, AssertUnwindSafe(attempts).catch_unwind()).await {
                Some(Ok(Err(HandshakeError::Link(error))))
                    if error.kind() == ErrorKind::InvalidInput =>
                {
                    // The program's own mistake, so the text has to say what it is.
                    return Err(self
                        .routes
                        .peer_error(Transport, peer, error.to_string())
                        .with_source(Some(error)));
                }
                Some(Ok(outcome)) => outcome.map_err(|failure| self.setup_error(peer, failure)),
                Some(Err(_)) => {
                    return Err(self.routes.peer_error(Transport, peer, "dialling it panicked"));
                }
                None => {
                    let what =
                        if reached.into_inner() { UNANSWERED } else { "it could not be reached" };
                    Err(self.routes.late(peer, what).with_source(last_error))
                }
            };
        self.unless_optional(peer, outcome)
    }

    /// Runs `connecting` until the deadline, or for as long as the role waits for an optional `peer`.
    async fn in_time<T>(
        self,
        peer: Who,
        reached: &AtomicBool,
        connecting: impl Future<Output = T>,
    ) -> Option<T> {
        let (mut connecting, local) = (pin!(connecting), &self.routes.local);
        let wait = self.routes.optional_wait(peer.role);
        let deadline =
            || wait.map_or(self.deadline, |wait| self.deadline.min(Instant::now() + wait));
        if let Ok(outcome) = timeout_at(deadline(), &mut connecting).await {
            return Some(outcome);
        }
        // A listener answers only once it has stopped waiting for its own unreliable peers.
        let is_third = |role| role != local.role || local.is_family(role);
        let mut its_peers = local.tables.peers_of(peer.role).into_iter();
        let may_be_waiting = its_peers.any(|role| is_third(role) && local.is_unreliable(role));
        if !(may_be_waiting && reached.load(Relaxed)) {
            return None;
        }
        timeout_at(deadline(), connecting).await.ok()
    }

    /// Turns the failure to connect `peer` into `None`, if the session may start without it.
    fn unless_optional(
        self,
        peer: Who,
        outcome: Result<Handshaken, SetupError>,
    ) -> Result<Option<Handshaken>, SetupError> {
        match outcome {
            Err(error) if self.routes.optional_wait(peer.role).is_some() => {
                events::warn("left out", None, &error);
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    /// Performs the handshake on every link that the program supplied with `Setup::link`.
    pub(super) async fn greet_all(self) -> Result<Vec<Handshaken>, SetupError> {
        let mut greetings = Vec::new();
        for &(role, ref route) in &self.routes.routes {
            let PeerRoute::Given(link) = route else { continue };
            let (peer, link) = (Who { role, member: None }, lock(link).take());
            greetings.extend(link.map(|link| async move {
                let greeted =
                    self.in_time(peer, &AtomicBool::new(true), self.introduce(peer, link)).await;
                self.unless_optional(
                    peer,
                    match greeted {
                        Some(outcome) => outcome.map_err(|failure| self.setup_error(peer, failure)),
                        None => Err(self.routes.late(peer, "it did not answer")),
                    },
                )
            }));
        }
        Ok(try_join_all(greetings).await?.into_iter().flatten().collect())
    }

    /// Performs the handshake on a link whose peer is known: sends our hello without waiting for
    /// theirs, and then checks theirs.
    async fn introduce(self, peer: Who, mut link: Link) -> Result<Handshaken, HandshakeError> {
        let (local, parameters) = (&self.routes.local, self.parameters);
        let answer = handshake::exchange(&mut link, &own_hello(local, parameters, peer)).await?;
        let checked = Hello::parse(local, &answer).and_then(|hello| {
            if hello.sender != peer {
                let [wanted, reached] = [peer, hello.sender].map(|who| local.participant(who));
                let reason = format!("`{}` wants `{wanted}` but reached `{reached}`", local.name());
                return Err(Refusal::new(reason));
            }
            let parameters = parameters.merged(local, peer, &hello.parameters)?;
            self.routes.authorize(&hello, &link).map(|()| (hello, parameters))
        });
        match checked {
            Ok((hello, parameters)) => {
                Ok((hello.open(local, &parameters, link, false), parameters))
            }
            Err(refusal) => {
                let _ = timeout(CLOSE_WITHIN, handshake::close(link)).await;
                Err(refusal.into())
            }
        }
    }

    fn setup_error(self, peer: Who, failure: HandshakeError) -> SetupError {
        match failure {
            HandshakeError::Refusal(refusal) => {
                self.routes.peer_error(refusal.kind, peer, refusal.reason)
            }
            HandshakeError::Link(error) => {
                self.routes.peer_error(Transport, peer, "the link failed").with_source(Some(error))
            }
        }
    }
}

/// Whether to dial again after `error`. Retrying cannot fix a malformed address, a rejected
/// certificate or a server that speaks something else.
fn is_worth_retrying(error: &io::Error) -> bool {
    !matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::InvalidData)
}

/// A random duration from 0.5 to 1.5 times `pause`, so that clients which lost their server
/// together do not all reconnect together.
fn jittered(pause: Duration) -> Duration {
    let fraction = getrandom::u32().map_or(0.5, |random| f64::from(random) / f64::from(u32::MAX));
    pause.mul_f64(0.5 + fraction)
}
