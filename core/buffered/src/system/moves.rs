//! What each move does to a state.

use partita_term::{Label, NodeId};

use super::{
    BROKEN, EMPTY, FAILED, FLAG_BITS, FLAGS, NAMED, NODE, NOTICED, RECEIVER, SENDING, State,
    System, WAITING,
};
use crate::model::{Action, ModelBranch, Peer, Selector};
use crate::outcome::{Fault, Member, Move};

impl System<'_> {
    /// Applies a move, which must be possible in `state`. Returns the fault if the move causes one.
    pub fn apply(&mut self, state: &mut State, step: Move) -> Option<Fault> {
        let (who, fault) = match step {
            Move::Take { who, branch, picked } => {
                let branch = self.model.branches(self.node(state, who))[branch as usize];
                self.take(state, who, branch, picked);
                (who, None)
            }
            Move::Put { who } => (who, self.put(state, who)),
            Move::Quit { who } => {
                let is_excused = self.has_failed(state, who)
                    || self.model.role(who.role).ignored && !self.is_surprised(state, who);
                state.set(self.word(who, NODE), NodeId::END.0);
                (who, (!is_excused).then_some(Fault::DeadEnd(who)))
            }
            Move::Break { from, to, blamed, loses } => {
                if loses {
                    self.set_queue(state, from, to, EMPTY);
                }
                self.set_flag(state, from, to, BROKEN, true);
                self.set_flag(state, to, from, BROKEN, true);
                state.set(self.word(blamed, FAILED), 1);
                return None;
            }
        };
        let dropped = if self.has_left(state, who) { self.leave(state, who) } else { None };
        fault.or(dropped)
    }

    /// Whether a move counts as progress for its role. Starting a send does not (delivering the
    /// message does), and nor does a timeout or a link break.
    pub fn is_progress(&self, state: &State, step: Move) -> bool {
        match step {
            Move::Take { who, branch, .. } => {
                match self.model.branches(self.node(state, who))[branch as usize].action {
                    Action::Receive(..) | Action::Mixed(_) | Action::Gone(_) => true,
                    Action::Send(..) | Action::Timeout | Action::Try(..) | Action::No(_) => false,
                }
            }
            Move::Put { .. } | Move::Quit { .. } => true,
            Move::Break { .. } => false,
        }
    }

    /// Whether `me`, which can take none of its options, is stuck because of the messages it was
    /// sent, and not just because its peers are gone. That means a label that it does not accept,
    /// or first messages that differ in label or sending role.
    pub fn is_surprised(&self, state: &State, me: Member) -> bool {
        let mut first = None;
        self.awaited(state, me).into_iter().any(|peer| {
            self.head(state, peer, me).is_some_and(|head| {
                !self.offers(state, me, peer, head)
                    || *first.get_or_insert((peer.role, head)) != (peer.role, head)
            })
        })
    }

    /// Whether `me`'s current node has a branch that receives `label` from the role of `peer`.
    pub fn offers(&self, state: &State, me: Member, peer: Member, label: Label) -> bool {
        self.model.branches(self.node(state, me)).iter().any(|branch| {
            matches!(branch.action, Action::Receive(from, it) if from.role == peer.role && it == label)
        })
    }

    fn take(&self, state: &mut State, me: Member, branch: ModelBranch, picked: Option<u32>) {
        let peers = self.peers(state, me, branch.action, picked);
        state.set(self.word(me, NODE), branch.next.0);
        let Some(Peer { role, selector, .. }) = branch.action.peer() else { return };
        let kept = self.layout(me.role, role).kept;
        if selector.picks() && kept & NAMED != 0 {
            for &peer in self.members_of(role) {
                self.set_flag(state, peer, me, NAMED, Some(peer.index) == picked);
            }
        }
        let (receives, notices) = match branch.action {
            Action::Receive(..) => (true, false),
            Action::Mixed(_) => (true, true),
            Action::Gone(_) => (false, selector == Selector::Any),
            Action::Send(..) | Action::Timeout | Action::Try(..) | Action::No(_) => (false, false),
        };
        for &peer in &peers {
            let queue = self.queue(state, peer, me);
            let is_heard = receives && queue != EMPTY;
            if is_heard {
                self.set_queue(state, peer, me, self.queues.get(queue).rest);
            } else if notices {
                self.set_flag(state, peer, me, NOTICED, true);
            }
            if kept & WAITING != 0 {
                self.set_flag(state, peer, me, WAITING, is_heard);
            }
        }
        if let (Action::Send(_, label), Some(&first)) = (branch.action, peers.first()) {
            let to_all = u32::from(selector == Selector::All);
            state.set(self.word(me, SENDING), label.0 + 1);
            state.set(self.word(me, RECEIVER), self.number(first) as u32 * 2 + to_all);
        }
    }

    fn put(&mut self, state: &mut State, me: Member) -> Option<Fault> {
        let (to, label) = self.sending(state, me)?;
        let mut fault = None;
        if !self.is_closed(state, to, me) {
            let queue = self.queues.push(self.queue(state, me, to), label);
            self.set_queue(state, me, to, queue);
        } else if self.is_owed(state, me, to) {
            fault = Some(Fault::Dropped { from: me, to });
        }
        let to_all = state.get(self.word(me, RECEIVER)) % 2 == 1;
        let later = if to_all { &self.members_of(to.role)[to.index as usize + 1..] } else { &[] };
        match later.iter().find(|&&next| next != me) {
            Some(&next) => state.set(self.word(me, RECEIVER), self.number(next) as u32 * 2 + 1),
            None => {
                state.set(self.word(me, SENDING), 0);
                state.set(self.word(me, RECEIVER), 0);
            }
        }
        fault
    }

    /// Discards the unread messages and link flags of `me`, which has left. Returns a fault if one
    /// of those messages had to be read.
    fn leave(&self, state: &mut State, me: Member) -> Option<Fault> {
        let mut fault = None;
        for from in self.partners(me) {
            if self.queue(state, from, me) != EMPTY && self.is_owed(state, from, me) {
                fault.get_or_insert(Fault::Dropped { from, to: me });
            }
            let link = self.link(from, me);
            state.set(link, state.get(link) & BROKEN);
        }
        fault
    }

    fn set_queue(&self, state: &mut State, from: Member, to: Member, queue: u32) {
        let link = self.link(from, to);
        state.set(link, state.get(link) & FLAGS | queue << FLAG_BITS);
    }

    fn set_flag(&self, state: &mut State, from: Member, to: Member, flag: u32, on: bool) {
        let link = self.link(from, to);
        state.set(link, if on { state.get(link) | flag } else { state.get(link) & !flag });
    }
}
