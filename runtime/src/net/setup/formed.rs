//! Connects a role to all its peers for one session. The result, `Formed`, is ready to start the
//! role.

use std::sync::Arc;

use futures_util::future::try_join;
use tokio::time::Instant;

use super::dialling::Dialler;
use super::error::SetupError;
use super::error::SetupErrorKind::{Invalid, Transport};
use super::hello::Handshaken;
use super::joining::Joiners;
use super::listener::Listener;
use super::parameters::SessionParameters;
use super::pending::{PendingSessions, SingleSession};
use super::routes::{PeerRoute, Routes};
use crate::net::background::{self, AbortOnDrop};
use crate::net::peer::PeerConnection;
use crate::net::session::Session;

/// The established connections and agreed facts that a role needs to start a session.
pub(in crate::net) struct Formed {
    /// One connection for each peer that has not been left out, sorted by role and member index.
    pub(in crate::net) connections: Vec<PeerConnection>,
    /// The session's identity, the role's member index and the family sizes. All that apply are
    /// known by now, except perhaps the identity.
    pub(in crate::net) parameters: SessionParameters,
    pub(in crate::net) session: Session,
    /// The source of members that join `[..]` families later, if the role has such a family as a
    /// peer.
    pub(in crate::net) joiners: Option<Joiners>,
}

impl Formed {
    /// Builds the session from the connections in `handshaken`. Fails if a peer contradicts
    /// `parameters` or another peer, or if an index or a family size is still unknown.
    pub(super) fn new(
        routes: &Routes,
        mut parameters: SessionParameters,
        handshaken: Vec<Handshaken>,
    ) -> Result<Self, SetupError> {
        let (local, mut connections) = (&routes.local, Vec::new());
        for (connected, mut theirs) in handshaken {
            let peer = connected.peer;
            // Session identities are not compared here, as each was checked in its own handshake.
            // For links supplied with `Setup::link`, the program decides which belong together.
            theirs.session = parameters.session.or(theirs.session);
            parameters = (parameters.merged(local, peer, &theirs))
                .map_err(|refusal| routes.peer_error(refusal.kind, peer, refusal.reason))?;
            connections.push(connected);
        }
        parameters.check_complete(local).map_err(|reason| {
            let error = routes.error(Invalid, reason);
            connections.iter().take(1).fold(error, |error, it| error.with_peer(it.info.who))
        })?;
        connections.sort_by_key(|connected| (connected.peer.role, connected.peer.member));
        let session = Session::new(parameters.session);
        for connected in &mut connections {
            connected.channel.me = parameters.me(local);
            session.add(connected.info.clone());
        }
        Ok(Self { connections, parameters, session, joiners: None })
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
    let connected = AbortOnDrop::spawn(connect_all(routes.clone(), listener)).await;
    connected.ok_or_else(|| routes.error(Transport, "the runtime has shut down"))?
}

async fn connect_all(
    routes: Arc<Routes>,
    listener: Option<Listener>,
) -> Result<Formed, SetupError> {
    let local = &*routes.local;
    let deadline = Instant::now() + local.settings.connect_timeout;
    let mut parameters = routes.parameters.clone();

    // A role that another role dials waits for that, and learns the session's identity and family
    // sizes from the dialler. Any other role starts the session. If a starting role lacks some of
    // those facts, it dials one peer first to learn them.
    let starts = routes.awaited_roles().all(|role| role == local.role);
    let is_member = local.is_family(local.role);
    if starts
        && !is_member
        && routes.routes.iter().any(|(_, route)| !matches!(route, PeerRoute::Given(_)))
    {
        parameters.session = Some(parameters.session.map_or_else(|| routes.fresh_session(), Ok)?);
    }
    let must_ask = starts && (parameters.session.is_none() || routes.dialled(&parameters).is_err());
    let dialler = Dialler { routes: &routes, parameters: &parameters, deadline };
    let mut already_dialled = Vec::new();
    let first = if must_ask { dialler.dial_first(&mut already_dialled).await? } else { None };
    if let Some((_, learnt)) = &first {
        parameters = learnt.clone();
    }

    let awaits = |role| routes.awaited_members(role, &parameters).is_none_or(|all| !all.is_empty());
    let awaits_someone = routes.awaited_roles().any(awaits);
    if is_member && !awaits_someone && parameters.session.is_none() {
        parameters.session = Some(routes.fresh_session()?);
    }
    let mut pending = match listener {
        Some(listener) if awaits_someone || routes.admits_joiners() => {
            let single = Some(SingleSession {
                since: Instant::now(),
                deadline,
                already_dialled: already_dialled.clone(),
            });
            Some(PendingSessions::open(&routes, parameters.clone(), listener, single)?)
        }
        None if awaits_someone => {
            let reason = "it must `listen`, as the members with higher indices dial it";
            return Err(routes
                .error(Invalid, parameters.check_complete(local).err().unwrap_or(reason.into())));
        }
        _ => None,
    };
    let dialler = Dialler { routes: &routes, parameters: &parameters, deadline };
    let found = async {
        match &mut pending {
            Some(pending) => pending.only(deadline).await,
            None => dialler.dial_all(&already_dialled).await,
        }
    };
    // On links supplied with `Setup::link`, send only a session identity that the program chose. A
    // random one would clash with one that the other end may have generated.
    let for_given = SessionParameters { session: routes.parameters.session, ..parameters.clone() };
    let given = Dialler { parameters: &for_given, ..dialler }.greet_all();
    let (found, given) = try_join(found, given).await?;
    let handshaken = first.into_iter().chain(found).chain(given).collect();
    let mut formed = Formed::new(&routes, parameters, handshaken)?;
    if let Some(pending) = pending.filter(|_| routes.admits_joiners()) {
        let (parameters, session) = (formed.parameters.clone(), formed.session.clone());
        formed.joiners = Some(Joiners::new(pending, routes.local.clone(), parameters, session));
    }
    Ok(formed)
}
