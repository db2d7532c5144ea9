//! Makes a reliable stream in each direction out of messages that may be lost, repeated or reordered.
//!
//! A stream is cut into numbered *pieces*. Every *segment* (one NATS message) acknowledges the
//! pieces that its sender has received so far. A piece is kept until the peer acknowledges it. Only
//! a limited *window* of pieces may be unacknowledged, which holds a fast sender back before NATS
//! would have to drop anything.
//!
//! NATS seldom loses messages, but then loses many in a row, as when a connection breaks. So a
//! receiver takes only the piece that it expects next. On seeing a later piece it asks the sender
//! to go back, and the sender starts a new *round* of sending from the missing piece. A request
//! names the round in which the gap was seen, so that many requests for one gap cause only one new
//! round. A loss at the very end shows no gap, so a sender whose pieces stay unacknowledged
//! sends *probes*, which ask the peer for an acknowledgement.
//!
//! This file does no I/O and reads no clock.

use std::collections::VecDeque;

use bytes::Bytes;

use crate::segment::{Kind, Segment};

/// The send window: sending pauses when this many pieces, or `WINDOW_BYTES` bytes, are
/// unacknowledged. Both are far below what the NATS client buffers for a subscription (65,536
/// messages) and what the server buffers for a connection (64 MiB).
const WINDOW_PIECES: usize = 128;
const WINDOW_BYTES: usize = 1 << 20;
/// The receiver sends this many acknowledgements per send window of data, so that a steady sender
/// never fills the window and has to stop.
const RECEIPTS_PER_WINDOW: usize = 4;
/// Timer ticks without a new acknowledgement before the sender asks for one with a probe. A
/// receiver may delay its acknowledgement by a tick, so an earlier probe would be wasted.
const TICKS_BEFORE_PROBE: u32 = 3;
/// Timer ticks of silence after which a peer that waits for our first data is probed. That peer
/// probes more often than this, so it is silent so long only if something is wrong.
const TICKS_BEFORE_CHECK: u32 = TICKS_BEFORE_PROBE + 1;
/// Timer ticks of silence after which a new link is abandoned, if either end has sent no data yet.
/// See [`Reliability::is_unanswered`].
const TICKS_BEFORE_REDIAL: u32 = 50;

#[derive(Default)]
pub(crate) struct Reliability {
    outgoing: Outgoing,
    incoming: Incoming,
    ticks_in_silence: u32,
}

#[derive(Default)]
struct Outgoing {
    /// The number of pieces of our stream that the peer has acknowledged.
    acknowledged: u64,
    /// The unacknowledged pieces, kept for resending. `kept_bytes` is their total length.
    kept: VecDeque<Bytes>,
    kept_bytes: usize,
    /// The sequence number of the piece to send next. It is never below `acknowledged`.
    next: u64,
    round: u32,
    ticks_without_progress: u32,
}

#[derive(Default)]
struct Incoming {
    received: u64,
    /// The number of pieces received since we last sent an acknowledgement. `unacknowledged_bytes` is their
    /// total length.
    unacknowledged_pieces: usize,
    unacknowledged_bytes: usize,
    is_receipt_due: bool,
    /// The peer's latest round of sending in which we noticed a missing piece. Remembering it
    /// avoids asking for a resend after every later piece of that round.
    round_with_gap: Option<u32>,
    is_resend_due: bool,
}

impl Reliability {
    /// Whether the limit on unacknowledged data leaves room to send another piece.
    pub(crate) fn has_room(&self) -> bool {
        self.outgoing.kept.len() < WINDOW_PIECES && self.outgoing.kept_bytes < WINDOW_BYTES
    }

    /// Adds `bytes` to the outgoing stream, cut into pieces. Empty `bytes` mark the stream's end.
    pub(crate) fn push(&mut self, mut bytes: Bytes, longest_piece: usize) {
        self.outgoing.kept_bytes += bytes.len();
        while bytes.len() > longest_piece {
            self.outgoing.kept.push_back(bytes.split_to(longest_piece));
        }
        self.outgoing.kept.push_back(bytes);
    }

