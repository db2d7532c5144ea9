//! The task that decodes one peer's messages and puts them in a buffered role's inbox.

use std::future::poll_fn;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use crate::buffered::remote::{self, Ending, RemoteInlet};
use crate::net::connection::LinkEnd;
use crate::net::events;
use crate::net::frame::{Goodbye, violation};
use crate::net::local_role::Who;
use crate::net::payload::Slot;
use crate::net::peer::PeerChannel;
use crate::net::queue::{KEPT_WHILE_BUSY, Queue};

/// Each time the inbox has room, up to this many messages are added together, stopping early at
/// `BURST_BYTES`. Adding them one by one would cost a task switch for every message.
const BURST_MESSAGES: usize = 256;
const BURST_BYTES: usize = 64 << 10;

/// Converts the network's identifier of a role or family member to the one that `crate::buffered`
/// uses, in which a role that is not a family has index 0.
pub(super) fn to_runtime(who: Who) -> remote::RoleId {
    remote::RoleId { role: who.role, index: who.member.unwrap_or(0) }
}

/// Converts the reason why `channel`'s connection ended to the form that `crate::buffered` uses.
pub(super) fn ending(channel: &PeerChannel, end: LinkEnd) -> Ending {
    match end {
        // The peer acknowledges only after our role has said goodbye, so the role no longer needs
        // the link.
        LinkEnd::Left(Goodbye::Finished) | LinkEnd::Acknowledged => Ending::Finished,
        LinkEnd::Left(Goodbye::Aborted(origin)) => {
            Ending::Aborted { origin: to_runtime(channel.origin(origin.as_ref())) }
        }
        LinkEnd::Left(Goodbye::GaveUp) => Ending::GivenUp,
        LinkEnd::Failed(source) => Ending::Failed(source),
    }
}

pub(super) struct IncomingTask {
    pub(super) channel: PeerChannel,
    pub(super) inlet: RemoteInlet,
    /// The count of sends since this peer's last message, shared with `OutgoingLink`. This task
    /// resets it whenever a message arrives.
    pub(super) sends_in_a_row: Arc<AtomicU32>,
}

impl IncomingTask {
    pub(super) async fn run(self) {
        let connection = &self.channel.connection;
        let (mut batch, mut slot) = (Queue::default(), None);
        loop {
            if batch.is_empty() {
                batch.recycle_if_empty(KEPT_WHILE_BUSY);
                let arrived =
                    poll_fn(|context| connection.poll_receive(&mut batch, Some(context.waker())));
                if let Err(end) = arrived.await {
                    return self.inlet.close(ending(&self.channel, end));
                }
                self.sends_in_a_row.store(0, Relaxed);
            }
            if poll_fn(|context| self.inlet.poll_room(Some(context.waker()))).await.is_err() {
                return;
            }
            let burst =
                catch_unwind(AssertUnwindSafe(|| self.deliver_burst(&mut batch, &mut slot)));
            let panicked = |_| Err(violation("the decoding of a payload panicked"));
            if let Err(fault) = burst.unwrap_or_else(panicked) {
                // If the peer is unreliable the role will only see it as gone, so say why here.
                events::warn(
                    "invalid message",
                    None,
                    &format!("{}: {fault}", self.channel.participants().1),
                );
                let fault = Arc::new(fault);
                self.inlet.close(Ending::Failed(fault.clone()));
                return connection.cut(io::Error::new(fault.kind(), fault));
            }
            tokio::task::coop::consume_budget().await;
        }
    }

    fn deliver_burst(&self, batch: &mut Queue, slot: &mut Slot) -> io::Result<()> {
        let (mut messages, mut bytes) = (0, 0);
        while messages < BURST_MESSAGES && bytes < BURST_BYTES {
            let Some(encoded) = batch.pop() else { break };
            let (message, payload) = self.channel.identify(encoded)?;
            self.channel.decode(message, payload, slot)?;
            let erased = (self.channel.local.codecs[message].take_erased)(slot);
            if self.inlet.deliver(message, erased).is_err() {
                break;
            }
            (messages, bytes) = (messages + 1, bytes + encoded.len());
        }
        Ok(())
    }
}

/// Reports the link as failed if the task is cancelled while the link is in use, so that the role
/// does not wait for ever. In every other case the link has closed already, and this does nothing.
impl Drop for IncomingTask {
    fn drop(&mut self) {
        let fault = io::Error::other("the runtime that the link belongs to has shut down");
        self.inlet.close(Ending::Failed(Arc::new(fault)));
    }
}
