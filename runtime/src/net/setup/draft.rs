//! The unchecked contents of a `Setup`, and the validation that turns them into `Routes`.

use std::sync::Arc;

use super::error::{SetupError, SetupErrorKind};
use super::listener::Listener;
use super::parameters::{SessionParameters, check_range, members};
use super::routes::{Authorize, PeerRoute, Routes};
use crate::common::tables::Size;
use crate::net::local_role::LocalRole;

pub(super) struct Draft {
    pub(super) local: LocalRole,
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
    pub(super) route: PeerRoute,
    /// Whether the route can tell the members of a family apart.
    pub(super) suits_family: bool,
}

impl Draft {
    pub(super) fn new(local: LocalRole) -> Self {
        let (routes, listeners, sizes, authorize, mistake) = Default::default();
        Self { local, routes, listeners, session: None, member: None, sizes, authorize, mistake }
    }

    pub(super) fn check(mut self) -> Result<(Routes, Option<Listener>), SetupError> {
        let role = self.local.name();
        let invalid = |reason: &str| SetupError::new(SetupErrorKind::Invalid, role, reason);
        self.mistake.iter().try_for_each(|mistake| Err(invalid(mistake)))?;
        self.local.settings.check().map_err(invalid)?;
        self.check_protocol().map_err(|reason| invalid(&reason))?;
        let parameters = self.parameters().map_err(|reason| invalid(&reason))?;
        let local = self.local;

        let mut routes = Vec::new();
        for NamedRoute { peer: name, route, suits_family } in self.routes {
            let Some(peer) = local.peer_named(&name) else {
                let peers: Vec<_> = local.peers.iter().map(|&peer| local.name_of(peer)).collect();
                return Err(invalid(&format!("`{name}` is not one of its peers, {peers:?}")));
            };
            let mistake = match local.size_of(peer) {
                _ if routes.iter().any(|&(earlier, _)| earlier == peer) => "it is given twice",
                Size::Joining => "its members join by dialling; call `listen`",
                size if size != Size::One && !suits_family => "it is a family; call `dial_members`",
                _ => {
                    routes.push((peer, route));
                    continue;
                }
            };
            return Err(invalid(mistake).with_peer(local.name_of(peer)));
        }
        for &peer in &local.peers {
            if routes.iter().any(|&(named, _)| named == peer) {
                continue;
            }
            if local.size_of(local.role) == Size::Joining {
                return Err(invalid("a member joins by dialling; call `dial`")
                    .with_peer(local.name_of(peer)));
            }
            if peer == local.role && parameters.member != Some(0) {
                let reason = "each member dials those with lower indices; call `dial_members`";
                return Err(invalid(reason).with_peer(role));
            }
            routes.push((peer, PeerRoute::Accept));
        }

        let routes =
            Routes { local: Arc::new(local), routes, parameters, authorize: self.authorize };
        // Whether a member needs a listener for its own family depends on its index.
        let must_listen = routes.accepted_roles().find(|&peer| peer != routes.local.role);
        let may_listen = routes.accepted_roles().next().is_some();
        match (self.listeners.len(), must_listen) {
            (0, Some(peer)) => {
                Err(invalid("call `dial`, `link` or `listen`")
                    .with_peer(routes.local.name_of(peer)))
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
        let local = &self.local;
        for family in
            (0..local.tables.roles.len()).filter(|&role| local.size_of(role) == Size::Joining)
        {
            // A `[..]` family may talk to one role only. Two roles could disagree on which members
            // have joined, which the compile-time check does not allow for.
            if !matches!(local.tables.peers_of(family)[..], [host] if !local.is_family(host)) {
                return Err(format!(
                    "over a network, the `[..]` family `{}` must talk to exactly one role, which is \
                     not a family",
                    local.name_of(family)
                ));
            }
        }
        if local.buffered.is_some() && !local.settings.wire_versions.contains(&2) {
            return Err("a buffered protocol needs version 2 of the wire format".to_owned());
        }
        Ok(())
    }

    fn parameters(&self) -> Result<SessionParameters, String> {
        let local = &self.local;
        let mut parameters = SessionParameters {
            session: self.session,
            member: self.member,
            ..SessionParameters::new(local)
        };
        for &(ref family, size) in &self.sizes {
            let role =
                local.role_named(family).ok_or_else(|| format!("there is no role `{family}`"))?;
            check_range(local, role, size)?;
            if let Some(other) = parameters.sizes[role].replace(size).filter(|&other| other != size)
            {
                return Err(format!("`{family}` is given both {other} and {}", members(size)));
            }
        }
        match (self.member, local.size_of(local.role)) {
            (Some(_), Size::One) => Err("`member` is for the members of a family".to_owned()),
            (Some(_), Size::Joining) => Err("a member that joins is given its index".to_owned()),
            _ => parameters.check_index(local, parameters.me(local)).map(|()| parameters),
        }
    }
}
