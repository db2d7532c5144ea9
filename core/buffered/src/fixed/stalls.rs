//! Shows that a role is locked, or a message is never read, without exploring what can follow.
//!
//! The other roles may keep long queues busy, with too many states to visit. So this gathers all that
//! might still happen if no link breaks, whatever the order: the nodes that each member might come to,
//! and the labels that might be sent on each link. What is not among that never happens.

use partita_term::budget::{Meter, OutOfBudget, cost};
use partita_term::{Label, NodeId};

use crate::model::{Action, ModelBranch, Selector};
use crate::outcome::{Fault, Member};
use crate::rules::{self, Head, Readiness};
use crate::system::{State, System};

/// What one member might still do.
#[derive(Clone, Default)]
struct MemberFuture {
    nodes: Vec<NodeId>,
    acts: bool,
    leaves: bool,
    /// Whether it deals with a family, and so may change what it remembers of the members.
    forgets: bool,
}

/// What might still happen on one link.
#[derive(Clone, Default)]
struct LinkFuture {
    is_read: bool,
    sent: Vec<Label>,
}

struct Future<'a> {
    system: &'a System<'a>,
    state: &'a State,
    members: Vec<MemberFuture>,
    links: Vec<LinkFuture>,
    has_grown: bool,
}

/// Whether `fault` is a lock or an unread message that is certain in `state`.
pub(super) fn is_certain(
    system: &System,
    state: &State,
    fault: &Fault,
    meter: &mut Meter,
) -> Result<bool, OutOfBudget> {
    Ok(match *fault {
        Fault::Locked(who) => {
            let future = &Future::new(system, state, meter)?.members[system.number(who)];
            system.is_promised(state, who) && !future.acts && !future.leaves
        }
        // If the receiver leaves instead of reading the message, that is a fault too.
        Fault::Unread { from, to } => {
            let future = Future::new(system, state, meter)?;
            system.is_owed(state, from, to) && !future.links[future.link(from, to)].is_read
        }
        Fault::DeadEnd(_) | Fault::Dropped { .. } | Fault::Deadlock(_) => false,
    })
}

impl<'a> Future<'a> {
    fn new(
        system: &'a System<'a>,
        state: &'a State,
        meter: &mut Meter,
    ) -> Result<Self, OutOfBudget> {
        let count = system.members.len();
        meter.visits(count * count)?;
        let (members, links) =
            (vec![MemberFuture::default(); count], vec![LinkFuture::default(); count * count]);
        let mut future = Self { system, state, members, links, has_grown: true };
        while std::mem::take(&mut future.has_grown) {
            for (number, &me) in system.members.iter().enumerate() {
                future.finish_sending(me);
                let mut at = 0;
                while let Some(&node) = future.members[number].nodes.get(at) {
                    let options = system.model.branches(node);
                    meter.visits(cost::STATE_OVERHEAD + options.len() * (count + at))?;
                    let mut may_be_dead_end = true;
                    for option in options {
                        may_be_dead_end &= future.weigh(me, options, option);
                    }
                    set(&mut future.members[number].leaves, may_be_dead_end, &mut future.has_grown);
                    at += 1;
                }
            }
        }
        Ok(future)
    }

    /// Lets `me` come to its node, if the send that it is in the middle of might find room.
    fn finish_sending(&mut self, me: Member) {
        if let Some((to, label)) = self.system.sending(self.state, me) {
            if !self.may_have_room(me, to) {
                return;
            }
            // The send may be a broadcast.
            self.system.members_of(to.role).iter().for_each(|&to| self.send(me, to, label));
        }
        self.reach(me, self.system.node(self.state, me));
    }

