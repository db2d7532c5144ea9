//! How a role reaches each peer: which it dials, which it accepts, and which links it was given.

use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use futures_util::future::BoxFuture;

use super::error::{SetupError, SetupErrorKind};
use super::hello::Hello;
use super::refusal::Refusal;
use super::terms::Terms;
use crate::Participant;
use crate::net::link::Link;
use crate::net::party::{Party, Size, Who};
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

pub(super) enum Route {
    Accept,
    Dial(Dial),
    /// An open link supplied with `Setup::link`. The session that uses it takes it out of the
    /// `Option`.
    Given(Mutex<Option<Link>>),
}

/// A set-up that has been checked.
pub(super) struct Routes {
    pub(super) party: Arc<Party>,
    /// Each peer's role number, and how that peer is reached. Peers named in the set-up come first,
    /// in the order of the calls.
    pub(super) routes: Vec<(usize, Route)>,
    /// What the set-up says about the session.
    pub(super) terms: Terms,
    pub(super) authorize: Option<Authorize>,
}

impl Routes {
    /// The roles that dial this one. Within a family, each member dials those with lower indices.
    pub(super) fn accepted_roles(&self) -> impl Iterator<Item = usize> {
        let accepted = |(role, route): &&(usize, Route)| {
            matches!(route, Route::Accept) || *role == self.party.role
        };
        self.routes.iter().filter(accepted).map(|&(role, _)| role)
    }

    /// The roles that must dial this one before a session can start. `[..]` families are left out,
    /// as their members join later.
    pub(super) fn awaited_roles(&self) -> impl Iterator<Item = usize> {
        self.accepted_roles().filter(|&role| self.party.size_of(role) != Size::Open)
    }

    pub(super) fn admits_joiners(&self) -> bool {
        self.accepted_roles().count() > self.awaited_roles().count()
    }

    /// The indices of the members of `role` that must dial this role, or `None` if `terms` lack the
    /// size or index needed to tell. A role that is not a family counts as a family of one.
    pub(super) fn awaited_members(&self, role: usize, terms: &Terms) -> Option<Range<usize>> {
        if self.party.size_of(role) == Size::One {
            return Some(0..1);
        }
        let first = if role == self.party.role { terms.member? + 1 } else { 0 };
        Some(first..terms.sizes[role]?)
    }

    /// Every peer that this role dials, with the function that dials it. Fails if `terms` lack a
    /// family size or member index that is needed to list them.
    pub(super) fn dialled(&self, terms: &Terms) -> Result<Vec<(Who, &Dial)>, String> {
        let (party, mut dialled) = (&*self.party, Vec::new());
        for &(role, ref route) in &self.routes {
            let Route::Dial(dial) = route else { continue };
            terms.check_own_index(party)?;
            let count = if role == party.role {
                terms.member
            } else {
                terms.check_size(party, role)?;
                terms.sizes[role]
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
        let info = hello.info(&self.party, link);
        authorize(&info).map_err(|reason| {
            Refusal::new(format!(
                "`{}` did not authorize `{}`: {reason}",
                self.party.name(),
                info.who
            ))
        })
    }

    pub(super) fn error(&self, kind: SetupErrorKind, reason: impl Into<String>) -> SetupError {
        SetupError::new(kind, self.party.name(), reason)
    }

    pub(super) fn peer_error(
        &self,
        kind: SetupErrorKind,
        peer: Who,
        reason: impl Into<String>,
    ) -> SetupError {
        self.error(kind, reason).with_peer(self.party.participant(peer))
    }

    /// The error for a peer that was not connected in time. `what` gives the cause, such as "it did
    /// not answer".
    pub(super) fn late(&self, peer: Who, what: &str) -> SetupError {
        let reason = format!("after {:?}, {what}", self.party.settings.connect_timeout);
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