    /// Handles a segment from the peer. Returns its data if it is the next piece of the incoming
    /// stream.
    pub(crate) fn receive(&mut self, segment: Segment) -> Option<Bytes> {
        self.ticks_in_silence = 0;
        let Self { outgoing, incoming, .. } = self;
        outgoing.forget_below(segment.received);
        let shows_gap = segment.number > incoming.received;
        match segment.kind {
            Kind::Piece if segment.number == incoming.received => {
                incoming.count(segment.body.len());
                return Some(segment.body);
            }
            Kind::Piece if shows_gap && incoming.round_with_gap == Some(segment.round) => {}
            Kind::Piece | Kind::Probe if shows_gap => {
                (incoming.round_with_gap, incoming.is_resend_due) = (Some(segment.round), true);
            }
            Kind::Probe => incoming.is_receipt_due = true,
            Kind::Resend if segment.round == outgoing.round => {
                outgoing.round = outgoing.round.wrapping_add(1);
                outgoing.next = outgoing.acknowledged;
            }
            Kind::Piece
            | Kind::Resend
            | Kind::Receipt
            | Kind::Dial
            | Kind::Accept
            | Kind::Reset => {}
        }
        None
    }

    /// Whether a timer must keep calling [`Self::tick`], because we await an answer from the peer
    /// or owe it an acknowledgement. An idle link needs no timer.
    pub(crate) fn needs_ticks(&self) -> bool {
        self.awaits_peer() || self.keeps_peer_waiting() || self.incoming.unacknowledged_pieces > 0
    }

    fn awaits_peer(&self) -> bool {
        !self.outgoing.kept.is_empty() || self.incoming.received == 0
    }

    /// Whether the peer has sent data and we have sent none, as while its hello waits for the rest of
    /// its session. The peer may be dropped then at no cost, since it dials again if it is alive.
    pub(crate) fn keeps_peer_waiting(&self) -> bool {
        self.incoming.received > 0
            && self.outgoing.acknowledged == 0
            && self.outgoing.kept.is_empty()
    }

    /// Whether the peer has gone silent before data has passed both ways. A dialler then dials
    /// again, and may reach another process that serves the role, and a listener frees the peer's
    /// place. After that, Partita's own heartbeats and `peer_timeout` detect a dead peer instead.
    pub(crate) fn is_unanswered(&self) -> bool {
        (self.incoming.received == 0 || self.keeps_peer_waiting())
            && self.ticks_in_silence >= TICKS_BEFORE_REDIAL
    }

    /// Advances the timers for acknowledgements, probes and silence by one tick.
    pub(crate) fn tick(&mut self) {
        self.incoming.is_receipt_due |= self.incoming.unacknowledged_pieces > 0;
        self.outgoing.ticks_without_progress += u32::from(self.awaits_peer());
        self.ticks_in_silence = self.ticks_in_silence.saturating_add(1);
        if self.keeps_peer_waiting() && self.ticks_in_silence.is_multiple_of(TICKS_BEFORE_CHECK) {
            self.outgoing.ticks_without_progress = TICKS_BEFORE_PROBE;
        }
    }

    /// The next segment to publish, if any is due. `sender` is the random id of this end of the
    /// link.
    pub(crate) fn next_segment(&mut self, sender: u64) -> Option<Segment> {
        let Self { outgoing, incoming, .. } = self;
        let (mut round, number, mut body) = (outgoing.round, outgoing.next, Bytes::new());
        let kind = if std::mem::take(&mut incoming.is_resend_due) {
            round = incoming.round_with_gap?;
            Kind::Resend
        } else if let Some(piece) = outgoing.kept.get((number - outgoing.acknowledged) as usize) {
            (body, outgoing.next) = (piece.clone(), number + 1);
            Kind::Piece
        } else if outgoing.ticks_without_progress >= TICKS_BEFORE_PROBE {
            outgoing.ticks_without_progress = 0;
            Kind::Probe
        } else if incoming.is_receipt_due {
            Kind::Receipt
        } else {
            return None;
        };
        (incoming.unacknowledged_pieces, incoming.unacknowledged_bytes, incoming.is_receipt_due) =
            (0, 0, false);
        Some(Segment { kind, sender, round, number, received: incoming.received, body })
    }
}

impl Outgoing {
    /// Drops the kept pieces numbered below `count`, which the peer has acknowledged.
    fn forget_below(&mut self, count: u64) {
        while self.acknowledged < count
            && let Some(piece) = self.kept.pop_front()
        {
            self.acknowledged += 1;
            self.kept_bytes -= piece.len();
            self.ticks_without_progress = 0;
        }
        self.next = self.next.max(self.acknowledged);
    }
}

