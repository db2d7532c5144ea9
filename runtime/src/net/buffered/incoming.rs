//! The task that checks and decodes one peer's messages, and puts them in a buffered role's inbox.

use std::future::poll_fn;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use tokio::sync::OwnedSemaphorePermit;

use crate::buffered::remote::{Ending, RemoteInlet, RoleId};
use crate::net::background::{inside_users_runtime, lock};
use crate::net::connection::{LinkEnd, MessageBlock};
use crate::net::frame::{Goodbye, violation};
use crate::net::local_role::Who;
use crate::net::monitor::Monitor;
use crate::net::payload::Slot;
use crate::net::peer::PeerChannel;
use crate::net::queue::KEPT_WHILE_BUSY;

/// Each time the inbox has room, up to this many messages are added together. Adding them one by one
/// would cost a task switch for every message.
const BURST_MESSAGES: usize = 256;

/// Converts the network's identifier of a role or family member to the one that `crate::buffered`
/// uses, in which a role that is not a family has index 0.
pub(super) fn to_runtime(who: Who) -> RoleId {
    RoleId { role: who.role, index: who.member.unwrap_or(0) }
}

/// Converts the reason why `channel`'s connection ended to the form that `crate::buffered` uses.
pub(super) fn ending(channel: &PeerChannel, end: LinkEnd) -> Ending {
    match end.or_rejection() {
        LinkEnd::Left(Goodbye::Finished) => Ending::Finished,
        LinkEnd::Left(Goodbye::Aborted(origin)) => {
            Ending::Aborted { origin: to_runtime(channel.origin(origin.as_ref())) }
        }
        // A role that is still in its session is acknowledged only if it has given up on the peer.
        LinkEnd::Left(Goodbye::GaveUp) | LinkEnd::Acknowledged => Ending::GivenUp,
        LinkEnd::Failed(source) => Ending::Failed(source),
    }
}

/// What the role and the task of one link share. No user code runs under its lock.
pub(super) struct LinkProgress {
    pub(super) monitor: Monitor,
    /// How many messages the role has sent since one last came from the peer.
    pub(super) sends_in_a_row: u32,
    /// How many of the peer's messages have been put in the inbox.
    pub(super) delivered: u64,
    /// Counts a member of a `[..]` family as connected, until its link ends.
    pub(super) permit: Option<OwnedSemaphorePermit>,
}

pub(super) struct IncomingTask {
    channel: PeerChannel,
    inlet: RemoteInlet,
    progress: Arc<Mutex<LinkProgress>>,
    block: MessageBlock,
    slot: Slot,
}

impl IncomingTask {
    pub(super) fn new(
        channel: PeerChannel,
        inlet: RemoteInlet,
        progress: Arc<Mutex<LinkProgress>>,
    ) -> Self {
        Self { channel, inlet, progress, block: MessageBlock::default(), slot: None }
    }

    /// Runs until the link has ended, and the role has been given all that arrived or has left.
    pub(super) async fn run(mut self) {
        let connection = self.channel.connection.clone();
        let ending = loop {
            if let Err(ending) = self.wait_for_message_and_room().await {
                break ending;
            }
            // The background thread sends every session's heartbeats, so it must not run a
            // `Deserialize`, which may be slow.
            let delivered = if inside_users_runtime() {
                self.deliver_burst()
            } else {
                let job = tokio::task::spawn_blocking(|| (self.deliver_burst(), self));
                let Ok((delivered, task)) = job.await else { return };
                self = task;
                delivered
            };
            if let Err(fault) = delivered {
                break Ending::Failed(self.channel.reject(fault));
            }
            tokio::task::coop::consume_budget().await;
        };
        // The place is free by the time that the role learns of the member's going.
        lock(&self.progress).permit = None;
        self.inlet.close(ending);
        drop(self);
        // A peer's silence counts only while someone waits on its link. A role that is leaving waits
        // on one link at a time, so this lets the time run on all of them together.
        poll_fn(|context| connection.poll_ended(context.waker())).await;
    }

    async fn wait_for_message_and_room(&mut self) -> Result<(), Ending> {
        let Self { channel, inlet, progress, block, .. } = self;
        let connection = &channel.connection;
        if block.is_empty() {
            block.recycle_if_empty(KEPT_WHILE_BUSY);
            let arrived = poll_fn(|context| connection.poll_receive(block, Some(context.waker())));
            arrived.await.map_err(|end| ending(channel, end))?;
        }
        poll_fn(|context| {
            let room = inlet.poll_room(Some(context.waker()));
            // A member that has left frees its place, however long its messages stay unread.
            if room.is_pending() && connection.poll_ended(context.waker()).is_ready() {
                lock(progress).permit = None;
            }
            room
        })
        .await
    }

    fn deliver_burst(&mut self) -> io::Result<()> {
        let (mut count, progress) = (0, self.progress.clone());
        let checked = {
            let LinkProgress { monitor, sends_in_a_row, .. } = &mut *lock(&progress);
            *sends_in_a_row = 0;
            self.block.iter().take(BURST_MESSAGES).try_for_each(|encoded| {
                self.channel.check(monitor, self.channel.identify(encoded)?.0).map(|()| count += 1)
            })
        };
        let delivered = catch_unwind(AssertUnwindSafe(|| self.deliver(count)));
        lock(&progress).delivered += count;
        delivered
            .unwrap_or_else(|_| Err(violation("the decoding of a payload panicked")))
            .and(checked)
    }

    fn deliver(&mut self, count: u64) -> io::Result<()> {
        for _ in 0..count {
            let encoded = self.block.pop().expect("the messages have been counted");
            let (message, payload) = self.channel.identify(encoded)?;
            self.channel.decode(message, payload, &mut self.slot)?;
            let payload = (self.channel.local.codecs[message].take_erased)(&mut self.slot);
            if self.inlet.deliver(message, payload).is_err() {
                break;
            }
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
