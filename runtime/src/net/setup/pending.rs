//! Groups the links that a role accepts into sessions, by the identity in their hellos.
//!
//! When the first link of a session arrives, the role starts to dial its other peers with the same
//! identity. No link's hello is answered until all the links of that session have arrived, so a
//! peer that is turned away loses nothing and can dial again. A member of a family may arrive
//! without an identity, and is then put in the oldest session that has room for it.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, Weak};

use futures_util::future::try_join;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, timeout_at};

use super::accepted::{AcceptedLink, AcceptedLinks};
use super::dialling::Dialler;
use super::error::{SetupError, SetupErrorKind};
use super::hello::{Handshaken, Hello};
use super::listener::{Listener, ListeningRole};
use super::parameters::SessionParameters;
use super::refusal::Refusal;
use super::routes::{PeerRoute, Routes};
use crate::common::tables::Size;
use crate::net::background::{AbortOnDrop, lock};
use crate::net::events;
use crate::net::link::Link;

type SessionOutcome = Result<Vec<Handshaken>, SetupError>;

/// The extra settings for forming only one session, for `connect` rather than `serve`.
#[derive(Clone)]
pub(super) struct SingleSession {
    /// When listening began.
    pub(super) since: Instant,
    pub(super) deadline: Instant,
    /// The peers that were dialled before listening began, and must not be dialled again.
    pub(super) already_dialled: Vec<usize>,
}

/// Collects accepted links until they make up a whole session. Dropping it releases the listener,
/// and closes every link that has not been handed out.
pub(super) struct PendingSessions {
    shared: Arc<Matcher>,
    outcomes: mpsc::Receiver<SessionOutcome>,
    listener: Option<Listener>,
}

/// The part of [`PendingSessions`] that the listener's tasks use.
struct Matcher {
    routes: Arc<Routes>,
    /// What is known of every session before its first link arrives.
    parameters: SessionParameters,
    single: Option<SingleSession>,
    state: Mutex<PendingState>,
}

#[derive(Default)]
struct PendingState {
    /// The sessions that are still being connected, oldest first.
    forming: VecDeque<Forming>,
    /// Where each session is sent once it has connected or failed. `None` once no more sessions
    /// will be started.
    outcomes: Option<mpsc::Sender<SessionOutcome>>,
    /// Where members of a `[..]` family go, once their session has started.
    joiners: Option<mpsc::Sender<AcceptedLink>>,
    last_refusal: Option<Refusal>,
}

/// A session that is waiting for links, or for its own dials to be answered.
struct Forming {
    accepted: AcceptedLinks,
    /// Sends the accepted links to the session's task once all of them have arrived. It is `None`
    /// from then on.
    complete: Option<oneshot::Sender<AcceptedLinks>>,
    _task: AbortOnDrop<()>,
}

impl Forming {
    fn session(&self) -> Option<u128> {
        self.accepted.parameters.session
    }
}

impl PendingSessions {
    pub(super) fn open(
        routes: &Arc<Routes>,
        parameters: SessionParameters,
        listener: Listener,
        single: Option<SingleSession>,
    ) -> Result<Self, SetupError> {
        let (sender, outcomes) = mpsc::channel(routes.local.settings.max_pending);
        let state = PendingState { outcomes: Some(sender), ..PendingState::default() };
        let shared =
            Arc::new(Matcher { routes: routes.clone(), parameters, single, state: state.into() });
        if shared.single.is_some()
            && shared.parameters.session.is_some()
            && routes.dialled(&shared.parameters).is_ok()
        {
            let state = &mut *lock(&shared.state);
            if let Some(place) = shared.begin(state, shared.no_links()) {
                shared.complete_if_ready(state, place);
            }
        }
        let pending = Self { shared, outcomes, listener: None };
        listener.add_host(pending.host(), &routes.local.settings).map_err(|error| {
            SetupError::closed(routes.local.name(), "the listener has failed")
                .with_source(Some(error))
        })?;
        Ok(Self { listener: Some(listener), ..pending })
    }

