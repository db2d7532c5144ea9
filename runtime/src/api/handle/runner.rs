//! One interface to the endpoints of basic and of buffered protocols.

use std::task::{Poll, Waker};

use super::table::Turn;
use crate::basic::endpoint::BasicEndpoint;
use crate::buffered::endpoint::{Endpoint, Readiness};
use crate::{Error, Output, Participant};

/// The endpoint inside a handle.
pub enum Runner {
    /// The endpoint of a basic (not buffered) protocol.
    Basic(BasicEndpoint),
    /// The endpoint of a buffered protocol.
    Buffered(Endpoint),
}

const WRONG_KIND: &str = "generated code knows which kind of protocol it belongs to";

impl Runner {
    /// The endpoint, in a protocol that is not buffered.
    pub fn basic(&mut self) -> &mut BasicEndpoint {
        let Self::Basic(endpoint) = self else { unreachable!("{WRONG_KIND}") };
        endpoint
    }

    /// The endpoint, in a buffered protocol.
    pub fn buffered(&mut self) -> &mut Endpoint {
        let Self::Buffered(endpoint) = self else { unreachable!("{WRONG_KIND}") };
        endpoint
    }

    /// The endpoint of a buffered protocol, by shared reference.
    pub fn buffered_ref(&self) -> &Endpoint {
        let Self::Buffered(endpoint) = self else { unreachable!("{WRONG_KIND}") };
        endpoint
    }

    #[cfg(feature = "inspect")]
    pub(super) fn observer(&self) -> &crate::common::observer::Observer {
        match self {
            Self::Basic(endpoint) => &endpoint.0.observer,
            Self::Buffered(endpoint) => &endpoint.0.observer,
        }
    }

    /// The name and member index by which errors refer to this role. `role` is its name.
    pub(super) fn participant(&self, role: &'static str) -> Participant {
        match self {
            Self::Basic(_) => role.into(),
            Self::Buffered(endpoint) => endpoint.participant(),
        }
    }

    /// Begins a send that needs no member index: to a role that is not a family, or to `[same]`.
    pub(super) fn begin_send<P: Send + 'static>(&mut self, transition: usize, payload: P) {
        match self {
            Self::Basic(endpoint) => endpoint.start_send(transition, payload),
            Self::Buffered(endpoint) => endpoint.begin_send(transition, payload),
        }
    }

    /// Finishes the send that has begun. If the role is at its end, also waits for its links to
    /// other processes to close.
    pub(super) fn poll_settle(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Error>> {
        match self {
            Self::Basic(endpoint) => endpoint.poll_sent(waker),
            Self::Buffered(endpoint) => endpoint.poll_settle(waker),
        }
    }

    /// Waits for the condition `readiness`, without sending or receiving. `turns` are the options
    /// of the current state.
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

    /// Takes one of the receive or `gone` options among `turns`, and returns its transition number.
    pub(super) fn poll_receive(
        &mut self,
        turns: &[Turn],
        waker: Option<&Waker>,
    ) -> Poll<Result<usize, Error>> {
        match self {
            Self::Basic(endpoint) => endpoint.poll_received(turns[0].transition, waker),
            Self::Buffered(endpoint) => endpoint
                .poll_fairly(waker, |endpoint| endpoint.poll_receive_in_place(waker))
                .map_ok(|()| endpoint.transition()),
        }
    }

    /// If the role is leaving, lets it do so without waiting for its peers to answer its goodbyes.
    /// Returns whether it is leaving.
    pub(super) fn skip_closing_wait(&mut self) -> bool {
        match self {
            Self::Basic(endpoint) => endpoint.skip_closing_wait(),
            Self::Buffered(endpoint) => endpoint.skip_closing_wait(),
        }
    }

    /// Whether a cancelled receive has gone so far that the role's only option is to complete it.
    /// That happens when the role has taken its last message, and is closing its links to other
    /// processes.
    pub(super) fn must_receive(&self) -> bool {
        match self {
            // In a basic protocol, a state that receives has no other option anyway.
            Self::Basic(_) => false,
            Self::Buffered(endpoint) => endpoint.is_leaving(),
        }
    }

    /// Tells the peers that the role has completed its last operation.
    pub(super) fn finish(&mut self) {
        match self {
            Self::Basic(endpoint) => endpoint.finish_in_place(),
            // A buffered endpoint tracks its own state, and has already told the peers.
            Self::Buffered(_) => {}
        }
    }

    /// Wraps the endpoint in the generated state type `State`.
    pub(super) fn into_state<State: Output>(self) -> State {
        match self {
            Self::Basic(endpoint) => State::open(endpoint),
            Self::Buffered(endpoint) => State::open_buffered(endpoint),
        }
    }
}
