//! How a role fails, and what its peers are told.

use super::{BasicMachine, Failed};
use crate::basic::channel::{ChannelEnding, Receiver, Sender, Tag};
use crate::basic::plan::BranchPlan;
use crate::{Error, ErrorKind};

impl BasicMachine {
    /// Why the role has failed. The error is boxed because, if this call returned it by value, the
    /// compiler would keep the caller's `Result` in memory and not in registers, even when it is `Ok`.
    #[cold]
    pub(crate) fn error(&self, _: Failed) -> Box<Error> {
        self.failure.clone().expect("`fail` is the only source of `Failed`")
    }

    #[cold]
    pub(super) fn peer_left(&mut self, branch: &BranchPlan, ending: ChannelEnding) -> Failed {
        let (role, peer) = self.names(branch);
        let cycle = || self.detector.as_ref()?.inherit(self.role, self.peer(branch));
        self.fail(match ending {
            ChannelEnding::Finished => Error::new(ErrorKind::Finished, role, peer),
            ChannelEnding::Aborted => Error::new(ErrorKind::Aborted, role, peer),
            ChannelEnding::Failed { origin } => Error::new(ErrorKind::Aborted, role, peer)
                .with_origin(self.plan.tables.roles[origin as usize].name),
            ChannelEnding::Deadlocked => Error::deadlock(role, peer, cycle().unwrap_or_default()),
        })
    }

    #[cold]
    pub(super) fn not_offered(&mut self, branch: &BranchPlan, tag: &Tag) -> Failed {
        let (role, peer) = self.names(branch);
        let label = self.plan.tables.messages[tag.message].label;
        self.fail(Error::unexpected_label(role, peer, label))
    }

    #[cold]
    pub(super) fn check_for_deadlock(&mut self, branch: &BranchPlan) -> Result<(), Failed> {
        let stall = if branch.sends {
            self.outgoing.current.as_ref().map(Sender::stall)
        } else {
            self.incoming.current.as_ref().map(Receiver::stall)
        };
        let wait = self.detector.as_ref().zip(stall);
        match wait.and_then(|(detector, stall)| detector.wait(self.role, branch.route.link, stall))
        {
            None => Ok(()),
            Some(cycle) => {
                let (role, peer) = self.names(branch);
                Err(self.fail(Error::deadlock(role, peer, cycle)))
            }
        }
    }

    /// Records `error` and leaves the session at once, so that peers need not wait for the caller
    /// to drop the state.
    pub(super) fn fail(&mut self, error: Error) -> Failed {
        #[cfg(feature = "tracing")]
        crate::common::trace::failure(self.identity, self.state(), &error);
        let ending = match error {
            Error::Finished { .. } => ChannelEnding::Finished,
            Error::Deadlock { .. } => ChannelEnding::Deadlocked,
            _ => {
                let origin =
                    self.plan.tables.roles.iter().position(|role| error.origin() == role.name);
                ChannelEnding::Failed { origin: origin.unwrap_or(self.role) as u32 }
            }
        };
        self.failure = Some(Box::new(error));
        self.close(ending);
        Failed
    }

    pub(super) fn peer(&self, branch: &BranchPlan) -> usize {
        self.plan.links[branch.route.link].peer_of(self.role)
    }

    /// The names of the role and of its peer in a branch.
    fn names(&self, branch: &BranchPlan) -> (&'static str, &'static str) {
        (self.plan.tables.roles[self.role].name, self.plan.tables.roles[self.peer(branch)].name)
    }
}
