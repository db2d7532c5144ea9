//! Simplifies a state by erasing details that can no longer affect any role.
//!
//! The graph can have a state for every set of situations (a member's node, queues and flags), so
//! each situation avoided can halve it. Nothing here changes which moves are possible, or which of
//! them are faults.

use partita_term::RoleId;

use super::abstraction::{Mesh, Unproved};
use super::positions::Positions;
use super::state::{AbstractState, Local, Side};
use crate::queues::{Queue, Queues};

impl AbstractState<'_> {
    /// Simplifies the state, and returns the groups that can be dropped from it because they are
    /// empty or no longer matter. Fails if a message that must be read never can be.
    pub fn canonicalise(&mut self, queues: &Queues) -> Result<Positions, Unproved> {
        let (abstraction, mut still_talking) = (self.abstraction, Positions::NONE);
        for &family in &abstraction.counted {
            if !matches!(abstraction.meshes[family.index()], Mesh::None) {
                still_talking.add_all(self.trim_logs(queues, family)?);
            }
        }
        let mut needless = Positions::NONE;
        for member in self.individuals..self.groups.len() {
            if self.groups[member].count == 0 {
                needless.add(member);
            } else if !still_talking.has(member) {
                if self.is_cut_off(member) {
                    self.leave(queues, member)?;
                }
                if self.groups[member].local.left && self.forget_departed(member) {
                    needless.add(member);
                }
            }
        }
        Ok(needless)
    }

    /// Drops from each member's log of broadcasts the rounds that the whole family has read.
    /// Returns the family's groups, or the empty set if its members will never talk to each other
    /// again.
    fn trim_logs(&mut self, queues: &Queues, family: RoleId) -> Result<Positions, Unproved> {
        let (mut members, mut talks, mut rounds) = (Positions::NONE, false, u32::MAX);
        for member in self.individuals..self.groups.len() {
            let local = self.local(member);
            if local.role.0 == family.0 && self.groups[member].count > 0 {
                members.add(member);
                if !local.left {
                    talks |= self.ahead(member, family).talks;
                    rounds = rounds.min(local.read).min(queues.len(local.log));
                }
            }
        }
        if !talks {
            self.erase_logs(queues, members)?;
            return Ok(Positions::NONE);
        }
        if rounds > 0 {
            for member in members {
                let local = self.local_mut(member);
                local.outlived |= queues.len(local.log) < rounds;
                local.log = queues.skip(local.log, rounds);
                local.read = local.read.saturating_sub(rounds);
            }
        }
        Ok(members)
    }

    fn erase_logs(&mut self, queues: &Queues, members: Positions) -> Result<(), Unproved> {
        for from in members.filter(|&from| !self.local(from).log.is_empty()) {
            let is_unread = |to| self.is_owed(queues, from, to);
            if members.into_iter().any(is_unread) {
                return Err(Unproved::Fault);
            }
        }
        for member in members {
            let local = self.local(member);
            if !local.log.is_empty() || local.read > 0 || local.outlived {
                let local = self.local_mut(member);
                (local.log, local.read, local.outlived) = (Queue::EMPTY, 0, false);
            }
        }
        Ok(())
    }

    /// Whether this member has failed and all its links are closed, so it can be treated as having
    /// left.
    fn is_cut_off(&self, member: usize) -> bool {
        let local = &self.groups[member].local;
        local.failed
            && !local.left
            && (0..self.individuals).all(|peer| {
                self.is_closed(peer, member)
                    || !self.abstraction.analysis.are_linked(local.role, self.local(peer).role)
            })
    }

    /// For a member that has left, erases whether it failed and which links broke, where no peer
    /// can observe that. Returns true if no peer can observe the member at all, so it can be
    /// dropped.
    fn forget_departed(&mut self, member: usize) -> bool {
        let Local { role, failed, .. } = self.local(member);
        let (mut failure_matters, mut presence_matters) = (false, false);
        for peer in 0..self.individuals {
            let side = self.side(peer, member);
            if !side.inbox.is_empty() {
                (failure_matters, presence_matters) = (true, true);
                continue;
            }
            if side.broken {
                self.set_side(peer, member, Side { broken: false, ..side });
                self.set_side(member, peer, Side::NEW);
            }
            let ahead = self.ahead(peer, role);
            let can_be_chosen =
                side.memory.same || side.memory.waiting || side.addressed || ahead.picks_the_gone;
            // A message sent to a departed member is dropped, which is a fault unless the member
            // failed.
            let can_be_owed = (can_be_chosen || ahead.broadcasts) && !self.is_ignored(peer);
            failure_matters |= can_be_owed;
            presence_matters |=
                can_be_chosen || can_be_owed && !failed || ahead.notices && !side.memory.reported;
        }
        if !failure_matters && !failed {
            self.local_mut(member).failed = true;
        }
        !presence_matters
    }
}
