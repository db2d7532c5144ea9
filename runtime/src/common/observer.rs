//! Who is watching one role: `inspect`, and perhaps a simulator.

use std::sync::Arc;
#[cfg(feature = "sim")]
use std::task::{Poll, Waker};

use super::inspect::{Probe, Registration};
use super::names::RoleIdentity;
use super::session_tag::SessionTag;
#[cfg(feature = "sim")]
use super::simulation::{Blocking, RoleEvent, Simulator};
use crate::Error;

pub(crate) struct Observer {
    pub(crate) record: Registration,
    /// The simulator, and its number for the role.
    #[cfg(feature = "sim")]
    pub(crate) simulated: Option<(Arc<dyn Simulator>, usize)>,
}

#[cfg_attr(not(feature = "sim"), expect(unused_variables))]
impl Observer {
    pub(crate) fn new(session: &SessionTag, identity: RoleIdentity, probe: Arc<dyn Probe>) -> Self {
        let record = Registration::new(identity, probe);
        Self {
            #[cfg(feature = "sim")]
            simulated: session
                .simulator
                .as_ref()
                .map(|it| (it.clone(), it.add_role(record.0.clone()))),
            record,
        }
    }

    /// The role has left: with `failure`, at its end if `has_ended`, or else by being dropped.
    pub(crate) fn leave(&self, failure: Option<&Error>, has_ended: bool) {
        if self.record.has_left() {
            return;
        }
        self.record.run(None);
        #[cfg(feature = "sim")]
        self.note(|| match failure {
            _ if has_ended => RoleEvent::Ended,
            Some(error) => RoleEvent::Failed(error),
            None => RoleEvent::Dropped,
        });
    }
}

#[cfg(feature = "sim")]
impl Observer {
    #[inline]
    pub(crate) fn note<'a>(&self, event: impl FnOnce() -> RoleEvent<'a>) {
        if let Some((simulator, role)) = &self.simulated {
            simulator.note(*role, event());
        }
    }

    #[inline]
    pub(crate) fn count_poll(&self) {
        if let Some((simulator, role)) = &self.simulated {
            simulator.count_poll(*role, Blocking::is_under_way());
        }
    }

    /// Lets other tasks run first, if the simulator says so. A caller without a waker is not a task.
    #[inline]
    pub(crate) fn poll_turn(&self, waker: Option<&Waker>) -> Poll<()> {
        match (&self.simulated, waker) {
            (Some((simulator, role)), Some(waker)) if simulator.should_yield(*role) => {
                waker.wake_by_ref();
                Poll::Pending
            }
            _ => Poll::Ready(()),
        }
    }
}

impl Drop for Observer {
    fn drop(&mut self) {
        self.leave(None, false);
    }
}
