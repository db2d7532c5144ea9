//! The listening side of link set-up: accepts *dials*, the requests of other roles for a link.
//!
//! Several processes, called *replicas*, may serve one role. All subscriptions are in one queue
//! group, so NATS gives each dial to one replica. But the links of a session must all end at
//! the *same* replica. So where several peers dial a role, replicas subscribe only to the dials of
//! one peer, the *leader*. The replica that gets the leader's link then subscribes to the other
//! dials of that session. Until it has, those dials find no subscriber and are retried.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use async_nats::{Message, Subscriber};
use futures_util::stream::{self, AbortHandle, Abortable, BoxStream, SelectAll};
use futures_util::{Stream, StreamExt};
use partita::net::Link;
use tokio::sync::mpsc;

use crate::pump::{Broker, End, client_closed, hung_up};
use crate::segment::{Kind, Segment};
use crate::subjects::{Call, Pattern, Prefix};

const QUEUE_GROUP: &str = "partita";

/// Describes which link requests (dials) a listening role accepts.
pub(crate) struct Wanted {
    pub(crate) role: &'static str,
    /// The peers that open a link to this role by dialling it.
    pub(crate) callers: Vec<&'static str>,
    /// The peer whose dial decides which of the processes serving this role gets a session. `None`
    /// if any peer's dial may come first.
    pub(crate) leader: Option<&'static str>,
    /// The only session that the role will join, if the user gave one. Likewise `member` is the
    /// role's index in its family, if given.
    pub(crate) session: Option<u128>,
    pub(crate) member: Option<usize>,
}

impl Wanted {
    /// The subject patterns that the role subscribes to for as long as it listens.
    fn patterns(&self) -> Vec<Pattern> {
        let any = Pattern { from: None, session: None, member: self.member };
        let without_session = Pattern { session: Some(None), ..any };
        match (self.session, self.leader) {
            (Some(_), _) => vec![Pattern { session: Some(self.session), ..any }, without_session],
            (None, Some(_)) => vec![Pattern { from: self.leader, ..any }, without_session],
            (None, None) => vec![any],
        }
    }
}

struct Listener {
    broker: Broker,
    wanted: Wanted,
    /// Hands each new per-session subscription to the stream that `listen` returns, so that dials
    /// arriving on it are accepted too.
    further_dials: mpsc::UnboundedSender<Abortable<Subscriber>>,
    /// For each session with an open link, which member of its family this process plays.
    seats: Mutex<HashMap<u128, Weak<Seat>>>,
}

/// The family member that this process plays in one session. The session's links share it, so that
/// the process cannot be taken for a second member while any of them is open.
struct Seat {
    member: usize,
}

/// A guard that, when dropped, ends the subscription to the dials of one session.
struct Unsubscribe(AbortHandle);

impl Drop for Unsubscribe {
    fn drop(&mut self) {
        self.0.abort();
    }
}

/// Subscribes to link requests for a role. The stream yields one future per request, which accepts
/// the link, as Partita's `listen_with` expects. Dropping the stream unsubscribes.
pub(crate) fn listen(
    broker: Broker,
    wanted: Wanted,
) -> impl Stream<Item = io::Result<impl Future<Output = io::Result<Link>>>> {
    let (further_dials, mut further) = mpsc::unbounded_channel();
    let listener = Arc::new(Listener { broker, wanted, further_dials, seats: Mutex::default() });
    let for_sessions = stream::poll_fn(move |context| further.poll_recv(context));
    let standing = stream::once(listener.clone().standing_dials()).flatten();
    // The role's permanent subscriptions end only if the NATS client has closed. The `None` after
    // them then ends the whole stream.
    let dials = stream::select(
        standing.map(Some).chain(stream::iter([None])),
        for_sessions.flatten_unordered(None).map(Some),
    );
    let dials = dials.take_while(|dial| std::future::ready(dial.is_some())).flat_map(stream::iter);
    dials.map(move |dial| Ok(listener.clone().accept(dial)))
}

impl Listener {
    async fn standing_dials(self: Arc<Self>) -> BoxStream<'static, Message> {
        let mut subscriptions = SelectAll::new();
        for pattern in self.wanted.patterns() {
            subscriptions.extend(self.subscribe(pattern).await);
        }
        subscriptions.boxed()
    }

    async fn subscribe(&self, pattern: Pattern) -> io::Result<Subscriber> {
        let subject = self.broker.prefix.dials_like(self.wanted.role, pattern);
        let subscribed = self.broker.client.queue_subscribe(subject, QUEUE_GROUP.to_owned());
        subscribed.await.map_err(|_| client_closed())
    }

    async fn accept(self: Arc<Self>, dial: Message) -> io::Result<Link> {
        let call = Prefix::call_on(&dial.subject, self.wanted.role, &self.wanted.callers);
        let request = Segment::decode(dial.payload).filter(|request| request.kind == Kind::Dial);
        let Some((call, request)) = call.zip(request) else {
            let text = format!("`{}` is not a dial from one of the role's peers", dial.subject);
            return Err(io::Error::new(io::ErrorKind::InvalidData, text));
        };
        let mut end = End::open(self.broker.clone(), [call.to, call.from], call.session).await?;
        let dialler = end.far_end(request.sender);
        let seat = self.take_seat(&call)?;
        dialler.send(&Segment::signal(Kind::Accept, end.number)).await?;
        // Several processes may have answered this dial, and the dialler picks one. Wait for its
        // first segment, which shows that it picked us.
        let first = end.next_segment().await?;
        if first.sender != dialler.number || first.kind == Kind::Reset {
            return Err(hung_up());
        }
        Ok(end.into_link(dialler, first, (seat, self.follow(&call).await?)))
    }

    /// Records that this process plays the family member `call.member` in the session of `call`.
    /// Fails if it already plays a different member there.
    fn take_seat(&self, call: &Call) -> io::Result<Option<Arc<Seat>>> {
        let Some((session, member)) = call.session.zip(call.member) else { return Ok(None) };
        let seats = &mut *self.seats.lock().unwrap_or_else(PoisonError::into_inner);
        // Remove the entries of ended sessions only when the table is about to grow. That keeps the
        // average cost per dial constant.
        if seats.len() == seats.capacity() {
            seats.retain(|_, seat| seat.strong_count() > 0);
        }
        let seat = seats.get(&session).and_then(Weak::upgrade).unwrap_or(Arc::new(Seat { member }));
        if seat.member != member {
            return Err(io::Error::other("this process is already another member of the session"));
        }
        seats.insert(session, Arc::downgrade(&seat));
        Ok(Some(seat))
    }

    /// If `call` comes from the leader, the peer whose dial decides which process gets a session,
    /// subscribes to the other peers' dials for that session.
    async fn follow(&self, call: &Call) -> io::Result<Option<Unsubscribe>> {
        if self.wanted.leader != Some(call.from) || self.wanted.session.is_some() {
            return Ok(None);
        }
        let others = Pattern { from: None, session: Some(call.session), member: call.member };
        let (dials, handle) = stream::abortable(self.subscribe(others).await?);
        let _ = self.further_dials.send(dials);
        Ok(Some(Unsubscribe(handle)))
    }
}
