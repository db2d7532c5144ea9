//! Accepts links, and groups them into sessions by the identity in their hellos.
//!
//! The first link of a session makes the role dial onwards under that identity. No link is answered
//! until all that the session needs have arrived, so one that is turned away has cost its dialler
//! nothing but another try.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::future::{BoxFuture, try_join, try_join_all};
use futures_util::stream::BoxStream;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep, timeout, timeout_at};

use super::handshake::{Failure, Hello, Refusal, awaits_answer};
use super::routes::{Connections, Route, Routes, fresh_session};
use super::{SetupError, SetupErrorKind};
use crate::net::Link;
use crate::net::background::{Task, lock};

/// How long to leave a listener that has failed, most likely for lack of file descriptors.
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(20);

/// Links as they arrive. Each may have a handshake of its own to finish first, such as TLS's.
pub(super) type Arrivals = BoxStream<'static, io::Result<BoxFuture<'static, io::Result<Link>>>>;

type Outcome = Result<Connections, SetupError>;
type Guest = (Hello, Link);

/// What a lobby that serves a single session knows of it.
#[derive(Clone, Copy)]
pub(super) struct Single {
    pub(super) session: Option<u128>,
    pub(super) deadline: Instant,
}

/// Dropping it closes the listener and every link that has not been handed out.
pub(super) struct Lobby {
    hall: Arc<Hall>,
    outcomes: mpsc::Receiver<Outcome>,
    _door: Task<()>,
}

struct Hall {
    routes: Arc<Routes>,
    single: Option<Single>,
    state: Mutex<State>,
}

struct State {
    /// Oldest first.
    forming: VecDeque<Forming>,
    /// `None` once no further session will be let in.
    outcomes: Option<mpsc::Sender<Outcome>>,
    last_refusal: Option<Refusal>,
}

struct Forming {
    session: u128,
    guests: Vec<Guest>,
    /// Takes the guests once they are all there.
    complete: Option<oneshot::Sender<Vec<Guest>>>,
    _task: Task<()>,
}

impl Lobby {
    pub(super) fn open(routes: Arc<Routes>, arrivals: Arrivals, single: Option<Single>) -> Self {
        let (sender, outcomes) = mpsc::channel(routes.party.limits.max_pending);
        let state = State { forming: VecDeque::new(), outcomes: Some(sender), last_refusal: None };
        let hall = Arc::new(Hall { routes, single, state: Mutex::new(state) });
        if let Some(session) = single.and_then(|single| single.session) {
            hall.begin(&mut lock(&hall.state), session);
        }
        Self { _door: Task::spawn(hall.clone().let_in(arrivals)), hall, outcomes }
    }

    /// The next session that has formed or failed to.
    pub(super) async fn next(&mut self) -> Outcome {
        self.outcomes.recv().await.unwrap_or_else(|| {
            let role = self.hall.routes.party.name();
            Err(SetupError::new(SetupErrorKind::Transport, role, "the listener has closed"))
        })
    }

    pub(super) async fn first(mut self, deadline: Instant) -> Outcome {
        if let Ok(outcome) = timeout_at(deadline, self.next()).await {
            return outcome;
        }
        // A session that has begun has the same deadline, and knows better what it lacks.
        lock(&self.hall.state).outcomes = None;
        self.outcomes.recv().await.unwrap_or_else(|| Err(self.hall.absence(None)))
    }
}

impl Hall {
    async fn let_in(self: Arc<Self>, mut arrivals: Arrivals) {
        let _closing = Closing(&self);
        let limits = self.routes.party.limits;
        let mut greetings = VecDeque::<Task<_>>::new();
        while let Some(arrival) = arrivals.next().await {
            greetings.retain(|greeting| !greeting.is_finished());
            // The oldest is the likeliest to be silent, and a true peer dials again.
            if arrival.is_err() || greetings.len() == limits.max_pending {
                greetings.pop_front();
            }
            let Ok(link) = arrival else {
                sleep(PAUSE_AFTER_ERROR).await;
                continue;
            };
            let greeting = timeout(limits.peer_timeout, self.clone().greet(link));
            greetings.push_back(Task::spawn(greeting));
            tokio::task::yield_now().await;
        }
        for greeting in greetings {
            greeting.await;
        }
    }

    async fn greet(self: Arc<Self>, link: BoxFuture<'static, io::Result<Link>>) {
        let Ok(mut link) = link.await else { return };
        let refusal = match Hello::receive(&self.routes.party, &mut link).await {
            Err(Failure::Link(_)) => return,
            Err(Failure::Refusal(refusal)) => refusal,
            Ok(hello) => match self.check(&hello) {
                Ok(()) => {
                    // It may have given up while in the listener's queue. tokio sees that only
                    // after it has polled the system.
                    tokio::task::yield_now().await;
                    if awaits_answer(&mut link) {
                        self.seat(hello, link);
                    }
                    return;
                }
                Err(refusal) => refusal,
            },
        };
        {
            // A stale build is worth more of a mention than a stray that came after it.
            let last = &mut lock(&self.state).last_refusal;
            let incompatible = |refusal: &Refusal| refusal.kind == SetupErrorKind::Incompatible;
            if incompatible(&refusal) || !last.as_ref().is_some_and(incompatible) {
                *last = Some(refusal.clone());
            }
        }
        let _ = refusal.send(&mut link).await;
    }

