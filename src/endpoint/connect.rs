//! Links the roles of a session within one process.

use super::{Endpoint, Machine};
use crate::Config;
use crate::channel::{Ending, channel};
use crate::deadlock::Detector;
use crate::plan::Plan;
use crate::sync::Arc;

/// The endpoints of a new session, in the order of the protocol's roles.
pub struct Endpoints(std::vec::IntoIter<Endpoint>);

impl Endpoints {
    pub(crate) fn connect(plan: &'static Plan, config: Config) -> Self {
        let unlinked = |role| Endpoint(Box::new(Machine::new(plan, role)));
        let mut endpoints: Vec<_> = (0..plan.roles.len()).map(unlinked).collect();
        let may_deadlock = plan.links.iter().any(|link| link.may_deadlock);
        let mut probes = Vec::new();
        for link in &plan.links {
            let (sender, receiver) = channel(link.shape, config.capacity);
            if may_deadlock {
                probes.push(link.may_deadlock.then(|| sender.probe()));
            }
            endpoints[link.sender].0.outgoing.push(sender);
            endpoints[link.receiver].0.incoming.push(receiver);
        }
        let detector = may_deadlock.then(|| Arc::new(Detector::new(plan, probes)));
        for Endpoint(machine) in &mut endpoints {
            machine.detector.clone_from(&detector);
            if machine.starts_at_end() {
                machine.close(Ending::Finished);
            }
        }
        Self(endpoints.into_iter())
    }

    /// The endpoint of the next role.
    pub fn next_role(&mut self) -> Endpoint {
        self.0.next().expect("there is an endpoint for each role")
    }
}
