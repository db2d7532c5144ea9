//! The checker's answer. Roles, states and labels are numbered as in the [model](super::model).

use partita_term::budget::OutOfBudget;
use partita_term::{Label, NodeId, RoleId};

/// The capacity that a session has unless its program asks for another.
pub const DEFAULT_CAPACITY: u32 = 64;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The protocol is correct at every buffer capacity from `min_capacity` up. Under
    /// `#[buffered(N)]` this only means that it is correct at N.
    Accepted {
        min_capacity: u32,
        method: Method,
    },
    Rejected(Failure),
    Undecided(Doubt),
}

/// How a protocol was proved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// From the states of the whole session.
    Global,
    /// From the states of two roles at a time.
    Local,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Doubt {
    pub reason: Reason,
    /// `None` if the budget was too small to find out.
    pub suspicion: Option<Suspicion>,
}

/// What the local proof could not rule out. It may well never happen.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Suspicion {
    pub concern: Concern,
    /// The roles in doubt, with their states. For a role in the middle of a send, this is a state
    /// that has the send.
    pub states: Vec<(RoleId, NodeId)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Concern {
    /// `to` may leave without reading `label`. The states are the sender's and the receiver's, and
    /// either may be the end.
    Dropped {
        from: RoleId,
        to: RoleId,
        label: Label,
    },
    DeadEnd,
    Deadlock,
    Locked,
    /// The role may never read a message from this one.
    Unread {
        from: RoleId,
    },
    /// The budget ran out. The states are from the pair of roles that had taken most of it.
    Unfinished,
}

/// Why the checker could neither accept nor reject. This determines what the error suggests.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reason {
    /// The work budget ran out. A larger one might give an answer.
    Budget(OutOfBudget),
    /// No proof covers every buffer capacity, but nothing goes wrong at capacity `right_at`. Fixing
    /// the capacity with `#[buffered(N)]` would give an answer.
    Capacity { right_at: u32 },
    /// There is no proof for every size of `family`, and nothing goes wrong with up to
    /// `right_up_to` members. An upper bound on its size would settle it.
    Size { family: RoleId, right_up_to: u32 },
    /// The protocol goes wrong at the small capacities that were tried, but more room might mend
    /// that: the fault was not shown at [`DEFAULT_CAPACITY`].
    Room(Failure),
}

/// A counterexample: a run of the protocol that ends in a fault.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// How many members each [`RoleId`] has; 1 for a plain role.
    pub sizes: Vec<u32>,
    /// A capacity at which the run is possible, and goes wrong.
    pub capacity: u32,
    /// The largest capacity at which the protocol is known to go wrong; `None` if it goes wrong at
    /// every capacity from `capacity` up. Those in between have not all been tried.
    pub wrong_up_to: Option<u32>,
    pub run: Vec<Move>,
    pub fault: Fault,
}

/// A plain role, with index 0, or one member of a family.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Member {
    pub role: RoleId,
    pub index: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    /// `who` takes option number `branch` of its current node. `picked` is the member that `[any]`
    /// or `[waiting]` picks. For a send this only fixes the label and the receivers; `Put` delivers
    /// it. A `try` delivers its message at once.
    Take { who: Member, branch: u32, picked: Option<u32> },
    /// `who` delivers the message that it is sending into the buffer of the next receiver.
    Put { who: Member },
    /// `who` leaves the session because none of its options can ever be taken.
    Quit { who: Member },
    /// The link between `from` and `to` breaks, or was already broken. If `loses` is set, the
    /// messages from `from` that `to` has not read are lost. `blamed` is the end that counts as
    /// failed.
    Break { from: Member, to: Member, blamed: Member, loses: bool },
}

/// What goes wrong in a failing run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fault {
    /// In the run's last move, this role leaves because none of its options can ever be taken. That
    /// is allowed only if the role has failed, or is ignored and was sent nothing unexpected.
    DeadEnd(Member),
    /// The run's last move drops a message that had to be read.
    Dropped { from: Member, to: Member },
    /// After the run, these members can only wait for each other.
    Deadlock(Vec<Member>),
    /// After the run, this role can never act again.
    Locked(Member),
    /// After the run, the first message on this link can never be read.
    Unread { from: Member, to: Member },
}

impl From<Reason> for Verdict {
    fn from(reason: Reason) -> Self {
        Self::Undecided(Doubt { reason, suspicion: None })
    }
}

impl Verdict {
    pub(crate) fn global(min_capacity: u32) -> Self {
        Self::Accepted { min_capacity, method: Method::Global }
    }

    pub(crate) fn local(min_capacity: u32) -> Self {
        Self::Accepted { min_capacity, method: Method::Local }
    }
}

impl Move {
    /// The member that makes this move; `None` for a link break, which no role chooses.
    pub fn mover(self) -> Option<Member> {
        match self {
            Self::Take { who, .. } | Self::Put { who } | Self::Quit { who } => Some(who),
            Self::Break { .. } => None,
        }
    }
}

impl Fault {
    /// Whether the fault is the run's last move itself, rather than something that can never happen
    /// after the run.
    pub fn is_a_move(&self) -> bool {
        match self {
            Self::DeadEnd(_) | Self::Dropped { .. } => true,
            Self::Deadlock(_) | Self::Locked(_) | Self::Unread { .. } => false,
        }
    }
}
