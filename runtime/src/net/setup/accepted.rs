//! Holds the links that have been accepted for one session, until every expected peer has
//! connected.

use super::handshake::awaits_answer;
use super::hello::Hello;
use super::parameters::SessionParameters;
use super::refusal::Refusal;
use super::routes::Routes;
use crate::net::link::Link;
use crate::net::local_role::Who;
use crate::net::peer::PeerConnection;

/// A link whose hello has yet to be answered.
pub(super) struct AcceptedLink {
    pub(super) hello: Hello,
    pub(super) link: Link,
}

#[derive(Default)]
pub(super) struct AcceptedLinks {
    links: Vec<AcceptedLink>,
}

impl AcceptedLinks {
    pub(super) fn has_role(&self, role: usize) -> bool {
        self.count(role) > 0
    }

    fn count(&self, role: usize) -> usize {
        self.links.iter().filter(|link| link.hello.sender.role == role).count()
    }

    fn has(&self, who: Who) -> bool {
        self.links.iter().any(|link| link.hello.sender == who)
    }

    /// Checks that the session has room for the sender of `hello`: for a family member, its index
    /// must be free and its family not full. `parameters` must already include the facts in `hello`.
    pub(super) fn check_place(
        &mut self,
        routes: &Routes,
        parameters: &SessionParameters,
        hello: &Hello,
    ) -> Result<(), Refusal> {
        let (local, sender) = (&routes.local, hello.sender);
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
        let is_full = |accepted: &Self| {
            awaited.as_ref().is_some_and(|awaited| accepted.count(sender.role) >= awaited.len())
        };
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

    /// Adds a link that `check_place` has accepted.
    pub(super) fn add(&mut self, routes: &Routes, link: AcceptedLink) {
        let sender = link.hello.sender;
        if !routes.local.is_family(sender.role) {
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
    pub(super) fn check_complete(
        &mut self,
        routes: &Routes,
        parameters: &SessionParameters,
    ) -> bool {
        let missing = |accepted: &Self| accepted.first_incomplete(routes, parameters).is_some();
        if missing(self) {
            return false;
        }
        // A member that connected before its family's size was known may have an index that is out
        // of range.
        self.links.retain(|link| parameters.check_index(&routes.local, link.hello.sender).is_ok());
        self.forget_departed();
        !missing(self)
    }

    fn first_incomplete(&self, routes: &Routes, parameters: &SessionParameters) -> Option<usize> {
        routes.awaited_roles().find(|&role| {
            routes.awaited_members(role, parameters).is_none_or(|all| self.count(role) < all.len())
        })
    }

    /// Picks a peer that has not connected, and describes the problem for a timeout error.
    pub(super) fn absentee(
        &self,
        routes: &Routes,
        parameters: &SessionParameters,
    ) -> (Who, String) {
        let role = self.first_incomplete(routes, parameters).or(routes.accepted_roles().next());
        let role = role.expect("a role that listens accepts some peer");
        let mut who = Who { role, member: None };
        let known = parameters.check_size(&routes.local, role);
        let what = match (
            routes.local.allowed_sizes(role),
            routes.awaited_members(role, parameters),
            known,
        ) {
            (_, _, Err(unknown)) => unknown,
            (Some(_), Some(mut all), _) => {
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
    pub(super) fn answer(
        self,
        routes: &Routes,
        parameters: &SessionParameters,
    ) -> Vec<PeerConnection> {
        let local = &routes.local;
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
            hello.answer(local, parameters, link)
        };
        self.links.into_iter().map(answer).collect()
    }
}
