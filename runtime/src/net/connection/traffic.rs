//! Moves frames between a link and its two buffers, and follows the exchange of goodbyes.
//!
//! A link ends in three steps. One side says goodbye. The other acknowledges that, or says a goodbye
//! of its own. Then each closes its sending half, and reads until the other has done the same:
//! transports such as QUIC throw away what is unsent when they are dropped, and only the other
//! side's closing shows that the last frame got through.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use super::Agreement;
use super::receive_buffer::ReceiveBuffer;
use super::send_buffer::SendBuffer;
use super::wakers::Waiter;
use crate::net::background::Clock;
use crate::net::frame::{
    Frame, Framer, Goodbye, Origin, Report, Signal, Version, quoted, violation,
};
use crate::net::link::Link;
use crate::net::queue::PREFIX;
use crate::net::settings::Settings;

/// After this many bytes are read in one go, reading pauses so that the thread can do other work.
const READ_PER_TURN: usize = 256 << 10;
/// How many heartbeats a peer may send, on top of one per millisecond and two per message. More
/// than that is a flood, and fails the link.
const SPARE_HEARTBEATS: u64 = 1024;

/// Why no more messages will arrive.
#[derive(Clone)]
pub(in crate::net) enum LinkEnd {
    /// The peer said goodbye.
    Left(Goodbye),
    /// The peer acknowledged this side's goodbye.
    Acknowledged,
    Failed(Arc<io::Error>),
}

impl LinkEnd {
    /// Turns the goodbye of a peer that has only closed this link into a failure with its reason.
    pub(in crate::net) fn or_rejection(self) -> Self {
        let Self::Left(Goodbye::Aborted(Some(origin))) = &self else { return self };
        let Some(reason) = origin.text.strip_prefix(": ") else { return self };
        let text = format!("the other end closed the link, saying: {}", quoted(reason));
        Self::Failed(Arc::new(io::Error::new(io::ErrorKind::ConnectionAborted, text)))
    }
}

pub(super) struct Traffic {
    /// The link, or `None` once it has been closed or has failed.
    link: Option<Link>,
    waker: Waker,
    pub(super) version: Version,
    max_frame: usize,
    framer: Framer,
    pub(super) received: ReceiveBuffer,
    pub(super) unsent: SendBuffer,
    pub(super) end: Option<LinkEnd>,
    pub(super) role: RoleStage,
    /// Whether this side has said goodbye or acknowledged one.
    answered: bool,
    /// When this side began to close the link, which it does once both sides have sent a goodbye or
    /// acknowledged one.
    pub(super) closing_since: Option<Instant>,
    sending_half_closed: bool,
    /// For the receiving and the sending task, indexed by [`Waiter`]: whether something has
    /// happened that the task may be waiting for, so that it should be woken.
    pub(super) to_wake: [bool; 2],
    /// Whether reading has paused with more to come. The link will wake nobody for that.
    pub(super) has_more_to_read: bool,
    report_wanted: bool,
    heard: bool,
    /// Whether any frame has arrived since the handshake.
    pub(super) has_spoken: bool,
    heartbeats: u64,
    opened: Instant,
    clock: Clock,
    /// See [`Agreement::is_joining`].
    is_joining: bool,
}

/// Whether the local role has started, is running or has left.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RoleStage {
    /// The session has not been handed to the program, and may never be. No message is acknowledged
    /// meanwhile, or its sender would report success for something that nobody will read.
    NotStarted,
    Running,
    /// The role has said goodbye, and messages that arrive are dropped.
    Left,
}

impl Traffic {
    pub(super) fn new(
        link: Link,
        waker: Waker,
        ours: &Settings,
        agreed: &Agreement,
        hello: Option<&[u8]>,
    ) -> Self {
        let version = agreed.version;
        Self {
            link: Some(link),
            waker,
            version,
            max_frame: version.max_frame(ours.max_message),
            framer: Framer::new(version),
            received: ReceiveBuffer::new(ours, agreed),
            unsent: SendBuffer::new(agreed, hello),
            end: None,
            role: RoleStage::NotStarted,
            answered: false,
            closing_since: None,
            sending_half_closed: false,
            to_wake: [false; 2],
            has_more_to_read: false,
            report_wanted: false,
            heard: false,
            has_spoken: false,
            heartbeats: 0,
            opened: agreed.clock.now(),
            clock: agreed.clock,
            is_joining: agreed.is_joining,
        }
    }

    pub(super) fn is_closed(&self) -> bool {
        self.link.is_none()
    }

    /// Whether any data has arrived since the last call. Always false once writing has failed, so
    /// that a link which works in one direction only still times out.
    pub(super) fn take_heard(&mut self) -> bool {
        let partly = self.link.as_mut().is_some_and(Link::take_progress);
        (std::mem::take(&mut self.heard) || partly) && !self.unsent.is_broken()
    }

    pub(super) fn start_role(&mut self) {
        self.role = RoleStage::Running;
        self.report_wanted |= self.is_joining || self.received.arrived() > 0;
        self.write();
    }

