//! One interface to the two kinds of endpoint.

use std::task::{Poll, Waker};

use super::table::Turn;
use crate::buffered::endpoint::{self as buffered, Readiness};
use crate::{Error, Output, Participant, endpoint as basic};

/// The endpoint inside a handle.
pub enum Runner {
    /// That of a protocol that is not buffered.
    Basic(basic::Endpoint),
    /// That of a buffered protocol.
    Buffered(buffered::Endpoint),
}

const WRONG_KIND: &str = "generated code knows which kind of protocol it belongs to";

impl Runner {
    /// The endpoint, in a protocol that is not buffered.
    pub fn basic(&mut self) -> &mut basic::Endpoint {
        let Self::Basic(endpoint) = self else { unreachable!("{WRONG_KIND}") };
        endpoint
    }

    /// The endpoint, in a buffered protocol.
    pub fn buffered(&mut self) -> &mut buffered::Endpoint {
        let Self::Buffered(endpoint) = self else { unreachable!("{WRONG_KIND}") };
        endpoint
    }

    /// The same, to look at.
    pub fn buffered_ref(&self) -> &buffered::Endpoint {
        let Self::Buffered(endpoint) = self else { unreachable!("{WRONG_KIND}") };
        endpoint
    }

    /// How errors name the role, whose name is `role`.
    pub(super) fn participant(&self, role: &'static str) -> Participant {
        match self {
            Self::Basic(_) => role.into(),
            Self::Buffered(endpoint) => endpoint.participant(),
        }
    }

    /// Commits to a send that needs no index.
    pub(super) fn begin_send<P: Send + 'static>(&mut self, transition: usize, payload: P) {
        match self {
            Self::Basic(endpoint) => endpoint.start_send(transition, payload),
            Self::Buffered(endpoint) => endpoint.begin_send(transition, payload),
        }
    }

    /// Completes what the role has committed to: its last send and, at its end, its goodbyes.
    pub(super) fn poll_settle(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Error>> {
        match self {
            Self::Basic(endpoint) => endpoint.poll_sent(waker),
            Self::Buffered(endpoint) => endpoint.poll_settle(waker),
        }
    }

    /// Waits until the state with these options is ready in the given sense.
    pub(super) fn poll_ready(
        &mut self,
        turns: &[Turn],
        readiness: Readiness,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Error>> {
        match self {
            Self::Basic(endpoint) => endpoint.poll_arrived(turns[0].transition, waker),
            Self::Buffered(endpoint) => {
                endpoint.poll_ready(readiness, waker).map_err(|failed| *endpoint.0.error(failed))
            }
        }
    }

    /// Takes one of the incoming options among `turns`, and gives its transition.
    pub(super) fn poll_receive(
        &mut self,
        turns: &[Turn],
        waker: Option<&Waker>,
    ) -> Poll<Result<usize, Error>> {
        match self {
            Self::Basic(endpoint) => endpoint.poll_received(turns[0].transition, waker),
            Self::Buffered(endpoint) => endpoint
                .poll_fairly(waker, |endpoint| endpoint.poll_receive(waker))
                .map_ok(|()| endpoint.transition()),
        }
    }

    /// Whether an abandoned receive has got so far that the role can only complete it. That happens
    /// when it has taken its last message, and is saying goodbye to other processes.
    pub(super) fn must_receive(&self) -> bool {
        match self {
            // Its states that receive have no other option anyway.
            Self::Basic(_) => false,
            Self::Buffered(endpoint) => endpoint.is_leaving(),
        }
    }

    /// Tells the peers that the role has completed its last operation.
    pub(super) fn finish(&mut self) {
        match self {
            Self::Basic(endpoint) => endpoint.finish_in_place(),
            // It knows its state, and has told them itself.
            Self::Buffered(_) => {}
        }
    }

    /// Makes a typed state of the endpoint.
    pub(super) fn into_state<State: Output>(self) -> State {
        match self {
            Self::Basic(endpoint) => State::open(endpoint),
            Self::Buffered(endpoint) => State::open_buffered(endpoint),
        }
    }
}
