//! Holds the links that have been accepted for one session, until every expected peer has
//! connected.

use std::sync::Arc;

use super::handshake::awaits_answer;
use super::hello::{Handshaken, Hello};
use super::parameters::SessionParameters;
use super::refusal::Refusal;
use super::routes::Routes;
use crate::net::link::Link;
use crate::net::local_role::Who;

/// A link whose hello has yet to be answered.
pub(super) struct AcceptedLink {
    pub(super) hello: Hello,
    pub(super) link: Link,
}

pub(super) struct AcceptedLinks {
    routes: Arc<Routes>,
    /// What the set-up and the hellos so far say about the session.
    pub(super) parameters: SessionParameters,
    /// Whether the time to wait for `unreliable` peers has passed.
    pub(super) may_lack_unreliable: bool,
    links: Vec<AcceptedLink>,
}

impl AcceptedLinks {
    pub(super) fn new(routes: &Arc<Routes>, parameters: SessionParameters) -> Self {
        Self { routes: routes.clone(), parameters, may_lack_unreliable: false, links: Vec::new() }
    }

    pub(super) fn count(&self, role: usize) -> usize {
        self.links.iter().filter(|link| link.hello.sender.role == role).count()
    }

    fn has(&self, who: Who) -> bool {
        self.links.iter().any(|link| link.hello.sender == who)
    }

    /// Adds what `hello` says to the session's parameters, unless the two disagree or the session has
    /// no room for its sender.
    pub(super) fn make_place(&mut self, hello: &Hello) -> Result<(), Refusal> {
        let merged = self.parameters.merged(&self.routes.local, hello.sender, &hello.parameters)?;
        self.check_place(&merged, hello.sender).map(|()| self.parameters = merged)
    }

    /// Checks that a member's index is free, and its family not full.
    fn check_place(&mut self, parameters: &SessionParameters, sender: Who) -> Result<(), Refusal> {
        let (routes, local) = (&self.routes, &self.routes.local);
        if !local.is_family(sender.role) {
            return Ok(());
        }
        let (name, awaited) =
            (local.participant(sender), routes.awaited_members(sender.role, parameters));
        if sender.role == local.role
            && sender.member.zip(parameters.member).is_none_or(|(theirs, ours)| theirs <= ours)
        {
            let reason = format!("`{name}` may dial only the members that have lower indices");
            return Err(Refusal::new(reason));
        }
        let index_taken = |accepted: &Self| sender.member.is_some() && accepted.has(sender);
        let places = awaited.map_or(local.settings.max_members, |awaited| awaited.len());
        let is_full = |accepted: &Self| accepted.count(sender.role) >= places;
        if index_taken(self) || is_full(self) {
            self.forget_departed();
        }
        if index_taken(self) {
            return Err(Refusal::new(format!("another connection is already `{name}`")));
        }
        if is_full(self) {
            return Err(Refusal::new(format!("`{}` has all its members", name.name())));
        }
        Ok(())
    }

    /// Adds a link that `make_place` has accepted.
    pub(super) fn add(&mut self, link: AcceptedLink) {
        let sender = link.hello.sender;
        if !self.routes.local.is_family(sender.role) {
            // A role that is not a family has one link. If it dials again, it has abandoned the
            // earlier link.
            self.links.retain(|earlier| earlier.hello.sender != sender);
        }
        self.links.push(link);
    }

    fn forget_departed(&mut self) {
        self.links.retain_mut(|link| awaits_answer(&mut link.link));
    }

    /// Whether every expected peer has connected, and none has hung up since.
    pub(super) fn check_complete(&mut self) -> bool {
        let missing = |accepted: &Self| accepted.first_incomplete().is_some();
        if missing(self) {
            return false;
        }
        // A member that connected before its family's size was known may have an index that is out
        // of range.
        let Self { routes, parameters, links, .. } = self;
        links.retain(|link| parameters.check_index(&routes.local, link.hello.sender).is_ok());
        self.forget_departed();
        !missing(self)
    }

    fn first_incomplete(&self) -> Option<usize> {
        self.routes.awaited_roles().find(|&role| {
            self.routes.awaited_members(role, &self.parameters).is_none_or(|all| {
                let is_optional = self.may_lack_unreliable && self.routes.local.is_unreliable(role);
                !is_optional && self.count(role) < all.len()
            })
        })
    }

    /// Picks a peer that has not connected, and describes the problem for a timeout error.
    pub(super) fn absentee(&self) -> (Who, String) {
        let Self { routes, parameters, .. } = self;
        let role = self.first_incomplete().or(routes.accepted_roles().next());
        let role = role.expect("a role that listens accepts some peer");
        let mut who = Who { role, member: None };
        if let Err(unknown) = parameters.check_size(&routes.local, role) {
            return (who, unknown);
        }
        let what = match routes.awaited_members(role, parameters) {
            Some(mut all) if routes.local.is_family(role) => {
                let what = match all.len() {
                    1 => "it has not dialled".to_owned(),
                    size => format!("only {} of {size} members have dialled", self.count(role)),
                };
                // Name the missing index only if every member so far has chosen its own. Otherwise
                // any free index could be the missing one.
                if !self.has(who) {
                    who.member = all.find(|&index| !self.has(Who { role, member: Some(index) }));
                }
                what
            }
            _ => "it has not dialled".to_owned(),
        };
        (who, what)
    }

    /// Answers every link's hello. Members that came without an index get the free indices, in
    /// order of arrival.
    pub(super) fn answer(self) -> Vec<Handshaken> {
        let (local, parameters) = (&self.routes.local, &self.parameters);
        let mut free: Vec<Vec<bool>> =
            parameters.sizes.iter().map(|size| vec![true; size.unwrap_or(0)]).collect();
        for Who { role, member } in self.links.iter().map(|link| link.hello.sender) {
            member.into_iter().for_each(|index| free[role][index] = false);
        }
        let mut free: Vec<_> = free
            .into_iter()
            .map(|free| (0..free.len()).filter(move |&index| free[index]))
            .collect();
        let answer = |AcceptedLink { mut hello, link }| {
            hello.sender.member = hello.sender.member.or_else(|| free[hello.sender.role].next());
            // More members than there is room for may have come before the size was known.
            let has_place = hello.sender.member.is_some() || !local.is_family(hello.sender.role);
            has_place.then(|| (hello.open(local, parameters, link, true), parameters.clone()))
        };
        self.links.into_iter().filter_map(answer).collect()
    }
}
