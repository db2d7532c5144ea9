//! Plays a role from its state machine, with seeded choices and default payloads.

use std::task::{Poll, Waker, ready};

use super::{BasicMachine, Failed};
use crate::basic::plan::{BranchPlan, MessageRoute};
use crate::common::random::Random;

/// Makes up the payload of the message with the given number, and hands it to the [`BasicBlank`].
pub(crate) type Fill = fn(usize, BasicBlank<'_>);

#[derive(Clone, Copy)]
pub(super) struct BasicStub {
    random: Random,
    fill: Fill,
    /// The stub's current state, as the number of that state's first branch. `None` at the end.
    state: Option<usize>,
    /// The branch that has been chosen, while its send has not completed.
    sending: Option<&'static BranchPlan>,
}

/// A message that a stub has chosen to send, and which still needs its payload.
pub struct BasicBlank<'a> {
    machine: &'a mut BasicMachine,
    route: &'static MessageRoute,
}

impl BasicBlank<'_> {
    /// Supplies the payload.
    pub fn fill<Payload: 'static>(self, payload: Payload) {
        self.machine.stage(self.route, payload);
    }

    /// Supplies the default `Payload`, or `()` if the message does not carry that type.
    pub(crate) fn fill_with_default<Payload: Default + 'static>(self) {
        if self.route.tag.carries::<Payload>() {
            self.fill(Payload::default());
        } else {
            self.fill(());
        }
    }
}

impl BasicMachine {
    /// Starts a stub, which [`Self::poll_step`] then runs until the role ends.
    pub(crate) fn begin_stub(&mut self, seed: u64, fill: Fill) {
        let random = Random::new(seed, self.role, 0);
        let state = (!self.starts_at_end()).then_some(0);
        self.stub = Some(BasicStub { random, fill, state, sending: None });
    }

    #[inline(never)]
    pub(super) fn poll_stub(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        let mut stub = self.stub.expect("`begin_stub` has set it");
        let polled = self.play(&mut stub, waker);
        self.stub = Some(stub);
        polled
    }

    fn play(&mut self, stub: &mut BasicStub, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        while let Some(state) = stub.state {
            // Yield before storing a message to send, and not after. The next poll starts with
            // `try_send`, which would send a stored message and then report the whole stub as
            // complete.
            ready!(self.steps.poll_step(waker));
            let first = &self.branches[state];
            self.select(first);
            #[cfg(feature = "names")]
            {
                self.step.branch = state as u32;
            }
            let branch = if first.sends {
                let branch = stub.sending.unwrap_or_else(|| self.stage_any(stub, first));
                stub.sending = Some(branch);
                ready!(self.poll_send(branch, waker))?;
                stub.sending = None;
                branch
            } else {
                let branch = ready!(self.poll_arrival(first, waker))?;
                self.skip(branch.route);
                branch
            };
            stub.state = branch.next;
        }
        Poll::Ready(Ok(()))
    }

    fn stage_any(&mut self, stub: &mut BasicStub, first: &BranchPlan) -> &'static BranchPlan {
        let branch = &self.branches[first.state.start + stub.random.below(first.state.len())];
        (stub.fill)(branch.route.tag.message, BasicBlank { machine: self, route: branch.route });
        branch
    }
}
