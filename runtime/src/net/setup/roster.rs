//! Holds the links that have been accepted for one session, until every expected peer has
//! connected.

use super::handshake::awaits_answer;
use super::hello::Hello;
use super::refusal::Refusal;
use super::routes::Routes;
use super::terms::Terms;
use crate::net::line::Line;
use crate::net::link::Link;
use crate::net::party::{Size, Who};

/// A link whose hello has yet to be answered.
pub(super) struct Guest {
    pub(super) hello: Hello,
    pub(super) link: Link,
}

#[derive(Default)]
pub(super) struct Roster {
    guests: Vec<Guest>,
}

impl Roster {
    pub(super) fn has_role(&self, role: usize) -> bool {
        self.count(role) > 0
    }

    fn count(&self, role: usize) -> usize {
        self.guests.iter().filter(|guest| guest.hello.sender.role == role).count()
    }

    fn has(&self, who: Who) -> bool {
        self.guests.iter().any(|guest| guest.hello.sender == who)
    }

    /// Checks that the session has room for the sender of `hello`: for a family member, its index
    /// must be free and its family not full. `terms` must already include the facts in `hello`.
    pub(super) fn check_place(
        &mut self,
        routes: &Routes,
        terms: &Terms,
        hello: &Hello,
    ) -> Result<(), Refusal> {
        let (party, sender) = (&routes.party, hello.sender);
        if party.size_of(sender.role) == Size::One {
            return Ok(());
        }
        let (name, awaited) =
            (party.participant(sender), routes.awaited_members(sender.role, terms));
        if sender.role == party.role
            && sender.member.zip(terms.member).is_none_or(|(theirs, ours)| theirs <= ours)
        {
            let reason = format!("`{name}` may dial only the members that have lower indices");
            return Err(Refusal::new(reason));
        }
        let index_taken = |roster: &Self| sender.member.is_some() && roster.has(sender);
        let is_full = |roster: &Self| {
            awaited.as_ref().is_some_and(|awaited| roster.count(sender.role) >= awaited.len())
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
    pub(super) fn add(&mut self, routes: &Routes, guest: Guest) {
        let sender = guest.hello.sender;
        if routes.party.size_of(sender.role) == Size::One {
            // A role that is not a family has one link. If it dials again, it has abandoned the
            // earlier link.
            self.guests.retain(|earlier| earlier.hello.sender != sender);
        }
        self.guests.push(guest);
    }

    fn forget_departed(&mut self) {
        self.guests.retain_mut(|guest| awaits_answer(&mut guest.link));
    }

    /// Whether every expected peer has connected, and none has hung up since.
    pub(super) fn check_complete(&mut self, routes: &Routes, terms: &Terms) -> bool {
        let missing = |roster: &Self| roster.first_incomplete(routes, terms).is_some();
        if missing(self) {
            return false;
        }
        // A member that connected before its family's size was known may have an index that is out
        // of range.
        self.guests.retain(|guest| terms.check_index(&routes.party, guest.hello.sender).is_ok());
        self.forget_departed();
        !missing(self)
    }

    fn first_incomplete(&self, routes: &Routes, terms: &Terms) -> Option<usize> {
        routes.awaited_roles().find(|&role| {
            routes.awaited_members(role, terms).is_none_or(|all| self.count(role) < all.len())
        })
    }

    /// Picks a peer that has not connected, and describes the problem for a timeout error.
    pub(super) fn absentee(&self, routes: &Routes, terms: &Terms) -> (Who, String) {
        let role = self.first_incomplete(routes, terms).or(routes.accepted_roles().next());
        let role = role.expect("a role that listens accepts some peer");
        let mut who = Who { role, member: None };
        let known = terms.check_size(&routes.party, role);
        let what = match (routes.party.size_of(role), routes.awaited_members(role, terms), known) {
            (_, _, Err(unknown)) => unknown,
            (Size::Range { .. }, Some(mut all), _) => {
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
    pub(super) fn answer(self, routes: &Routes, terms: &Terms) -> Vec<Line> {
        let party = &routes.party;
        let mut free: Vec<Vec<bool>> =
            terms.sizes.iter().map(|size| vec![true; size.unwrap_or(0)]).collect();
        for Who { role, member } in self.guests.iter().map(|guest| guest.hello.sender) {
            member.into_iter().for_each(|index| free[role][index] = false);
        }
        let mut free: Vec<_> = free
            .into_iter()
            .map(|free| (0..free.len()).filter(move |&index| free[index]))
            .collect();
        let answer = |Guest { mut hello, link }| {
            hello.sender.member = hello.sender.member.or_else(|| free[hello.sender.role].next());
            hello.answer(party, terms, link)
        };
        self.guests.into_iter().map(answer).collect()
    }
}
