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
    /// One for each member that is connected, up to `max_members`.
    seats: Arc<Semaphore>,
    /// One for each member that the role still remembers, up to twice as many. A member that has left
    /// is remembered until its messages are read, so without this limit a role that has fallen behind
    /// would collect them without end.
    records: Arc<Semaphore>,
}

/// What one member takes of its family's limits.
pub(in crate::net) struct Admission {
    /// To be dropped when the member's link has ended.
    pub(in crate::net) seat: OwnedSemaphorePermit,
    /// To be dropped when the role is done with the member.
    pub(in crate::net) record: Record,
}

/// Dropping it makes the session forget the member.
pub(in crate::net) struct Record {
    member: Participant,
    session: Session,
    _permit: OwnedSemaphorePermit,
}

impl Joiners {
    pub(super) fn new(lobby: Lobby, party: Arc<Party>, terms: Terms, session: Session) -> Self {
        let limit = party.settings.max_members;
        let family = |_| Family {
            next_index: 0,
            seats: Arc::new(Semaphore::new(limit)),
            records: Arc::new(Semaphore::new(2 * limit)),
        };
        let families = party.outline.roles.iter().map(family).collect();
        Self { arrivals: lobby.joiners(), _lobby: lobby, party, terms, session, families }
    }

    /// Waits for a member for whom there is room, and answers it. Gives `None` once the listener is
    /// gone. Cancelling it loses nobody.
    pub(in crate::net) async fn next(&mut self) -> Option<(Line, Admission)> {
        loop {
            let Guest { mut hello, link } = self.arrivals.recv().await?;
            let family = &mut self.families[hello.sender.role];
            let permits =
                [&family.seats, &family.records].map(|all| all.clone().try_acquire_owned());
            let [Ok(seat), Ok(permit)] = permits else {
                // To hang up tells the member to try again.
                events::warn("turned away", link.far_end.address, &"its family has `max_members`");
                continue;
            };
            hello.sender.member = Some(family.next_index);
            family.next_index += 1;
            let line = hello.answer(&self.party, &self.terms, link);
            line.channel.connection.start();
            self.session.add(line.info.clone());
            let record =
                Record { member: line.info.who, session: self.session.clone(), _permit: permit };
            return Some((line, Admission { seat, record }));
        }
    }
}

impl Drop for Record {
    fn drop(&mut self) {
        self.session.remove(self.member);
    }
}
