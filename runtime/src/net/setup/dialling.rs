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
use super::hello::{Hello, own_hello};
use super::parameters::SessionParameters;
use super::refusal::Refusal;
use super::routes::{Destination, Dial, PeerRoute, Routes};
use crate::net::background::lock;
use crate::net::link::Link;
use crate::net::local_role::Who;
use crate::net::peer::PeerConnection;

const FIRST_RETRY: Duration = Duration::from_millis(5);
const SLOWEST_RETRY: Duration = Duration::from_millis(250);
/// How long a link whose handshake has failed is kept, so that the other end can find out why too.
const CLOSE_WITHIN: Duration = Duration::from_millis(100);
const UNANSWERED: &str = "it was reached but has not answered; it may be busy, be waiting for another role of this session, or have hung up";

/// A connection to a peer, and what was known about the session (its identity, the member index and
/// family sizes) after that connection's handshake.
pub(super) type Handshaken = (PeerConnection, SessionParameters);

/// Dials, concurrently, every peer that this role must dial, except the role that is `already`
/// connected.
pub(super) async fn dial_all(
    routes: &Routes,
    parameters: &SessionParameters,
    already: Option<usize>,
    deadline: Instant,
) -> Result<Vec<Handshaken>, SetupError> {
    let dialled = routes.dialled(parameters).map_err(|reason| routes.error(Invalid, reason))?;
    let mut dials = Vec::new();
    for (peer, dial) in dialled {
        if Some(peer.role) != already {
            dials.push(dial_one(routes, parameters, peer, dial, deadline));
        }
    }
    try_join_all(dials).await
}

/// Dials the first peer in the set-up that is not a family, if there is one. Its answer can supply
/// the session's identity, this member's index and the family sizes.
pub(super) async fn dial_first(
    routes: &Routes,
    parameters: &SessionParameters,
    deadline: Instant,
) -> Result<Option<Handshaken>, SetupError> {
    for &(role, ref route) in &routes.routes {
        if let (PeerRoute::Dial(dial), false) = (route, routes.local.is_family(role)) {
            let peer = Who { role, member: None };
            return dial_one(routes, parameters, peer, dial, deadline).await.map(Some);
        }
    }
    Ok(None)
}

/// Dials `peer` again and again, until it answers or the deadline has passed.
async fn dial_one(
    routes: &Routes,
    parameters: &SessionParameters,
    peer: Who,
    dial: &Dial,
    deadline: Instant,
) -> Result<Handshaken, SetupError> {
    let destination =
        Destination { who: routes.local.participant(peer), session: parameters.session };
    let (mut last_error, mut reached) = (None, false);
    let attempts = async {
        let mut pause = FIRST_RETRY;
        loop {
            let attempt = async {
                let link = dial(&destination).await.map_err(HandshakeError::Link)?;
                reached = true;
                introduce(routes, parameters, peer, link).await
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
    match timeout_at(deadline, AssertUnwindSafe(attempts).catch_unwind()).await {
        Ok(Ok(outcome)) => outcome.map_err(|failure| setup_error(routes, peer, failure)),
        Ok(Err(_)) => Err(routes.peer_error(Transport, peer, "dialling it panicked")),
        Err(_) if reached => Err(routes.late(peer, UNANSWERED).with_source(last_error)),
        Err(_) => Err(routes.late(peer, "it could not be reached").with_source(last_error)),
    }
}

/// Performs the handshake on every link that the program supplied with `Setup::link`.
pub(super) async fn greet_all(
    routes: &Routes,
    parameters: &SessionParameters,
    deadline: Instant,
) -> Result<Vec<Handshaken>, SetupError> {
    let mut greetings = Vec::new();
    for &(role, ref route) in &routes.routes {
        let PeerRoute::Given(link) = route else { continue };
        let (peer, link) = (Who { role, member: None }, lock(link).take());
        greetings.extend(link.map(|link| async move {
            let greeted = timeout_at(deadline, introduce(routes, parameters, peer, link)).await;
            let outcome = greeted.map_err(|_| routes.late(peer, "it did not answer"))?;
            outcome.map_err(|failure| setup_error(routes, peer, failure))
        }));
    }
    try_join_all(greetings).await
}

/// Performs the handshake on a link whose peer is known: sends our hello without waiting for
/// theirs, and then checks theirs.
async fn introduce(
    routes: &Routes,
    parameters: &SessionParameters,
    peer: Who,
    mut link: Link,
) -> Result<Handshaken, HandshakeError> {
    let local = &routes.local;
    let answer = handshake::exchange(&mut link, &own_hello(local, parameters, peer)).await?;
    let checked = Hello::parse(local, &answer).and_then(|hello| {
        if hello.sender != peer {
            let [wanted, reached] = [peer, hello.sender].map(|who| local.participant(who));
            let reason = format!("`{}` wants `{wanted}` but reached `{reached}`", local.name());
            return Err(Refusal::new(reason));
        }
        let parameters = parameters.merged(local, peer, &hello.parameters)?;
        routes.authorize(&hello, &link).map(|()| (hello, parameters))
    });
    match checked {
        Ok((hello, parameters)) => Ok((hello.open(local, &parameters, link, None), parameters)),
        Err(refusal) => {
            let _ = timeout(CLOSE_WITHIN, handshake::close(link)).await;
            Err(refusal.into())
        }
    }
}

fn setup_error(routes: &Routes, peer: Who, failure: HandshakeError) -> SetupError {
    match failure {
        HandshakeError::Refusal(refusal) => routes.peer_error(refusal.kind, peer, refusal.reason),
        HandshakeError::Link(error) => {
            // Invalid input is the program's own mistake, so the text has to say what it is.
            let reason = match error.kind() {
                ErrorKind::InvalidInput => error.to_string(),
                _ => "the link failed".to_owned(),
            };
            routes.peer_error(Transport, peer, reason).with_source(Some(error))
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
