//! Describes the state in which a run has gone wrong, using the protocol's names and source
//! locations.

use std::fmt::Write;

use partita_buffered::model::Action;
use partita_buffered::outcome::Member;
use partita_syntax::diagnostic::{BufferedRun, Event, Place, wording};

use super::replay::{Replay, Sent};
use super::text::Text;

/// When a long run is abbreviated in an error, this many steps are shown at its start and at its
/// end.
const RUN_ENDS: usize = 6;
/// The most link breaks and timeouts shown from the omitted middle of a long run. They are kept
/// because they usually explain the failure.
const FAILURES_SHOWN: usize = 6;
/// The most buffers whose unread messages an error lists, and the most roles whose statuses it does.
const BUFFERS_SHOWN: usize = 6;

pub(super) struct RunContext<'a> {
    pub replay: &'a Replay<'a>,
    pub text: &'a Text<'a>,
}

impl RunContext<'_> {
    /// The name of `member`'s role or family, without an index.
    pub fn role(&self, member: Member) -> &str {
        self.text.names().role(member.role)
    }

    /// The member's name in backticks for an error message, as in "`worker[2]`".
    pub fn name(&self, member: Member) -> String {
        self.list(&[member])
    }

    pub fn list(&self, members: &[Member]) -> String {
        wording::list(members.iter().map(|&member| self.replay.name(member)), "and")
    }

    /// The message's label in backticks for an error message, as in "`job`".
    pub fn label(&self, message: &Sent) -> String {
        format!("`{}`", self.text.names().label(message.label))
    }

    pub fn is_member(&self, member: Member) -> bool {
        self.replay.model().role(member.role).size.is_some()
    }

    /// The peers that block `member`: those that have no room for its sends, and those that it is
    /// waiting to hear from.
    pub fn holding_up(&self, member: Member) -> Vec<Member> {
        let mut peers = self.replay.without_room(member);
        let heard_from = self.replay.awaited(member).into_iter().filter(|it| !peers.contains(it));
        peers.extend(Vec::from_iter(heard_from));
        peers
    }

    /// Whether the receiver of this unread message is waiting on its sender, so that the message
    /// blocks the one it wants.
    pub fn is_in_the_way(&self, message: Sent) -> bool {
        self.replay.awaited(message.to).contains(&message.from)
    }

    /// The source location to show for `member`: its current state or unfinished send. If it has
    /// left, this is the dead end where it gave up, its last step, or else its declaration.
    pub fn place(&self, member: Member) -> Place {
        let history = self.replay.history(member);
        if let Some(quit) = history.quit {
            return self.text.node(quit.node);
        }
        if !self.replay.is_sending(member) && !self.replay.has_left(member) {
            return self.text.node(self.replay.node(member));
        }
        history.last_taken.map_or(self.text.role(member.role), |site| self.text.branch(site))
    }

    /// A sentence on what `member` is doing at its [source location](Self::place), such as "`p`
    /// ends here".
    pub fn whereabouts(&self, member: Member) -> String {
        let name = self.name(member);
        if self.replay.history(member).quit.is_some() {
            format!("{name} leaves here, as none of its options can be taken")
        } else if self.replay.has_left(member) {
            format!("{name} ends here")
        } else if !self.replay.stuck().contains(&member) {
            format!("{name} keeps coming back here")
        } else {
            self.waits(member)
        }
    }

    /// A sentence on what `member` waits for, as in "`p` waits to receive `a` or `b` from `q`".
    pub fn waits(&self, member: Member) -> String {
        format!("{} {}", self.name(member), self.wait(member))
    }

    /// What `member` waits for, without its name, as in "waits to receive `a` or `b` from `q`".
    pub fn wait(&self, member: Member) -> String {
        let names = self.text.names();
        if let Some((to, label)) = self.replay.system.sending(&self.replay.state, member) {
            return format!("waits for room to send `{}` to {}", names.label(label), self.name(to));
        }
        let (mut labels, mut senders, mut others) = (Vec::new(), Vec::new(), Vec::new());
        let mut tried = Vec::new();
        let add = |list: &mut Vec<String>, item: String| {
            if !list.contains(&item) {
                list.push(item);
            }
        };
        for branch in self.replay.model().branches(self.replay.node(member)) {
            let peer = self.text.peer(branch.action);
            match branch.action {
                Action::Receive(_, label) => {
                    add(&mut labels, names.label(label).to_owned());
                    add(&mut senders, peer);
                }
                Action::Try(_, label) => add(&mut tried, names.label(label).to_owned()),
                Action::Gone(_) => add(&mut others, peer),
                _ => {}
            }
        }
        let (full, mut waits) = (self.replay.without_room(member), Vec::new());
        if !full.is_empty() {
            waits.push(format!(
                "for room to send {} to {}",
                wording::list(tried, "or"),
                self.list(&full)
            ));
        }
        if !labels.is_empty() {
            waits.push(format!(
                "to receive {} from {}",
                wording::list(labels, "or"),
                wording::list(senders, "or")
            ));
        } else if !others.is_empty() {
            waits.push(format!("for {} to be gone", wording::list(others, "or")));
        }
        if waits.is_empty() {
            "has nobody to send to".to_owned()
        } else {
            format!("waits {}", waits.join(", or "))
        }
    }
}

