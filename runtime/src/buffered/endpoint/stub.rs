//! Plays a role from its state machine, with seeded choices and default payloads.
//!
//! In each state the stub picks with equal chance among the things that it can do now: each send,
//! each `try` that has room, the timeout, and receiving. It waits only if it can do nothing else, because the
//! compile-time check assumes that a role with other options does not wait for ever.

use std::task::{Poll, Waker, ready};

use super::{Activity, Endpoint, Failed, Machine, Readiness};
use crate::buffered::erased::ErasedPayload;
use crate::buffered::plan::SendOption;
use crate::common::random::Random;
use crate::common::tables::Selector;

/// Makes up the payload of the message with the given number, and hands it to the [`Blank`].
pub type MakePayload = fn(usize, Blank) -> ErasedPayload;

/// A message that a stub has chosen to send, and which still needs its payload.
pub struct Blank(());

impl Blank {
    /// Supplies the payload.
    pub fn fill<Payload: Send + 'static>(self, payload: Payload) -> ErasedPayload {
        ErasedPayload::new(payload)
    }
}

pub(super) struct Stub {
    random: Random,
    make_payload: MakePayload,
    /// Whether the stub has already yielded once in this state, to give the other roles time to
    /// send.
    has_yielded: bool,
}

impl Endpoint {
    /// Starts a stub, which `poll_activity` then runs until the role ends.
    pub(crate) fn begin_stub(&mut self, seed: u64, make_payload: MakePayload) {
        let random = Random::new(seed, self.0.role.number, self.0.peers.own_index);
        self.0.stub = Some(Box::new(Stub { random, make_payload, has_yielded: false }));
        self.0.activity = Activity::Stub;
    }
}

impl Machine {
    #[inline(never)]
    pub(super) fn poll_stub(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        let mut stub = self.stub.take().expect("`begin_stub` has set it");
        let polled = self.play(&mut stub, waker);
        (self.stub, self.activity) = (Some(stub), Activity::Stub);
        polled
    }

    fn play(&mut self, stub: &mut Stub, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        loop {
            ready!(self.poll_settle(waker))?;
            if self.has_left {
                return Poll::Ready(Ok(()));
            }
            ready!(self.steps.poll_step(waker));
            #[cfg(feature = "sim")]
            ready!(self.observer.poll_turn(waker));
            let state = self.state_plan();
            let is_open = |send: &&SendOption| match send.is_try {
                true => self.receiver_with_room(send, None).is_some(),
                false => self.is_possible(send),
            };
            let sends: Vec<_> = state.sends.iter().filter(is_open).collect();
            let own_options = sends.len() + usize::from(state.timeout.is_some());
            let mut can_receive = own_options == 0;
            if own_options == 0 && state.has_try {
                ready!(self.poll_ready(Readiness::ToGoOn, waker))?;
                if self.has_left || self.can_try(None) {
                    continue;
                }
            } else if own_options > 0 && !state.incoming.is_empty() {
                can_receive = self.poll_incoming(Readiness::ToGoOn, None)?.is_ready();
                if self.has_left {
                    continue;
                }
                if !can_receive && !std::mem::replace(&mut stub.has_yielded, true) {
                    waker.inspect(|waker| waker.wake_by_ref());
                    return Poll::Pending;
                }
            }
            stub.has_yielded = false;
            // Draw no random number if there is only one option. A receive may be polled many
            // times, and that must not change the stub's later choices.
            let options = own_options + usize::from(can_receive);
            let picked = if options == 1 { 0 } else { stub.random.below(options) };
            if let Some(send) = sends.get(picked) {
                self.send_anything(stub, send);
            } else if picked < own_options {
                self.time_out();
            } else {
                ready!(self.poll_receive(waker))?;
                self.discard_received();
            }
            #[cfg(feature = "inspect")]
            self.observe_state();
        }
    }

    fn send_anything(&mut self, stub: &mut Stub, send: &SendOption) {
        let make_payload = stub.make_payload;
        let payload = || make_payload(send.message as usize, Blank(()));
        if send.selector == Selector::All {
            return self.begin_broadcast(send, &mut |_| payload());
        }
        let mut slot = None;
        if send.is_try && send.picks() {
            slot = self.receiver_with_room(send, None);
            slot.inspect(|&slot| self.peers.expect_room(slot));
        } else if send.selector == Selector::Any && !send.to.by_status {
            slot = self
                .peers
                .pickable(send.to.group)
                .nth(stub.random.below(self.peers.count(&send.to)));
        } else if send.picks() {
            let slots = self.receivers_of(send);
            slot = Some(slots[stub.random.below(slots.len())]);
        }
        let index = slot.map(|slot| self.peers.entries[slot].index);
        if send.is_try {
            // The next turn of the stub's loop finds a failure.
            let _ = self.try_send(send, index, payload);
            *self.outbox.offer() = None;
        } else {
            self.begin_send(send, index, payload);
        }
    }
}
