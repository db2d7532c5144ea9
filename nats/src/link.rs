//! One end of a link: the task that moves bytes between Partita and two subjects.

use std::future::ready;
use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use async_nats::connection::State;
use async_nats::{Client, StatusCode, Subject, Subscriber};
use bytes::Bytes;
use futures_util::{StreamExt, stream};
use partita::net::Link;
use tokio::io::{AsyncReadExt, DuplexStream};
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, timeout};
use tokio_util::io::StreamReader;

use crate::reliable::Reliability;
use crate::segment::{HEADER, Kind, Segment};
use crate::subjects::Prefix;

/// The most bytes of data in one NATS message, unless the server's `max_payload` is lower. In the
/// benchmark, nats-server passes on the same data faster in messages of this size than in larger ones.
const LONGEST_PIECE: usize = 8 << 10;
/// How many bytes Partita can write before the link's task has to run.
const PIPE: usize = 128 << 10;
const FIRST_BUFFER: usize = 512;
/// The most chunks of received data that may be queued for Partita to read.
const PIECES_AHEAD: usize = 16;
/// The period of a link's timer, and so how long an acknowledgement may be delayed in the hope that
/// outgoing data will carry it.
const TICK: Duration = Duration::from_millis(100);
/// How long a dropped link tries to publish a `Reset` to its peer. If that fails, the peer finds
/// out through its own timeout.
const RESET_WITHIN: Duration = Duration::from_secs(1);
/// How long a dialler has to answer an `Accept`. One that is slower dials again.
const ANSWER_WITHIN: Duration = Duration::from_secs(5);

/// A NATS client, and the prefix of all the subjects that the roles use.
#[derive(Clone, Debug)]
pub(crate) struct Broker {
    pub(crate) client: Client,
    pub(crate) prefix: Prefix,
    /// The runtime of the links' tasks, or `None` for that of the caller.
    pub(crate) runtime: Option<Handle>,
}

impl Broker {
    /// The same client, under the prefix of the family member `name` if one is given.
    pub(crate) fn of_member(&self, name: Option<&str>) -> Self {
        let prefix = name.map_or_else(|| self.prefix.clone(), |name| self.prefix.of_member(name));
        Self { client: self.client.clone(), prefix, runtime: self.runtime.clone() }
    }
}

/// Who the peer is, going by the subject that it publishes on. NATS permissions can restrict that
/// subject, so the claims in Partita's handshake are checked against this.
pub(crate) struct PublishedAs {
    pub(crate) role: &'static str,
    pub(crate) member_name: Option<Arc<str>>,
}

/// The local end of a link. It has subscribed to its own subject, but may not know the other end
/// yet.
pub(crate) struct LocalEnd {
    broker: Broker,
    role: &'static str,
    peer: &'static str,
    session: Option<u128>,
    /// The id of this end, which is part of its subject. It is random, so that no other link has
    /// the same subject.
    pub(crate) number: u64,
    pub(crate) subscription: Subscriber,
}

/// A handle for publishing to the other end of a link. Dropping it sends that end a `Reset`,
/// whatever the reason that the link ended.
pub(crate) struct RemoteEnd {
    client: Client,
    subject: Subject,
    pub(crate) number: u64,
    local_end: u64,
}

impl RemoteEnd {
    /// Sends `segment`. If the end has gone, the server reports "no responders" to `reply`.
    async fn send_if_present(&self, segment: &Segment, reply: Subject) -> io::Result<()> {
        let published =
            self.client.publish_with_reply(self.subject.clone(), reply, segment.encode());
        published.await.map_err(io::Error::other)
    }

    async fn send(&self, segment: &Segment) -> io::Result<()> {
        self.client.publish(self.subject.clone(), segment.encode()).await.map_err(io::Error::other)
    }
}

impl Drop for RemoteEnd {
    fn drop(&mut self) {
        let (client, subject) = (self.client.clone(), self.subject.clone());
        let reset = Segment::signal(Kind::Reset, self.local_end).encode();
        if let Ok(runtime) = Handle::try_current() {
            runtime
                .spawn(async move { timeout(RESET_WITHIN, client.publish(subject, reset)).await });
        }
    }
}

