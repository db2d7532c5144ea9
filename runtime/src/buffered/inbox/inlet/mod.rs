//! The sender's end of one link into an inbox.

#[cfg(feature = "sim")]
mod transit;

use std::sync::Arc;
use std::task::{Poll, Waker};

#[cfg(feature = "sim")]
use transit::SimulatedLink;

use super::lock::Guard;
use super::state::{InboundLink, InboxState, QueuedMessage};
use super::{Inbox, leave_waker, wake};
use crate::buffered::ending::Ending;
#[cfg(feature = "sim")]
use crate::common::{names::RoleIdentity, simulation::Simulator};

/// Puts one peer's messages into a role's inbox.
#[derive(Clone)]
pub(crate) struct Inlet {
    inbox: Arc<Inbox>,
    slot: u32,
    generation: u32,
    /// In a simulated session, the link through which everything goes first.
    #[cfg(feature = "sim")]
    simulated: Option<Arc<SimulatedLink>>,
}

impl Inlet {
    pub(in crate::buffered) fn new(inbox: Arc<Inbox>, slot: usize, generation: u32) -> Self {
        Self {
            inbox,
            slot: slot as u32,
            generation,
            #[cfg(feature = "sim")]
            simulated: None,
        }
    }

    /// Puts a simulated link in front of this inlet. `roles` are the sender and the receiver.
    #[cfg(feature = "sim")]
    pub(in crate::buffered) fn simulated(
        self,
        simulator: Arc<dyn Simulator>,
        roles: [RoleIdentity; 2],
    ) -> Self {
        Self {
            simulated: Some(Arc::new(SimulatedLink::new(self.clone(), simulator, roles))),
            ..self
        }
    }

    /// Waits for room in the receiver's queue, and then moves the message out of `queued` into it.
    /// If the link has closed, `queued` is left as it is.
    #[inline(always)]
    pub(in crate::buffered) fn poll_put(
        &self,
        queued: &mut Option<QueuedMessage>,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Ending>> {
        #[cfg(feature = "sim")]
        if let Some(link) = &self.simulated {
            return link.poll_put(queued, waker);
        }
        let mut inbox = self.inbox.lock();
        if !self.has_room(&inbox, 0) {
            return self.wait_unless_closed(inbox, waker).map(Err);
        }
        let receiver = inbox.add(self.slot as usize, queued);
        drop(inbox);
        wake(receiver);
        Poll::Ready(Ok(()))
    }

    /// Adds a message to the receiver's queue, even if the queue is full.
    #[cfg(feature = "net")]
    pub(in crate::buffered) fn force(&self, queued: QueuedMessage) -> Result<(), Ending> {
        let mut queued = Some(queued);
        let mut inbox = self.inbox.lock();
        self.open_link(&mut inbox)?;
        let receiver = inbox.add(self.slot as usize, &mut queued);
        drop(inbox);
        wake(receiver);
        Ok(())
    }

    /// Waits until the queue has room, or gives the reason why the link has closed.
    pub(crate) fn poll_room(&self, waker: Option<&Waker>) -> Poll<Result<(), Ending>> {
        #[cfg(feature = "sim")]
        if let Some(link) = &self.simulated {
            return link.poll_room(waker);
        }
        self.poll_room_beside(0, waker)
    }

    /// Like [`Self::poll_room`], if `reserved` places in the queue are already spoken for.
    #[inline]
    fn poll_room_beside(&self, reserved: usize, waker: Option<&Waker>) -> Poll<Result<(), Ending>> {
        let inbox = self.inbox.lock();
        if self.has_room(&inbox, reserved) {
            return Poll::Ready(Ok(()));
        }
        self.wait_unless_closed(inbox, waker).map(Err)
    }

    /// Whether the link is open, and has room beside `reserved` places.
    #[inline(always)]
    fn has_room(&self, inbox: &InboxState, reserved: usize) -> bool {
        inbox.links.get(self.slot as usize).is_some_and(|link| {
            link.generation == self.generation
                && link.ending.is_none()
                && link.queue.len() + reserved < inbox.capacity as usize
        })
    }

    /// For a link without room: gives the reason why it has closed, or else leaves `waker` there.
    #[inline(never)]
    fn wait_unless_closed(
        &self,
        mut inbox: Guard<'_, InboxState>,
        waker: Option<&Waker>,
    ) -> Poll<Ending> {
        let _displaced = match self.open_link(&mut inbox) {
            Ok(link) => leave_waker(&mut link.blocked_sender, waker),
            Err(ending) => return Poll::Ready(ending),
        };
        drop(inbox);
        Poll::Pending
    }

    /// Tells the receiver that no more messages will come. If the link has closed already, the
    /// first reason is kept.
    pub(crate) fn close(&self, ending: Ending) {
        #[cfg(feature = "sim")]
        if let Some(link) = &self.simulated {
            return link.close(ending);
        }
        let mut inbox = self.inbox.lock();
        if self.open_link(&mut inbox).is_ok() {
            let wakers = inbox.close(self.slot as usize, ending);
            drop(inbox);
            wakers.into_iter().for_each(wake);
        }
    }

    #[inline]
    fn open_link<'a>(&self, inbox: &'a mut InboxState) -> Result<&'a mut InboundLink, Ending> {
        match inbox.links.get_mut(self.slot as usize) {
            Some(link) if link.generation == self.generation => match &link.ending {
                None => Ok(link),
                Some(ending) => Err(ending.clone()),
            },
            // The slot has been reused for another member, which happens only after this link has
            // closed.
            Some(_) => Err(Ending::GivenUp),
            None => {
                Err(inbox.left.clone().expect("an inbox keeps its links until the role leaves"))
            }
        }
    }
}