    fn host(&self) -> Weak<dyn ListeningRole> {
        Arc::downgrade(&self.shared) as _
    }

    /// The next session that has formed or failed to, or `None` if there will be no more.
    pub(super) async fn next(&mut self) -> Option<SessionOutcome> {
        self.outcomes.recv().await
    }

    /// Waits for the session, if only one is to be formed.
    pub(super) async fn only(&mut self, deadline: Instant) -> SessionOutcome {
        if let Some(wait) = self.shared.routes.local.settings.start_without_unreliable {
            match timeout_at(deadline.min(Instant::now() + wait), self.next()).await {
                Ok(Some(outcome)) => return outcome,
                Ok(None) => {}
                Err(_) => self.shared.begin_if_nobody_is_needed()?,
            }
        }
        if let Ok(outcome) = timeout_at(deadline, self.next()).await {
            let role = self.shared.routes.local.name();
            return outcome
                .unwrap_or_else(|| Err(SetupError::closed(role, "the listener has closed")));
        }
        // The deadline has passed. A partly connected session times out at the same moment, so wait
        // for its error, which says more exactly which peer is missing.
        lock(&self.shared.state).outcomes = None;
        self.next().await.unwrap_or_else(|| Err(self.shared.absence(None)))
    }

    /// Stops taking links from the listener. `next` still returns the sessions whose accepted links
    /// have all been answered.
    pub(super) fn close(&mut self) {
        if let Some(listener) = self.listener.take() {
            listener.remove_host(&self.host());
        }
        self.shared.note_closed();
        lock(&self.shared.state).forming.retain(|forming| forming.complete.is_none());
    }

    /// Starts to accept members of `[..]` families, and returns the channel on which their links
    /// arrive.
    pub(super) fn joiners(&self) -> mpsc::Receiver<AcceptedLink> {
        let (sender, receiver) = mpsc::channel(self.shared.routes.local.settings.max_pending);
        if self.listener.as_ref().is_some_and(Listener::is_open) {
            lock(&self.shared.state).joiners = Some(sender);
        }
        receiver
    }
}

impl ListeningRole for Matcher {
    fn examine(&self, frame: &[u8], link: &Link) -> Result<Hello, Refusal> {
        let local = &self.routes.local;
        let hello = Hello::parse(local, frame)?;
        let (role, peer) = (local.name(), local.name_of(hello.sender.role));
        if !self.routes.accepted_roles().any(|role| role == hello.sender.role) {
            return Err(Refusal::new(format!(
                "`{role}` has its own way to `{peer}`; of two roles, only one may dial the other"
            )));
        }
        if local.size_of(hello.sender.role) == Size::Joining && hello.sender.member.is_some() {
            return Err(Refusal::new(format!("a member of `{peer}` cannot choose its index")));
        }
        self.parameters.merged(local, hello.sender, &hello.parameters)?;
        self.routes.authorize(&hello, link).map(|()| hello)
    }

    fn admit(self: Arc<Self>, hello: Hello, link: Link) -> Option<(Link, Refusal)> {
        let state = &mut *lock(&self.state);
        if self.routes.local.size_of(hello.sender.role) == Size::Joining {
            // If the session has not started, has stopped admitting members or has too many
            // waiting, the link is dropped and the member dials again.
            let _ = state.joiners.as_ref()?.try_send(AcceptedLink { hello, link });
            return None;
        }
        match self.find_place(state, &hello) {
            Ok(place) => {
                state.forming[place?].accepted.add(AcceptedLink { hello, link });
                self.complete_if_ready(state, place?);
                None
            }
            Err(refusal) => Some((link, refusal)),
        }
    }

    fn note_refusal(&self, refusal: &Refusal) {
        // Keep the latest refusal for error messages, but do not let an unrelated one replace an
        // "incompatible build", which is the likelier reason for a missing peer.
        let last = &mut lock(&self.state).last_refusal;
        let incompatible = |refusal: &Refusal| refusal.kind == SetupErrorKind::Incompatible;
        if incompatible(refusal) || !last.as_ref().is_some_and(incompatible) {
            *last = Some(refusal.clone());
        }
    }

