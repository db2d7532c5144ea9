//! The calls that generated states make in a basic (not buffered) protocol, and the code that polls
//! the resulting operations.

use std::task::{Poll, Waker};

use super::held::Held;
use super::ready::{Ready, ReadyEndpoint};
use super::{COMPLETED, Operation};
use crate::basic::endpoint::{BasicEndpoint, BasicMachine, Failed, Fill};
use crate::common::block::block_until_ready;
use crate::{Error, Output};

/// A role's branches are numbered through all its states. A send passes the number of the branch
/// that it takes, and a receive that of its state's first branch. `message` and `peer` are the
/// numbers of that branch's message and of the role at its other end. They could be looked up from
/// `branch`, but constants are faster.
impl BasicEndpoint {
    /// Sends the message of a branch. See `unpack` for `numbers`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn send<Payload: 'static, Next>(
        mut self,
        numbers: u128,
        payload: Payload,
    ) -> Operation<Next> {
        let (branch, message, peer) = unpack(numbers);
        self.0.begin_send(branch, message, peer, payload);
        Operation::new(Held::basic(self))
    }

    /// Receives a message that the state offers. See `unpack` for `numbers`.
    #[inline]
    pub fn receive<Output>(mut self, numbers: u128) -> Operation<Output> {
        let (branch, message, peer) = unpack(numbers);
        self.0.begin_receive(branch, message, peer);
        Operation::new(Held::basic(self))
    }

    /// Waits for a message that the state offers, without taking it.
    pub fn ready(&mut self, branch: u32) -> Ready<'_> {
        let first = self.0.begin_ready(branch);
        Ready::new(ReadyEndpoint::Basic(self, first))
    }

    /// Plays the role to its end.
    pub fn stub<End>(mut self, seed: u64, fill: Fill) -> Operation<End> {
        self.0.begin_stub(seed, fill);
        Operation::new(Held::basic(self))
    }

    /// Plays a role to its end, if each message that it sends carries one `Payload` or nothing.
    pub fn stub_sending<Payload: Default + 'static, End>(self, seed: u64) -> Operation<End> {
        self.stub(seed, |_, blank| blank.fill_with_default::<Payload>())
    }
}

/// The numbers of a branch, its message and its peer, which take 32 bits each, from the lowest up.
/// Generated code passes them as one constant, because rustc checks one argument faster than three.
#[inline(always)]
fn unpack(numbers: u128) -> (u32, u32, u32) {
    (numbers as u32, (numbers >> 32) as u32, (numbers >> 64) as u32)
}

impl<T: Output> Operation<T> {
    #[inline]
    pub(super) fn wait_basic(mut self) -> Result<T, Error> {
        let mut endpoint = self.endpoint.take_basic().expect(COMPLETED);
        let outcome = wait_for_step(&mut endpoint.0, T::TAKES_MESSAGE);
        complete(endpoint, outcome)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn poll_basic(&mut self, waker: &Waker) -> Poll<Result<T, Error>> {
        let mut endpoint = self.endpoint.take_basic().expect(COMPLETED);
        let usual =
            if T::TAKES_MESSAGE { endpoint.0.try_receive(waker) } else { endpoint.0.try_send() };
        let polled = match usual {
            Some(polled) => polled.map(Ok),
            None => poll_unusual(&mut endpoint.0, T::TAKES_MESSAGE, waker),
        };
        let Poll::Ready(outcome) = polled else {
            self.endpoint.refill(Held::basic(endpoint));
            return Poll::Pending;
        };
        let output = complete(endpoint, outcome);
        // `self.endpoint` is already empty, but after the calls above the compiler no longer knows
        // that. Emptying it again lets the compiler remove the drop check from the caller.
        self.endpoint.refill(Held::NOTHING);
        Poll::Ready(output)
    }
}

/// The part of [`Operation::wait`] that is the same for every output.
fn wait_for_step(machine: &mut BasicMachine, output_takes: bool) -> Result<(), Failed> {
    block_until_ready(|waker| machine.poll_step(output_takes, waker))
}

/// The slow path of a poll. Marking it cold makes the compiler lay out the fast path without jumps.
#[cold]
#[inline(never)]
fn poll_unusual(
    machine: &mut BasicMachine,
    output_takes: bool,
    waker: &Waker,
) -> Poll<Result<(), Failed>> {
    machine.poll_step(output_takes, Some(waker))
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn complete<T: Output>(endpoint: BasicEndpoint, outcome: Result<(), Failed>) -> Result<T, Error> {
    match outcome {
        Ok(()) => Ok(T::open(endpoint)),
        Err(failed) => Err(endpoint.0.error(failed).unboxed()),
    }
}
