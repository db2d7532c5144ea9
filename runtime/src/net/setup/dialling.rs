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
use super::handshake::{self, Failure};
use super::hello::{Hello, own_hello};
use super::refusal::Refusal;
use super::routes::{Destination, Dial, Route, Routes};
use super::terms::Terms;
use crate::net::background::lock;
use crate::net::line::Line;
use crate::net::link::Link;
use crate::net::party::{Size, Who};

const FIRST_RETRY: Duration = Duration::from_millis(5);
const SLOWEST_RETRY: Duration = Duration::from_millis(250);
/// How long a link whose handshake has failed is kept, so that the other end can find out why too.
const CLOSE_WITHIN: Duration = Duration::from_millis(100);
const UNANSWERED: &str = "it was reached but has not answered; it may be busy, be waiting for another role of this session, or have hung up";

/// A connection to a peer, and what was known about the session (its identity, the member index and
/// family sizes) after that connection's handshake.
pub(super) type Met = (Line, Terms);

/// Dials, concurrently, every peer that this role must dial, except the role that is `already`
/// connected.
pub(super) async fn dial_all(
    routes: &Routes,
    terms: &Terms,
    already: Option<usize>,
    deadline: Instant,
) -> Result<Vec<Met>, SetupError> {
    let dialled = routes.dialled(terms).map_err(|reason| routes.error(Invalid, reason))?;
    let mut dials = Vec::new();
    for (peer, dial) in dialled {
        if Some(peer.role) != already {
            dials.push(dial_one(routes, terms, peer, dial, deadline));
        }
    }
    try_join_all(dials).await
}

/// Dials the first peer in the set-up that is not a family, if there is one. Its answer can supply
/// the session's identity, this member's index and the family sizes.
pub(super) async fn dial_first(
    routes: &Routes,
    terms: &Terms,
    deadline: Instant,
) -> Result<Option<Met>, SetupError> {
    for &(role, ref route) in &routes.routes {
        if let (Route::Dial(dial), Size::One) = (route, routes.party.size_of(role)) {
            let peer = Who { role, member: None };
            return dial_one(routes, terms, peer, dial, deadline).await.map(Some);
        }
    }
    Ok(None)
}

/// Dials `peer` again and again, until it answers or the deadline has passed.
async fn dial_one(
    routes: &Routes,
    terms: &Terms,
    peer: Who,
    dial: &Dial,
    deadline: Instant,
) -> Result<Met, SetupError> {
    let destination = Destination { who: routes.party.participant(peer), session: terms.session };
    let (mut last_error, mut reached) = (None, false);
    let attempts = async {
        let mut pause = FIRST_RETRY;
        loop {
            let attempt = async {
                let link = dial(&destination).await.map_err(Failure::Link)?;
                reached = true;
                introduce(routes, terms, peer, link).await
            };
            match attempt.await {
                Err(Failure::Link(error)) if is_worth_retrying(&error) => last_error = Some(error),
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
    terms: &Terms,
    deadline: Instant,
) -> Result<Vec<Met>, SetupError> {
    let mut greetings = Vec::new();
    for &(role, ref route) in &routes.routes {
        let Route::Given(link) = route else { continue };
        let (peer, link) = (Who { role, member: None }, lock(link).take());
        greetings.extend(link.map(|link| async move {
            let greeted = timeout_at(deadline, introduce(routes, terms, peer, link)).await;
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
    terms: &Terms,
    peer: Who,
    mut link: Link,
) -> Result<Met, Failure> {
    let party = &routes.party;
    let answer = handshake::exchange(&mut link, &own_hello(party, terms, peer)).await?;
    let checked = Hello::parse(party, &answer).and_then(|hello| {
        if hello.sender != peer {
            let [wanted, reached] = [peer, hello.sender].map(|who| party.participant(who));
            let reason = format!("`{}` wants `{wanted}` but reached `{reached}`", party.name());
            return Err(Refusal::new(reason));
        }
        let terms = terms.merged(party, peer, &hello.terms)?;
        routes.authorize(&hello, &link).map(|()| (hello, terms))
    });
    match checked {
        Ok((hello, terms)) => Ok((hello.open(party, &terms, link, None), terms)),
        Err(refusal) => {
            let _ = timeout(CLOSE_WITHIN, handshake::close(link)).await;
            Err(refusal.into())
        }
    }
}

fn setup_error(routes: &Routes, peer: Who, failure: Failure) -> SetupError {
    match failure {
        Failure::Refusal(refusal) => routes.peer_error(refusal.kind, peer, refusal.reason),
        Failure::Link(error) => {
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
