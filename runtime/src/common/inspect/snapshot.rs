//! The live roles as plain data, and how they print.

use std::fmt;
use std::time::Instant;

use crate::Participant;

/// How many items of a list are printed. A family may have very many members.
const SHOWN: usize = 8;

/// The live roles of this process. It prints as a heading for each session and a line for each role.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Snapshot {
    /// The roles, sorted by session, name and index.
    pub roles: Vec<RoleSnapshot>,
}

/// What one role, or one member of a family, is doing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RoleSnapshot {
    /// The name of the protocol's module.
    pub protocol: &'static str,
    /// The session, as in trace events. Sessions in one process are numbered from 1. One over a
    /// network has the identity that its roles share.
    pub session: u128,
    /// The role.
    pub role: Participant,
    /// The name of its state's type. While a send waits for room, it is the state that sends.
    pub state: &'static str,
    /// What it waits for, or `None` if it is in no operation: its own code is running, or waits for
    /// something outside the session.
    pub wait: Option<Wait>,
    /// The buffers that hold unread messages for it. What a network connection holds is not counted.
    pub buffers: Vec<BufferUse>,
    /// How many members have each status that it keeps, where any do.
    pub statuses: Vec<StatusCount>,
}

/// An operation that has not completed yet. If it names nobody, only a member that has yet to join
/// or the other future of a `recv_or` can end it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Wait {
    /// When it began to wait.
    pub since: Instant,
    /// The peers that it waits to hear from.
    pub to_hear_from: Vec<Participant>,
    /// The peers whose buffer from this role is full. Of a family, at most 16 are listed for each option.
    pub for_room_at: Vec<Participant>,
}

/// How full the buffer from one peer is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BufferUse {
    /// The sender.
    pub from: Participant,
    /// How many messages it holds.
    pub unread: usize,
    /// How many it can hold.
    pub capacity: usize,
}

/// How many members of a family have one status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StatusCount {
    /// The family's name.
    pub family: &'static str,
    /// The status.
    pub status: &'static str,
    /// How many members have it.
    pub members: usize,
}

impl fmt::Display for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.roles.is_empty() {
            return writeln!(f, "no live roles");
        }
        for roles in self.roles.chunk_by(|a, b| (a.session, a.protocol) == (b.session, b.protocol))
        {
            writeln!(f, "`{}`, session {}:", roles[0].protocol, roles[0].session)?;
            for role in roles {
                write!(f, "  {role}")?;
                if let Some(wait) = &role.wait {
                    write!(f, " (waiting for {:.1?})", wait.since.elapsed())?;
                }
                writeln!(f)?;
            }
        }
        Ok(())
    }
}

/// As in `boss at Serve waits to hear from worker[1]; worker: 1 busy, 2 idle`.
impl fmt::Display for RoleSnapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}", self.role, self.state)?;
        match &self.wait {
            None => f.write_str(" is in its own code")?,
            Some(Wait { to_hear_from, for_room_at, .. }) => {
                f.write_str(" waits")?;
                write_list(f, " to hear from ", to_hear_from)?;
                let lead =
                    if to_hear_from.is_empty() { " for room at " } else { ", or for room at " };
                write_list(f, lead, for_room_at)?;
                if to_hear_from.is_empty() && for_room_at.is_empty() {
                    f.write_str(" for no peer that it has now")?;
                }
            }
        }
        write_list(f, "; unread: ", &self.buffers)?;
        for counts in self.statuses.chunk_by(|a, b| a.family == b.family) {
            write_list(f, &format!("; {}: ", counts[0].family), counts)?;
        }
        Ok(())
    }
}

/// As in `3 of 64 from sensor`.
impl fmt::Display for BufferUse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of {} from {}", self.unread, self.capacity, self.from)
    }
}

/// As in `2 idle`.
impl fmt::Display for StatusCount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.members, self.status)
    }
}

/// Writes nothing, not even `lead`, if there are no items.
fn write_list(f: &mut fmt::Formatter<'_>, lead: &str, items: &[impl fmt::Display]) -> fmt::Result {
    for (position, item) in items.iter().take(SHOWN).enumerate() {
        write!(f, "{}{item}", if position == 0 { lead } else { ", " })?;
    }
    if items.len() > SHOWN { write!(f, " and {} more", items.len() - SHOWN) } else { Ok(()) }
}
