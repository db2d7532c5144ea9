//! What the network needs in order to run one role of a buffered protocol.
//!
//! The role keeps the inbox and the logic that it has in one process. For each peer the network
//! supplies a [`RemoteLink`] that carries messages out, and puts what comes in into an [`Inlet`].

use std::sync::Arc;
use std::task::{Poll, Waker};

use super::door::Entrance;
pub(crate) use super::ending::{Ending, Who};
use super::endpoint::Endpoint;
use super::inbox::{self, Inbox, Letter, Mail};
use super::outlet::Outlet;
pub(crate) use super::outlet::{RemoteLink, Unsent};
use super::parcel::Parcel;
use super::plan::Plan;
use super::roster::Roster;
use super::sizes::Session;

/// Puts the messages of one peer in another process into a role's inbox.
#[derive(Clone)]
pub(crate) struct Inlet {
    inlet: inbox::Inlet,
    plan: &'static Plan,
}

impl Inlet {
    /// Waits until the role has room for another message from this peer. An error means that the
    /// role has left or has given up on the peer, so that nothing more will be read.
    pub(crate) fn poll_room(&self, waker: Option<&Waker>) -> Poll<Result<(), Ending>> {
        self.inlet.poll_room(waker)
    }

    /// Adds a message without waiting. It must be one that this peer sends to this role.
    pub(crate) fn deliver(&self, message: usize, payload: Parcel) -> Result<(), Ending> {
        self.inlet.force(Letter {
            message: message as u32,
            lane: self.plan.lanes[message],
            payload,
        })
    }

    /// Tells the role that no more messages will come from this peer. If the link has closed
    /// already, the first reason is kept.
    pub(crate) fn close(&self, ending: Ending) {
        self.inlet.close(ending);
    }
}

/// Links new members of one `[..]` family to a role. Dropping the door tells the role that no more
/// members will join.
pub(crate) struct Door {
    /// The number of the family's role.
    pub(crate) family: usize,
    entrance: Entrance,
    plan: &'static Plan,
}

impl Door {
    /// Links the member `index`, which must not have been admitted before.
    pub(crate) fn admit(&self, index: usize, connect: impl FnOnce(Inlet) -> Box<dyn RemoteLink>) {
        self.entrance
            .admit(index, |inlet| Outlet::remote(connect(Inlet { inlet, plan: self.plan })));
    }

    /// Waits until the role has left, after which there is no point in admitting anyone.
    pub(crate) fn poll_abandoned(&self, waker: &Waker) -> Poll<()> {
        self.entrance.poll_abandoned(waker)
    }
}

impl Endpoint {
    /// Starts the role `who`, with all its peers in other processes. `connect` is called for each
    /// peer that is there from the start. The inbox holds `capacity` messages from each peer,
    /// adjusted to a capacity at which the protocol was checked.
    ///
    /// A role with no operations closes its links at once, and [`Self::poll_settle`] waits for them
    /// to finish closing.
    pub(crate) fn remote(
        plan: &'static Plan,
        who: Who,
        sizes: &[usize],
        capacity: usize,
        mut connect: impl FnMut(Who, Inlet) -> Box<dyn RemoteLink>,
    ) -> (Self, Vec<Door>) {
        let capacity = plan.capacity.nearest(capacity);
        let session = Arc::new(Session { plan, sizes: sizes.to_vec(), capacity });
        let inbox = Arc::new(Inbox::new(Mail::new(&session, who)));
        let roster = Roster::new(&session, who, |slot, peer| {
            let inlet = inbox::Inlet::new(inbox.clone(), slot, 0);
            Outlet::remote(connect(peer, Inlet { inlet, plan }))
        });
        let endpoint = Self::new(session, who, inbox, roster);
        let joining = plan.roles[who.role].groups.iter().filter(|group| group.joins);
        let door = |family| Door { family, entrance: endpoint.entrance(family), plan };
        let doors = joining.map(|group| door(group.role)).collect();
        (endpoint, doors)
    }
}
