//! Errors for locks and starvation: one for each root cause, however many roles wait behind it.
//!
//! One mistake usually leaves many roles waiting, in many runs. So the runs are sorted with the
//! most direct first, each is reduced to the things that may be the mistake (its suspects), and a
//! run that shares a suspect with an earlier one only adds its role to that error.

use partita_syntax::diagnostic::{Claim, Code, Diagnostic, Report, wording};
use partita_term::{Label, LocalHead, NodeId, Order, RoleId, RoleSet};

use super::Explainer;
use super::context::TraceContext;
use crate::explore::{Locks, Stall, StallCause};

/// The most roles in a cycle of waiting roles whose source locations one error shows.
const SHOWN_IN_CYCLE: usize = 4;

/// One root cause, with the most direct run that shows it.
struct Finding {
    suspects: Vec<Suspect>,
    stall: Stall,
    /// The roles that this root cause leaves waiting, not counting ignored roles.
    victims: RoleSet,
}

/// Something that may be the user's mistake. Failing runs that share a suspect get a single error.
#[derive(PartialEq)]
enum Suspect {
    /// The send or receive at this node may be the mistake.
    Action(NodeId),
    /// The receive at this node may be the mistake, because it has no branch for this label.
    Lacks(NodeId, Label),
    /// This role may be the mistake, because it leaves others waiting.
    Role(RoleId),
}

impl Stall {
    /// The roles that are blocked directly by the root cause, rather than by waiting for a blocked
    /// role.
    fn waiters(&self) -> Vec<RoleId> {
        match self.cause {
            StallCause::NotOffered { sender, receiver } => vec![sender, receiver],
            StallCause::Cycle(ref roles) => roles.clone(),
            StallCause::Abandoned { waiter, .. } | StallCause::Busy { waiter, .. } => vec![waiter],
        }
    }

    /// The peer that leaves a role waiting, if the cause is that this peer never talks to the role
    /// again or stays in a loop.
    fn culprit(&self) -> Option<RoleId> {
        match self.cause {
            StallCause::Abandoned { peer, .. } | StallCause::Busy { peer, .. } => Some(peer),
            StallCause::NotOffered { .. } | StallCause::Cycle(_) => None,
        }
    }
}