/// A family's size in words, as in "3 members of `worker`".
pub(super) fn members(count: u32, family: &str) -> String {
    format!("{count} {} of `{family}`", wording::plural(count as usize, "member", "members"))
}

/// Formats a failing run as a note: the family sizes and buffer capacity, the steps, the messages
/// left in the buffers, the statuses, and the steps that then repeat for ever, if any.
pub(super) fn run_note(run: &BufferedRun, is_shortest: bool) -> String {
    let families = run.sizes.iter().map(|(family, size)| members(*size, family));
    let messages = wording::plural(run.capacity as usize, "message", "messages");
    let room = format!("room for {} {messages} in each buffer", run.capacity);
    let setting = wording::bare_list(families.chain([room]).collect(), "and");
    let which = if is_shortest { "the shortest run" } else { "a run" };
    let mut text = format!("{which} that goes wrong, with {setting}:");
    if run.events.is_empty() {
        text += "\n  at the very start, before any message";
    }
    steps(&mut text, &run.events, 0, "  ");
    let links: Vec<_> =
        run.unread.chunk_by(|a, b| (&a.sender, &a.receiver) == (&b.sender, &b.receiver)).collect();
    for link in links.iter().take(BUFFERS_SHOWN) {
        let labels = wording::list(link.iter().map(|message| &message.label), "and");
        let _ = write!(
            text,
            "\n  in the buffer from {} to {}: {labels}",
            link[0].sender, link[0].receiver
        );
    }
    if links.len() > BUFFERS_SHOWN {
        let _ = write!(text, "\n  ... and more in {} others", links.len() - BUFFERS_SHOWN);
    }
    for (role, members) in run.statuses.iter().take(BUFFERS_SHOWN) {
        let each = members.iter().map(|(member, status)| format!("{member} is `{status}`"));
        let _ = write!(
            text,
            "\n  the statuses at {role}: {}",
            wording::bare_list(each.collect(), "and")
        );
    }
    if !run.cycle.is_empty() {
        text += "\n  then, again and again:";
        steps(&mut text, &run.cycle, run.events.len(), "    ");
    }
    text
}

fn steps(text: &mut String, events: &[Event], before: usize, indent: &str) {
    let is_long = events.len() > 2 * RUN_ENDS + 4;
    let middle = if is_long { RUN_ENDS..events.len() - RUN_ENDS } else { 0..0 };
    let (mut hidden, mut failures) = (0, 0);
    for (index, event) in events.iter().enumerate() {
        if middle.contains(&index) {
            let is_failure = matches!(event, Event::Break { .. } | Event::Timeout { .. });
            failures += usize::from(is_failure);
            if !is_failure || failures > FAILURES_SHOWN {
                hidden += 1;
                continue;
            }
        }
        if hidden > 0 {
            let _ = write!(
                text,
                "\n{indent}... {hidden} more {} ...",
                wording::plural(hidden, "step", "steps")
            );
            hidden = 0;
        }
        let _ = write!(text, "\n{indent}{}. {event}", before + index + 1);
    }
}