    /// Tells the peer that the role is leaving, and that it received `taken` messages.
    pub(super) fn leave(&mut self, goodbye: Goodbye, taken: u64) {
        let never_started =
            std::mem::replace(&mut self.role, RoleStage::Left) == RoleStage::NotStarted;
        // A role that only gives up on the peer can still read what has arrived.
        if !matches!(goodbye, Goodbye::GaveUp) {
            self.received.discard();
        }
        if never_started && (self.version == Version::V1 || self.is_joining) {
            // Send no goodbye: a version 1 peer would take it as proof that its messages were
            // received, and a host as proof that this member had joined.
            return self.fail(io::Error::other("the session was never started"));
        }
        if !std::mem::replace(&mut self.answered, true) {
            let report = Report { messages: taken, allowance: self.received.renew_allowance() };
            self.unsent.add_signal(&Signal::Goodbye(goodbye), report);
        }
        self.write();
    }

    /// Queues a heartbeat if the link has been quiet for `quiet_for`.
    pub(super) fn send_heartbeat_if_quiet(&mut self, quiet_for: Duration) {
        let may_speak = match self.version {
            _ if self.is_joining && self.role == RoleStage::NotStarted => false,
            // Send no heartbeats after the peer's goodbye. If we never acknowledge it, the peer
            // should time out, and not assume that its messages arrived.
            Version::V1 => !self.answered && self.end.is_none(),
            // Keep sending heartbeats after our goodbye. If the goodbye was lost, the peer sees the
            // gap in the frame numbers.
            Version::V2 => !(self.answered && self.end.is_some()),
        };
        let unsent = &self.unsent;
        let idle = !unsent.is_writing() && !unsent.is_broken();
        if may_speak && idle && unsent.since_last_flush() >= quiet_for {
            self.signal(&Signal::Heartbeat);
        }
    }

    pub(super) fn signal(&mut self, signal: &Signal) {
        let messages = if self.role == RoleStage::NotStarted { 0 } else { self.received.arrived() };
        // Version 1 cannot send a flow-control limit, so keep the limit at 0. The receive buffer
        // then slows the peer down by not reading.
        let allowance =
            if self.version == Version::V1 { 0 } else { self.received.renew_allowance() };
        self.report_wanted = false;
        self.unsent.add_signal(signal, Report { messages, allowance });
    }

    /// Writes as much as the link accepts without waiting, including any acknowledgement or
    /// heartbeat that the peer is waiting for.
    pub(super) fn write(&mut self) {
        // Loop twice, because a heartbeat is not queued while an earlier control frame is
        // unflushed.
        for _ in 0..2 {
            self.queue_answers();
            if !self.unsent.is_writing() {
                break;
            }
            self.use_link(|traffic, link, context| {
                traffic.unsent.write(link, context);
                Ok(())
            });
            if self.unsent.is_writing() {
                return;
            }
            self.to_wake[Waiter::Sender as usize] = true;
        }
        if self.answered && self.end.is_some() && !self.sending_half_closed {
            self.closing_since.get_or_insert(self.clock.now());
            self.use_link(|traffic, link, context| {
                traffic.sending_half_closed = link.poll_close(context).is_ready();
                Ok(())
            });
        }
    }

    fn queue_answers(&mut self) {
        if self.answered {
            return;
        }
        if let Some(LinkEnd::Left(_)) = self.end {
            if self.role != RoleStage::NotStarted || self.received.arrived() == 0 {
                self.answered = true;
                self.signal(&Signal::Acknowledged);
            }
        } else if self.version == Version::V2
            && (self.report_wanted || self.received.allowance_is_due())
            && !self.unsent.holds_signal()
        {
            self.signal(&Signal::Heartbeat);
        }
    }

    /// Reads the frames that are available, and then writes any reply that they require.
    pub(super) fn read(&mut self) {
        self.use_link(Self::read_frames);
        if self.owes_answer() {
            self.write();
        }
    }

    /// Whether [`Self::write`] has work besides the role's messages: a heartbeat that the peer
    /// needs, or a step in closing the link.
    pub(super) fn owes_answer(&self) -> bool {
        let report = self.report_wanted || self.received.allowance_is_due();
        self.end.is_some() || (report && self.version == Version::V2)
    }

