//! Writes the error message for each kind of mistake that `cause` can diagnose.

use partita_buffered::model::Action;
use partita_buffered::outcome::Member;
use partita_syntax::diagnostic::{Code, Diagnostic, Event, wording};
use partita_term::NodeId;

use super::cause::Cause;
use super::context::RunContext;
use super::replay::{Sent, Site};

/// The most related roles (such as members of a deadlock) whose source locations one error shows.
const PLACES_SHOWN: usize = 4;

impl RunContext<'_> {
    pub fn error(&self, cause: &Cause) -> Diagnostic {
        let error = match *cause {
            Cause::NoGone { waiter, node, peer, .. } => self.no_gone(waiter, node, peer),
            Cause::Late { message, timeout } => self.late(message, timeout),
            Cause::Unread(message) => self.unread(message),
            Cause::Unexpected(message) => self.unexpected(message),
            Cause::Disagreement(one, other) => self.disagreement(one, other),
            Cause::Abandoned(who) => self.abandoned(who),
            Cause::Deadlock(ref circle, ref behind) => self.deadlock(circle, behind),
            Cause::Locked(who) => self.locked(who),
        };
        match *cause {
            Cause::Late { message, .. } | Cause::Unexpected(message) if self.replay.model().is_droppable(message.label) => {
                error.note("a `droppable` message need not be read, but it cannot be skipped to get at the next")
            }
            _ => error,
        }
    }

    fn no_gone(&self, waiter: Member, node: NodeId, peer: Member) -> Diagnostic {
        let (role, lost) = (self.role(waiter), self.role(peer));
        let who = if self.is_member(peer) {
            format!("a member of `{lost}`")
        } else {
            format!("`{lost}`")
        };
        let message = format!("`{role}` has no option for when {who} is gone");
        let label = format!("{} is stuck here once {} is gone", self.name(waiter), self.name(peer));
        let mut error =
            Diagnostic::new(Code::NoGoneOption, self.text.node(node), message).label(label);
        if let Some(declared) = self.text.declared_unreliable(peer.role) {
            error = error.related(declared, format!("{who} may crash or be cut off at any moment"));
        }
        if self.replay.history(waiter).quit.is_some() {
            let missed = match self.replay.dropped.first() {
                Some(it) => format!("{} from {} is never read", self.label(it), self.name(it.from)),
                None => "others are left waiting for it".to_owned(),
            };
            error = error
                .note(format!("`{role}` is ignored, so it may leave there, but then {missed}"));
        }
        error
    }

    fn late(&self, message: Sent, timeout: Site) -> Diagnostic {
        let (label, from, to) =
            (self.label(&message), self.role(message.from), self.role(message.to));
        let fate = if self.is_in_the_way(message) {
            "blocks what comes after it"
        } else {
            "is never read"
        };
        let headline =
            format!("{label} from `{from}` can come after `{to}` has timed out, and then {fate}");
        let mut error = Diagnostic::new(Code::LateMessage, self.text.branch(timeout), headline)
            .label(format!("{} stops waiting for {label} here", self.name(message.to)))
            .related(
                self.text.branch(message.site),
                format!("{} sends it all the same", self.name(message.from)),
            );
        let ends_with_the_timeout = self.replay.has_left(message.to)
            && self.replay.history(message.to).last_taken == Some(timeout)
            && self.replay.branch(timeout).next.is_end();
        if !ends_with_the_timeout {
            error = error.related(self.place(message.to), self.whereabouts(message.to));
        }
        error = error.note("a timeout ends the waiting, but does not call the message back: the protocol must still deal with it");
        if self.took_a_stale_answer(message, timeout) {
            error = error.note(format!(
                "the {label} that `{to}` does receive is the one that it had stopped waiting for, so from then on it is one behind"
            ));
        }
        error
    }

    /// Whether, after the timeout, the receiver's next message from the same sender had the label
    /// of `message`. If so, it mistook an old answer for a new one.
    fn took_a_stale_answer(&self, message: Sent, timeout: Site) -> bool {
        let replay = self.replay;
        let fired = replay.timeouts.iter().find(|it| (it.0, it.1) == (message.to, timeout));
        let later = &replay.events[fired.map_or(replay.events.len(), |it| it.2)..];
        let mut received = later.iter().flat_map(|event| match event {
            Event::Receive { messages, .. } => &messages[..],
            _ => &[],
        });
        let (from, to) = (replay.name(message.from), replay.name(message.to));
        let first = received.find(|it| it.sender == from && it.receiver == to);
        first.is_some_and(|it| it.label == self.text.names().label(message.label))
    }

    fn unread(&self, message: Sent) -> Diagnostic {
        let (label, from, to) =
            (self.label(&message), self.role(message.from), self.name(message.to));
        let why = if self.replay.has_left(message.to) {
            "can end without it"
        } else {
            "never comes to read it"
        };
        let headline = format!("{label} from `{from}` is never read: {to} {why}");
        Diagnostic::new(Code::UnreadMessage, self.text.branch(message.site), headline)
            .label(format!("{} sends it here", self.name(message.from)))
            .related(self.place(message.to), self.whereabouts(message.to))
    }

    fn unexpected(&self, message: Sent) -> Diagnostic {
        let (label, from, to) =
            (self.label(&message), self.role(message.from), self.role(message.to));
        let headline = format!("`{from}` sends {label}, which `{to}` does not expect here");
        let error =
            Diagnostic::new(Code::UnexpectedMessage, self.text.branch(message.site), headline)
                .label(format!("{} sends this", self.name(message.from)))
                .related(self.place(message.to), self.waits(message.to));
        // To spot a typo, look for a similar label that the receiver accepts but the sender never
        // sends.
        let model = self.replay.model();
        let sender = model.reachable(model.role(message.from.role).start);
        let sent = sender.iter().flat_map(|&node| model.branches(node));
        let sent: Vec<_> =
            sent.filter_map(|branch| branch.action.step(message.from.role)).collect();
        let offered = model.branches(self.replay.node(message.to)).iter().filter_map(|branch| {
            let Action::Receive(peer, label) = branch.action else { return None };
            let is_unused = peer.role == message.from.role
                && !sent.contains(&branch.action.step(message.to.role)?);
            is_unused.then(|| self.text.names().label(label))
        });
        let word = self.text.word(message.site);
        error.did_you_mean(&word.text, [word.span()], offered)
    }

    fn disagreement(&self, one: Sent, other: Sent) -> Diagnostic {
        let (role, family) = (self.role(one.to), self.role(one.from));
        let headline =
            format!("`{role}` has no option for when the members of `{family}` answer differently");
        let sends = |it: &Sent| format!("{} sends {}", self.name(it.from), self.label(it));
        Diagnostic::new(Code::UnexpectedMessage, self.place(one.to), headline)
            .label("each branch of this is for when all send the same label")
            .related(self.text.branch(one.site), sends(&one))
            .related(self.text.branch(other.site), sends(&other))
    }

    fn abandoned(&self, who: Member) -> Diagnostic {
        let awaited = self.replay.awaited(who);
        let ended: Vec<_> =
            awaited.iter().copied().filter(|&peer| self.replay.has_left(peer)).collect();
        let headline = if !ended.is_empty() {
            let has = wording::plural(ended.len(), "has", "have");
            format!("{}, but {} {has} left", self.waits(who), self.list(&ended))
        } else if awaited.is_empty() {
            format!(
                "{} can take none of its options: there is nobody left for them",
                self.name(who)
            )
        } else {
            format!("{}, and none of its options can ever be taken", self.waits(who))
        };
        let error = Diagnostic::new(Code::DeadEnd, self.place(who), headline)
            .label(format!("{} cannot go on from here", self.name(who)));
        self.with_whereabouts(error, &ended)
    }

    fn deadlock(&self, circle: &[Member], behind: &[Member]) -> Diagnostic {
        let (system, state) = (&self.replay.system, &self.replay.state);
        let senders = circle.iter().filter(|&&it| !self.replay.without_room(it).is_empty()).count();
        let (code, why) = match senders {
            0 if circle.len() == 2 => (Code::Deadlock, ": both are receiving"),
            0 => (Code::Deadlock, ": all are receiving"),
            1 => (Code::FullBuffers, " once a buffer is full"),
            _ => (Code::FullBuffers, " once their buffers are full"),
        };
        let headline = format!("{} wait for each other{why}", self.list(circle));
        let error =
            Diagnostic::new(code, self.place(circle[0]), headline).label(self.waits(circle[0]));
        let mut error = self.with_whereabouts(error, &circle[1..]);
        if !behind.is_empty() {
            error = error.note(format!("this also leaves {} waiting", self.list(behind)));
        }
        if circle.iter().all(|&member| !system.is_promised(state, member)) {
            error = error.note("a deadlock is an error even among roles that are ignored or have failed, since nothing would ever release them");
        }
        error
    }

    fn locked(&self, who: Member) -> Diagnostic {
        let peers = self.holding_up(who);
        let (name, is_sending) = (self.name(who), self.replay.awaited(who).is_empty());
        let headline = match peers.len() {
            0 => format!("{name} goes round in a loop in which it never sends or receives"),
            _ if is_sending => format!("{}, which never reads it", self.waits(who)),
            _ => format!("{}, but that can never come", self.waits(who)),
        };
        let error = Diagnostic::new(Code::Locked, self.place(who), headline)
            .label(format!("{name} never gets any further than this"));
        self.with_whereabouts(error, &peers)
    }

    fn with_whereabouts(&self, error: Diagnostic, members: &[Member]) -> Diagnostic {
        let shown = members.iter().take(PLACES_SHOWN);
        shown.fold(error, |error, &member| {
            error.related(self.place(member), self.whereabouts(member))
        })
    }
}
