//! What happened in a run, and how that is told.

use std::fmt::{self, Write};
use std::time::Duration;

use partita::{ErrorKind, Participant};

/// A longer run is told with a gap, after the first third of this many steps.
const LINES_SHOWN: usize = 90;
const CAPACITIES_SHOWN: usize = 12;

#[derive(Default, PartialEq)]
pub(crate) struct Story {
    pub(crate) sessions: Vec<SessionSummary>,
    pub(crate) lines: Vec<StoryLine>,
    /// The position of the item that each `Sim::pick` gave.
    pub(crate) picks: Vec<u64>,
}

#[derive(PartialEq)]
pub(crate) struct SessionSummary {
    /// Empty until the session has a role.
    pub(crate) protocol: &'static str,
    /// The capacity, if the run chose one.
    pub(crate) capacity: Option<usize>,
}

#[derive(PartialEq)]
pub(crate) struct StoryLine {
    /// In milliseconds since the run began.
    pub(crate) time: u64,
    /// Indexes [`Story::sessions`].
    pub(crate) session: usize,
    pub(crate) role: Participant,
    pub(crate) deed: Deed,
}

#[derive(PartialEq)]
pub(crate) enum Deed {
    Sends {
        label: &'static str,
        to: Participant,
        delay: u64,
    },
    SendsInVain {
        label: &'static str,
        to: Participant,
    },
    Receives {
        label: &'static str,
        from: Participant,
    },
    /// In a basic protocol, the role's next message takes this long.
    IsKeptWaiting {
        label: &'static str,
        from: Participant,
        delay: u64,
    },
    FindsGone(Participant),
    GivesUp(Participant),
    TimesOut,
    /// The links with `peers` break, and these labels are lost, each with its sender.
    IsCutOff {
        peers: Vec<Participant>,
        lost: Vec<(&'static str, Participant)>,
    },
    Ends,
    Fails(ErrorKind),
    IsDropped,
}

impl Story {
    pub(crate) fn fault_count(&self) -> usize {
        self.lines.iter().filter(|line| matches!(line.deed, Deed::IsCutOff { .. })).count()
    }

    /// How a session is named, such as `` `queue` `` or, among several of its protocol, `` `queue` 2 ``.
    pub(crate) fn session_name(&self, session: usize) -> String {
        let protocol = self.sessions[session].protocol;
        let count = |sessions: &[SessionSummary]| {
            sessions.iter().filter(|it| it.protocol == protocol).count()
        };
        match count(&self.sessions) {
            1 => format!("`{protocol}`"),
            _ => format!("`{protocol}` {}", count(&self.sessions[..=session])),
        }
    }

    /// What goes before a role's name, to say which session it is in.
    pub(crate) fn prefix(&self, session: usize) -> String {
        if self.sessions.len() == 1 {
            String::new()
        } else {
            format!("in {}, ", self.session_name(session))
        }
    }
}

impl fmt::Display for Story {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.picks.is_empty() {
            writeln!(
                f,
                "note: `pick` gives the items at these positions, counted from 0: {:?}",
                self.picks
            )?;
        }
        let chosen =
            self.sessions.iter().enumerate().filter_map(|(at, it)| Some((at, it.capacity?)));
        for (session, capacity) in chosen.take(CAPACITIES_SHOWN) {
            writeln!(
                f,
                "note: the buffers of {} have room for {capacity}",
                self.session_name(session)
            )?;
        }
        if !self.lines.is_empty() {
            writeln!(f, "note: how it gets there:")?;
        }
        let gap = LINES_SHOWN / 3..LINES_SHOWN / 3 + self.lines.len().saturating_sub(LINES_SHOWN);
        for (number, StoryLine { time, session, role, deed }) in self.lines.iter().enumerate() {
            if !gap.contains(&number) {
                let (time, prefix) = (Duration::from_millis(*time), self.prefix(*session));
                let time = if time.is_zero() { "0ms".to_owned() } else { format!("{time:?}") };
                writeln!(f, "{:>4}. at {time}, {prefix}{role} {deed}", number + 1)?;
            } else if number == gap.start {
                writeln!(f, "      … {} more steps …", gap.len())?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Deed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sends { label, to, delay: 0 } => write!(f, "sends `{label}` to {to}"),
            Self::Sends { label, to, delay } => {
                write!(
                    f,
                    "sends `{label}` to {to}, which takes {:?}",
                    Duration::from_millis(*delay)
                )
            }
            Self::SendsInVain { label, to } => {
                write!(f, "sends `{label}` to {to}, who never gets it")
            }
            Self::Receives { label, from } => write!(f, "receives `{label}` from {from}"),
            Self::IsKeptWaiting { label, from, delay } => {
                write!(
                    f,
                    "waits for `{label}` from {from}, which takes {:?}",
                    Duration::from_millis(*delay)
                )
            }
            Self::FindsGone(peer) => write!(f, "finds that {peer} is gone"),
            Self::GivesUp(peer) => write!(f, "gives up on {peer}"),
            Self::TimesOut => f.write_str("times out"),
            Self::IsCutOff { peers, lost } => {
                let mut text = String::new();
                for peer in peers {
                    write!(text, "{}{peer}", if text.is_empty() { "" } else { ", " })?;
                }
                let (links, breaks) =
                    if peers.len() == 1 { ("link", "breaks") } else { ("links", "break") };
                write!(f, "crashes or is cut off: its {links} with {text} {breaks}")?;
                lost.iter()
                    .try_for_each(|(label, from)| write!(f, ", and `{label}` from {from} is lost"))
            }
            Self::Ends => f.write_str("ends"),
            Self::Fails(kind) => write!(f, "gets `Error::{kind:?}`"),
            Self::IsDropped => f.write_str("is dropped before its end"),
        }
    }
}
