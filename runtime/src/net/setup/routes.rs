//! How a role reaches each peer: which it dials, which it accepts, and which links it was given.

use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::future::BoxFuture;

use super::error::{SetupError, SetupErrorKind};
use super::hello::Hello;
use super::parameters::SessionParameters;
use super::refusal::Refusal;
use crate::Participant;
use crate::common::tables::Size;
use crate::net::link::Link;
use crate::net::local_role::{LocalRole, Who};
use crate::net::session::PeerInfo;

/// Whom a role is about to dial. See [`Setup::dial_to`](super::Setup::dial_to).
#[derive(Clone, Debug)]
pub struct Destination {
    pub(super) who: Participant,
    pub(super) session: Option<u128>,
}

impl Destination {
    /// The peer's role, or its family.
    pub fn role(&self) -> &'static str {
        self.who.name()
    }

    /// The index of the member to dial, if the peer is a family.
    pub fn member(&self) -> Option<usize> {
        self.who.index()
    }

    /// The session that the link is for. It is `None` only when a member of a family dials its first
    /// peer to be given a session.
    pub fn session(&self) -> Option<u128> {
        self.session
    }
}

pub(super) type Dial =
    Box<dyn Fn(&Destination) -> BoxFuture<'static, io::Result<Link>> + Send + Sync>;
pub(super) type Authorize = Box<dyn Fn(&PeerInfo) -> Result<(), String> + Send + Sync>;

pub(super) enum PeerRoute {
    Accept,
    Dial(Dial),
    /// An open link supplied with `Setup::link`. The session that uses it takes it out of the
    /// `Option`.
    Given(Mutex<Option<Link>>),
}

/// A set-up that has been checked.
pub(super) struct Routes {
    pub(super) local: Arc<LocalRole>,
    /// Each peer's role number, and how that peer is reached. Peers named in the set-up come first,
    /// in the order of the calls.
    pub(super) routes: Vec<(usize, PeerRoute)>,
    /// What the set-up says about the session.
    pub(super) parameters: SessionParameters,
    pub(super) authorize: Option<Authorize>,
}

impl Routes {
    /// The roles that dial this one. Within a family, each member dials those with lower indices.
    pub(super) fn accepted_roles(&self) -> impl Iterator<Item = usize> {
        let accepted = |(role, route): &&(usize, PeerRoute)| {
            matches!(route, PeerRoute::Accept) || *role == self.local.role
        };
        self.routes.iter().filter(accepted).map(|&(role, _)| role)
    }

    /// The roles that must dial this one before a session can start. `[..]` families are left out,
    /// as their members join later.
    pub(super) fn awaited_roles(&self) -> impl Iterator<Item = usize> {
        self.accepted_roles().filter(|&role| self.local.size_of(role) != Size::Joining)
    }

    /// How long to wait for `peer`, if the session may start without it.
    pub(super) fn optional_wait(&self, peer: usize) -> Option<Duration> {
        self.local.settings.start_without_unreliable.filter(|_| self.local.is_unreliable(peer))
    }

    pub(super) fn admits_joiners(&self) -> bool {
        self.accepted_roles().count() > self.awaited_roles().count()
    }

    /// The indices of the members of `role` that must dial this role, or `None` if `parameters`
    /// lack the size or index needed to tell. A role that is not a family counts as a family of
    /// one.
    pub(super) fn awaited_members(
        &self,
        role: usize,
        parameters: &SessionParameters,
    ) -> Option<Range<usize>> {
        if !self.local.is_family(role) {
            return Some(0..1);
        }
        let first = if role == self.local.role { parameters.member?.saturating_add(1) } else { 0 };
        Some(first..parameters.sizes[role]?)
    }

    /// Every peer that this role dials, with the function that dials it. Fails if `parameters` lack a
    /// family size or member index that is needed to list them.
    pub(super) fn dialled(
        &self,
        parameters: &SessionParameters,
    ) -> Result<Vec<(Who, &Dial)>, String> {
        let (local, mut dialled) = (&*self.local, Vec::new());
        for &(role, ref route) in &self.routes {
            let PeerRoute::Dial(dial) = route else { continue };
            parameters.check_own_index(local)?;
            let count = if role == local.role {
                parameters.member
            } else {
                parameters.check_size(local, role)?;
                parameters.sizes[role]
            };
            match count {
                None => dialled.push((Who { role, member: None }, dial)),
                Some(count) => {
                    dialled
                        .extend((0..count).map(|index| (Who { role, member: Some(index) }, dial)));
                }
            }
        }
        Ok(dialled)
    }

    /// Asks the program whether the sender of `hello` may take part.
    pub(super) fn authorize(&self, hello: &Hello, link: &Link) -> Result<(), Refusal> {
        let Some(authorize) = &self.authorize else { return Ok(()) };
        let info = hello.info(&self.local, link);
        authorize(&info).map_err(|reason| {
            Refusal::new(format!(
                "`{}` did not authorize `{}`: {reason}",
                self.local.name(),
                info.who
            ))
        })
    }

    pub(super) fn error(&self, kind: SetupErrorKind, reason: impl Into<String>) -> SetupError {
        SetupError::new(kind, self.local.name(), reason)
    }

    pub(super) fn peer_error(
        &self,
        kind: SetupErrorKind,
        peer: Who,
        reason: impl Into<String>,
    ) -> SetupError {
        self.error(kind, reason).with_peer(self.local.participant(peer))
    }

    /// The error for a peer that was not connected in time. `what` gives the cause, such as "it did
    /// not answer".
    pub(super) fn late(&self, peer: Who, what: &str) -> SetupError {
        let reason = format!("after {:?}, {what}", self.local.settings.connect_timeout);
        self.peer_error(SetupErrorKind::TimedOut, peer, reason)
    }

    /// Generates a random session identity.
    pub(super) fn fresh_session(&self) -> Result<u128, SetupError> {
        let mut bytes = [0; 16];
        getrandom::fill(&mut bytes).map_err(|error| {
            self.error(SetupErrorKind::Transport, format!("no random session identity: {error}"))
        })?;
        Ok(u128::from_be_bytes(bytes))
    }
}