    /// Takes `option` if that might be possible. Returns whether it might be hopeless.
    fn weigh(&mut self, me: Member, options: &[ModelBranch], option: &ModelBranch) -> bool {
        let (action, number) = (option.action, self.system.number(me));
        let Some(selector) = action.peer() else {
            self.reach(me, option.next);
            return false;
        };
        let is_plain = selector.selector == Selector::Plain;
        let is_known = is_plain || !self.members[number].forgets;
        let (mut ready, mut selected, mut hopeless) = (Vec::new(), 0, 0);
        for &peer in self.system.members_of(selector.role).iter().filter(|&&peer| peer != me) {
            let memory = self.system.memory(self.state, me, peer);
            if is_known && !rules::selects(action, memory) {
                continue;
            }
            let is_full = !self.may_have_room(me, peer);
            // These two depend on the memory in more than their selectors.
            let is_free = !is_known && matches!(action, Action::Mixed(_) | Action::Gone(_));
            let (mut may_be_ready, mut may_be_hopeless) = (false, false);
            for head in self.heads(peer, me) {
                match rules::readiness(options, action, memory, head, is_full) {
                    Readiness::Ready => may_be_ready |= !(action.is_send() && is_full),
                    Readiness::Hopeless => may_be_hopeless = true,
                    Readiness::Awaited => {}
                }
                may_be_ready |= is_free
                    && matches!(
                        (action, head),
                        (_, Head::Gone) | (Action::Mixed(_), Head::Message(_))
                    );
            }
            ready.extend(may_be_ready.then_some(peer));
            selected += 1;
            hopeless += usize::from(may_be_hopeless);
        }
        let needs_all = selector.selector == Selector::All;
        let is_possible =
            if needs_all { !is_known || ready.len() == selected } else { !ready.is_empty() };
        for &peer in &ready {
            let link = self.link(peer, me);
            match action {
                // A broadcast may get as far as this peer, even if it cannot finish.
                Action::Send(_, label) | Action::Try(_, label) => self.send(me, peer, label),
                Action::Receive(..) | Action::Mixed(_) => {
                    set(&mut self.links[link].is_read, is_possible, &mut self.has_grown)
                }
                Action::Gone(_) | Action::No(_) | Action::Timeout => {}
            }
        }
        if is_possible {
            self.members[number].acts |= rules::is_progress(action);
            set(&mut self.members[number].forgets, !is_plain, &mut self.has_grown);
            self.reach(me, option.next);
        }
        !is_known
            || hopeless == selected
            || needs_all && hopeless > 0
            || matches!(action, Action::Mixed(_))
    }

    /// What `to` might find at the front of its queue from `from`.
    fn heads(&self, from: Member, to: Member) -> Vec<Head> {
        let (link, unread) =
            (&self.links[self.link(from, to)], self.system.unread(self.state, from, to));
        if let (Some(&head), false) = (unread.first(), link.is_read) {
            return vec![Head::Message(head)];
        }
        let labels = unread.iter().chain(&link.sent).map(|&label| Head::Message(label));
        labels
            .chain([Head::Silent])
            .chain(self.may_be_closed(from, to).then_some(Head::Gone))
            .collect()
    }

    fn may_be_closed(&self, peer: Member, me: Member) -> bool {
        self.system.is_closed(self.state, peer, me) || self.members[self.system.number(peer)].leaves
    }

    fn may_have_room(&self, from: Member, to: Member) -> bool {
        !self.system.is_full(self.state, from, to)
            || self.links[self.link(from, to)].is_read
            || self.may_be_closed(to, from)
    }

    fn send(&mut self, from: Member, to: Member, label: Label) {
        self.members[self.system.number(from)].acts = true;
        let link = self.link(from, to);
        if !self.links[link].sent.contains(&label) {
            self.links[link].sent.push(label);
            self.has_grown = true;
        }
    }

    fn reach(&mut self, me: Member, node: NodeId) {
        let nodes = &mut self.members[self.system.number(me)].nodes;
        if !nodes.contains(&node) {
            nodes.push(node);
            self.has_grown = true;
        }
    }

    fn link(&self, from: Member, to: Member) -> usize {
        self.system.number(from) * self.members.len() + self.system.number(to)
    }
}

fn set(flag: &mut bool, on: bool, has_grown: &mut bool) {
    *has_grown |= on && !*flag;
    *flag |= on;
}