    fn note_closed(&self) {
        let state = &mut *lock(&self.state);
        (state.outcomes, state.joiners) = (None, None);
    }
}

impl Matcher {
    /// Finds or starts the session that the sender of `hello` belongs to, and merges the hello's
    /// facts into that session's parameters. Returns the session's index in `state.forming`, or
    /// `None` if the sender should try again later.
    fn find_place(
        self: &Arc<Self>,
        state: &mut PendingState,
        hello: &Hello,
    ) -> Result<Option<usize>, Refusal> {
        let (routes, local) = (&*self.routes, &*self.routes.local);
        let parameters = self.parameters.merged(local, hello.sender, &hello.parameters)?;
        let any_will_do = parameters.session.is_none() && local.is_family(hello.sender.role);
        for (place, forming) in state.forming.iter_mut().enumerate() {
            if !any_will_do && forming.session() != parameters.session {
                continue;
            }
            match forming.complete.is_some().then(|| forming.accepted.make_place(hello)) {
                Some(Ok(())) => return Ok(Some(place)),
                _ if any_will_do && self.single.is_none() => {}
                Some(Err(refusal)) => return Err(refusal),
                None => return Ok(None),
            }
        }
        // A role that is not a family will dial with a session identity of its own. So a member
        // that has no identity must not start a session, and should retry after that role has
        // dialled.
        if any_will_do && routes.awaited_roles().any(|role| !local.is_family(role)) {
            return Ok(None);
        }
        let mut accepted = self.no_links();
        accepted.make_place(hello)?;
        accepted.parameters.session = parameters.session.or_else(|| routes.fresh_session().ok());
        Ok(accepted.parameters.session.and_then(|_| self.begin(state, accepted)))
    }

    /// Begins the one session if no peer has, and all those that could have may be left out.
    fn begin_if_nobody_is_needed(self: &Arc<Self>) -> Result<(), SetupError> {
        let (routes, state) = (&self.routes, &mut *lock(&self.state));
        if state.forming.is_empty()
            && routes.awaited_roles().all(|role| routes.local.is_unreliable(role))
        {
            let mut accepted = self.no_links();
            accepted.parameters.session =
                Some(self.parameters.session.map_or_else(|| routes.fresh_session(), Ok)?);
            self.begin(state, accepted);
        }
        Ok(())
    }

    fn stop_waiting_for_unreliable(&self, session: Option<u128>) {
        let state = &mut *lock(&self.state);
        let is_it = |forming: &Forming| forming.session() == session && forming.complete.is_some();
        if let Some(place) = state.forming.iter().position(is_it) {
            state.forming[place].accepted.may_lack_unreliable = true;
            self.complete_if_ready(state, place);
        }
    }

    fn no_links(&self) -> AcceptedLinks {
        AcceptedLinks::new(&self.routes, self.parameters.clone())
    }

