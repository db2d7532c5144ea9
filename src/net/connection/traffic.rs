//! Moves frames between a link and two bounded queues, and follows the exchange of goodbyes.
//!
//! Each side's last frame is a goodbye or the acknowledgement of one. A side closes only when it
//! has written its own last frame and read the peer's, so neither closes on unread data.

use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::Instant;

use tokio::task::coop::unconstrained;

use crate::net::Link;
use crate::net::frame::{PREFIX, Queue, Signal, violation};

/// Reading stops at this many bytes of messages that the role has not asked for.
const READ_AHEAD: usize = 256 << 10;
/// A peer may send this many heartbeats, and one more for each millisecond that has passed.
const SPARE_HEARTBEATS: u128 = 1024;

/// Why nothing more will arrive.
#[derive(Clone)]
pub(in crate::net) enum End {
    Finished,
    Aborted,
    Acknowledged,
    Failed(Arc<io::Error>),
}

pub(super) struct Traffic {
    /// `None` once closed.
    link: Option<Link>,
    waker: Waker,
    opened: Instant,

    outbox: Queue,
    output: Output,
    write_error: Option<io::Error>,
    holds_messages: bool,
    said_last_frame: bool,
    last_write: Instant,

    inbox: Queue,
    end: Option<End>,
    heard: bool,
    heartbeats: u128,
    role_has_left: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Output {
    Flushed,
    Pending,
    /// Reading goes on for a while, as it may yet give messages and a goodbye.
    Broken,
}

impl Traffic {
    pub(super) fn new(link: Link, waker: Waker) -> Self {
        let now = Instant::now();
        Self {
            link: Some(link),
            waker,
            opened: now,
            outbox: Queue::default(),
            output: Output::Flushed,
            write_error: None,
            holds_messages: false,
            said_last_frame: false,
            last_write: now,
            inbox: Queue::default(),
            end: None,
            heard: false,
            heartbeats: 0,
            role_has_left: false,
        }
    }

    pub(super) fn end(&self) -> Option<&End> {
        self.end.as_ref()
    }

    /// Whether there is nothing left to read or write.
    pub(super) fn is_over(&self) -> bool {
        self.end.is_some() && self.output != Output::Pending
    }

    /// Whether a message has been queued and not yet flushed.
    pub(super) fn holds_messages(&self) -> bool {
        self.holds_messages
    }

    pub(super) fn unwritten(&self) -> usize {
        self.outbox.bytes().len()
    }

    pub(super) fn last_write(&self) -> Instant {
        self.last_write
    }

    /// Whether anything has arrived since the last call. It is no use if nothing can be written.
    pub(super) fn heard(&mut self) -> bool {
        std::mem::take(&mut self.heard) && self.write_error.is_none()
    }

    pub(super) fn queue_message(&mut self, frame: &[u8]) {
        self.holds_messages = true;
        self.queue(frame);
    }

    pub(super) fn queue_heartbeat(&mut self) {
        if self.output == Output::Flushed && !self.said_last_frame {
            self.queue(&[Signal::Heartbeat as u8]);
        }
    }

    fn queue(&mut self, frame: &[u8]) {
        self.outbox.push(frame);
        if self.output == Output::Flushed {
            self.output = Output::Pending;
        }
    }

    fn say_last_frame(&mut self, signal: Signal) {
        if !std::mem::replace(&mut self.said_last_frame, true) {
            self.queue(&[signal as u8]);
            self.write();
        }
    }

    /// From now on, messages that arrive are dropped.
    pub(super) fn leave(&mut self, goodbye: Signal) {
        self.role_has_left = true;
        self.inbox = Queue::default();
        self.say_last_frame(goodbye);
    }

    pub(super) fn write(&mut self) {
        let (Output::Pending, Some(link)) = (self.output, &mut self.link) else { return };
        let writing = std::future::poll_fn(|context| link.poll_write(context, &mut self.outbox));
        // Were tokio to refuse for lack of budget, it would wake nobody until the role's task yields.
        match pin!(unconstrained(writing)).poll(&mut Context::from_waker(&self.waker)) {
            Poll::Pending => {}
            Poll::Ready(Err(error)) => {
                (self.output, self.write_error) = (Output::Broken, Some(error))
            }
            Poll::Ready(Ok(())) => {
                self.output = Output::Flushed;
                self.holds_messages = false;
                self.last_write = Instant::now();
            }
        }
    }

    /// Reads until the link has no more, or the inbox is full.
    pub(super) fn read(&mut self) {
        let mut read = 0;
        while self.end.is_none() && self.inbox.bytes().len() < READ_AHEAD {
            let Some(link) = &mut self.link else { return };
            if read >= READ_AHEAD {
                // Frames that are not kept must not keep the thread either.
                return self.waker.wake_by_ref();
            }
            let buffered = link.buffered();
            let Poll::Ready(frame) = link.poll_read(&mut Context::from_waker(&self.waker)) else {
                self.heard |= link.buffered() != buffered;
                return;
            };
            self.heard = true;
            match frame.and_then(|frame| self.file(&frame).map(|()| frame.len())) {
                Ok(length) => read += PREFIX + length,
                Err(error) => self.fail(error),
            }
            if let (None, false, Some(link)) = (&self.end, self.role_has_left, &mut self.link) {
                read += link.take_messages(&mut self.inbox);
            }
        }
    }

    #[inline]
    fn file(&mut self, frame: &[u8]) -> io::Result<()> {
        let end = match Signal::in_frame(frame)? {
            None if self.role_has_left => return Ok(()),
            None => {
                self.inbox.push(frame);
                return Ok(());
            }
            Some(Signal::Heartbeat) => return self.count_heartbeat(),
            Some(Signal::Finished) => End::Finished,
            Some(Signal::Aborted) => End::Aborted,
            Some(Signal::Acknowledged) if self.role_has_left => End::Acknowledged,
            Some(Signal::Acknowledged) => {
                return Err(violation("the peer acknowledged a goodbye that was not said"));
            }
        };
        self.end = Some(end);
        self.say_last_frame(Signal::Acknowledged);
        Ok(())
    }

    fn count_heartbeat(&mut self) -> io::Result<()> {
        self.heartbeats += 1;
        if self.heartbeats > SPARE_HEARTBEATS + self.opened.elapsed().as_millis() {
            return Err(violation("the peer sent a flood of heartbeats"));
        }
        Ok(())
    }

    /// Swaps the inbox for a used-up `batch`, and returns whether there was anything in it.
    pub(super) fn take_messages(&mut self, batch: &mut Queue) -> bool {
        batch.clear();
        std::mem::swap(&mut self.inbox, batch);
        !batch.is_empty()
    }

    /// Drops the link. Messages that have arrived can still be received.
    #[cold]
    pub(super) fn fail(&mut self, error: io::Error) {
        let timed_out = error.kind() == io::ErrorKind::TimedOut;
        let error = self.write_error.take_if(|_| timed_out).unwrap_or(error);
        self.end.get_or_insert(End::Failed(Arc::new(error)));
        self.output = Output::Broken;
        self.link = None;
    }

    pub(super) fn close(&mut self) {
        self.output = Output::Broken;
        if let Some(link) = self.link.take() {
            link.close(&mut Context::from_waker(Waker::noop()));
        }
    }
}
