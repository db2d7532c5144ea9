//! Connects a role to all its peers for one session. The result, `Formed`, is ready to start the
//! role.

use std::sync::Arc;

use futures_util::future::try_join;
use tokio::time::Instant;

use super::dialling::{Met, dial_all, dial_first, greet_all};
use super::error::SetupError;
use super::error::SetupErrorKind::{Invalid, Transport};
use super::joining::Joiners;
use super::listener::Listener;
use super::lobby::{Lobby, Single};
use super::routes::{Route, Routes};
use super::terms::Terms;
use crate::net::background::{self, Task};
use crate::net::line::Line;
use crate::net::party::Size;
use crate::net::session::Session;

/// The established connections and agreed facts that a role needs to start a session.
pub(in crate::net) struct Formed {
    /// One connection for each peer, sorted by role and member index.
    pub(in crate::net) lines: Vec<Line>,
    /// The session's identity, the role's member index and the family sizes. All that apply are
    /// known by now, except perhaps the identity.
    pub(in crate::net) terms: Terms,
    pub(in crate::net) session: Session,
    /// The source of members that join `[..]` families later, if the role has such a family as a
    /// peer.
    pub(in crate::net) joiners: Option<Joiners>,
}

impl Formed {
    /// Builds the session from the connections in `met`. Fails if a peer contradicts `terms` or
    /// another peer, or if an index or a family size is still unknown.
    pub(super) fn new(
        routes: &Routes,
        mut terms: Terms,
        met: Vec<Met>,
    ) -> Result<Self, SetupError> {
        let (party, mut lines) = (&routes.party, Vec::new());
        for (line, mut theirs) in met {
            let peer = line.channel.peer;
            // Session identities are not compared here, as each was checked in its own handshake.
            // For links supplied with `Setup::link`, the program decides which belong together.
            theirs.session = terms.session.or(theirs.session);
            terms = (terms.merged(party, peer, &theirs))
                .map_err(|refusal| routes.peer_error(refusal.kind, peer, refusal.reason))?;
            lines.push(line);
        }
        terms.check_complete(party).map_err(|reason| {
            let error = routes.error(Invalid, reason);
            lines.first().into_iter().fold(error, |error, line| error.with_peer(line.info.who))
        })?;
        lines.sort_by_key(|line| (line.channel.peer.role, line.channel.peer.member));
        let session = Session::new(terms.session);
        for line in &mut lines {
            line.channel.me = terms.me(party);
            session.add(line.info.clone());
        }
        Ok(Self { lines, terms, session, joiners: None })
    }
}

/// Starts the background thread, which every link needs.
pub(super) fn start_background(routes: &Routes) -> Result<(), SetupError> {
    background::start().map(drop).map_err(|error| {
        routes
            .error(Transport, "its background thread could not be started")
            .with_source(Some(error))
    })
}

/// Connects a role for one session.
pub(super) async fn single_session(
    routes: Routes,
    listener: Option<Listener>,
) -> Result<Formed, SetupError> {
    start_background(&routes)?;
    let routes = Arc::new(routes);
    // Spawn a tokio task, so that tokio's sockets and timers work whichever executor the caller
    // uses.
    let connected = Task::spawn(connect_all(routes.clone(), listener)).await;
    connected.ok_or_else(|| routes.error(Transport, "the runtime has shut down"))?
}

async fn connect_all(
    routes: Arc<Routes>,
    listener: Option<Listener>,
) -> Result<Formed, SetupError> {
    let party = &*routes.party;
    let deadline = Instant::now() + party.settings.connect_timeout;
    let mut terms = routes.terms.clone();

    // A role that another role dials waits for that, and learns the session's identity and family
    // sizes from the dialler. Any other role starts the session. If a starting role lacks some of
    // those facts, it dials one peer first to learn them.
    let starts = routes.awaited_roles().all(|role| role == party.role);
    let is_member = party.size_of(party.role) != Size::One;
    if starts
        && !is_member
        && routes.routes.iter().any(|(_, route)| !matches!(route, Route::Given(_)))
    {
        terms.session = Some(terms.session.map_or_else(|| routes.fresh_session(), Ok)?);
    }
    let must_ask = starts && (terms.session.is_none() || routes.dialled(&terms).is_err());
    let first = if must_ask { dial_first(&routes, &terms, deadline).await? } else { None };
    let already_dialled = first.as_ref().map(|(line, _)| line.channel.peer.role);
    if let Some((_, learnt)) = &first {
        terms = learnt.clone();
    }

    let awaits = |role| routes.awaited_members(role, &terms).is_none_or(|all| !all.is_empty());
    let awaits_someone = routes.awaited_roles().any(awaits);
    if is_member && !awaits_someone && terms.session.is_none() {
        terms.session = Some(routes.fresh_session()?);
    }
    let mut lobby = match listener {
        Some(listener) if awaits_someone || routes.admits_joiners() => {
            let single = Some(Single { deadline, already_dialled });
            Some(Lobby::open(&routes, terms.clone(), listener, single)?)
        }
        None if awaits_someone => {
            let reason = "it must `listen`, as the members with higher indices dial it";
            return Err(
                routes.error(Invalid, terms.check_complete(party).err().unwrap_or(reason.into()))
            );
        }
        _ => None,
    };
    let found = async {
        match &mut lobby {
            Some(lobby) => lobby.only(deadline).await,
            None => dial_all(&routes, &terms, already_dialled, deadline).await,
        }
    };
    // On links supplied with `Setup::link`, send only a session identity that the program chose. A
    // random one would clash with one that the other end may have generated.
    let for_given = Terms { session: routes.terms.session, ..terms.clone() };
    let (found, given) = try_join(found, greet_all(&routes, &for_given, deadline)).await?;
    let met = first.into_iter().chain(found).chain(given).collect();
    let formed = Formed::new(&routes, terms, met)?;
    let joiners = lobby.filter(|_| routes.admits_joiners()).map(|lobby| {
        Joiners::new(lobby, routes.party.clone(), formed.terms.clone(), formed.session.clone())
    });
    Ok(Formed { joiners, ..formed })
}