    /// Starts to connect a new session, and returns its index in `state.forming`. At the
    /// `max_pending` limit this evicts the oldest session that still lacks a peer, or returns
    /// `None` if there is none.
    fn begin(self: &Arc<Self>, state: &mut PendingState, accepted: AcceptedLinks) -> Option<usize> {
        let outcomes = state.outcomes.clone()?;
        if state.forming.len() >= outcomes.capacity() {
            let oldest = state.forming.iter().position(|forming| forming.complete.is_some());
            let Some(oldest) = oldest else {
                let reason = "`max_pending` sessions are waiting for `accept`";
                events::warn("turned away", None, &reason);
                return None;
            };
            events::warn("evicted", None, &"the oldest session that still lacked a peer");
            state.forming.remove(oldest);
        }
        let (now, settings) = (Instant::now(), &self.routes.local.settings);
        let SingleSession { since, deadline, already_dialled } =
            self.single.clone().unwrap_or(SingleSession {
                since: now,
                deadline: now + settings.connect_timeout,
                already_dialled: Vec::new(),
            });
        let unreliable_deadline =
            settings.start_without_unreliable.map(|wait| deadline.min(since + wait));
        let (complete, arrived) = oneshot::channel();
        let (pending, routes) = (Arc::downgrade(self), self.routes.clone());
        let parameters = accepted.parameters.clone();
        let task = AbortOnDrop::spawn(async move {
            let session = parameters.session;
            let accepting = answer_all(&pending, session, arrived, unreliable_deadline, deadline);
            let dialler = Dialler { routes: &routes, parameters: &parameters, deadline };
            let both = try_join(accepting, dialler.dial_all(&already_dialled)).await;
            let all = both.map(|(answered, dialled)| answered.into_iter().chain(dialled).collect());
            let _ = outcomes.send(all).await;
            if let Some(pending) = pending.upgrade() {
                lock(&pending.state).forming.retain(|forming| forming.session() != session);
            }
        });
        state.forming.push_back(Forming { accepted, complete: Some(complete), _task: task });
        Some(state.forming.len() - 1)
    }

    fn complete_if_ready(&self, state: &mut PendingState, place: usize) {
        let forming = &mut state.forming[place];
        if !forming.accepted.check_complete() {
            return;
        }
        if let Some(complete) = forming.complete.take() {
            let emptied = AcceptedLinks::new(&self.routes, forming.accepted.parameters.clone());
            let _ = complete.send(std::mem::replace(&mut forming.accepted, emptied));
        }
        if self.single.is_some() {
            let session = forming.session();
            state.outcomes = None;
            state.forming.retain(|forming| forming.session() == session);
        }
    }

    /// Builds the timeout error that names a peer which has not connected, with a hint at the
    /// likely cause. `session` is `None` if no session was started at all.
    fn absence(&self, session: Option<u128>) -> SetupError {
        let (routes, state) = (&*self.routes, lock(&self.state));
        let (this, others): (Vec<_>, Vec<_>) =
            state.forming.iter().partition(|forming| forming.session() == session);
        let (peer, what) = match this.first() {
            Some(forming) => forming.accepted.absentee(),
            None => self.no_links().absentee(),
        };
        let dials = routes.routes.iter().any(|(_, route)| matches!(route, PeerRoute::Dial(_)));
        let hint = match &state.last_refusal {
            _ if others.iter().any(|forming| forming.accepted.count(peer.role) > 0) => {
                "; it came for another session, so the roles may need one `session(id)`".to_owned()
            }
            Some(refusal) => format!("; a connection was refused: {}", refusal.reason),
            None if dials && session.is_none() => {
                "; if no role that starts the session leads here by dialling, give one a `session(id)`"
                    .to_owned()
            }
            None => String::new(),
        };
        routes.late(peer, &format!("{what}{hint}"))
    }
}

/// Waits until every peer that must dial this session has done so, and then answers their hellos.
async fn answer_all(
    pending: &Weak<Matcher>,
    session: Option<u128>,
    mut accepted: oneshot::Receiver<AcceptedLinks>,
    unreliable_deadline: Option<Instant>,
    deadline: Instant,
) -> SessionOutcome {
    if let Some(deadline) = unreliable_deadline {
        match timeout_at(deadline, &mut accepted).await {
            Ok(Ok(accepted)) => return Ok(accepted.answer()),
            // The session has been evicted, and this task is being cancelled.
            Ok(Err(_)) => return std::future::pending().await,
            Err(_) => {
                pending.upgrade().into_iter().for_each(|it| it.stop_waiting_for_unreliable(session))
            }
        }
    }
    match (timeout_at(deadline, accepted).await, pending.upgrade()) {
        (Ok(Ok(accepted)), _) => Ok(accepted.answer()),
        (Err(_), Some(pending)) => Err(pending.absence(session)),
        _ => std::future::pending().await,
    }
}