    fn read_frames(&mut self, link: &mut Link, context: &mut Context<'_>) -> io::Result<()> {
        let mut read = 0;
        while self.end.is_some() || !self.received.must_stop_reading() {
            if read >= READ_PER_TURN {
                self.has_more_to_read = true;
                break;
            }
            let Poll::Ready(frame) = link.poll_read(context, self.max_frame) else { break };
            let frame = frame?;
            read += PREFIX + frame.len();
            (self.heard, self.has_spoken) = (true, true);
            // Frames after the peer's goodbye or acknowledgement are ignored. They are still read,
            // to reach the end of the stream.
            if self.end.is_none() {
                match self.framer.read(frame)? {
                    Frame::Data { bytes: [], ends_message: false } => self.count_heartbeat()?,
                    Frame::Data { .. } if self.role == RoleStage::Left => {}
                    Frame::Data { bytes, ends_message } => {
                        self.received.add(bytes, ends_message)?;
                        self.to_wake[Waiter::Receiver as usize] = true;
                    }
                    Frame::Signal(signal, report) => {
                        self.on_signal(signal, report)?;
                        self.to_wake[Waiter::Sender as usize] = true;
                        if self.end.is_some() {
                            self.to_wake = [true; 2];
                            // Write our acknowledgement now: the next read may hit the end of the
                            // stream, which drops the link.
                            self.queue_answers();
                            self.unsent.write(link, context);
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn on_signal(&mut self, signal: Signal, report: Option<Report>) -> io::Result<()> {
        report.map_or(Ok(()), |report| self.unsent.note_report(report))?;
        match signal {
            Signal::Heartbeat | Signal::Question => {
                self.report_wanted |= matches!(signal, Signal::Question);
                self.count_heartbeat()?;
            }
            Signal::Goodbye(goodbye) => self.end = Some(LinkEnd::Left(goodbye)),
            Signal::Acknowledged if self.role != RoleStage::Left => {
                return Err(violation("the peer acknowledged a goodbye that was not said"));
            }
            Signal::Acknowledged if report.is_some() && !self.unsent.all_reported() => {
                return Err(violation("the peer acknowledged fewer messages than it was sent"));
            }
            Signal::Acknowledged => self.end = Some(LinkEnd::Acknowledged),
        }
        Ok(())
    }

    /// Counts a frame that carries nothing, and fails if there is a flood of those.
    fn count_heartbeat(&mut self) -> io::Result<()> {
        self.heartbeats += 1;
        let messages = self.received.arrived() + self.unsent.sent_messages();
        let milliseconds = (self.clock.now() - self.opened).as_millis() as u64;
        if self.heartbeats > SPARE_HEARTBEATS + milliseconds + 2 * messages {
            return Err(violation("the peer sent a flood of heartbeats"));
        }
        Ok(())
    }

    /// Runs `work` on the link if that is open. An error, or a panic in the transport, closes it.
    #[inline]
    fn use_link(
        &mut self,
        work: impl FnOnce(&mut Self, &mut Link, &mut Context<'_>) -> io::Result<()>,
    ) {
        let Some(mut link) = self.link.take() else { return };
        let waker = std::mem::replace(&mut self.waker, Waker::noop().clone());
        let attempt = AssertUnwindSafe(|| work(self, &mut link, &mut Context::from_waker(&waker)));
        let outcome = catch_unwind(attempt);
        (self.link, self.waker) = (Some(link), waker);
        match outcome {
            Ok(Ok(())) => {}
            Ok(Err(error)) if error.kind() == io::ErrorKind::InvalidData => {
                self.reject(error.into())
            }
            Ok(Err(error)) => self.fail(error),
            Err(_) => self.fail(io::Error::other("the transport panicked")),
        }
    }

    /// Ends the link because of something that the peer did. Where the format allows, the peer is
    /// told why, in a goodbye that confirms none of its messages.
    #[cold]
    pub(super) fn reject(&mut self, fault: Arc<io::Error>) {
        let can_tell = self.version == Version::V2 && self.end.is_none() && !self.answered;
        let goodbye = Goodbye::Aborted(Some(Origin::new("", None, Some(&fault))));
        self.end.get_or_insert(LinkEnd::Failed(fault));
        if !can_tell {
            return self.drop_link();
        }
        (self.answered, self.closing_since) = (true, Some(self.clock.now()));
        self.to_wake = [true; 2];
        self.unsent.add_signal(&Signal::Goodbye(goodbye), Report { messages: 0, allowance: 0 });
        self.write();
        // The connection task must learn that it is to close the link.
        self.waker.wake_by_ref();
    }

    /// Drops the link because of `error`. Messages that have arrived can still be received. If the
    /// peer has already sent a goodbye or acknowledgement, that remains the reason why the link
    /// ended.
    #[cold]
    pub(super) fn fail(&mut self, error: io::Error) {
        // If a write failed before this timeout, report the write's error, which is more
        // informative.
        let failed_write =
            self.unsent.abandon().filter(|_| error.kind() == io::ErrorKind::TimedOut);
        self.end.get_or_insert_with(|| LinkEnd::Failed(Arc::new(failed_write.unwrap_or(error))));
        self.drop_link();
    }

    fn drop_link(&mut self) {
        self.unsent.abandon();
        self.to_wake = [true; 2];
        let Some(mut link) = self.link.take() else { return };
        let closed = self.sending_half_closed;
        // Try once to close the link without waiting, so that the peer learns of the failure
        // sooner.
        let _ = catch_unwind(AssertUnwindSafe(move || {
            closed || link.poll_close(&mut Context::from_waker(Waker::noop())).is_ready()
        }));
    }

    /// Frees the memory that an idle link does not need.
    pub(super) fn shrink(&mut self) {
        self.received.shrink();
        self.unsent.shrink();
        self.link.iter_mut().for_each(Link::shrink);
    }
}
