//! Lets the members of `[..]` families into a session that is running.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};

use super::lobby::Lobby;
use super::roster::Guest;
use super::terms::Terms;
use crate::Participant;
use crate::net::events;
use crate::net::line::Line;
use crate::net::party::Party;
use crate::net::session::Session;

/// Dropping it stops listening.
pub(in crate::net) struct Joiners {
    _lobby: Lobby,
    arrivals: mpsc::Receiver<Guest>,
    party: Arc<Party>,
    terms: Terms,
    session: Session,
    /// Indexed by role.
    families: Vec<Family>,
}

struct Family {
    /// An index is never used twice.
    next_index: usize,
    free_seats: Arc<Semaphore>,
}

/// One member's share of `max_members`. Dropping it also makes the session forget the member.
pub(in crate::net) struct Seat {
    member: Participant,
    session: Session,
    _permit: OwnedSemaphorePermit,
}

impl Joiners {
    pub(super) fn new(lobby: Lobby, party: Arc<Party>, terms: Terms, session: Session) -> Self {
        let family = |_| Family {
            next_index: 0,
            free_seats: Arc::new(Semaphore::new(party.settings.max_members)),
        };
        let families = party.outline.roles.iter().map(family).collect();
        Self { arrivals: lobby.joiners(), _lobby: lobby, party, terms, session, families }
    }

    /// Waits for a member for whom there is a seat, and answers it. Gives `None` once the listener
    /// is gone. Cancelling it loses nobody.
    pub(in crate::net) async fn next(&mut self) -> Option<(Line, Seat)> {
        loop {
            let Guest { mut hello, link } = self.arrivals.recv().await?;
            let family = &mut self.families[hello.sender.role];
            let Ok(permit) = family.free_seats.clone().try_acquire_owned() else {
                // To hang up tells the member to try again.
                events::warn("turned away", link.far_end.address, &"its family has `max_members`");
                continue;
            };
            hello.sender.member = Some(family.next_index);
            family.next_index += 1;
            let line = hello.answer(&self.party, &self.terms, link);
            line.channel.connection.start();
            self.session.add(line.info.clone());
            let seat =
                Seat { member: line.info.who, session: self.session.clone(), _permit: permit };
            return Some((line, seat));
        }
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.session.remove(self.member);
    }
}
