//! Plays a role from its state machine, with seeded choices and default payloads.

use std::task::{Poll, Waker, ready};

use super::{Endpoint, Failed, Machine};
use crate::Operation;
use crate::plan::Action;

/// Makes up the payload of the message with the given number, and hands it to the [`Blank`].
type Fill = fn(usize, Blank<'_>);

pub(super) struct Stub {
    random: u64,
    fill: Fill,
    /// Whether a message has been chosen and its send has not completed.
    sending: bool,
}

/// A message that a stub has chosen to send, and which still needs its payload.
pub struct Blank<'a> {
    machine: &'a mut Machine,
    branch: usize,
}

impl Blank<'_> {
    /// Supplies the payload.
    pub fn fill<Payload: 'static>(self, payload: Payload) {
        self.machine.stage(self.branch, payload);
    }
}

impl Endpoint {
    /// Plays the role to its end.
    pub fn stub<End>(mut self, seed: u64, fill: Fill, end: fn(Self) -> End) -> Operation<End> {
        // Roles that are given one seed should still not choose in step.
        let random = seed ^ (self.0.role as u64).rotate_right(20);
        self.0.stub = Some(Stub { random, fill, sending: false });
        Operation::new(self, end)
    }
}

impl Stub {
    /// SplitMix64, written out so that a seed means the same run in every release.
    fn choose(&mut self, choices: usize) -> usize {
        self.random = self.random.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = self.random;
        bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((bits ^ bits >> 31) % choices as u64) as usize
    }
}

impl Machine {
    #[inline(never)]
    pub(super) fn poll_stub(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        while let Some(stub) = &mut self.stub {
            match self.state.action {
                Action::Send if !stub.sending => {
                    stub.sending = true;
                    let branch = stub.choose(self.state.branches.len());
                    (stub.fill)(self.message(branch), Blank { machine: self, branch });
                }
                Action::Send => {
                    ready!(self.poll_send(waker))?;
                    self.stub.iter_mut().for_each(|stub| stub.sending = false);
                }
                Action::Receive => {
                    ready!(self.poll_arrival(waker))?;
                    match self.incoming.get_mut(self.state.port) {
                        Some(receiver) => receiver.skip(),
                        None => self.skip_remote(),
                    }
                    self.advance();
                }
                Action::End => self.stub = None,
            }
        }
        Poll::Ready(Ok(()))
    }
}
