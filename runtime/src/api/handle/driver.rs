//! The runtime part of a `Handle`: an endpoint, and the number of the state that its role is in.
//!
//! The `poll` methods take an optional waker, which is `None` if the caller only wants to check for
//! progress. `call` is the name of the handle's method, for use in errors.

use std::fmt;
use std::task::{Poll, Waker, ready};

use super::error::HandleError;
use super::runner::Runner;
use super::table::{HandleTable, Turn, TurnKind};
use crate::buffered::endpoint::Readiness;
use crate::common::yielding::YieldCounter;
use crate::{Error, Output, Participant, Tried};

/// A function that takes the received values out of the endpoint. Its `usize` is the
/// [`Turn::action`] of the option that was taken.
pub(super) type Unpack<T> = fn(&mut Runner, usize) -> T;

/// What every generated `Handle` wraps.
pub struct Driver {
    runner: Runner,
    table: &'static HandleTable,
    /// The number of the role's current state. A send updates it when the send begins, before the
    /// message has been delivered.
    state: usize,
    /// Whether a send, or the closing of links at the role's end, may have begun and not yet
    /// finished.
    is_unsettled: bool,
    /// Counts the sends, as the endpoint counts only the other operations of a handle.
    pub(super) sends: YieldCounter,
    failure: Option<Error>,
}

impl Driver {
    /// Wraps the endpoint of a typed state. `state` is that state's number in `table`.
    pub fn new(runner: Runner, table: &'static HandleTable, state: usize) -> Self {
        // After `timed_out()`, a buffered role can be at its end while its links are still closing.
        let is_unsettled = matches!(&runner, Runner::Buffered(endpoint) if !endpoint.is_settled());
        Self { runner, table, state, is_unsettled, sends: YieldCounter::FULL, failure: None }
    }

    /// Converts the handle back to the typed state numbered `state`. Returns the handle as the
    /// error if the role is in another state, has failed, or has an unfinished operation.
    pub fn into_state<State: Output>(mut self, state: usize) -> Result<State, Self> {
        let is_settled = matches!(self.poll_settle(None), Poll::Ready(Ok(())));
        if is_settled && self.state == state && !self.must_receive() {
            Ok(self.runner.into_state())
        } else {
            Err(self)
        }
    }

    /// The number of the role's state.
    pub fn state(&self) -> usize {
        self.state
    }

    /// The error that ended the role, if a call has met one.
    pub fn failure(&self) -> Option<&Error> {
        self.failure.as_ref()
    }

    /// Borrows the endpoint, for queries that do not change the role's state.
    pub fn runner(&self) -> &Runner {
        &self.runner
    }

    /// Borrows the endpoint mutably, for `give_up` and `give_up_on`.
    pub fn runner_mut(&mut self) -> &mut Runner {
        &mut self.runner
    }

    /// Receives if that needs no waiting.
    pub fn try_receive<T>(&mut self, unpack: Unpack<T>) -> Result<Option<T>, HandleError> {
        let mut received = self.poll_receive("try_recv", None, unpack, None);
        // `None` must mean that nothing was taken, so a last receive does not wait for its links
        // to close.
        if received.is_pending() && self.runner.skip_closing_wait() {
            received = self.poll_receive("try_recv", None, unpack, None);
        }
        match received? {
            Poll::Ready(received) => Ok(Some(received)),
            Poll::Pending => Ok(None),
        }
    }