impl Incoming {
    fn count(&mut self, length: usize) {
        self.received += 1;
        self.unacknowledged_pieces += 1;
        self.unacknowledged_bytes += length;
        self.is_receipt_due |= self.unacknowledged_pieces >= WINDOW_PIECES / RECEIPTS_PER_WINDOW
            || self.unacknowledged_bytes >= WINDOW_BYTES / RECEIPTS_PER_WINDOW;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PIECES: u32 = 400;

    /// Simulates two ends streaming to each other. Each segment has a chance of `percent` in 100 of
    /// being lost, and the same chance of being duplicated and of being reordered. Returns the
    /// number of segments published.
    fn stream_both_ways(seed: u64, percent: u32) -> u32 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut ends = [Reliability::default(), Reliability::default()];
        let mut on_the_way_to = [VecDeque::new(), VecDeque::new()];
        let (mut pushed, mut arrived, mut published) = ([0_u32; 2], [0_u32; 2], 0);
        for _ in 0..1_000_000 {
            let side = random.usize(..2);
            let end = &mut ends[side];
            if random.bool() && pushed[side] < PIECES && end.has_room() {
                end.push(Bytes::copy_from_slice(&pushed[side].to_be_bytes()), usize::MAX);
                pushed[side] += 1;
            } else if let Some(segment) = on_the_way_to[side].pop_front() {
                if let Some(piece) = end.receive(segment) {
                    assert_eq!(piece, arrived[side].to_be_bytes()[..], "seed {seed}");
                    arrived[side] += 1;
                }
            } else if on_the_way_to[1 - side].is_empty() && end.needs_ticks() {
                end.tick();
            }
            while let Some(segment) = end.next_segment(0) {
                published += 1;
                let queue = &mut on_the_way_to[1 - side];
                match random.u32(..100).checked_div(percent) {
                    Some(0) => {}
                    Some(1) => queue.extend([segment.clone(), segment]),
                    Some(2) => queue.insert(random.usize(..=queue.len()), segment),
                    _ => queue.push_back(segment),
                }
            }
            if arrived == [PIECES; 2] && !ends.iter().any(Reliability::needs_ticks) {
                return published;
            }
        }
        panic!("with seed {seed} only {arrived:?} pieces arrive");
    }

    #[test]
    fn every_piece_arrives_once_and_in_order_whatever_is_lost() {
        for seed in 0..60 {
            stream_both_ways(seed, [1, 5, 25][seed as usize % 3]);
        }
    }

    #[test]
    fn nothing_is_sent_twice_if_nothing_is_lost() {
        assert!(stream_both_ways(0, 0) < 2 * PIECES + PIECES / 4);
    }

    #[test]
    fn a_peer_may_take_long_over_its_first_piece_if_it_answers_probes() {
        let (mut dialler, mut listener) = (Reliability::default(), Reliability::default());
        for tick in 0..3 * TICKS_BEFORE_REDIAL {
            assert!(dialler.needs_ticks());
            dialler.tick();
            if let Some(probe) = dialler.next_segment(0).filter(|_| tick < 2 * TICKS_BEFORE_REDIAL)
            {
                assert!(!dialler.is_unanswered());
                listener.receive(probe);
                dialler.receive(listener.next_segment(1).unwrap());
            }
        }
        assert!(dialler.is_unanswered());
    }

    #[test]
    fn a_waiting_peer_is_probed_and_dropped_only_once_it_is_silent() {
        let (mut dialler, mut listener) = (Reliability::default(), Reliability::default());
        dialler.push(Bytes::from_static(b"hello"), usize::MAX);
        for tick in 0..2 * TICKS_BEFORE_REDIAL {
            dialler.tick();
            listener.tick();
            while let Some(segment) = dialler.next_segment(0) {
                listener.receive(segment);
            }
            while let Some(segment) = listener.next_segment(1) {
                // The receipt for the hello delays the dialler's first probe.
                assert!(segment.kind == Kind::Receipt || tick <= TICKS_BEFORE_CHECK);
                dialler.receive(segment);
            }
            assert!(listener.needs_ticks() && !listener.is_unanswered());
        }
        let mut probes = 0;
        for _ in 0..TICKS_BEFORE_REDIAL {
            listener.tick();
            probes += u32::from(listener.next_segment(1).is_some_and(|it| it.kind == Kind::Probe));
        }
        assert!(probes >= TICKS_BEFORE_REDIAL / TICKS_BEFORE_CHECK && listener.is_unanswered());
    }

    #[test]
    fn a_sender_stops_at_the_window() {
        for (length, expected) in [(1, WINDOW_PIECES), (WINDOW_BYTES / 4, 4)] {
            let mut end = Reliability::default();
            while end.has_room() {
                end.push(vec![0; length].into(), usize::MAX);
            }
            assert_eq!(std::iter::from_fn(|| end.next_segment(0)).count(), expected);
        }
    }
}
