//! Links the roles of a session within one process.

use std::sync::Arc;

use super::{Endpoint, Machine};
use crate::Config;
use crate::basic::channel::{Ending, channel};
use crate::basic::deadlock::Detector;
use crate::basic::plan::{Plan, Protocol, SHORT_BACKLOG};

/// The endpoints of a new session, in the order of the protocol's roles.
pub struct Endpoints(std::vec::IntoIter<Endpoint>);

impl Protocol {
    /// Starts a session in this process.
    pub fn connect(&'static self, config: Config) -> Endpoints {
        Endpoints::connect(self.plan(), config)
    }
}

impl Endpoints {
    fn connect(plan: &'static Plan, config: Config) -> Self {
        let unlinked = |role| Endpoint(Machine::new(plan, role));
        let mut endpoints: Vec<_> = (0..plan.roles.len()).map(unlinked).collect();
        for link in &plan.links {
            let is_short = link.has_short_backlog && config == Config::new();
            let capacity = if is_short { SHORT_BACKLOG.into() } else { config.capacity };
            let (sender, receiver) = channel(link.shape, capacity);
            endpoints[link.sender].0.outgoing.push(sender, link.receiver);
            endpoints[link.receiver].0.incoming.push(receiver, link.sender);
        }
        let mut detector = None;
        for Endpoint(machine) in &mut endpoints {
            if plan.roles[machine.role].may_deadlock {
                let detector = detector.get_or_insert_with(|| Arc::new(Detector::new(plan)));
                machine.detector = Some(detector.clone());
            }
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
