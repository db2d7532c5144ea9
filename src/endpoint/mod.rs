//! One role's side of a session.
//!
//! Every generated state is a wrapper of an [`Endpoint`], and the wrapper's type is the only record
//! of where the role is. Each of its methods passes constants, by which the endpoint finds its way
//! in the plan.

mod connect;
mod exchange;
mod failure;
mod ports;
#[cfg_attr(not(feature = "net"), path = "no_remote.rs")]
mod remote;
mod step;
mod stub;

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use crate::channel::{Ending, Receiver, Sender};
use crate::deadlock::Detector;
use crate::plan::{self, Branch, Plan, Route};
use crate::{Error, Operation, Ready};
pub use connect::Endpoints;
use ports::Ports;
use step::Step;
pub use stub::Blank;
use stub::Stub;

/// How many steps a role may take without waiting before it lets its executor run other tasks.
const STEPS_PER_TURN: u32 = 128;

/// The inside of every state. It is one pointer, because each operation moves it.
pub struct Endpoint(pub(crate) Box<Machine>);

// A panic cannot leave an endpoint half updated for anyone to see: operations consume it.
impl UnwindSafe for Endpoint {}
impl RefUnwindSafe for Endpoint {}

/// The role has failed, and [`Machine::error`] says why. This keeps results small on the way up.
pub(crate) struct Failed;

pub(crate) struct Machine {
    plan: &'static Plan,
    /// Indexes [`Plan::roles`].
    role: usize,
    branches: &'static [Branch],
    routes: &'static [Route],
    step: Step,
    /// Both are empty once the role has finished or failed.
    outgoing: Ports<Sender>,
    incoming: Ports<Receiver>,
    steps_left: u32,
    failure: Option<Box<Error>>,
    /// Only a role that may deadlock has one.
    detector: Option<Arc<Detector>>,
    stub: Option<Stub>,
    /// Takes the place of the links when the peers are in other processes.
    #[cfg(feature = "net")]
    remote: Option<Box<crate::net::Remote>>,
}

/// Branches are numbered through all the states of a role, and a state goes by its first. A `message`
/// and a `peer` are the numbers of that branch's.
impl Endpoint {
    /// Sends the message of a branch.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn send<Payload: 'static, Next>(
        mut self,
        branch: u32,
        message: u32,
        peer: u32,
        payload: Payload,
    ) -> Operation<Next> {
        if !self.0.outgoing.leads_to(peer) {
            self.0.select_numbered(branch);
        }
        self.0.step = Step { branch, message };
        self.0.stage(&self.0.routes[message as usize], payload);
        Operation::new(self)
    }

    /// Receives a message that the state offers.
    #[inline]
    pub fn receive<Output>(mut self, branch: u32, message: u32, peer: u32) -> Operation<Output> {
        if !self.0.incoming.leads_to(peer) {
            self.0.select_numbered(branch);
        }
        self.0.step = Step { branch, message };
        Operation::new(self)
    }

    /// Waits for a message that the state offers, without taking it.
    pub fn ready(&mut self, branch: u32) -> Ready<'_> {
        let first = &self.0.branches[branch as usize];
        self.0.select(first);
        Ready::new(self, first)
    }

    /// The number of the message that has arrived.
    #[inline]
    pub fn arrived(&self) -> u32 {
        self.0.step.message
    }

    /// Takes the message that has arrived.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn take<Payload: 'static>(&mut self) -> Payload {
        self.0.take()
    }

    /// Tells the peers that the role has completed its last operation.
    pub fn finish(mut self) -> Self {
        self.0.close(Ending::Finished);
        self
    }
}

impl Machine {
    fn new(plan: &'static Plan, role: usize) -> Self {
        let plan::Role { branches, outgoing, incoming, .. } = &plan.roles[role];
        Self {
            plan,
            role,
            branches,
            routes: plan.routes,
            step: Step::default(),
            outgoing: Ports::with_capacity(*outgoing),
            incoming: Ports::with_capacity(*incoming),
            steps_left: STEPS_PER_TURN,
            failure: None,
            detector: None,
            stub: None,
            #[cfg(feature = "net")]
            remote: None,
        }
    }

    fn starts_at_end(&self) -> bool {
        self.branches.is_empty()
    }

    /// Leaves the session. Dropping the links without this tells the peers [`Ending::Aborted`].
    #[cold]
    fn close(&mut self, ending: Ending) {
        self.outgoing.iter_mut().for_each(|sender| sender.set_ending(ending));
        self.incoming.iter_mut().for_each(|receiver| receiver.set_ending(ending));
        self.outgoing.clear();
        self.incoming.clear();
        self.detector = None;
    }
}
