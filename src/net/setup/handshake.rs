//! The first frame in each direction: a hello, or a refusal in answer to one.

use std::future::poll_fn;
use std::io;
use std::task::{Context, Poll, Waker, ready};
use std::time::Duration;

use tokio_util::bytes::Bytes;

use super::SetupErrorKind::{self, Incompatible, Refused};
use crate::net::Link;
use crate::net::connection::Connection;
use crate::net::frame::Queue;
use crate::net::link::Oversized;
use crate::net::party::{Limits, Party};

const MAGIC: &[u8] = b"partita";
const HELLO: u8 = 0;
const REFUSED: u8 = 1;
const INCOMPATIBLE: u8 = 2;
const VERSION: u8 = 1;
/// The frame limit until the handshake is over.
const MAX_HELLO: usize = 4096;
/// How many characters of a stranger's text are repeated.
const MAX_QUOTED: usize = 300;

/// What follows the versions: fingerprint, sender, receiver, session, timeout in ms, frame limit.
type Fields<'a> = ([u8; 8], &'a str, &'a str, Option<[u8; 16]>, u64, u64);

/// A peer's hello that fits the party.
pub(super) struct Hello {
    /// Indexes [`Party::peers`].
    pub(super) peer: usize,
    pub(super) session: Option<u128>,
    timeout: Duration,
    max_frame: usize,
}

/// Why two ends will not work together. The reason reads the same from either.
#[derive(Clone)]
pub(super) struct Refusal {
    pub(super) kind: SetupErrorKind,
    pub(super) reason: String,
}

pub(super) enum Failure {
    Link(io::Error),
    Refusal(Refusal),
}

impl Refusal {
    pub(super) fn new(reason: impl Into<String>) -> Self {
        Self { kind: Refused, reason: reason.into() }
    }

    fn not_partita() -> Self {
        Self::new("the other end does not speak Partita's wire format")
    }

    pub(super) async fn send(&self, link: &mut Link) -> io::Result<()> {
        let kind = if self.kind == Incompatible { INCOMPATIBLE } else { REFUSED };
        send(link, &[MAGIC, &[kind], self.reason.as_bytes()].concat()).await
    }
}

impl Hello {
    pub(super) async fn receive(party: &Party, link: &mut Link) -> Result<Self, Failure> {
        link.set_limit(MAX_HELLO);
        Self::in_frame(party, poll_fn(|context| link.poll_read(context)).await)
    }

    fn in_frame(party: &Party, frame: io::Result<Bytes>) -> Result<Self, Failure> {
        match frame {
            Ok(frame) => Self::parse(party, &frame).map_err(Failure::Refusal),
            // Another protocol's first bytes are read as a huge length.
            Err(error) if Oversized::caused(&error) => {
                Err(Failure::Refusal(Refusal::not_partita()))
            }
            Err(error) => Err(Failure::Link(error)),
        }
    }

    fn parse(party: &Party, frame: &[u8]) -> Result<Self, Refusal> {
        let (lowest, highest, fields) = match frame.strip_prefix(MAGIC) {
            Some(&[HELLO, lowest, highest, ref fields @ ..]) => (lowest, highest, fields),
            Some(&[kind @ (REFUSED | INCOMPATIBLE), ref reason @ ..]) => {
                let kind = if kind == INCOMPATIBLE { Incompatible } else { Refused };
                return Err(Refusal { kind, reason: quoted(&String::from_utf8_lossy(reason)) });
            }
            _ => return Err(Refusal::not_partita()),
        };
        let role = party.name();
        if !(lowest..=highest).contains(&VERSION) {
            let reason = format!(
                "`{role}` speaks version {VERSION} of the wire format, and the other end versions \
                 {lowest} to {highest}; build both with the same release of Partita"
            );
            return Err(Refusal { kind: Incompatible, reason });
        }
        // A later version may add fields.
        let (fingerprint, sender, receiver, session, timeout, max_frame): Fields<'_> =
            match postcard::take_from_bytes(fields) {
                Ok((fields, rest)) if rest.is_empty() || highest > VERSION => fields,
                _ => return Err(Refusal::not_partita()),
            };
        let (ours, theirs) = (party.wire.fingerprint, u64::from_be_bytes(fingerprint));
        let (sender, receiver) = (quoted(sender), quoted(receiver));
        if theirs != ours {
            let reason = format!(
                "`{sender}` and `{role}` were built from different protocols (fingerprints \
                 {theirs:016x} and {ours:016x}); rebuild the stale one"
            );
            return Err(Refusal { kind: Incompatible, reason });
        }
        if receiver != role {
            return Err(Refusal::new(format!(
                "`{sender}` wants `{receiver}` but reached `{role}`"
            )));
        }
        let Some(peer) = party.peer_named(&sender) else {
            return Err(Refusal::new(format!("`{sender}` is not a peer of `{role}`")));
        };
        let timeout = Duration::from_millis(timeout);
        let max_frame = usize::try_from(max_frame).unwrap_or(usize::MAX);
        if timeout < Limits::MIN_PEER_TIMEOUT || max_frame < Limits::MIN_FRAME {
            return Err(Refusal::new(format!("`{sender}` asks for limits below the minimum")));
        }
        Ok(Self { peer, session: session.map(u128::from_be_bytes), timeout, max_frame })
    }

