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

/// Accepts members that join a running session's `[..]` families. Dropping it stops listening.
pub(in crate::net) struct Joiners {
    _lobby: Lobby,
    arrivals: mpsc::Receiver<Guest>,
    party: Arc<Party>,
    terms: Terms,
    session: Session,
    /// The member count limits and next index of each family, indexed by role.
    families: Vec<Family>,
}

struct Family {
    /// The index for the next member that joins. Indices are never reused.
    next_index: usize,
    /// Limits the connected members to `max_members`. Each holds one permit.
    seats: Arc<Semaphore>,
    /// Limits the members that the role still keeps state for to twice `max_members`. A member that
    /// has left is kept until its messages are read, so without this limit a slow role would
    /// accumulate departed members without end.
    records: Arc<Semaphore>,
}

/// The two permits by which one member counts against its family's limits.
pub(in crate::net) struct Admission {
    /// Counts the member as connected. Drop it when the member's link has ended.
    pub(in crate::net) seat: OwnedSemaphorePermit,
    /// Counts the member as remembered. Drop it when the role is done with the member.
    pub(in crate::net) record: Record,
}

/// Keeps a member's entry in the `Session`, and removes the entry when dropped.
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

    /// Waits for a new member that its family has room for, and completes its handshake. Returns
    /// `None` once the listener has closed. This is cancel-safe: no member is lost.
    pub(in crate::net) async fn next(&mut self) -> Option<(Line, Admission)> {
        loop {
            let Guest { mut hello, link } = self.arrivals.recv().await?;
            let family = &mut self.families[hello.sender.role];
            let permits =
                [&family.seats, &family.records].map(|all| all.clone().try_acquire_owned());
            let [Ok(seat), Ok(permit)] = permits else {
                // The family is full. Dropping the link makes the member dial again.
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
