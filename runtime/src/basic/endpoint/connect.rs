//! Links the roles of a session within one process.

use std::sync::Arc;

use super::{BasicEndpoint, BasicMachine, BasicSession};
use crate::Config;
use crate::basic::channel::{ChannelEnding, channel};
use crate::basic::deadlock::Detector;
use crate::basic::plan::{BasicProtocol, SHORT_BACKLOG};
use crate::common::session_tag::SessionTag;

/// The endpoints of a new session, in the order of the protocol's roles.
pub struct BasicEndpoints(std::vec::IntoIter<BasicEndpoint>);

impl BasicProtocol {
    /// Starts a session in this process.
    pub fn connect(&'static self, config: Config) -> BasicEndpoints {
        let (plan, tag) = (self.plan(), SessionTag::local());
        #[cfg(feature = "sim")]
        let config = tag.adjust(&plan.names, config);
        let session = BasicSession {
            tag,
            #[cfg(feature = "inspect")]
            gauges: super::LinkGauges::new(plan, Some(config.capacity)),
        };
        let unlinked = |role| BasicEndpoint(BasicMachine::new(plan, role, &session));
        let mut endpoints: Vec<_> = (0..plan.roles.len()).map(unlinked).collect();
        for link in &plan.links {
            let is_short = link.has_short_backlog && config == Config::new();
            let capacity = if is_short { SHORT_BACKLOG.into() } else { config.capacity };
            let (sender, receiver) = channel(link.shape, capacity);
            endpoints[link.sender].0.outgoing.push(sender, link.receiver);
            endpoints[link.receiver].0.incoming.push(receiver, link.sender);
        }
        let mut detector = None;
        for BasicEndpoint(machine) in &mut endpoints {
            if plan.roles[machine.role].may_deadlock {
                let detector = detector.get_or_insert_with(|| Arc::new(Detector::new(plan)));
                machine.detector = Some(detector.clone());
            }
            if machine.starts_at_end() {
                machine.close(ChannelEnding::Finished);
            }
        }
        BasicEndpoints(endpoints.into_iter())
    }
}

impl BasicEndpoints {
    /// The endpoint of the next role.
    pub fn next_role(&mut self) -> BasicEndpoint {
        self.0.next().expect("there is an endpoint for each role")
    }
}
