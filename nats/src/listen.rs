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

use crate::link::{Broker, LocalEnd, client_closed, reset_by_peer};
use crate::segment::{Kind, Segment};
use crate::subjects::{DialRequest, Pattern, Prefix};

const QUEUE_GROUP: &str = "partita";

/// Describes which link requests (dials) a listening role accepts.
pub(crate) struct AcceptedDials {
    pub(crate) role: &'static str,
    /// The peers that open a link to this role by dialling it.
    pub(crate) diallers: Vec<&'static str>,
    /// Those of them that are families whose members have a prefix each.
    pub(crate) prefixed: Vec<&'static str>,
    /// The peer whose dial decides which of the processes serving this role gets a session. `None`
    /// if any peer's dial may come first.
    pub(crate) leader: Option<&'static str>,
    /// The only session that the role will join, if the user gave one. Likewise `member` is the
    /// role's index in its family, if given.
    pub(crate) session: Option<u128>,
    pub(crate) member: Option<usize>,
}

impl AcceptedDials {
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
    accepted: AcceptedDials,
    /// Hands each new per-session subscription to the stream that `listen` returns, so that dials
    /// arriving on it are accepted too.
    further_dials: mpsc::UnboundedSender<Abortable<SelectAll<Subscriber>>>,
    /// For each session with an open link, which member of its family this process plays. The
    /// session's links share the claim, so that the process cannot be taken for a second member
    /// while any of them is open.
    claims: Mutex<HashMap<u128, Weak<usize>>>,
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
    accepted: AcceptedDials,
) -> impl Stream<Item = io::Result<impl Future<Output = io::Result<Link>>>> {
    let (further_dials, mut further) = mpsc::unbounded_channel();
    let listener = Arc::new(Listener { broker, accepted, further_dials, claims: Mutex::default() });
    let for_sessions = stream::poll_fn(move |context| further.poll_recv(context));
    let permanent = stream::once(listener.clone().permanent_dials()).flatten();
    // The role's permanent subscriptions end only if the NATS client has closed. The `None` after
    // them then ends the whole stream.
    let dials = stream::select(
        permanent.map(Some).chain(stream::iter([None])),
        for_sessions.flatten_unordered(None).map(Some),
    );
    let dials = dials.take_while(|dial| std::future::ready(dial.is_some())).flat_map(stream::iter);
    dials.map(move |dial| Ok(listener.clone().accept(dial)))
}

impl Listener {
    async fn permanent_dials(self: Arc<Self>) -> BoxStream<'static, Message> {
        let mut subscriptions = SelectAll::new();
        for pattern in self.accepted.patterns() {
            subscriptions.extend(self.subscribe(pattern).await);
        }
        subscriptions.boxed()
    }

    async fn subscribe(&self, pattern: Pattern) -> io::Result<SelectAll<Subscriber>> {
        let (Broker { client, prefix, .. }, role) = (&self.broker, self.accepted.role);
        let mut subjects = vec![prefix.dials_like(role, pattern)];
        for &family in self.accepted.prefixed.iter().filter(|_| pattern.from.is_none()) {
            let pattern = Pattern { from: Some(family), ..pattern };
            subjects.push(prefix.of_member("*").dials_like(role, pattern));
        }
        let mut subscriptions = SelectAll::new();
        for subject in subjects {
            let subscribed = client.queue_subscribe(subject, QUEUE_GROUP.to_owned());
            subscriptions.push(subscribed.await.map_err(|_| client_closed())?);
        }
        Ok(subscriptions)
    }

    async fn accept(self: Arc<Self>, message: Message) -> io::Result<Link> {
        let dial =
            Prefix::parse_dial(&message.subject, self.accepted.role, &self.accepted.diallers);
        let request = Segment::decode(message.payload).filter(|request| request.kind == Kind::Dial);
        let Some((dial, request)) = dial.zip(request) else {
            let text = format!("`{}` is not a dial from one of the role's peers", message.subject);
            return Err(io::Error::new(io::ErrorKind::InvalidData, text));
        };
        let broker = self.broker.of_member(self.broker.prefix.member_name_in(&message.subject));
        let mut end = LocalEnd::open(broker, [dial.to, dial.from], dial.session).await?;
        let dialler = end.remote_end(request.sender);
        let claim = self.claim_member(&dial)?;
        // Several processes may have answered this dial, and the dialler picks one. Wait for its
        // first segment, which shows that it picked us.
        let first = end.accept(&dialler).await?;
        if first.sender != dialler.number || first.kind == Kind::Reset {
            return Err(reset_by_peer());
        }
        Ok(end.into_link(dialler, first, (claim, self.subscribe_to_session(&dial).await?)))
    }

    /// Records that this process plays the family member `dial.member` in the session of `dial`.
    /// Fails if it already plays a different member there.
    fn claim_member(&self, dial: &DialRequest) -> io::Result<Option<Arc<usize>>> {
        let Some((session, member)) = dial.session.zip(dial.member) else { return Ok(None) };
        let claims = &mut *self.claims.lock().unwrap_or_else(PoisonError::into_inner);
        // Remove the entries of ended sessions only when the table is about to grow. That keeps the
        // average cost per dial constant.
        if claims.len() == claims.capacity() {
            claims.retain(|_, claim| claim.strong_count() > 0);
        }
        let claim = claims.get(&session).and_then(Weak::upgrade).unwrap_or(Arc::new(member));
        if *claim != member {
            return Err(io::Error::other("this process is already another member of the session"));
        }
        claims.insert(session, Arc::downgrade(&claim));
        Ok(Some(claim))
    }

    /// If `dial` comes from the leader, the peer whose dial decides which process gets a session,
    /// subscribes to the other peers' dials for that session.
    async fn subscribe_to_session(&self, dial: &DialRequest) -> io::Result<Option<Unsubscribe>> {
        if self.accepted.leader != Some(dial.from) || self.accepted.session.is_some() {
            return Ok(None);
        }
        let others = Pattern { from: None, session: Some(dial.session), member: dial.member };
        let (dials, handle) = stream::abortable(self.subscribe(others).await?);
        let _ = self.further_dials.send(dials);
        Ok(Some(Unsubscribe(handle)))
    }
}
