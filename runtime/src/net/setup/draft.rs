//! The unchecked contents of a `Setup`, and the validation that turns them into `Routes`.

use std::sync::Arc;

use super::error::{SetupError, SetupErrorKind};
use super::listener::Listener;
use super::routes::{Authorize, Route, Routes};
use super::terms::{Terms, check_range, members};
use crate::net::party::{Party, Size};

pub(super) struct Draft {
    pub(super) party: Party,
    pub(super) routes: Vec<NamedRoute>,
    pub(super) listeners: Vec<Listener>,
    pub(super) session: Option<u128>,
    pub(super) member: Option<usize>,
    pub(super) sizes: Vec<(String, usize)>,
    pub(super) authorize: Option<Authorize>,
    /// What an adapter for another transport has found wrong with the set-up.
    pub(super) mistake: Option<String>,
}

pub(super) struct NamedRoute {
    pub(super) peer: String,
    pub(super) route: Route,
    /// Whether the route can tell the members of a family apart.
    pub(super) suits_family: bool,
}

impl Draft {
    pub(super) fn new(party: Party) -> Self {
        let (routes, listeners, sizes, authorize, mistake) = Default::default();
        Self { party, routes, listeners, session: None, member: None, sizes, authorize, mistake }
    }

    pub(super) fn check(mut self) -> Result<(Routes, Option<Listener>), SetupError> {
        let role = self.party.name();
        let invalid = |reason: &str| SetupError::new(SetupErrorKind::Invalid, role, reason);
        self.mistake.iter().try_for_each(|mistake| Err(invalid(mistake)))?;
        self.party.settings.check().map_err(invalid)?;
        self.check_protocol().map_err(|reason| invalid(&reason))?;
        let terms = self.terms().map_err(|reason| invalid(&reason))?;
        let party = self.party;

        let mut routes = Vec::new();
        for NamedRoute { peer: name, route, suits_family } in self.routes {
            let Some(peer) = party.peer_named(&name) else {
                let peers: Vec<_> = party.peers.iter().map(|&peer| party.name_of(peer)).collect();
                return Err(invalid(&format!("`{name}` is not one of its peers, {peers:?}")));
            };
            let mistake = match party.size_of(peer) {
                _ if routes.iter().any(|&(earlier, _)| earlier == peer) => "it is given twice",
                Size::Open => "its members join by dialling; call `listen`",
                Size::Range { .. } if !suits_family => "it is a family; call `dial_members`",
                Size::One | Size::Range { .. } => {
                    routes.push((peer, route));
                    continue;
                }
            };
            return Err(invalid(mistake).with_peer(party.name_of(peer)));
        }
        for &peer in &party.peers {
            if routes.iter().any(|&(named, _)| named == peer) {
                continue;
            }
            if party.size_of(party.role) == Size::Open {
                return Err(invalid("a member joins by dialling; call `dial`")
                    .with_peer(party.name_of(peer)));
            }
            if peer == party.role && terms.member != Some(0) {
                let reason = "each member dials those with lower indices; call `dial_members`";
                return Err(invalid(reason).with_peer(role));
            }
            routes.push((peer, Route::Accept));
        }

        let routes = Routes { party: Arc::new(party), routes, terms, authorize: self.authorize };
        // Whether a member needs a listener for its own family depends on its index.
        let must_listen = routes.accepted_roles().find(|&peer| peer != routes.party.role);
        let may_listen = routes.accepted_roles().next().is_some();
        match (self.listeners.len(), must_listen) {
            (0, Some(peer)) => {
                Err(invalid("call `dial`, `link` or `listen`")
                    .with_peer(routes.party.name_of(peer)))
            }
            (1, _) if !may_listen => Err(invalid(
                "it listens, but no peer is left to dial it; of two roles, only one dials the other",
            )),
            (0 | 1, _) => Ok((routes, self.listeners.pop())),
            _ => Err(invalid("it can have only one listener")),
        }
    }

    /// Checks that the protocol can run over the network with these settings.
    fn check_protocol(&self) -> Result<(), String> {
        let party = &self.party;
        let roles = 0..party.outline.roles.len();
        for family in roles.clone().filter(|&role| party.size_of(role) == Size::Open) {
            // A `[..]` family may talk to one role only. Two roles could disagree on which members
            // have joined, which the compile-time check does not allow for.
            let mut hosts = roles.clone().filter(|&other| party.talk(family, other));
            let first = hosts.next();
            if hosts.next().is_some() || first.is_none_or(|host| party.size_of(host) != Size::One) {
                return Err(format!(
                    "over a network, the `[..]` family `{}` must talk to exactly one role, which is \
                     not a family",
                    party.name_of(family)
                ));
            }
        }
        if party.outline.buffered && !party.settings.wire_versions.contains(&2) {
            return Err("a buffered protocol needs version 2 of the wire format".to_owned());
        }
        Ok(())
    }

    fn terms(&self) -> Result<Terms, String> {
        let party = &self.party;
        let mut terms = Terms { session: self.session, member: self.member, ..Terms::new(party) };
        for &(ref family, size) in &self.sizes {
            let role =
                party.role_named(family).ok_or_else(|| format!("there is no role `{family}`"))?;
            check_range(party, role, size)?;
            if let Some(other) = terms.sizes[role].replace(size).filter(|&other| other != size) {
                return Err(format!("`{family}` is given both {other} and {}", members(size)));
            }
        }
        match (self.member, party.size_of(party.role)) {
            (Some(_), Size::One) => Err("`member` is for the members of a family".to_owned()),
            (Some(_), Size::Open) => Err("a member that joins is given its index".to_owned()),
            _ => terms.check_index(party, terms.me(party)).map(|()| terms),
        }
    }
}