    /// Takes a `try` if there is room, and no cancelled send is still waiting for some.
    pub fn try_send<Payload: Send + 'static>(
        &mut self,
        call: &'static str,
        action: usize,
        member: Option<usize>,
        payload: Payload,
    ) -> Result<Tried<(), Payload, ()>, HandleError<Payload>> {
        let turn = match self
            .send_turn(call, action, member)
            .and_then(|turn| Ok(self.poll_settle(None)?.map(|()| turn)))
        {
            Ok(Poll::Ready(turn)) => turn,
            Ok(Poll::Pending) => return Ok(Tried::Full(payload, ())),
            Err(error) => return Err(error.with_payload(payload)),
        };
        match self.runner.buffered().try_send_in_place(turn.transition, member, payload) {
            Ok(Some(payload)) => Ok(Tried::Full(payload, ())),
            Ok(None) => {
                self.commit(turn, |_| ());
                Ok(Tried::Sent(()))
            }
            Err(error) => {
                self.failure = Some(error.clone());
                Err(error.into())
            }
        }
    }

    /// Takes the current state's `timeout` option, moving to the state after it.
    pub fn time_out(&mut self) -> Result<(), HandleError> {
        let turn = self.turn("timed_out", |turn| turn.kind == TurnKind::Timeout)?;
        self.commit(turn, |runner| runner.buffered().time_out());
        Ok(())
    }

    /// Finds the option of the current state that satisfies `is_wanted`. Fails if there is none, or
    /// if the role has already failed.
    pub(super) fn turn(
        &self,
        call: &'static str,
        is_wanted: impl Fn(&Turn) -> bool,
    ) -> Result<&'static Turn, HandleError> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone().into());
        }
        self.open_turns().find(|turn| is_wanted(turn)).ok_or_else(|| self.out_of_turn(call))
    }

    /// Finds the option that takes the send `action`. If it picks a `member`, several options may
    /// share the action, and the member's status decides.
    pub(super) fn send_turn(
        &self,
        call: &'static str,
        action: usize,
        member: Option<usize>,
    ) -> Result<&'static Turn, HandleError> {
        let first = self.turn(call, |turn| turn.action == action)?;
        let Some(index) = member else { return Ok(first) };
        let endpoint = self.runner.buffered_ref();
        let fits =
            |turn: &&Turn| turn.action == action && endpoint.can_pick(turn.transition, index);
        self.open_turns().find(fits).ok_or_else(|| {
            let member = Participant::member(endpoint.receiver_name(first.transition), index);
            HandleError::InvalidMember { role: self.participant(), member, payload: () }
        })
    }

    /// Moves to the state after a send or a timeout. `begin` starts that step on the endpoint.
    pub(super) fn commit(&mut self, turn: &Turn, begin: impl FnOnce(&mut Runner)) {
        // Update the state before calling `begin`, which may run user code that panics.
        (self.state, self.is_unsettled) = (turn.next, true);
        begin(&mut self.runner);
    }

    /// Finishes any send that has begun, and closes the role's links if it has reached its end.
    pub(super) fn poll_settle(&mut self, waker: Option<&Waker>) -> Poll<Result<(), HandleError>> {
        if let Some(failure) = &self.failure {
            return Poll::Ready(Err(failure.clone().into()));
        }
        if self.is_unsettled {
            ready!(self.runner.poll_settle(waker)).map_err(|error| self.fail(error))?;
            self.is_unsettled = false;
            self.finish_if_at_end();
        }
        Poll::Ready(Ok(()))
    }

    /// Waits until the role's next operation would not wait, or for answers in a gather.
    pub(super) fn poll_ready(
        &mut self,
        call: &'static str,
        readiness: Readiness,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), HandleError>> {
        let can_wait_for_room = matches!(self.runner, Runner::Buffered(_));
        self.turn(call, |turn| match readiness {
            Readiness::ToGoOn => turn.is_incoming() || can_wait_for_room,
            Readiness::Answers { family, .. } => turn.kind == TurnKind::Gather(family),
        })?;
        ready!(self.poll_settle(waker))?;
        self.runner.poll_ready(self.turns(), readiness, waker).map_err(|error| self.fail(error))
    }

    /// Receives a message or a `gone`. If `only` is given, the call is refused unless that action
    /// is the only thing that the state can receive.
    pub(super) fn poll_receive<T>(
        &mut self,
        call: &'static str,
        only: Option<usize>,
        unpack: Unpack<T>,
        waker: Option<&Waker>,
    ) -> Poll<Result<T, HandleError>> {
        let turns = self.turns();
        let is_only = |action| turns.iter().all(|it| !it.is_incoming() || it.action == action);
        let is_allowed = only.is_none_or(is_only);
        self.turn(call, |turn| is_allowed && turn.is_incoming())?;
        ready!(self.poll_settle(waker))?;
        let transition =
            ready!(self.runner.poll_receive(turns, waker)).map_err(|error| self.fail(error))?;
        // A state's transitions have consecutive numbers.
        let turn = &turns[transition - turns[0].transition];
        self.state = turn.next;
        let received = unpack(&mut self.runner, turn.action);
        self.finish_if_at_end();
        Poll::Ready(Ok(received))
    }

    fn turns(&self) -> &'static [Turn] {
        self.table.states[self.state].turns
    }

    /// The options of the current state that the role can still take.
    fn open_turns(&self) -> impl Iterator<Item = &'static Turn> {
        let must_receive = self.must_receive();
        self.turns().iter().filter(move |turn| !must_receive || turn.is_incoming())
    }

    fn must_receive(&self) -> bool {
        self.runner.must_receive() && self.turns().iter().any(Turn::is_incoming)
    }

    fn finish_if_at_end(&mut self) {
        if self.turns().is_empty() {
            self.runner.finish();
        }
    }

    fn fail(&mut self, error: Error) -> HandleError {
        self.failure = Some(error.clone());
        error.into()
    }

    fn out_of_turn(&self, call: &'static str) -> HandleError {
        let mut expected = Vec::new();
        for turn in self.open_turns() {
            if !expected.contains(&turn.method) {
                expected.push(turn.method);
            }
        }
        let (role, state) = (self.participant(), self.table.states[self.state].name);
        HandleError::OutOfTurn { role, state, call, expected, payload: () }
    }

    fn participant(&self) -> Participant {
        self.runner.participant(self.table.role)
    }
}

/// Prints the role and its state, as in `buyer::Handle(Browse)`.
impl fmt::Debug for Driver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let failed = if self.failure.is_some() { ", failed" } else { "" };
        write!(f, "{}::Handle({}{failed})", self.participant(), self.table.states[self.state].name)
    }
}
