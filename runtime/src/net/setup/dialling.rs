//! Connects the links on which this role sends the first handshake frame: links that it dials, and
//! links that the program supplied already open.

use std::io::{self, ErrorKind};
use std::panic::AssertUnwindSafe;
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
    /// Dials, concurrently, every peer that this role must dial, except the role that is `already`
    /// connected.
    pub(super) async fn dial_all(
        self,
        already: Option<usize>,
    ) -> Result<Vec<Handshaken>, SetupError> {
        let dialled = self.routes.dialled(self.parameters);
        let mut dialled = dialled.map_err(|reason| self.routes.error(Invalid, reason))?;
        dialled.retain(|(peer, _)| Some(peer.role) != already);
        try_join_all(dialled.into_iter().map(|(peer, dial)| self.dial_one(peer, dial))).await
    }

    /// Dials the first peer in the set-up that is not a family, if there is one. Its answer can supply
    /// the session's identity, this member's index and the family sizes.
    pub(super) async fn dial_first(self) -> Result<Option<Handshaken>, SetupError> {
        for &(role, ref route) in &self.routes.routes {
            if let (PeerRoute::Dial(dial), false) = (route, self.routes.local.is_family(role)) {
                let peer = Who { role, member: None };
                return self.dial_one(peer, dial).await.map(Some);
            }
        }
        Ok(None)
    }

    /// Dials `peer` again and again, until it answers or the deadline has passed.
    async fn dial_one(self, peer: Who, dial: &Dial) -> Result<Handshaken, SetupError> {
        let destination = Destination {
            who: self.routes.local.participant(peer),
            session: self.parameters.session,
        };
        let (mut last_error, mut reached) = (None, false);
        let attempts = async {
            let mut pause = FIRST_RETRY;
            loop {
                let attempt = async {
                    let link = dial(&destination).await.map_err(HandshakeError::Link)?;
                    reached = true;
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
        // Catch a panic in the user's dial closure, so that it fails this session and not the server's
        // whole task.
        match timeout_at(self.deadline, AssertUnwindSafe(attempts).catch_unwind()).await {
            Ok(Ok(outcome)) => outcome.map_err(|failure| self.setup_error(peer, failure)),
            Ok(Err(_)) => Err(self.routes.peer_error(Transport, peer, "dialling it panicked")),
            Err(_) if reached => Err(self.routes.late(peer, UNANSWERED).with_source(last_error)),
            Err(_) => {
                Err(self.routes.late(peer, "it could not be reached").with_source(last_error))
            }
        }
    }

    /// Performs the handshake on every link that the program supplied with `Setup::link`.
    pub(super) async fn greet_all(self) -> Result<Vec<Handshaken>, SetupError> {
        let mut greetings = Vec::new();
        for &(role, ref route) in &self.routes.routes {
            let PeerRoute::Given(link) = route else { continue };
            let (peer, link) = (Who { role, member: None }, lock(link).take());
            greetings.extend(link.map(|link| async move {
                let greeted = timeout_at(self.deadline, self.introduce(peer, link)).await;
                let outcome = greeted.map_err(|_| self.routes.late(peer, "it did not answer"))?;
                outcome.map_err(|failure| self.setup_error(peer, failure))
            }));
        }
        try_join_all(greetings).await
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
                // Invalid input is the program's own mistake, so the text has to say what it is.
                let reason = match error.kind() {
                    ErrorKind::InvalidInput => error.to_string(),
                    _ => "the link failed".to_owned(),
                };
                self.routes.peer_error(Transport, peer, reason).with_source(Some(error))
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
