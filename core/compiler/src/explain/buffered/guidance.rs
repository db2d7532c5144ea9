//! General advice for each kind of mistake, shown when no specific fix was found to compile.

use partita_buffered::model::Action;
use partita_buffered::outcome::Member;
use partita_syntax::diagnostic::Event;

use super::cause::Cause;
use super::context::RunContext;
use super::replay::Sent;

impl RunContext<'_> {
    pub fn general_help(&self, cause: &Cause) -> String {
        match *cause {
            Cause::NoGone { waiter, peer, option, .. } => {
                let (option, role) = (self.text.new_option(option), self.role(waiter));
                format!(
                    "add the option `{option} . P` here, where `P` is what `{role}` does without {}",
                    self.name(peer)
                )
            }
            Cause::Late { message, .. } => {
                let (from, to) = (self.name(message.from), self.name(message.to));
                format!(
                    "have {to} receive {} at some point after the timeout; to hurry it, send {from} a cancel and wait for either the answer or its confirmation",
                    self.label(&message)
                )
            }
            Cause::Unread(message) if self.stopped_at_a_failure(message.to) => {
                format!(
                    "{} stops at a failure that {} has not seen: have it go on receiving until the others know",
                    self.name(message.to), self.name(message.from)
                )
            }
            Cause::Unread(message) => {
                let (from, to) = (self.name(message.from), self.name(message.to));
                format!(
                    "have {to} receive {} in this run too, or have {from} not send it",
                    self.label(&message)
                )
            }
            Cause::Unexpected(message) => {
                let (from, to) = (self.name(message.from), self.name(message.to));
                let label = self.label(&message);
                match self.status_that_bars(message) {
                    Some(status) => format!(
                        "{from} is `{status}`, and {to} receives {label} only from members with another status: receive it from a `{status}` member too, or change the status earlier with `as`"
                    ),
                    None => format!(
                        "add a branch for {label} where {to} waits, or have {from} send only what is expected"
                    ),
                }
            }
            Cause::Disagreement(..) => {
                "add the branch `_ . P`, which is taken when the answers differ".to_owned()
            }
            Cause::Abandoned(who) if self.replay.awaited(who).is_empty() => {
                "add an option for when the family has no such member, such as a receive, `gone` or `no`"
                    .to_owned()
            }
            Cause::Abandoned(who) => {
                format!(
                    "send `{}` a message in this run too, or give it a `gone` option",
                    self.role(who)
                )
            }
            Cause::Deadlock(ref circle, _) => {
                let sends = |&it: &Member| !self.replay.without_room(it).is_empty();
                let retries = |&&it: &&Member| {
                    sends(&it) && self.replay.timeouts.iter().any(|fired| fired.0 == it)
                };
                if let Some(&eager) = circle.iter().find(retries) {
                    format!(
                        "each timeout lets `{}` send again before it has read anything: write out a fixed number of retries, or keep waiting without sending again",
                        self.role(eager)
                    )
                } else if circle.iter().any(sends) {
                    "limit how far a sender may run ahead, for instance by having it wait for an acknowledgement, and receive while it waits".to_owned()
                } else {
                    "one of them must speak first: turn a `?` into `!`, or add the send that is missing".to_owned()
                }
            }
            Cause::Locked(who) => {
                format!("give the loop a way out, or a part for `{}` in it", self.role(who))
            }
        }
    }

    /// The status of the sender, if the receiver would take this message from a member with another.
    fn status_that_bars(&self, Sent { from, to, label, .. }: Sent) -> Option<&str> {
        let (system, state) = (&self.replay.system, &self.replay.state);
        let status = system.status(state, to, from)?;
        let is_for_others = |action| {
            matches!(action, Action::Receive(peer, it)
                if (peer.role, it) == (from.role, label) && !peer.among.admits(status))
        };
        let options = self.replay.model().branches(self.replay.node(to));
        let is_barred = options.iter().any(|option| is_for_others(option.action));
        is_barred.then(|| self.text.names().status(from.role, status))
    }

    /// Whether `member` has ended by a `_` or a `gone`, in a run in which a link broke.
    fn stopped_at_a_failure(&self, member: Member) -> bool {
        let last =
            self.replay.history(member).last_taken.map(|site| self.replay.branch(site).action);
        self.replay.has_left(member)
            && matches!(last, Some(Action::Mixed(_) | Action::Gone(_)))
            && self.replay.events.iter().any(|event| matches!(event, Event::Break { .. }))
    }
}
