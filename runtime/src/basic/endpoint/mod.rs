//! One role's side of a session of a basic (not buffered) protocol.
//!
//! Every generated state wraps an [`BasicEndpoint`], and the wrapper's type is the only record of which
//! state the role is in. Each of its methods passes the numbers of a branch, a message and a peer,
//! which the endpoint looks up in the protocol's tables.

mod connect;
mod exchange;
mod failure;
mod in_place;
#[cfg(feature = "inspect")]
mod observe;
mod ports;
#[cfg_attr(not(feature = "net"), path = "no_remote.rs")]
mod remote;
mod step;
mod stub;

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

#[cfg(feature = "inspect")]
use observe::LinkGauges;
use ports::Ports;
#[cfg(feature = "net")]
pub(crate) use remote::Remote;
use step::CurrentStep;
pub use stub::BasicBlank;
use stub::BasicStub;
pub(crate) use stub::Fill;

use crate::Error;
use crate::basic::channel::{ChannelEnding, Receiver, Sender};
use crate::basic::deadlock::Detector;
use crate::basic::plan::{BranchPlan, ChannelPlan, MessageRoute, RoleChannels};
pub(crate) use crate::common::error::Failed;
#[cfg(feature = "names")]
use crate::common::names::RoleIdentity;
#[cfg(feature = "inspect")]
use crate::common::observer::Observer;
use crate::common::session_tag::SessionTag;
use crate::common::yielding::YieldCounter;

/// The runtime data inside every generated state. It is a single pointer, because each operation
/// moves it.
pub struct BasicEndpoint(pub(crate) Box<BasicMachine>);

// Operations consume the endpoint, so after a panic in one nobody can see it half updated.
impl UnwindSafe for BasicEndpoint {}
impl RefUnwindSafe for BasicEndpoint {}

pub(crate) struct BasicMachine {
    plan: &'static ChannelPlan,
    /// Indexes [`ChannelPlan::roles`].
    role: usize,
    branches: &'static [BranchPlan],
    routes: &'static [MessageRoute],
    step: CurrentStep,
    /// The links that the role sends on; `incoming` has those that it receives on. Both are empty
    /// once the role has left.
    outgoing: Ports<Sender>,
    incoming: Ports<Receiver>,

    steps: YieldCounter,
    failure: Option<Box<Error>>,
    /// The session's deadlock detector. Only an ignored role that talks to another ignored role
    /// needs it.
    detector: Option<Arc<Detector>>,
    stub: Option<BasicStub>,
    /// The network connections, which replace `outgoing` and `incoming` when the peers are in other
    /// processes.
    #[cfg(feature = "net")]
    remote: Option<Box<dyn Remote>>,
    #[cfg(feature = "tracing")]
    identity: RoleIdentity,
    #[cfg(feature = "inspect")]
    pub(crate) observer: Observer,
    #[cfg(feature = "inspect")]
    gauges: Arc<LinkGauges>,
}

/// What the roles of a session share with those who watch them. It is empty unless a feature needs it.
struct BasicSession {
    #[cfg_attr(not(feature = "names"), expect(dead_code))]
    tag: SessionTag,
    #[cfg(feature = "inspect")]
    gauges: Arc<LinkGauges>,
}

impl BasicEndpoint {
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
        self.0.close(ChannelEnding::Finished);
        self
    }
}

impl BasicMachine {
    #[cfg_attr(not(feature = "names"), expect(unused_variables))]
    fn new(plan: &'static ChannelPlan, role: usize, session: &BasicSession) -> Box<Self> {
        #[cfg(feature = "names")]
        let identity =
            RoleIdentity { names: &plan.names, session: session.tag.number, role, index: 0 };
        let RoleChannels { branches, outgoing, incoming, .. } = &plan.roles[role];
        // Allocating first lets the fields be written straight into the box, and not be copied.
        let place = Box::new_uninit();
        let mut machine = Box::write(
            place,
            Self {
                plan,
                role,
                branches,
                routes: plan.routes,
                step: CurrentStep::default(),
                outgoing: Ports::NONE,
                incoming: Ports::NONE,
                steps: YieldCounter::FULL,
                failure: None,
                detector: None,
                stub: None,
                #[cfg(feature = "net")]
                remote: None,
                #[cfg(feature = "tracing")]
                identity,
                #[cfg(feature = "inspect")]
                observer: Observer::new(&session.tag, identity, session.gauges.clone()),
                #[cfg(feature = "inspect")]
                gauges: session.gauges.clone(),
            },
        );
        machine.outgoing.reserve(*outgoing);
        machine.incoming.reserve(*incoming);
        machine
    }

    fn starts_at_end(&self) -> bool {
        self.branches.is_empty()
    }

    /// Leaves the session. Dropping the links without this tells the peers [`ChannelEnding::Aborted`].
    #[cold]
    fn close(&mut self, ending: ChannelEnding) {
        #[cfg(feature = "inspect")]
        self.observer.leave(self.failure.as_deref(), ending == ChannelEnding::Finished);
        self.outgoing.iter_mut().for_each(|sender| sender.set_ending(ending));
        self.incoming.iter_mut().for_each(|receiver| receiver.set_ending(ending));
        self.outgoing.clear();
        self.incoming.clear();
        self.detector = None;
    }
}
