//! What the network needs in order to run one role of a buffered protocol.
//!
//! The role keeps the inbox and the logic that it has in one process. For each peer the network
//! supplies a [`RemoteLink`] that carries messages out, and puts what comes in into a [`RemoteInlet`].

use std::io;
use std::sync::Arc;
use std::task::{Poll, Waker};

pub(crate) use super::ending::{Ending, RoleId};
use super::endpoint::Endpoint;
use super::erased::ErasedPayload;
use super::inbox::{self, Inbox, InboxState, QueuedMessage};
use super::joining::JoinHandle;
use super::outlet::Outlet;
pub(crate) use super::outlet::{RemoteLink, Unsent};
use super::peers::PeerTable;
use super::plan::Plan;
use super::sizes::LocalSession;
use crate::common::session_tag::SessionTag;

/// Puts the messages of one peer in another process into a role's inbox.
#[derive(Clone)]
pub(crate) struct RemoteInlet {
    inlet: inbox::Inlet,
    plan: &'static Plan,
}

impl RemoteInlet {
    /// Waits until the role has room for another message from this peer. An error means that the
    /// role has left or has given up on the peer, so that nothing more will be read.
    pub(crate) fn poll_room(&self, waker: Option<&Waker>) -> Poll<Result<(), Ending>> {
        self.inlet.poll_room(waker)
    }

    /// Adds a message without waiting. It must be one that this peer sends to this role.
    pub(crate) fn deliver(&self, message: usize, payload: ErasedPayload) -> Result<(), Ending> {
        self.inlet.force(QueuedMessage {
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

/// Links new members of one `[..]` family to a role. Dropping the handle tells the role that no more
/// members will join.
pub(crate) struct RemoteJoinHandle {
    /// The number of the family's role.
    pub(crate) family: usize,
    join_handle: JoinHandle,
    plan: &'static Plan,
}

impl RemoteJoinHandle {
    /// Links the member `index`, which must not have been admitted before.
    pub(crate) fn admit(
        &self,
        index: usize,
        connect: impl FnOnce(RemoteInlet) -> Box<dyn RemoteLink>,
    ) {
        self.join_handle
            .admit(index, |inlet| Outlet::remote(connect(RemoteInlet { inlet, plan: self.plan })));
    }

    /// Waits until the role has left, after which there is no point in admitting anyone.
    pub(crate) fn poll_abandoned(&self, waker: &Waker) -> Poll<()> {
        self.join_handle.poll_abandoned(waker)
    }
}

impl Endpoint {
    /// Starts the role `who`, with all its peers in other processes. `connect` is called for each
    /// peer that is there from the start, and gives `None` if that one was left out and so is gone.
    /// The inbox holds `capacity` messages from each peer, adjusted to a capacity at which the
    /// protocol was checked.
    ///
    /// A role with no operations closes its links at once, and [`Self::poll_settle`] waits for them
    /// to finish closing.
    pub(crate) fn remote(
        plan: &'static Plan,
        who: RoleId,
        session: Option<u128>,
        sizes: &[usize],
        capacity: usize,
        mut connect: impl FnMut(RoleId, RemoteInlet) -> Option<Box<dyn RemoteLink>>,
    ) -> (Self, Vec<RemoteJoinHandle>) {
        let capacity = plan.tables.capacity.nearest(capacity);
        let tag = SessionTag::unsimulated(session);
        let session = Arc::new(LocalSession { plan, sizes: sizes.to_vec(), capacity, tag });
        let inbox = Arc::new(Inbox::new(InboxState::new(&session, who)));
        let peers = PeerTable::new(&session, who, |slot, peer| {
            let inlet = inbox::Inlet::new(inbox.clone(), slot, 0);
            let link = connect(peer, RemoteInlet { inlet: inlet.clone(), plan });
            link.map(Outlet::remote).unwrap_or_else(|| {
                let fault =
                    io::Error::new(io::ErrorKind::NotConnected, "the session started without it");
                inlet.close(Ending::Failed(Arc::new(fault)));
                // A closed inlet fails every send with its ending, as a broken link does.
                Outlet::Local(inlet)
            })
        });
        let endpoint = Self::new(session, who, inbox, peers);
        let joining = plan.roles[who.role].groups.iter().filter(|group| group.joins);
        let join_handle =
            |family| RemoteJoinHandle { family, join_handle: endpoint.join_handle(family), plan };
        let join_handles = joining.map(|group| join_handle(group.role)).collect();
        (endpoint, join_handles)
    }
}
