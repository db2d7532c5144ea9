//! Lets the members of `[..]` families into a session that is running.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};

use super::accepted::AcceptedLink;
use super::parameters::SessionParameters;
use super::pending::PendingSessions;
use crate::Participant;
use crate::net::events;
use crate::net::local_role::LocalRole;
use crate::net::peer::PeerConnection;
use crate::net::session::Session;

/// Accepts members that join a running session's `[..]` families. Dropping it stops listening.
pub(in crate::net) struct Joiners {
    _pending: PendingSessions,
    arrivals: mpsc::Receiver<AcceptedLink>,
    local: Arc<LocalRole>,
    parameters: SessionParameters,
    session: Session,
    /// The member count limits and next index of each family, indexed by role.
    families: Vec<FamilyLimits>,
}

struct FamilyLimits {
    /// The index for the next member that joins. Indices are never reused.
    next_index: usize,
    /// Limits the connected members to `max_members`. Each holds one permit.
    connected: Arc<Semaphore>,
    /// Limits the members that the role still keeps state for to twice `max_members`. A member that
    /// has left is kept until its messages are read, so without this limit a slow role would
    /// accumulate departed members without end.
    remembered: Arc<Semaphore>,
}

/// The two permits by which one member counts against its family's limits. Drop the first when the
/// member's link has ended, and the second when the role is done with the member.
pub(in crate::net) type Admission = (OwnedSemaphorePermit, MemberRecord);

/// Keeps a member's entry in the `Session`, and removes the entry when dropped.
pub(in crate::net) struct MemberRecord {
    member: Participant,
    session: Session,
    _permit: OwnedSemaphorePermit,
}

impl Joiners {
    pub(super) fn new(
        pending: PendingSessions,
        local: Arc<LocalRole>,
        parameters: SessionParameters,
        session: Session,
    ) -> Self {
        let limit = local.settings.max_members;
        let family = |_| FamilyLimits {
            next_index: 0,
            connected: Arc::new(Semaphore::new(limit)),
            remembered: Arc::new(Semaphore::new(2 * limit)),
        };
        let families = local.tables.roles.iter().map(family).collect();
        let arrivals = pending.joiners();
        Self { arrivals, _pending: pending, local, parameters, session, families }
    }

    /// Waits for a new member that its family has room for, and completes its handshake. Returns
    /// `None` once the listener has closed. This is cancel-safe: no member is lost.
    pub(in crate::net) async fn next(&mut self) -> Option<(PeerConnection, Admission)> {
        loop {
            let AcceptedLink { mut hello, link } = self.arrivals.recv().await?;
            let family = &mut self.families[hello.sender.role];
            let permits =
                [&family.connected, &family.remembered].map(|all| all.clone().try_acquire_owned());
            let [Ok(connected_permit), Ok(permit)] = permits else {
                // The family is full. Dropping the link makes the member dial again.
                events::warn("turned away", link.far_end.address, &"its family has `max_members`");
                continue;
            };
            hello.sender.member = Some(family.next_index);
            family.next_index += 1;
            let connected = hello.open(&self.local, &self.parameters, link, true);
            connected.connection.start();
            self.session.add(connected.info.clone());
            let (member, session) = (connected.info.who, self.session.clone());
            let record = MemberRecord { member, session, _permit: permit };
            return Some((connected, (connected_permit, record)));
        }
    }
}

impl Drop for MemberRecord {
    fn drop(&mut self) {
        self.session.remove(self.member);
    }
}
