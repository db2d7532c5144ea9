//! What each move does to a state.

use partita_term::{Label, NodeId};

use super::{
    BROKEN, DUE, FAILED, FLAG_BITS, FLAGS, MEMORY, NODE, RECEIVER, SENDING, State, System,
};
use crate::model::{Action, ModelBranch, Peer, Selector};
use crate::outcome::{Fault, Member, Move};
use crate::queues::Queue;
use crate::rules::{self, Memory};

impl System<'_> {
    /// Applies a move, which must be possible in `state`. Returns the fault if the move causes one.
    pub fn apply(&mut self, state: &mut State, step: Move) -> Option<Fault> {
        let (who, fault) = match step {
            Move::Take { who, branch, picked } => {
                let branch = self.options(state, who)[branch as usize];
                (who, self.take(state, who, branch, picked))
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
                    self.set_queue(state, from, to, Queue::EMPTY);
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
                rules::is_progress(self.options(state, who)[branch as usize].action)
            }
            Move::Put { .. } | Move::Quit { .. } => true,
            Move::Break { .. } => false,
        }
    }

    /// Whether `me`, which can take none of its options, is stuck because of the messages it was
    /// sent, and not just because its peers are gone.
    pub fn is_surprised(&self, state: &State, me: Member) -> bool {
        let awaited = self.awaited(state, me).into_iter().map(|peer| {
            let (memory, head) = self.sight(state, me, peer);
            (peer.role, memory, head)
        });
        rules::is_surprised(self.options(state, me), &Vec::from_iter(awaited))
    }

    /// Whether `me`'s current node has a branch that receives `label` from the role of `peer`, with
    /// the status that `peer` has.
    pub fn offers(&self, state: &State, me: Member, peer: Member, label: Label) -> bool {
        rules::offers(self.options(state, me), peer.role, self.memory(state, me, peer), label)
    }

    fn take(
        &mut self,
        state: &mut State,
        me: Member,
        branch: ModelBranch,
        picked: Option<u32>,
    ) -> Option<Fault> {
        let peers = self.peers(state, me, branch.action, picked);
        state.set(self.word(me, NODE), branch.next.0);
        let Peer { role, selector, .. } = branch.action.peer()?;
        let layout = self.layout(me.role, role);
        if selector.picks() && layout.uses_same {
            for &peer in self.members_of(role) {
                let same = Some(peer.index) == picked;
                self.remember(state, me, peer, Memory { same, ..self.memory(state, me, peer) });
            }
        }
        for &peer in &peers {
            if !matches!(selector, Selector::Plain) {
                let (memory, head) = self.sight(state, me, peer);
                let mut memory = memory.after(&branch, head);
                memory.waiting &= layout.uses_waiting;
                self.remember(state, me, peer, memory);
            }
            if matches!(branch.action, Action::Receive(..) | Action::Mixed(_)) {
                self.set_queue(state, peer, me, self.queues.skip(self.queue(state, peer, me), 1));
            }
        }
        match (branch.action, &peers[..]) {
            (Action::Try(_, label), &[to]) => return self.deliver(state, me, to, label),
            (Action::Send(_, label), [first, later @ ..]) => {
                state.set(self.word(me, SENDING), label.0 + 1);
                state.set(self.word(me, RECEIVER), self.number(*first) as u32);
                later.iter().for_each(|&peer| self.set_flag(state, peer, me, DUE, true));
            }
            _ => {}
        }
        None
    }

    fn put(&mut self, state: &mut State, me: Member) -> Option<Fault> {
        let (to, label) = self.sending(state, me)?;
        let later = &self.members_of(to.role)[to.index as usize + 1..];
        match later.iter().find(|&&next| state.get(self.link(next, me)) & DUE != 0) {
            Some(&next) => {
                self.set_flag(state, next, me, DUE, false);
                state.set(self.word(me, RECEIVER), self.number(next) as u32);
            }
            None => {
                state.set(self.word(me, SENDING), 0);
                state.set(self.word(me, RECEIVER), 0);
            }
        }
        self.deliver(state, me, to, label)
    }

    fn deliver(
        &mut self,
        state: &mut State,
        from: Member,
        to: Member,
        label: Label,
    ) -> Option<Fault> {
        if self.is_closed(state, to, from) {
            let is_owed = self.must_read(state, from, to) && !self.model.is_droppable(label);
            return is_owed.then_some(Fault::Dropped { from, to });
        }
        let queue = self.queues.push(self.queue(state, from, to), label);
        self.set_queue(state, from, to, queue);
        None
    }

    /// Discards the unread messages and link flags of `me`, which has left. Returns a fault if one
    /// of those messages had to be read.
    fn leave(&self, state: &mut State, me: Member) -> Option<Fault> {
        let mut fault = None;
        for from in self.partners(me) {
            if self.is_owed(state, from, me) {
                fault.get_or_insert(Fault::Dropped { from, to: me });
            }
            self.remember(state, me, from, Memory::NEW);
            self.set_queue(state, from, me, Queue::EMPTY);
        }
        fault
    }

    fn set_queue(&self, state: &mut State, from: Member, to: Member, queue: Queue) {
        let link = self.link(from, to);
        state.set(link, state.get(link) & FLAGS | queue.0 << FLAG_BITS);
    }

    fn remember(&self, state: &mut State, me: Member, peer: Member, memory: Memory) {
        let link = self.link(peer, me);
        state.set(link, state.get(link) & !MEMORY | memory.pack() & MEMORY);
        let statuses = self.layout(me.role, peer.role).statuses as usize;
        if statuses != 0 {
            state.set(link + statuses, u32::from(memory.status.0));
        }
    }

    fn set_flag(&self, state: &mut State, from: Member, to: Member, flag: u32, on: bool) {
        let link = self.link(from, to);
        state.set(link, if on { state.get(link) | flag } else { state.get(link) & !flag });
    }
}