    /// Refuses a hello that names a session other than `ours`.
    pub(super) fn check_session(&self, party: &Party, ours: Option<u128>) -> Result<(), Refusal> {
        match self.session.zip(ours) {
            Some((theirs, ours)) if theirs != ours => Err(Refusal::new(format!(
                "`{}` is in session {theirs:#x}, and `{}` in session {ours:#x}",
                party.peers[self.peer].name,
                party.name()
            ))),
            _ => Ok(()),
        }
    }

    /// Completes the handshake of a link that was accepted. If it has just broken, the role finds
    /// that out, as it would a moment later.
    pub(super) async fn answer(self, party: &Party, mut link: Link) -> Connection {
        let _ = send(&mut link, &own_hello(party, self.peer, self.session)).await;
        self.open(party, link)
    }

    fn open(self, party: &Party, link: Link) -> Connection {
        Connection::open(link, &party.limits, (self.timeout, self.max_frame))
    }
}

/// The handshake of a side that knows who is at the other end, and so speaks without being asked.
pub(super) async fn introduce(
    party: &Party,
    peer: usize,
    session: Option<u128>,
    mut link: Link,
) -> Result<Connection, Failure> {
    let mut outgoing = Queue::default();
    outgoing.push(&own_hello(party, peer, session));
    link.set_limit(MAX_HELLO);
    // Both at once, as the peer may be doing the same over a link with hardly any buffer.
    let (mut written, mut answer) = (None, None);
    let answer = poll_fn(|context| {
        if written.is_none()
            && let Poll::Ready(outcome) = link.poll_write(context, &mut outgoing)
        {
            written = Some(outcome);
        }
        if answer.is_none() {
            answer = Some(ready!(link.poll_read(context)));
        }
        let done = written.is_some() || matches!(answer, Some(Err(_)));
        answer.take_if(|_| done).map_or(Poll::Pending, Poll::Ready)
    });
    let hello = Hello::in_frame(party, answer.await)?;
    written.transpose().map_err(Failure::Link)?;
    if hello.peer != peer {
        let [wanted, reached] = [peer, hello.peer].map(|peer| party.peers[peer].name);
        let reason = format!("`{}` wants `{wanted}` but reached `{reached}`", party.name());
        return Err(Failure::Refusal(Refusal::new(reason)));
    }
    hello.check_session(party, session).map_err(Failure::Refusal)?;
    Ok(hello.open(party, link))
}

/// Whether a dialler is still there, and silent as it must be until its hello is answered.
pub(super) fn awaits_answer(link: &mut Link) -> bool {
    link.poll_read(&mut Context::from_waker(Waker::noop())).is_pending()
}

fn own_hello(party: &Party, peer: usize, session: Option<u128>) -> Vec<u8> {
    let fields: Fields<'_> = (
        party.wire.fingerprint.to_be_bytes(),
        party.name(),
        party.peers[peer].name,
        session.map(u128::to_be_bytes),
        party.limits.peer_timeout.as_millis() as u64,
        party.limits.max_frame as u64,
    );
    postcard::to_extend(&fields, [MAGIC, &[HELLO, VERSION, VERSION]].concat())
        .expect("numbers and strings can be encoded")
}

async fn send(link: &mut Link, frame: &[u8]) -> io::Result<()> {
    let mut frames = Queue::default();
    frames.push(frame);
    poll_fn(|context| link.poll_write(context, &mut frames)).await
}

/// A stranger's text, made fit for a log or a terminal.
fn quoted(text: &str) -> String {
    let printable = |c: char| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c };
    text.chars().take(MAX_QUOTED).map(printable).collect()
}