    fn check(&self, hello: &Hello) -> Result<(), Refusal> {
        let party = &self.routes.party;
        if !matches!(self.routes.routes[hello.peer], Route::Accept) {
            let (role, peer) = (party.name(), party.peers[hello.peer].name);
            return Err(Refusal::new(format!(
                "`{role}` has its own way to `{peer}`; of two roles, only one may dial the other"
            )));
        }
        hello.check_session(party, self.single.and_then(|single| single.session))
    }

    /// Adds a link to its session, or drops it if there is no room for now.
    fn seat(self: &Arc<Self>, hello: Hello, link: Link) {
        let session = hello.session.or(self.single.and_then(|single| single.session));
        let Some(session) = session.or_else(|| fresh_session(&self.routes.party).ok()) else {
            return;
        };
        let state = &mut *lock(&self.state);
        if !state.forming.iter().any(|forming| forming.session == session) {
            self.begin(state, session);
        }
        let open =
            |forming: &&mut Forming| forming.session == session && forming.complete.is_some();
        let Some(forming) = state.forming.iter_mut().find(open) else { return };
        // A peer that dials again has given up its earlier link.
        forming
            .guests
            .retain_mut(|(earlier, link)| earlier.peer != hello.peer && awaits_answer(link));
        forming.guests.push((hello, link));
        if forming.guests.len() < self.routes.accepted().count() {
            return;
        }
        if let Some(complete) = forming.complete.take() {
            let _ = complete.send(std::mem::take(&mut forming.guests));
        }
        if self.single.is_some() {
            state.outcomes = None;
            state.forming.retain(|forming| forming.session == session);
        }
    }

    /// Starts to form a session if there is room, or room can be made.
    fn begin(self: &Arc<Self>, state: &mut State, session: u128) {
        let Some(outcomes) = state.outcomes.clone() else { return };
        if state.forming.len() >= outcomes.capacity() {
            let oldest = state.forming.iter().position(|forming| forming.complete.is_some());
            let Some(oldest) = oldest else { return };
            state.forming.remove(oldest);
        }
        let own_deadline = || Instant::now() + self.routes.party.limits.connect_timeout;
        let deadline = self.single.map_or_else(own_deadline, |single| single.deadline);
        let (complete, guests) = oneshot::channel();
        let (hall, routes) = (Arc::downgrade(self), self.routes.clone());
        let task = Task::spawn(async move {
            let accepting = answer_all(&routes, &hall, session, guests, deadline);
            let formed = try_join(accepting, routes.dial_all(session, deadline)).await;
            let joined = formed.map(|(accepted, dialled)| accepted.into_iter().chain(dialled));
            let _ = outcomes.send(joined.map(Iterator::collect)).await;
            if let Some(hall) = hall.upgrade() {
                lock(&hall.state).forming.retain(|forming| forming.session != session);
            }
        });
        let complete = Some(complete);
        state.forming.push_back(Forming { session, guests: Vec::new(), complete, _task: task });
    }

    /// Says who has not come to `session`, or to any, and what may lie behind that.
    fn absence(&self, session: Option<u128>) -> SetupError {
        let state = lock(&self.state);
        let came = |peer, to_this_one: bool| {
            let forming = state.forming.iter();
            let sessions =
                forming.filter(|forming| (Some(forming.session) == session) == to_this_one);
            sessions.flat_map(|forming| &forming.guests).any(|(hello, _)| hello.peer == peer)
        };
        let peer = self.routes.accepted().find(|&peer| !came(peer, true));
        let peer = peer.or(self.routes.accepted().next()).expect("a lobby accepts some peer");
        let dials = self.routes.routes.iter().any(|route| matches!(route, Route::Dial(_)));
        let hint = match &state.last_refusal {
            _ if came(peer, false) => {
                "; it came for another session, so the roles may need one `session(id)`".to_owned()
            }
            Some(refusal) => format!("; a connection was refused: {}", refusal.reason),
            None if dials && session.is_none() => {
                "; if no role that starts the session leads here by dialling, give one a `session(id)`"
                    .to_owned()
            }
            None => String::new(),
        };
        self.routes.late(peer, &format!("it has not dialled{hint}"))
    }
}

async fn answer_all(
    routes: &Routes,
    hall: &Weak<Hall>,
    session: u128,
    guests: oneshot::Receiver<Vec<Guest>>,
    deadline: Instant,
) -> Outcome {
    let Ok(Ok(guests)) = timeout_at(deadline, guests).await else {
        return match hall.upgrade() {
            Some(hall) if Instant::now() >= deadline => Err(hall.absence(Some(session))),
            // The session has been turned out, and this task is being cancelled.
            _ => std::future::pending().await,
        };
    };
    try_join_all(guests.into_iter().map(|(hello, link)| async move {
        let peer = hello.peer;
        let answered = timeout_at(deadline, hello.answer(&routes.party, link)).await;
        Ok((peer, answered.map_err(|_| routes.late(peer, "it has not read the answer"))?))
    }))
    .await
}

/// However the door's task ends, those who wait for a session must learn that no more will come.
struct Closing<'a>(&'a Hall);

impl Drop for Closing<'_> {
    fn drop(&mut self) {
        lock(&self.0.state).outcomes = None;
    }
}
