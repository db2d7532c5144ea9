//! Applies one move to a state that counts family members instead of naming them.

use partita_term::{Label, NodeId};

use super::abstraction::Unproved;
use super::enabled::MoveFinder;
use super::moves::GroupMove;
use super::positions::Positions;
use super::state::{AbstractState, Side};
use crate::model::{Action, ModelBranch, Selector};
use crate::queues::{Queue, Queues};

impl AbstractState<'_> {
    /// The group of identical members that this move splits, because it affects only one of them.
    /// That is the mover's own group, or the group of the one peer that the move deals with. `None`
    /// if no group has to be split.
    pub fn singled_out(&self, me: usize, made: GroupMove) -> Option<usize> {
        let one = match made {
            _ if me >= self.individuals => me,
            GroupMove::Take(branch, peers) if picks(branch) => peers.first(),
            GroupMove::Break { peer, .. } | GroupMove::Serve { member: peer, .. } => peer,
            GroupMove::Take(..) | GroupMove::Put(_) | GroupMove::Quit(_) => me,
        };
        self.groups[one].may_be_several().then_some(one)
    }

    /// Applies the move. If it affects one member of a group (see [`Self::singled_out`]), that
    /// member is first copied to a new last position. Fails if the move is a fault, such as
    /// dropping a message that had to be read.
    pub fn perform(
        &mut self,
        queues: &mut Queues,
        mut me: usize,
        mut made: GroupMove,
    ) -> Result<(), Unproved> {
        if let Some(group) = self.singled_out(me, made) {
            let member = self.step_out(group);
            let moved = |position| if position == group { member } else { position };
            made = match made {
                GroupMove::Break { peer, blamed } => {
                    GroupMove::Break { peer: moved(peer), blamed: moved(blamed) }
                }
                GroupMove::Serve { request, receive, .. } => {
                    GroupMove::Serve { member, request, receive }
                }
                GroupMove::Take(branch, _) if group != me => {
                    GroupMove::Take(branch, Positions::only(member))
                }
                GroupMove::Take(..) | GroupMove::Put(_) | GroupMove::Quit(_) => made,
            };
            me = moved(me);
        }
        match made {
            GroupMove::Take(branch, peers) => self.take(queues, me, branch, peers)?,
            GroupMove::Serve { member, request, receive } => {
                self.take(queues, member, request, Positions::only(me))?;
                self.leave_if_done(queues, member)?;
                self.take(queues, me, receive, Positions::only(member))?;
            }
            GroupMove::Put(peer) => {
                let label = self.local_mut(me).unsent.take().expect("a put has a message");
                self.set_side(me, peer, Side { addressed: false, ..self.side(me, peer) });
                self.deliver(queues, me, peer, label)?;
            }
            GroupMove::Quit(awaited) if MoveFinder::new(self, queues, me).is_excused(awaited) => {
                return self.leave(queues, me);
            }
            GroupMove::Quit(_) => return Err(Unproved::Fault),
            GroupMove::Break { peer, blamed } => {
                let mine = self.side(me, peer);
                let inbox = if mine.addressed { mine.inbox } else { Queue::EMPTY };
                self.set_side(me, peer, Side { inbox, broken: true, ..mine });
                self.set_side(peer, me, Side { broken: true, ..self.side(peer, me) });
                self.local_mut(blamed).failed = true;
            }
        }
        self.leave_if_done(queues, me)
    }

    fn leave_if_done(&mut self, queues: &Queues, me: usize) -> Result<(), Unproved> {
        let local = self.local(me);
        if local.node.is_end() && local.unsent.is_none() { self.leave(queues, me) } else { Ok(()) }
    }

    fn take(
        &mut self,
        queues: &mut Queues,
        me: usize,
        branch: ModelBranch,
        peers: Positions,
    ) -> Result<(), Unproved> {
        self.local_mut(me).node = branch.next;
        match branch.action.peer() {
            Some(with) if me >= self.individuals && with.role == self.local(me).role => {
                self.take_within_family(queues, me, branch.action, peers)?;
            }
            Some(_) => self.take_with_tied(queues, me, branch, peers)?,
            None => {}
        }
        self.update_memory(me, branch, peers);
        Ok(())
    }

    fn take_with_tied(
        &mut self,
        queues: &mut Queues,
        me: usize,
        branch: ModelBranch,
        peers: Positions,
    ) -> Result<(), Unproved> {
        for peer in peers {
            let mut side = self.side(me, peer);
            side.memory = side.memory.after(&branch, self.head(queues, me, peer));
            match branch.action {
                Action::Receive(..) | Action::Mixed(_) => side.inbox = queues.skip(side.inbox, 1),
                Action::Send(with, label) if self.must_wait_for_room(queues, me, peer) => {
                    assert_ne!(with.selector, Selector::All, "a broadcast is only taken with room");
                    side.addressed = true;
                    self.local_mut(me).unsent = Some(label);
                }
                Action::Send(_, label) => self.deliver(queues, me, peer, label)?,
                _ => {}
            }
            self.set_side(me, peer, side);
        }
        Ok(())
    }

    fn take_within_family(
        &mut self,
        queues: &mut Queues,
        me: usize,
        action: Action,
        mut peers: Positions,
    ) -> Result<(), Unproved> {
        match action {
            Action::Send(_, label) => {
                if peers.any(|peer| self.is_closed(peer, me) && self.must_arrive(me, peer, label)) {
                    return Err(Unproved::Fault);
                }
                self.local_mut(me).log = queues.push(self.local(me).log, label);
            }
            Action::Receive(..) | Action::Mixed(_) => self.local_mut(me).read += 1,
            Action::Gone(_) | Action::Timeout | Action::Try(..) | Action::No(_) => {}
        }
        Ok(())
    }

    /// Whether a message from `from` to `to` would find the queue full. Queues are unbounded unless
    /// `#[buffered(N)]` fixes the capacity.
    pub fn must_wait_for_room(&self, queues: &Queues, from: usize, to: usize) -> bool {
        let Some(capacity) = self.abstraction.model.pinned else { return false };
        !self.is_closed(to, from) && queues.len(self.side(to, from).inbox) >= capacity
    }

    fn deliver(
        &mut self,
        queues: &mut Queues,
        from: usize,
        to: usize,
        label: Label,
    ) -> Result<(), Unproved> {
        if self.is_closed(to, from) {
            return if self.must_arrive(from, to, label) { Err(Unproved::Fault) } else { Ok(()) };
        }
        let side = self.side(to, from);
        self.set_side(to, from, Side { inbox: queues.push(side.inbox, label), ..side });
        Ok(())
    }

    /// Updates what `me` remembers about its peers after taking `branch`: points `[same]` at the
    /// member just picked, and clears flags that no later option reads.
    fn update_memory(&mut self, me: usize, branch: ModelBranch, peers: Positions) {
        let picked_from = branch.action.peer().filter(|it| it.selector.picks()).map(|it| it.role.0);
        for peer in 0..self.tied_below(me) {
            if peer == me {
                continue;
            }
            let (mut side, family) = (self.side(me, peer), self.groups[peer].local.role);
            if matches!(picked_from, Some(it) if it == family.0) {
                side.memory.same = peers.has(peer);
            } else if !(side.memory.same || side.memory.waiting || side.memory.reported) {
                continue;
            }
            let ahead = self.abstraction.analysis.ahead(branch.next, family);
            side.memory.same &= ahead.names;
            side.memory.waiting &= ahead.answers;
            side.memory.reported &= ahead.notices;
            self.set_side(me, peer, side);
        }
    }

    /// Makes `me` leave the session and discards its unread messages. Fails if one had to be read.
    pub fn leave(&mut self, queues: &Queues, me: usize) -> Result<(), Unproved> {
        for peer in 0..self.groups.len() {
            if self.is_owed(queues, peer, me) {
                return Err(Unproved::Fault);
            }
            if self.are_tied(me, peer) {
                let broken = self.side(me, peer).broken;
                self.set_side(me, peer, Side { broken, ..Side::NEW });
            }
        }
        let local = self.local_mut(me);
        (local.left, local.node, local.unsent, local.read) = (true, NodeId::END, None, 0);
        Ok(())
    }
}

pub(super) fn picks(branch: ModelBranch) -> bool {
    branch.action.peer().is_some_and(|peer| peer.selector.picks())
}
