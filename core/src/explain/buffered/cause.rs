//! Works out from a run which mistake the user is likely to have made.
//!
//! The checker only knows which part of the promise was broken. One mistake can break different
//! parts: an answer that comes after a timeout may be dropped, stay unread for ever, or block the
//! next message. And the role that suffers need not be the one whose text is wrong.

use super::story::{Sent, Site, Story};
use crate::buffered::model::{Action, Model, Peer, Selector};
use crate::buffered::outcome::{Failure, Fault, Member};
use crate::buffered::system::Outlook;
use crate::term::{NodeId, RoleId, Set};

pub(super) enum Cause {
    /// `waiter` has lost `peer` while it waits at `node`, and no option there is for that.
    NoGone {
        waiter: Member,
        node: NodeId,
        peer: Member,
    },
    /// The receiver stopped waiting for this message at `timeout`, and never reads it.
    Late {
        message: Sent,
        timeout: Site,
    },
    Unread(Sent),
    /// The receiver waits for the sender, and does not offer this label.
    Unexpected(Sent),
    /// A gather without `_` meets these two labels.
    Disagreement(Sent, Sent),
    /// Those that it waits for have ended, or there are none.
    Abandoned(Member),
    /// The first list wait for each other, and the second for them.
    Deadlock(Vec<Member>, Vec<Member>),
    Locked(Member),
}

impl<'a> Story<'a> {
    /// Plays the run, and stops short of the last move if that is to leave at a dead end, so that
    /// the role is still there to be looked at.
    pub fn diagnose(&mut self, failure: &Failure) -> Cause {
        let stops_short = matches!(failure.fault, Fault::DeadEnd(_));
        self.play(&failure.run[..failure.run.len() - usize::from(stops_short)]);
        match failure.fault {
            Fault::DeadEnd(who) => self.why_stuck(who).unwrap_or(Cause::Abandoned(who)),
            Fault::Locked(who) => self.why_stuck(who).unwrap_or_else(|| {
                // With a timeout, a role whose peers have all left goes round instead of giving up.
                let awaited = self.system.awaited(&self.state, who);
                let is_alone = self.system.sending(&self.state, who).is_none()
                    && !awaited.is_empty()
                    && awaited.iter().all(|&peer| self.system.has_left(&self.state, peer));
                if is_alone { Cause::Abandoned(who) } else { Cause::Locked(who) }
            }),
            Fault::Dropped { from, to } => {
                let message = self.dropped.iter().find(|it| (it.from, it.to) == (from, to));
                let message = *message.expect("the last move drops it");
                self.stranded(to).unwrap_or_else(|| self.late_or(message, Cause::Unread))
            }
            Fault::Unread { from, to } => {
                let message = self.head(from, to).expect("it is unread");
                let is_surprise = self.surprises(to).any(|it| it.from == from);
                self.late_or(message, if is_surprise { Cause::Unexpected } else { Cause::Unread })
            }
            Fault::Deadlock(ref group) => self.deadlock(group),
        }
    }

    fn why_stuck(&self, who: Member) -> Option<Cause> {
        if self.system.sending(&self.state, who).is_some() {
            return None;
        }
        if let Some(message) = self.surprises(who).next() {
            return Some(self.late_or(message, Cause::Unexpected));
        }
        let awaited = self.system.awaited(&self.state, who);
        let mut heads = awaited.iter().filter_map(|&peer| self.head(peer, who));
        if let Some(first) = heads.next()
            && let Some(other) =
                heads.find(|it| it.from.role == first.from.role && it.label != first.label)
            && self.lacks_an_option_for(self.node(who), first.from)
        {
            return Some(Cause::Disagreement(first, other));
        }
        let node = self.node(who);
        match self.lost_peer(who).filter(|&peer| self.lacks_an_option_for(node, peer)) {
            Some(peer) => Some(Cause::NoGone { waiter: who, node, peer }),
            None => awaited.into_iter().find_map(|peer| self.stranded(peer)),
        }
    }

