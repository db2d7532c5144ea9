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

use super::dialling::{Met, dial_all};
use super::error::{SetupError, SetupErrorKind};
use super::hello::Hello;
use super::listener::{Host, Listener};
use super::refusal::Refusal;
use super::roster::{Guest, Roster};
use super::routes::{Route, Routes};
use super::terms::Terms;
use crate::net::background::{Task, lock};
use crate::net::events;
use crate::net::link::Link;
use crate::net::party::Size;

type Outcome = Result<Vec<Met>, SetupError>;

/// The extra settings of a lobby that forms only one session, for `connect` rather than `serve`.
#[derive(Clone, Copy)]
pub(super) struct Single {
    pub(super) deadline: Instant,
    /// A peer that was dialled before the lobby opened, and must not be dialled again.
    pub(super) already_dialled: Option<usize>,
}

/// Collects accepted links until they make up a whole session. Dropping it releases the listener,
/// and closes every link that has not been handed out.
pub(super) struct Lobby {
    shared: Arc<Shared>,
    outcomes: mpsc::Receiver<Outcome>,
    listener: Option<Listener>,
}

/// The part of a lobby that the listener's tasks use.
struct Shared {
    routes: Arc<Routes>,
    /// What is known of every session before its first link arrives.
    terms: Terms,
    single: Option<Single>,
    state: Mutex<State>,
}

struct State {
    /// The sessions that are still being connected, oldest first.
    forming: VecDeque<Forming>,
    /// Where each session is sent once it has connected or failed. `None` once no more sessions
    /// will be started.
    outcomes: Option<mpsc::Sender<Outcome>>,
    /// Where members of a `[..]` family go, once their session has started.
    joiners: Option<mpsc::Sender<Guest>>,
    last_refusal: Option<Refusal>,
}

/// A session that is waiting for links, or for its own dials to be answered.
struct Forming {
    terms: Terms,
    roster: Roster,
    /// Sends the accepted links to the session's task once all of them have arrived. It is `None`
    /// from then on.
    complete: Option<oneshot::Sender<(Roster, Terms)>>,
    _task: Task<()>,
}

impl Lobby {
    pub(super) fn open(
        routes: &Arc<Routes>,
        terms: Terms,
        listener: Listener,
        single: Option<Single>,
    ) -> Result<Self, SetupError> {
        let (sender, outcomes) = mpsc::channel(routes.party.settings.max_pending);
        let (forming, outcomes_in) = (VecDeque::new(), Some(sender));
        let state = State { forming, outcomes: outcomes_in, joiners: None, last_refusal: None };
        let shared =
            Arc::new(Shared { routes: routes.clone(), terms, single, state: state.into() });
        if single.is_some()
            && shared.terms.session.is_some()
            && routes.dialled(&shared.terms).is_ok()
        {
            let state = &mut *lock(&shared.state);
            if let Some(place) = shared.begin(state, shared.terms.clone()) {
                shared.complete_if_ready(state, place);
            }
        }
        let lobby = Self { shared, outcomes, listener: None };
        listener.add_host(lobby.host(), &routes.party.settings).map_err(|error| {
            SetupError::closed(routes.party.name(), "the listener has failed")
                .with_source(Some(error))
        })?;
        Ok(Self { listener: Some(listener), ..lobby })
    }

    fn host(&self) -> Weak<dyn Host> {
        Arc::downgrade(&self.shared) as _
    }

    /// The next session that has formed or failed to, or `None` if there will be no more.
    pub(super) async fn next(&mut self) -> Option<Outcome> {
        self.outcomes.recv().await
    }

