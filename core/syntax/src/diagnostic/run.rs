//! One execution of a buffered protocol, as data. A family member is written as in `worker[0]`.

use std::fmt;

use partita_term::Communication;

use super::wording;

/// The steps by which a buffered protocol goes wrong.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BufferedRun {
    /// How many messages each buffer has room for.
    pub capacity: u32,
    /// Each family, and how many members it has.
    pub sizes: Vec<(String, u32)>,
    /// The steps of the run, in order from the start of the session.
    pub events: Vec<Event>,
    /// The messages that are in buffers after `events`; on each link, the oldest first.
    pub unread: Vec<Communication>,
    /// Each role that cannot move after `events` and has not left, with what it waits for, such as
    /// "waits to receive `x` from `b`".
    pub waiting: Vec<(String, String)>,
    /// Each role that keeps statuses and has not left, with each member that has one after `events`,
    /// and that status.
    pub statuses: Vec<(String, Vec<(String, String)>)>,
    /// Steps that can repeat for ever after `events`; may be empty.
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
        /// Whether the message is lost, because the receiver has left or the link is broken.
        dropped: bool,
        /// Whether the send is a `try`, which the role takes only once there is room.
        is_try: bool,
        /// The status that the role gives the members involved, if the branch has an `as`.
        becomes: Option<String>,
    },
    /// A role decides to send a message, but the run does not show the message being sent.
    #[non_exhaustive]
    Choose {
        /// The sender.
        role: String,
        /// The label that the role is going to send.
        label: String,
        /// The roles that it will send to. Empty for a send to `[all]` of an empty family.
        receivers: Vec<String>,
        /// The status that the role gives the members involved, if the branch has an `as`.
        becomes: Option<String>,
    },
    /// A role takes one message from its buffer, or gathers one from each member of a family.
    #[non_exhaustive]
    Receive {
        /// The receiver.
        role: String,
        /// The messages that the role receives.
        messages: Vec<Communication>,
        /// In a receive from `[all]`, the members that turn out to be gone instead of sending.
        gone: Vec<String>,
        /// The status that the role gives the members involved, if the branch has an `as`.
        becomes: Option<String>,
    },
    /// A role takes a `gone` option, because a peer will send nothing more.
    #[non_exhaustive]
    Gone {
        /// The role that notices that its peer is gone.
        role: String,
        /// The option as it is written, such as `gone worker[any]`.
        option: String,
        /// The peers that are gone.
        peers: Vec<String>,
    },
    /// A role takes its `timeout` option.
    #[non_exhaustive]
    Timeout {
        /// The role that stops waiting.
        role: String,
    },
    /// The link between two roles breaks. One break can appear as two events, one for the messages
    /// lost in each direction.
    #[non_exhaustive]
    Break {
        /// The role that sent the lost messages.
        from: String,
        /// The role that the lost messages were sent to.
        to: String,
        /// Which of the two roles is the unreliable one. It has no guarantees from now on.
        failed: String,
        /// The labels of the unread messages that are lost.
        lost: Vec<String>,
    },
    /// A role leaves the session.
    #[non_exhaustive]
    Leave {
        /// The role that leaves.
        role: String,
        /// Whether the role leaves because none of its options can ever be taken, rather than
        /// because it has reached its end.
        at_dead_end: bool,
        /// The unread messages to this role, which are discarded.
        unread: Vec<Communication>,
    },
    /// A role takes a `no` option, because no member has one of its statuses.
    #[non_exhaustive]
    No {
        /// The role that keeps the statuses.
        role: String,
        /// The option as it is written, such as `no worker[busy]`.
        option: String,
    },
}

// The types are not exhaustive, so the compiler's crate can make them only through these.
#[doc(hidden)]
impl BufferedRun {
    pub fn new(capacity: u32, sizes: Vec<(String, u32)>, events: Vec<Event>) -> Self {
        Self {
            capacity,
            sizes,
            events,
            unread: Vec::new(),
            waiting: Vec::new(),
            statuses: Vec::new(),
            cycle: Vec::new(),
        }
    }
}

#[doc(hidden)]
impl Event {
    pub fn send(
        message: Communication,
        dropped: bool,
        is_try: bool,
        becomes: Option<String>,
    ) -> Self {
        Self::Send { message, dropped, is_try, becomes }
    }

    pub fn choose(
        role: String,
        label: String,
        receivers: Vec<String>,
        becomes: Option<String>,
    ) -> Self {
        Self::Choose { role, label, receivers, becomes }
    }

    pub fn receive(
        role: String,
        messages: Vec<Communication>,
        gone: Vec<String>,
        becomes: Option<String>,
    ) -> Self {
        Self::Receive { role, messages, gone, becomes }
    }

    pub fn gone(role: String, option: String, peers: Vec<String>) -> Self {
        Self::Gone { role, option, peers }
    }

    pub fn no(role: String, option: String) -> Self {
        Self::No { role, option }
    }

    pub fn timeout(role: String) -> Self {
        Self::Timeout { role }
    }

    pub fn break_link(from: String, to: String, failed: String, lost: Vec<String>) -> Self {
        Self::Break { from, to, failed, lost }
    }

    pub fn leave(role: String, at_dead_end: bool, unread: Vec<Communication>) -> Self {
        Self::Leave { role, at_dead_end, unread }
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |names: &[String]| wording::bare_list(names.to_vec(), "and");
        let from_each = |messages: &[Communication]| {
            let each = messages.iter().map(|it| format!("`{}` from {}", it.label, it.sender));
            wording::bare_list(each.collect(), "and")
        };
        let are = |names: &[String]| wording::plural(names.len(), "is", "are");
        let marks = |count: usize, status: &Option<String>| match status {
            Some(status) => {
                format!(", and marks {} `{status}`", wording::plural(count, "it", "them"))
            }
            None => String::new(),
        };
        match self {
            Self::Send {
                message: Communication { sender, receiver, label },
                dropped,
                is_try,
                becomes,
            } => {
                let how = if *is_try { " with `try`" } else { "" };
                let fate = if *dropped { ", who never gets it" } else { "" };
                write!(f, "{sender} sends `{label}`{how} to {receiver}{fate}{}", marks(1, becomes))
            }
            Self::Choose { role, label, receivers, .. } if receivers.is_empty() => {
                write!(f, "{role} has nobody to send `{label}` to, and goes on")
            }
            Self::Choose { role, label, receivers, becomes } => {
                let marks = marks(receivers.len(), becomes);
                write!(f, "{role} starts to send `{label}` to {}{marks}", list(receivers))
            }
            Self::Receive { role, messages, gone, becomes } => {
                let heard = from_each(messages) + &marks(messages.len(), becomes);
                match (&messages[..], &gone[..]) {
                    ([], []) => write!(f, "{role} has nobody left to hear from, and takes `_`"),
                    ([], _) => write!(f, "{role} finds that {} {} gone", list(gone), are(gone)),
                    (_, []) => write!(f, "{role} receives {heard}"),
                    (_, _) => {
                        let (are, gone) = (are(gone), list(gone));
                        write!(f, "{role} receives {heard}, and finds that {gone} {are} gone")
                    }
                }
            }
            Self::No { role, option } => write!(f, "{role} takes `{option}`"),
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