impl Explainer<'_> {
    pub(super) fn lock_faults(&self, locks: &Locks) -> Vec<Diagnostic> {
        let findings = self.findings(locks.stalls(&self.promised(), &mut self.side_meter()));
        findings.iter().map(|finding| self.fault(finding, Claim::Locked)).collect()
    }

    pub(super) fn starvation_faults(&self, stalls: Vec<Stall>) -> Vec<Diagnostic> {
        self.findings(stalls).iter().map(|finding| self.fault(finding, Claim::Starves)).collect()
    }

    fn findings(&self, mut stalls: Vec<Stall>) -> Vec<Finding> {
        let role_count = self.session.role_count();
        let stalled = RoleSet::of(role_count, stalls.iter().map(Stall::role));
        // If the peer that causes this stall is itself left waiting in some run, this stall may
        // only be a consequence of that other one, which should be reported first.
        let is_secondary = |stall: &Stall| {
            stall.culprit().is_some_and(|peer| {
                stalled.contains(peer)
                    && self.session.graph().after(&self.session.state, &stall.trace).is_active(peer)
            })
        };
        stalls.order_by(|stall| {
            (
                is_secondary(stall),
                stall.culprit().is_some(),
                stall.chain.len() - stall.waiters().len(),
                stall.trace.len(),
            )
        });
        let mut findings: Vec<Finding> = Vec::new();
        for stall in stalls {
            let suspects = self.suspects(&stall);
            let explains = |finding: &&mut Finding| {
                finding.suspects.iter().any(|known| suspects.contains(known))
                    || stall
                        .culprit()
                        .is_some_and(|peer| finding.victims.contains(peer) && is_secondary(&stall))
            };
            if let Some(finding) = findings.iter_mut().find(explains) {
                finding.victims.insert(stall.role());
            } else if findings.len() < Report::MAX {
                findings.push(Finding {
                    suspects,
                    victims: RoleSet::of(role_count, [stall.role()]),
                    stall,
                });
            }
        }
        findings
    }

    fn suspects(&self, stall: &Stall) -> Vec<Suspect> {
        if let Some(culprit) = stall.culprit() {
            return vec![Suspect::Role(culprit)];
        }
        let context = self.context(&stall.trace);
        let StallCause::NotOffered { sender, receiver } = stall.cause else {
            return stall
                .waiters()
                .into_iter()
                .map(|role| Suspect::Action(context.node(role)))
                .collect();
        };
        let (output, input) = (context.node(sender), context.node(receiver));
        let graph = &self.processes.graph;
        let lacking = graph[output].labels().find(|&label| graph[input].after(label).is_none());
        [Suspect::Action(output)]
            .into_iter()
            .chain(lacking.map(|label| Suspect::Lacks(input, label)))
            .collect()
    }

    /// The error for one root cause. If it directly blocks only ignored roles, the error is about
    /// the nearest role that waits for them and is not ignored.
    fn fault(&self, Finding { stall, victims, .. }: &Finding, claim: Claim) -> Diagnostic {
        let context = self.context(&stall.trace);
        let waiters = stall.waiters();
        let mut fault = self.root_cause(stall, &context, claim);
        let promised = waiters.iter().copied().find(|&role| !self.ignore.contains(role));
        let subject = promised
            .or_else(|| stall.chain.iter().copied().rfind(|&role| !self.ignore.contains(role)))
            .unwrap_or(stall.role());
        if promised.is_none() {
            let message = format!(
                "`{}` is held up by `{}`, which is ignored: {}",
                self.name(subject),
                self.name(waiters[0]),
                fault.message
            );
            let mut held_up = Diagnostic::new(Code::HeldUp, context.place(subject), message)
                .label(context.waits(subject))
                .related(fault.place, fault.label)
                .note("`ignore` lets a role wait for ever, but not the roles that wait for it");
            held_up.related.extend(fault.related);
            held_up.helps = fault.helps;
            fault = held_up;
        }
        let fault = fault
            .witness("how it gets there", self.witness(subject, claim, &stall.trace, &stall.cycle));
        let others: Vec<_> =
            victims.iter().filter(|role| *role != subject && !waiters.contains(role)).collect();
        if others.is_empty() {
            fault
        } else {
            fault.note(format!("this also leaves {} waiting", self.list(others)))
        }
    }

    pub(super) fn root_cause(
        &self,
        stall: &Stall,
        context: &TraceContext,
        claim: Claim,
    ) -> Diagnostic {
        match stall.cause {
            StallCause::NotOffered { sender, receiver } => {
                self.not_offered(context, sender, receiver)
            }
            StallCause::Cycle(ref roles) => self.cycle(context, roles),
            StallCause::Abandoned { waiter, peer } => self.abandoned(context, waiter, peer),
            StallCause::Busy { waiter, peer } => self.busy(context, waiter, peer, claim),
        }
    }

    fn not_offered(&self, context: &TraceContext, sender: RoleId, receiver: RoleId) -> Diagnostic {
        let missing = context.unmatched(sender, receiver);
        let (from, to) = (self.name(sender), self.name(receiver));
        let labels = wording::list(missing.iter().map(|label| &label.text), "or");
        let verb = if context.edges(sender).len() == 1 { "sends" } else { "may send" };
        let place = missing.first().map_or(context.place(sender), |label| label.span().into());
        let message = format!("`{from}` {verb} {labels}, which `{to}` does not expect here");
        let mut fault = Diagnostic::new(Code::LabelNotOffered, place, message)
            .label(format!("`{from}` {verb} this"))
            .related(
                context.place(receiver),
                format!("`{to}` accepts only {}", context.labels(receiver)),
            );
        if let [label] = missing[..] {
            let unused = context.unmatched(receiver, sender).into_iter().map(|it| it.text.as_str());
            fault = fault.did_you_mean(&label.text, [label.span()], unused);
        }
        fault.help(format!("add a branch for {labels} to the input of `{to}`, or have `{from}` send only what is expected"))
    }

    fn cycle(&self, context: &TraceContext, roles: &[RoleId]) -> Diagnostic {
        let mut roles = roles.to_vec();
        let first = (0..roles.len())
            .min_by_key(|&index| (self.ignore.contains(roles[index]), roles[index]))
            .unwrap_or(0);
        roles.rotate_left(first);
        let names = self.list(roles.iter().copied());
        let (message, help) = match (roles.len(), context.head(roles[0])) {
            (2, LocalHead::Send(_)) => (
                format!("{names} wait for each other: both are sending"),
                "have one of them receive first (`?`), and send afterwards",
            ),
            (2, _) => (
                format!("{names} wait for each other: both are receiving"),
                "one of them must speak first: turn one `?` into `!`, or add the send that is missing",
            ),
            _ => (
                format!("{names} wait for each other in a circle"),
                "break the circle: have one of them deal first with the role that waits for it",
            ),
        };
        let fault = Diagnostic::new(Code::WaitCycle, context.place(roles[0]), message)
            .label(context.waits(roles[0]))
            .help(help);
        roles
            .iter()
            .take(SHOWN_IN_CYCLE)
            .skip(1)
            .fold(fault, |fault, &role| fault.related(context.place(role), context.waits(role)))
    }

    fn abandoned(&self, context: &TraceContext, waiter: RoleId, peer: RoleId) -> Diagnostic {
        let (name, peer_name) = (self.name(waiter), self.name(peer));
        let (fate, instead) = match context.head(peer) {
            LocalHead::End => ("has ended".to_owned(), format!("`{peer_name}` ends here")),
            LocalHead::Send(_) | LocalHead::Receive(_) | LocalHead::Unknown => (
                format!("will not talk to `{name}` any more"),
                format!(
                    "`{peer_name}` goes on to {}, and never comes back to `{name}`",
                    context.task(peer)
                ),
            ),
        };
        let counterpart =
            if matches!(context.head(waiter), LocalHead::Send(_)) { "receive" } else { "send" };
        Diagnostic::new(Code::PeerEnded, context.place(waiter), format!("{}, but `{peer_name}` {fate}", context.waits(waiter)))
            .label(format!("`{name}` waits here for ever"))
            .related(context.place(peer), instead)
            .help(format!("have `{peer_name}` {counterpart} it in this run too, or add a message that tells `{name}` to stop, and a branch for that message"))
    }

    fn busy(
        &self,
        context: &TraceContext,
        waiter: RoleId,
        peer: RoleId,
        claim: Claim,
    ) -> Diagnostic {
        let (name, peer_name) = (self.name(waiter), self.name(peer));
        let (code, message, help) = match claim {
            Claim::Starves => (
                Code::Starvation,
                format!(
                    "`{name}` can starve: it waits for `{peer_name}`, which may stay in a loop for ever"
                ),
                format!(
                    "give `{name}` a part in every round of the loop, such as a message that says to keep waiting"
                ),
            ),
            _ => (
                Code::EndlessLoop,
                format!("`{name}` waits for `{peer_name}`, which is in a loop that never ends"),
                format!(
                    "have some role choose a branch that leaves the loop, or give `{name}` a part in it"
                ),
            ),
        };
        Diagnostic::new(code, context.place(waiter), message)
            .label(context.waits(waiter))
            .related(context.place(peer), format!("`{peer_name}` keeps coming back here"))
            .help(help)
    }
}