    /// The messages from those that `who` waits for, with labels that it does not offer.
    fn surprises(&self, who: Member) -> impl Iterator<Item = Sent> {
        let is_waiting = self.system.sending(&self.state, who).is_none();
        let awaited = self.system.awaited(&self.state, who).into_iter().filter(move |_| is_waiting);
        let heads = awaited.filter_map(move |peer| self.head(peer, who));
        heads.filter(move |it| !self.system.offers(&self.state, who, it.from, it.label))
    }

    /// An ignored role may leave when it loses a peer. If others then miss it, that is the mistake.
    fn stranded(&self, waiter: Member) -> Option<Cause> {
        let quit =
            self.quits.get(&waiter).filter(|_| !self.system.has_failed(&self.state, waiter))?;
        let peer = quit.lost.filter(|&peer| self.lacks_an_option_for(quit.node, peer))?;
        Some(Cause::NoGone { waiter, node: quit.node, peer })
    }

    fn lacks_an_option_for(&self, node: NodeId, peer: Member) -> bool {
        self.model().option_for_losing(node, peer.role).is_some()
    }

    fn late_or(&self, message: Sent, otherwise: fn(Sent) -> Cause) -> Cause {
        let waited_for_it = |&&(who, site, _): &&(Member, Site, usize)| {
            who == message.to
                && self.model().branches(site.node).iter().any(|branch| {
                    matches!(branch.action, Action::Receive(peer, label)
                        if (peer.role, label) == (message.from.role, message.label))
                })
        };
        match self.timeouts.iter().rfind(waited_for_it) {
            Some(&(_, timeout, _)) => Cause::Late { message, timeout },
            None => otherwise(message),
        }
    }

    /// Tells those that wait for each other from those that only wait behind them.
    fn deadlock(&self, group: &[Member]) -> Cause {
        let mut outlook = Outlook::default();
        self.system.look(&self.state, &mut outlook);
        let in_group: Set<_> = group.iter().map(|&member| self.system.number(member)).collect();
        // Each waits for another of the group, so following the waits must come round in a circle.
        let next = |member: usize| {
            outlook.needs_of(member).iter().copied().find(|it| in_group.contains(it))
        };
        let (mut on_circle, mut passed) = (self.system.number(group[0]), Set::default());
        while passed.insert(on_circle) {
            on_circle = next(on_circle).expect("each member of a deadlock waits for another");
        }
        let (mut circle, mut todo) = (Set::from_iter([on_circle]), vec![on_circle]);
        while let Some(member) = todo.pop() {
            let needs = outlook.needs_of(member).iter().copied();
            todo.extend(needs.filter(|it| in_group.contains(it) && circle.insert(*it)));
        }
        let (circle, behind) =
            group.iter().partition(|&&it| circle.contains(&self.system.number(it)));
        Cause::Deadlock(circle, behind)
    }
}

impl Model {
    /// The option that `node` lacks to go on once those of `role` that it waits for are gone.
    pub(super) fn option_for_losing(&self, node: NodeId, role: RoleId) -> Option<Action> {
        let branches = self.branches(node);
        let mut needed = branches.iter().filter_map(|branch| {
            let peer = branch.action.peer().filter(|peer| peer.role == role)?;
            match (branch.action, peer.selector) {
                (Action::Send(..) | Action::Timeout, _) => None,
                (Action::Receive(..) | Action::Mixed(_), Selector::All) => {
                    Some(Action::Mixed(role))
                }
                (_, Selector::Plain | Selector::Same) => Some(Action::Gone(peer)),
                (_, Selector::All | Selector::Any | Selector::Waiting) => {
                    Some(Action::Gone(Peer { role, selector: Selector::All }))
                }
            }
        });
        needed.find(|&option| branches.iter().all(|branch| branch.action != option))
    }
}
