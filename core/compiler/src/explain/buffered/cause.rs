//! Works out from a run which mistake the user is likely to have made.
//!
//! The checker only knows which kind of fault occurred. One mistake can cause different faults: an
//! answer that comes after a timeout may be dropped, stay unread for ever, or block the next
//! message. And the role that suffers need not be the one whose text is wrong.

use partita_buffered::model::{Action, Selector};
use partita_buffered::outcome::{Failure, Fault, Member};
use partita_buffered::system::EnabledMoves;
use partita_term::NodeId;

use super::replay::{Replay, Sent, Site};

pub(super) enum Cause {
    /// `waiter` waits at `node` for `peer`, which has failed or been cut off, and `node` lacks the
    /// `gone` or `_` `option` for that case.
    NoGone {
        waiter: Member,
        node: NodeId,
        peer: Member,
        option: Action,
    },
    /// The receiver stopped waiting for this message at `timeout`, and never reads it.
    Late {
        message: Sent,
        timeout: Site,
    },
    Unread(Sent),
    /// The receiver is waiting for this message's sender, but has no branch for its label.
    Unexpected(Sent),
    /// A receive from `[all]` gets these two different labels, and has no `_` branch.
    Disagreement(Sent, Sent),
    /// The peers that this member waits for have ended, or it has no peer to wait for.
    Abandoned(Member),
    /// The members in the first list wait for each other. Those in the second are stuck behind
    /// them.
    Deadlock(Vec<Member>, Vec<Member>),
    Locked(Member),
}

impl<'a> Replay<'a> {
    /// Replays the failing run and returns the likely mistake. If the last move is a role leaving
    /// at a dead end, that move is not played, so that the role's state can still be inspected.
    pub fn diagnose(&mut self, failure: &Failure) -> Cause {
        let stops_short = matches!(failure.fault, Fault::DeadEnd(_));
        self.play(&failure.run[..failure.run.len() - usize::from(stops_short)]);
        match failure.fault {
            Fault::DeadEnd(who) => self.why_stuck(who).unwrap_or(Cause::Abandoned(who)),
            Fault::Locked(who) => self.why_stuck(who).unwrap_or_else(|| {
                // A role with a timeout keeps looping after all its peers have left, so it shows up
                // as locked rather than at a dead end.
                let awaited = self.awaited(who);
                let is_alone = !awaited.is_empty() && awaited.iter().all(|&it| self.has_left(it));
                if is_alone { Cause::Abandoned(who) } else { Cause::Locked(who) }
            }),
            Fault::Dropped { from, to } => {
                let message = self.dropped.iter().find(|it| {
                    (it.from, it.to) == (from, to) && !self.model().is_droppable(it.label)
                });
                let message = *message.expect("the last move drops it");
                self.stranded(to).unwrap_or_else(|| self.late_or(message, Cause::Unread))
            }
            Fault::Unread { from, to } => match self.surprises(to).find(|it| it.from == from) {
                Some(head) => self.late_or(head, Cause::Unexpected),
                None => {
                    self.late_or(self.first_owed(from, to).expect("it is unread"), Cause::Unread)
                }
            },
            Fault::Deadlock(ref group) => {
                // A role that waits for a lost member of one status may still be waiting for members
                // of another, so that its missing `gone` shows as a deadlock.
                let by_status = |cause: &Cause| matches!(cause, Cause::NoGone { option: Action::Gone(peer), .. } if !peer.among.is_empty());
                let mut listening = group.iter().filter(|&&it| !self.is_sending(it));
                listening
                    .find_map(|&who| {
                        self.no_gone(who, self.node(who), self.lost_peer(who)).filter(by_status)
                    })
                    .unwrap_or_else(|| self.deadlock(group))
            }
        }
    }

    fn why_stuck(&self, who: Member) -> Option<Cause> {
        if self.is_sending(who) {
            return None;
        }
        if let Some(message) = self.surprises(who).next() {
            return Some(self.late_or(message, Cause::Unexpected));
        }
        let awaited = self.awaited(who);
        let mut heads = awaited.iter().filter_map(|&peer| self.head(peer, who));
        if let Some(first) = heads.next()
            && let Some(other) =
                heads.find(|it| it.from.role == first.from.role && it.label != first.label)
            && self.missing_option(who, self.node(who), first.from).is_some()
        {
            return Some(Cause::Disagreement(first, other));
        }
        self.no_gone(who, self.node(who), self.lost_peer(who))
            .or_else(|| awaited.into_iter().find_map(|peer| self.stranded(peer)))
    }

    /// The next messages from the peers that `who` waits for, where `who` has no branch for the
    /// label.
    fn surprises(&self, who: Member) -> impl Iterator<Item = Sent> {
        let heads = self.awaited(who).into_iter().filter_map(move |peer| self.head(peer, who));
        heads.filter(move |it| !self.system.offers(&self.state, who, it.from, it.label))
    }

    /// Blames a missing `gone` option if `waiter`, an ignored role, left because it lost a peer.
    /// Leaving is allowed, but it is the root cause when other roles still needed `waiter`.
    fn stranded(&self, waiter: Member) -> Option<Cause> {
        let quit =
            self.history(waiter).quit.filter(|_| !self.system.has_failed(&self.state, waiter))?;
        self.no_gone(waiter, quit.node, quit.lost)
    }

    fn no_gone(&self, waiter: Member, node: NodeId, lost: Option<Member>) -> Option<Cause> {
        let option = self.missing_option(waiter, node, lost?)?;
        Some(Cause::NoGone { waiter, node, peer: lost?, option })
    }

    /// The `gone` or `_` that `waiter` would need at `node` to go on without `peer`, if it lacks one.
    pub fn missing_option(&self, waiter: Member, node: NodeId, peer: Member) -> Option<Action> {
        let status = self.system.status(&self.state, waiter, peer);
        for branch in self.model().branches(node) {
            if let Action::Receive(from, _) = branch.action
                && (from.role, from.selector) == (peer.role, Selector::Any)
                && status.is_some_and(|status| from.among.contains(status))
                && !self.model().reports(node, from)
            {
                return Some(Action::Gone(from));
            }
        }
        self.model().option_for_losing(node, peer.role)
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

    /// Splits a deadlocked `group` into the members that wait for each other in a cycle, and the
    /// members that are only stuck behind that cycle.
    fn deadlock(&self, group: &[Member]) -> Cause {
        let mut enabled = EnabledMoves::default();
        self.system.list_moves(&self.state, &mut enabled);
        let mut in_group = vec![false; self.system.members.len()];
        let (mut passed, mut in_circle) = (in_group.clone(), in_group.clone());
        group.iter().for_each(|&member| in_group[self.system.number(member)] = true);
        let awaited = |member| enabled.needs_of(member).iter().copied().filter(|&it| in_group[it]);
        // Each member waits for another in the group, so following the waits must lead into a
        // cycle.
        let mut member = self.system.number(group[0]);
        while !std::mem::replace(&mut passed[member], true) {
            member = awaited(member).next().expect("each member of a deadlock waits for another");
        }
        let mut todo = vec![member];
        while let Some(member) = todo.pop() {
            if !std::mem::replace(&mut in_circle[member], true) {
                todo.extend(awaited(member));
            }
        }
        let (circle, behind) = group.iter().partition(|&&it| in_circle[self.system.number(it)]);
        Cause::Deadlock(circle, behind)
    }
}