    /// Waits for the session of a lobby that was opened to form only one.
    pub(super) async fn only(&mut self, deadline: Instant) -> Outcome {
        if let Ok(outcome) = timeout_at(deadline, self.next()).await {
            let role = self.shared.routes.party.name();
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
    pub(super) fn joiners(&self) -> mpsc::Receiver<Guest> {
        let (sender, receiver) = mpsc::channel(self.shared.routes.party.settings.max_pending);
        if self.listener.as_ref().is_some_and(Listener::is_open) {
            lock(&self.shared.state).joiners = Some(sender);
        }
        receiver
    }
}

impl Host for Shared {
    fn examine(&self, frame: &[u8], link: &Link) -> Result<Hello, Refusal> {
        let party = &self.routes.party;
        let hello = Hello::parse(party, frame)?;
        let (role, peer) = (party.name(), party.name_of(hello.sender.role));
        if !self.routes.accepted_roles().any(|role| role == hello.sender.role) {
            return Err(Refusal::new(format!(
                "`{role}` has its own way to `{peer}`; of two roles, only one may dial the other"
            )));
        }
        if party.size_of(hello.sender.role) == Size::Open && hello.sender.member.is_some() {
            return Err(Refusal::new(format!("a member of `{peer}` cannot choose its index")));
        }
        self.terms.merged(party, hello.sender, &hello.terms)?;
        self.routes.authorize(&hello, link).map(|()| hello)
    }

    fn admit(self: Arc<Self>, hello: Hello, link: Link) -> Option<(Link, Refusal)> {
        let state = &mut *lock(&self.state);
        if self.routes.party.size_of(hello.sender.role) == Size::Open {
            // If the session has not started, has stopped admitting members or has too many
            // waiting, the link is dropped and the member dials again.
            let _ = state.joiners.as_ref()?.try_send(Guest { hello, link });
            return None;
        }
        match self.find_place(state, &hello) {
            Ok(place) => {
                state.forming[place?].roster.add(&self.routes, Guest { hello, link });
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

impl Shared {
    /// Finds or starts the session that the sender of `hello` belongs to, and merges the hello's
    /// facts into that session's terms. Returns the session's index in `state.forming`, or `None`
    /// if the sender should try again later.
    fn find_place(
        self: &Arc<Self>,
        state: &mut State,
        hello: &Hello,
    ) -> Result<Option<usize>, Refusal> {
        let (routes, party) = (&*self.routes, &*self.routes.party);
        let mut terms = self.terms.merged(party, hello.sender, &hello.terms)?;
        let any_will_do = terms.session.is_none() && party.size_of(hello.sender.role) != Size::One;
        for (place, forming) in state.forming.iter_mut().enumerate() {
            if !any_will_do && forming.terms.session != terms.session {
                continue;
            }
            let fits = forming.complete.is_some().then(|| {
                let terms = forming.terms.merged(party, hello.sender, &hello.terms)?;
                forming.roster.check_place(routes, &terms, hello).map(|()| terms)
            });
            match fits {
                Some(Ok(terms)) => {
                    forming.terms = terms;
                    return Ok(Some(place));
                }
                _ if any_will_do && self.single.is_none() => {}
                Some(Err(refusal)) => return Err(refusal),
                None => return Ok(None),
            }
        }
        // A role that is not a family will dial with a session identity of its own. So a member
        // that has no identity must not start a session, and should retry after that role has
        // dialled.
        if any_will_do && routes.awaited_roles().any(|role| party.size_of(role) == Size::One) {
            return Ok(None);
        }
        Roster::default().check_place(routes, &terms, hello)?;
        terms.session = terms.session.or_else(|| routes.fresh_session().ok());
        Ok(terms.session.and_then(|_| self.begin(state, terms)))
    }

    /// Starts to connect a new session, and returns its index in `state.forming`. At the
    /// `max_pending` limit this evicts the oldest session that still lacks a peer, or returns
    /// `None` if there is none.
    fn begin(self: &Arc<Self>, state: &mut State, terms: Terms) -> Option<usize> {
        let outcomes = state.outcomes.clone()?;
        if state.forming.len() >= outcomes.capacity() {
            let oldest = state.forming.iter().position(|forming| forming.complete.is_some());
            let Some(oldest) = oldest else {
                events::warn(
                    "turned away",
                    None,
                    &"`max_pending` sessions are waiting for `accept`",
                );
                return None;
            };
            events::warn("evicted", None, &"the oldest session that still lacked a peer");
            state.forming.remove(oldest);
        }
        let own_deadline = || Instant::now() + self.routes.party.settings.connect_timeout;
        let deadline = self.single.map_or_else(own_deadline, |single| single.deadline);
        let already_dialled = self.single.and_then(|single| single.already_dialled);
        let (complete, roster) = oneshot::channel();
        let (lobby, routes, first_terms) =
            (Arc::downgrade(self), self.routes.clone(), terms.clone());
        let task = Task::spawn(async move {
            let session = first_terms.session;
            let accepting = answer_all(&routes, &lobby, session, roster, deadline);
            let dialling = dial_all(&routes, &first_terms, already_dialled, deadline);
            let formed = try_join(accepting, dialling).await;
            let all =
                formed.map(|(accepted, dialled)| accepted.into_iter().chain(dialled).collect());
            let _ = outcomes.send(all).await;
            if let Some(lobby) = lobby.upgrade() {
                lock(&lobby.state).forming.retain(|forming| forming.terms.session != session);
            }
        });
        let (roster, complete) = (Roster::default(), Some(complete));
        state.forming.push_back(Forming { terms, roster, complete, _task: task });
        Some(state.forming.len() - 1)
    }

    fn complete_if_ready(&self, state: &mut State, place: usize) {
        let forming = &mut state.forming[place];
        if !forming.roster.check_complete(&self.routes, &forming.terms) {
            return;
        }
        if let Some(complete) = forming.complete.take() {
            let _ = complete.send((std::mem::take(&mut forming.roster), forming.terms.clone()));
        }
        if self.single.is_some() {
            let session = forming.terms.session;
            state.outcomes = None;
            state.forming.retain(|forming| forming.terms.session == session);
        }
    }

    /// Builds the timeout error that names a peer which has not connected, with a hint at the
    /// likely cause. `session` is `None` if no session was started at all.
    fn absence(&self, session: Option<u128>) -> SetupError {
        let (routes, state) = (&*self.routes, lock(&self.state));
        let (this, others): (Vec<_>, Vec<_>) =
            state.forming.iter().partition(|forming| forming.terms.session == session);
        let (peer, what) = match this.first() {
            Some(forming) => forming.roster.absentee(routes, &forming.terms),
            None => Roster::default().absentee(routes, &self.terms),
        };
        let dials = routes.routes.iter().any(|(_, route)| matches!(route, Route::Dial(_)));
        let hint = match &state.last_refusal {
            _ if others.iter().any(|forming| forming.roster.has_role(peer.role)) => {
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
    routes: &Routes,
    lobby: &Weak<Shared>,
    session: Option<u128>,
    roster: oneshot::Receiver<(Roster, Terms)>,
    deadline: Instant,
) -> Outcome {
    let Ok(Ok((roster, terms))) = timeout_at(deadline, roster).await else {
        return match lobby.upgrade() {
            Some(lobby) if Instant::now() >= deadline => Err(lobby.absence(session)),
            // The session has been evicted, and this task is being cancelled.
            _ => std::future::pending().await,
        };
    };
    Ok(roster.answer(routes, &terms).into_iter().map(|line| (line, terms.clone())).collect())
}
