//! A run of a buffered protocol, as data. A member of a family is spelt as in `worker[0]`.

use std::fmt;

use super::wording;
use crate::term::Communication;

/// The steps by which a buffered protocol goes wrong.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BufferedRun {
    /// How many messages each buffer has room for.
    pub capacity: u32,
    /// Each family, and how many members it has.
    pub sizes: Vec<(String, u32)>,
    /// What happens, from the start.
    pub events: Vec<Event>,
    /// The messages that are in buffers after `events`; on each link, the oldest first.
    pub unread: Vec<Communication>,
    /// Each role that cannot move after `events` and has not left, with what it waits for, such as
    /// "waits to receive `x` from `b`".
    pub waiting: Vec<(String, String)>,
    /// What can then repeat for ever; may be empty.
    pub cycle: Vec<Event>,
}

/// One step of a [`BufferedRun`]. Its `Display` is the line that an error shows for it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// A role sends to one receiver. A send to `[all]` is one of these for each member.
    #[non_exhaustive]
    Send {
        /// Who sends what to whom.
        message: Communication,
        /// Whether it never reaches the buffer, as the receiver has left or the link is broken.
        dropped: bool,
    },
    /// A role commits to a send, of which the run shows no more.
    #[non_exhaustive]
    Choose {
        /// The sender.
        role: String,
        /// What it is going to send.
        label: String,
        /// To whom; nobody, if it is `[all]` of an empty family.
        receivers: Vec<String>,
    },
    /// A role takes one message from its buffer, or gathers one from each member of a family.
    #[non_exhaustive]
    Receive {
        /// The receiver.
        role: String,
        /// What it takes.
        messages: Vec<Communication>,
        /// The members that a gather finds gone.
        gone: Vec<String>,
    },
    /// A role takes a `gone` option.
    #[non_exhaustive]
    Gone {
        /// The role that takes it.
        role: String,
        /// The option as it is written, such as `gone worker[any]`.
        option: String,
        /// Those that are gone.
        peers: Vec<String>,
    },
    /// A role takes its `timeout` option.
    #[non_exhaustive]
    Timeout {
        /// The role that stops waiting.
        role: String,
    },
    /// The link between two roles breaks. It can be there twice, once for what each end loses.
    #[non_exhaustive]
    Break {
        /// The end whose unread messages are lost.
        from: String,
        /// The end that they were sent to.
        to: String,
        /// The unreliable end, to which nothing is promised from now on.
        failed: String,
        /// The labels of those messages.
        lost: Vec<String>,
    },
    /// A role leaves the session.
    #[non_exhaustive]
    Leave {
        /// The role that leaves.
        role: String,
        /// Whether it is because none of its options can ever be taken, and not at its end.
        at_dead_end: bool,
        /// The messages to it that are dropped.
        unread: Vec<Communication>,
    },
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |names: &[String]| wording::bare_list(names.to_vec(), "and");
        let from_each = |messages: &[Communication]| {
            let each = messages.iter().map(|it| format!("`{}` from {}", it.label, it.sender));
            wording::bare_list(each.collect(), "and")
        };
        let are = |names: &[String]| wording::plural(names.len(), "is", "are");
        match self {
            Self::Send { message: Communication { sender, receiver, label }, dropped } => {
                write!(f, "{sender} sends `{label}` to {receiver}")?;
                if *dropped { f.write_str(", who never gets it") } else { Ok(()) }
            }
            Self::Choose { role, label, receivers } if receivers.is_empty() => {
                write!(f, "{role} has nobody to send `{label}` to, and goes on")
            }
            Self::Choose { role, label, receivers } => {
                write!(f, "{role} starts to send `{label}` to {}", list(receivers))
            }
            Self::Receive { role, messages, gone } => match (&messages[..], &gone[..]) {
                ([], []) => write!(f, "{role} has nobody left to hear from, and takes `_`"),
                ([], _) => write!(f, "{role} finds that {} {} gone", list(gone), are(gone)),
                (_, []) => write!(f, "{role} receives {}", from_each(messages)),
                (_, _) => {
                    let (heard, are, gone) = (from_each(messages), are(gone), list(gone));
                    write!(f, "{role} receives {heard}, and finds that {gone} {are} gone")
                }
            },
            Self::Gone { role, option, peers } => match &peers[..] {
                [peer] if !option.ends_with(peer) => {
                    write!(f, "{role} takes `{option}` for {peer}")
                }
                _ => write!(f, "{role} takes `{option}`"),
            },
            Self::Timeout { role } => write!(f, "{role} times out"),
            Self::Break { from, to, failed, lost } => {
                let other = if failed == from { to } else { from };
                write!(f, "{failed} crashes or is cut off: its link with {other} breaks")?;
                if lost.is_empty() {
                    return Ok(());
                }
                write!(f, ", and {} from {from} {} lost", wording::list(lost, "and"), are(lost))
            }
            Self::Leave { role, at_dead_end, unread } => {
                let how =
                    if *at_dead_end { "can take none of its options, and leaves" } else { "ends" };
                write!(f, "{role} {how}")?;
                if unread.is_empty() {
                    Ok(())
                } else {
                    write!(f, " without reading {}", from_each(unread))
                }
            }
        }
    }
}
