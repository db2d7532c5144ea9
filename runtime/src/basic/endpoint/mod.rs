//! One role's side of a session of a basic (not buffered) protocol.
//!
//! Every generated state wraps an [`Endpoint`], and the wrapper's type is the only record of which
//! state the role is in. Each of its methods passes the numbers of a branch, a message and a peer,
//! which the endpoint looks up in the protocol's tables.

mod connect;
mod exchange;
mod failure;
mod in_place;
mod ports;
#[cfg_attr(not(feature = "net"), path = "no_remote.rs")]
mod remote;
mod step;
mod stub;

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

pub use connect::Endpoints;
use ports::Ports;
#[cfg(feature = "net")]
pub(crate) use remote::Remote;
use step::Step;
pub use stub::Blank;
pub(crate) use stub::Fill;
use stub::Stub;

use crate::Error;
use crate::basic::channel::{Ending, Receiver, Sender};
use crate::basic::deadlock::Detector;
use crate::basic::plan::{BranchPlan, Plan, RolePlan, Route};
use crate::common::block::STEPS_PER_TURN;

/// The runtime data inside every generated state. It is a single pointer, because each operation
/// moves it.
pub struct Endpoint(pub(crate) Box<Machine>);

// Operations consume the endpoint, so after a panic in one nobody can see it half updated.
impl UnwindSafe for Endpoint {}
impl RefUnwindSafe for Endpoint {}

/// Marks that the role has failed; [`Machine::error`] has the error. Returning this in place of the
/// error keeps internal `Result`s small.
pub(crate) struct Failed;

pub(crate) struct Machine {
    plan: &'static Plan,
    /// Indexes [`Plan::roles`].
    role: usize,
    branches: &'static [BranchPlan],
    routes: &'static [Route],
    step: Step,
    /// The links that the role sends on; `incoming` has those that it receives on. Both are empty
    /// once the role has left.
    outgoing: Ports<Sender>,
    incoming: Ports<Receiver>,
    /// How many more operations the role may complete without waiting before it yields to its
    /// executor's other tasks.
    steps_left: u32,
    failure: Option<Box<Error>>,
    /// The session's deadlock detector. Only an ignored role that talks to another ignored role
    /// needs it.
    detector: Option<Arc<Detector>>,
    stub: Option<Stub>,
    /// The network connections, which replace `outgoing` and `incoming` when the peers are in other
    /// processes.
    #[cfg(feature = "net")]
    remote: Option<Box<dyn Remote>>,
}

impl Endpoint {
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
    fn new(plan: &'static Plan, role: usize) -> Box<Self> {
        let RolePlan { branches, outgoing, incoming, .. } = &plan.roles[role];
        // Allocating first lets the fields be written straight into the box, and not be copied.
        let place = Box::new_uninit();
        let mut machine = Box::write(
            place,
            Self {
                plan,
                role,
                branches,
                routes: plan.routes,
                step: Step::default(),
                outgoing: Ports::NONE,
                incoming: Ports::NONE,
                steps_left: STEPS_PER_TURN,
                failure: None,
                detector: None,
                stub: None,
                #[cfg(feature = "net")]
                remote: None,
            },
        );
        machine.outgoing.reserve(*outgoing);
        machine.incoming.reserve(*incoming);
        machine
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