impl LocalEnd {
    pub(crate) async fn open(
        broker: Broker,
        [role, peer]: [&'static str; 2],
        session: Option<u128>,
    ) -> io::Result<Self> {
        let number = getrandom::u64().map_err(|error| io::Error::other(error.to_string()))?;
        let subject = broker.prefix.link(role, peer, session, number);
        let subscription = broker.client.subscribe(subject).await.map_err(|_| client_closed())?;
        Ok(Self { broker, role, peer, session, number, subscription })
    }

    pub(crate) fn own_subject(&self) -> Subject {
        self.broker.prefix.link(self.role, self.peer, self.session, self.number)
    }

    pub(crate) fn remote_end(&self, number: u64) -> RemoteEnd {
        let subject = self.broker.prefix.link(self.peer, self.role, self.session, number);
        RemoteEnd { client: self.broker.client.clone(), subject, number, local_end: self.number }
    }

    /// Accepts a dial, and waits for the next well-formed segment. A dial that was repeated may be
    /// accepted after the dialler has gone, so this fails if the server says so, or after a while.
    pub(crate) async fn accept(&mut self, dialler: &RemoteEnd) -> io::Result<Segment> {
        dialler
            .send_if_present(&Segment::signal(Kind::Accept, self.number), self.own_subject())
            .await?;
        loop {
            let message = timeout(ANSWER_WITHIN, self.subscription.next())
                .await?
                .ok_or_else(client_closed)?;
            if message.status == Some(StatusCode::NO_RESPONDERS) {
                return Err(reset_by_peer());
            }
            if let Some(segment) = Segment::decode(message.payload) {
                return Ok(segment);
            }
        }
    }

    /// Turns this end into a Partita `Link`, and spawns the task that moves its bytes. `first` is
    /// the segment already received from the remote end. The task ends when the link is dropped, and
    /// keeps `held` alive until then.
    pub(crate) fn into_link(
        self,
        remote_end: RemoteEnd,
        first: Segment,
        held: impl Send + 'static,
    ) -> Link {
        let (writer, outgoing) = tokio::io::duplex(PIPE);
        let (incoming, mut arrivals) = mpsc::channel::<io::Result<Bytes>>(PIECES_AHEAD);
        let is_more = |piece: &io::Result<Bytes>| ready(!piece.as_ref().is_ok_and(Bytes::is_empty));
        let pieces =
            stream::poll_fn(move |context| arrivals.poll_recv(context)).take_while(is_more);
        let link = Link::stream(tokio::io::join(StreamReader::new(pieces), writer));
        let member_name = self.broker.prefix.member_name.clone();
        let link = link.with_credentials(PublishedAs { role: self.peer, member_name });
        self.broker.runtime.clone().unwrap_or_else(Handle::current).spawn(async move {
            // Partita keeps a link open until the peer has read everything that matters. So once
            // the link is dropped, the task can stop without flushing.
            tokio::select! {
                biased;
                Err(error) = self.transfer(remote_end, first, outgoing, &incoming) => {
                    let _ = incoming.send(Err(error)).await;
                }
                () = incoming.closed() => {}
            }
            drop(held);
        });
        link
    }

    /// Publishes the bytes read from `outgoing`, and passes received bytes to `incoming`, until the
    /// link is dropped or fails.
    async fn transfer(
        mut self,
        remote_end: RemoteEnd,
        first: Segment,
        mut outgoing: DuplexStream,
        incoming: &mpsc::Sender<io::Result<Bytes>>,
    ) -> io::Result<()> {
        let (mut reliable, mut written) =
            (Reliability::default(), Vec::with_capacity(FIRST_BUFFER));
        let allowed = self.broker.client.max_payload().saturating_sub(HEADER);
        let longest_piece = allowed.clamp(1, LONGEST_PIECE);
        let (mut timer, mut is_writing) = (pin!(sleep(TICK)), true);
        if let Some(piece) = reliable.receive(first) {
            let _ = incoming.send(Ok(piece)).await;
        }
        while !reliable.is_unanswered() {
            while let Some(segment) = reliable.next_segment(self.number) {
                if segment.kind == Kind::Probe && reliable.keeps_peer_waiting() {
                    remote_end.send_if_present(&segment, self.own_subject()).await?;
                } else {
                    remote_end.send(&segment).await?;
                }
            }
            tokio::select! {
                length = outgoing.read_buf(&mut written), if is_writing && reliable.has_room() => {
                    is_writing = length? > 0;
                    reliable.push(take_all(&mut written), longest_piece);
                }
                // Take a segment from NATS only once `incoming` has room for its data.
                (place, message) = async { (incoming.reserve().await, self.subscription.next().await) } => {
                    let (Ok(place), message) = (place, message.ok_or_else(client_closed)?) else {
                        return Ok(());
                    };
                    if message.status == Some(StatusCode::NO_RESPONDERS) && reliable.keeps_peer_waiting() {
                        return Err(reset_by_peer());
                    }
                    let Some(segment) = Segment::decode(message.payload) else { continue };
                    match (segment.sender == remote_end.number, segment.kind) {
                        (true, Kind::Reset) => return Err(reset_by_peer()),
                        (true, _) => {
                            if let Some(piece) = reliable.receive(segment) {
                                place.send(Ok(piece));
                            }
                        }
                        // We repeated the dial and it was accepted twice. Dropping a handle to the
                        // extra end sends it a `Reset`.
                        (false, Kind::Accept) => drop(self.remote_end(segment.sender)),
                        (false, _) => {}
                    }
                }
                () = &mut timer, if reliable.needs_ticks() => {
                    timer.as_mut().reset(Instant::now() + TICK);
                    // Pause the timers while NATS is disconnected. Otherwise requests for an
                    // acknowledgement would pile up in the client.
                    if self.broker.client.connection_state() == State::Connected {
                        reliable.tick();
                    }
                }
            }
        }
        Err(io::Error::new(io::ErrorKind::TimedOut, "it fell silent during the handshake"))
    }
}

/// Returns the contents of `buffer` and clears it, enlarging it if it was full. The buffer starts
/// small, as a process may hold thousands of quiet links.
fn take_all(buffer: &mut Vec<u8>) -> Bytes {
    let piece = Bytes::copy_from_slice(buffer);
    buffer.clear();
    if piece.len() == buffer.capacity() {
        buffer.reserve_exact(PIPE.min(4 * piece.len()));
    }
    piece
}

pub(crate) fn reset_by_peer() -> io::Error {
    io::Error::new(io::ErrorKind::ConnectionReset, "the peer has dropped the link")
}

pub(crate) fn client_closed() -> io::Error {
    io::Error::new(io::ErrorKind::NotConnected, "the NATS client has closed")
}
