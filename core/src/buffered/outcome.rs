//! The checker's answer, in the numbers of the [model](super::model).

use crate::budget::Undecided;
use crate::term::RoleId;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    /// The promise holds at every capacity from this one up; under `#[buffered(N)]`, at N.
    Accepted {
        min_capacity: u32,
    },
    Rejected(Failure),
    Undecided(Doubt),
}

/// Why there is no answer, which decides what would settle it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Doubt {
    /// A larger budget might.
    Budget(Undecided),
    /// No one graph covers every capacity, and nothing goes wrong at capacity `right_at`.
    /// `#[buffered(N)]` would settle it.
    Capacity { right_at: u32 },
    /// There is no proof for every size of `family`, and nothing goes wrong with up to
    /// `right_up_to` members. An upper bound on its size would settle it.
    Size { family: RoleId, right_up_to: u32 },
}

/// A run that breaks the promise.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Failure {
    /// How many members each [`RoleId`] has; 1 for a plain role.
    pub sizes: Vec<u32>,
    /// A capacity at which the run is possible, and goes wrong.
    pub capacity: u32,
    /// The capacity up to which the protocol is known to go wrong; `None` if it does at every one
    /// from `capacity` up.
    pub wrong_up_to: Option<u32>,
    pub run: Vec<Move>,
    pub fault: Fault,
}

/// A plain role, with index 0, or one member of a family.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Member {
    pub role: RoleId,
    pub index: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Move {
    /// `who` takes the branch with this position in its node. `picked` is the member that `[any]`
    /// or `[waiting]` picks. For a send this only commits to the label and the receivers.
    Take { who: Member, branch: u32, picked: Option<u32> },
    /// `who` puts the message that it has committed to in the buffer of its next receiver.
    Put { who: Member },
    /// `who` leaves at a dead end.
    Quit { who: Member },
    /// The link between the two breaks, or has before. If it `loses`, what `to` has not read from
    /// `from` is lost. `blamed` is the end that fails.
    Break { from: Member, to: Member, blamed: Member, loses: bool },
}

/// The part of the promise that a run breaks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// With the run's last move, this role leaves at a dead end for which it has no excuse.
    DeadEnd(Member),
    /// The run's last move drops a message that had to be read.
    Dropped { from: Member, to: Member },
    /// After the run, these can only wait for each other.
    Deadlock(Vec<Member>),
    /// After the run, this role can never act again.
    Locked(Member),
    /// After the run, the first message on this link can never be read.
    Unread { from: Member, to: Member },
}

impl Move {
    /// The role that makes it; nobody makes a link break.
    pub fn mover(self) -> Option<Member> {
        match self {
            Self::Take { who, .. } | Self::Put { who } | Self::Quit { who } => Some(who),
            Self::Break { .. } => None,
        }
    }
}

impl Fault {
    /// Whether it lies in the run's last move, rather than in what can happen after the run.
    pub fn is_a_move(&self) -> bool {
        match self {
            Self::DeadEnd(_) | Self::Dropped { .. } => true,
            Self::Deadlock(_) | Self::Locked(_) | Self::Unread { .. } => false,
        }
    }
}
