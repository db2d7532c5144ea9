//! When an option is enabled, and what taking it makes a role remember.
//!
//! Each search keeps its states in a form of its own, and all of them decide by these rules. A rule
//! looks at one peer at a time. An option with `[any]` or `[waiting]` is judged separately for each
//! peer that it selects, and any other option needs all the peers that it selects to be ready.
//!
//! The functions are inlined by force because they are the inner loop of an unoptimised build.

use partita_term::{Label, RoleId, Status};

use crate::model::{Action, ModelBranch, Peer, Selector};

/// What a role remembers of one peer.
#[derive(Clone, Copy)]
pub struct Memory {
    /// Whether the role has been told that the peer is gone. The peer then has no status.
    pub reported: bool,
    /// Whether the role has read from the peer and not replied, so that `[waiting]` can pick it.
    pub waiting: bool,
    /// Whether `[same]` refers to the peer.
    pub same: bool,
    pub status: Status,
}

/// What a role finds at the front of its queue from one peer.
#[derive(Clone, Copy)]
pub enum Head {
    Message(Label),
    /// The queue is empty, and the peer may still send.
    Silent,
    /// The queue is empty, and the peer has left or the link is broken.
    Gone,
}

/// What one peer means for an option that selects it.
#[derive(Clone, Copy)]
pub enum Readiness {
    /// The option can never be taken with this peer, whatever anyone else does.
    Hopeless,
    /// The peer has to move first.
    Awaited,
    Ready,
}

/// Whether the peers that an option selects all have the same label at the front of their queues.
#[derive(Clone, Copy)]
pub enum Agreement {
    NoPeers,
    On(Label),
    Lacking,
}

impl Memory {
    pub const NEW: Self = Self::unpack(0);
    /// How many of the low bits of a [packed](Self::pack) memory are flags. The status follows.
    pub const FLAG_BITS: u32 = 3;

    #[inline(always)]
    pub fn pack(self) -> u32 {
        let flags = self.reported as u32 | (self.waiting as u32) << 1 | (self.same as u32) << 2;
        flags | (self.status.0 as u32) << Self::FLAG_BITS
    }

    #[inline(always)]
    pub const fn unpack(bits: u32) -> Self {
        let status = Status((bits >> Self::FLAG_BITS) as u8);
        Self { reported: bits & 1 != 0, waiting: bits & 2 != 0, same: bits & 4 != 0, status }
    }

    #[inline(always)]
    fn has_a_status_of(self, peer: Peer) -> bool {
        peer.among.0 == 0 || !self.reported && peer.among.contains(self.status)
    }

    /// What is remembered after `branch` has been taken with this peer. Moving `[same]` is left to
    /// the caller, since that concerns the whole family.
    #[inline(always)]
    pub fn after(mut self, branch: &ModelBranch, head: Head) -> Self {
        let reads = matches!(branch.action, Action::Receive(..) | Action::Mixed(_));
        self.waiting = reads && matches!(head, Head::Message(_));
        self.reported |= reads && !self.waiting
            || matches!(branch.action, Action::Gone(Peer { selector: Selector::Any, .. }));
        if self.reported {
            self.status = Status::NEW;
        } else if let Some(status) = branch.becomes {
            self.status = status;
        }
        self
    }
}

/// Whether the selector of `action` includes, or may pick, a member of its family of which the role
/// has this memory.
#[inline(always)]
pub fn selects(action: Action, memory: Memory) -> bool {
    let (peer, skips_reported) = match action {
        Action::Receive(peer, _) | Action::Mixed(peer) => {
            (peer, matches!(peer.selector, Selector::All))
        }
        Action::Gone(peer) => (peer, matches!(peer.selector, Selector::Any)),
        Action::Send(peer, _) | Action::Try(peer, _) | Action::No(peer) => (peer, false),
        Action::Timeout => return false,
    };
    match peer.selector {
        Selector::Plain => true,
        Selector::Same => memory.same,
        Selector::Waiting => memory.waiting,
        Selector::All | Selector::Any => {
            !(skips_reported && memory.reported) && memory.has_a_status_of(peer)
        }
    }
}

/// What a selected peer means for `action`, which is one of a state's `options`. `is_full` says
/// whether a message to the peer would have to wait for room.
#[inline(always)]
pub fn readiness(
    options: &[ModelBranch],
    action: Action,
    memory: Memory,
    head: Head,
    is_full: bool,
) -> Readiness {
    let is_ready = match (action, head) {
        (Action::Try(..), _) if is_full => return Readiness::Awaited,
        (Action::Send(..) | Action::Try(..) | Action::Timeout, _) => true,
        (Action::No(_), _) => false,
        (Action::Gone(peer), _) if must_report_first(options, peer, memory) => false,
        (_, Head::Silent) => return Readiness::Awaited,
        (Action::Receive(_, label), Head::Message(head)) => head.0 == label.0,
        (Action::Mixed(peer), Head::Message(head)) => offers(options, peer.role, memory, head),
        (Action::Mixed(_) | Action::Gone(_), Head::Gone) => true,
        (Action::Receive(..), Head::Gone) | (Action::Gone(_), Head::Message(_)) => false,
    };
    if is_ready { Readiness::Ready } else { Readiness::Hopeless }
}

/// Whether a `gone w[all]` must leave this member to a `gone w[any]` of the same state.
fn must_report_first(options: &[ModelBranch], gone: Peer, memory: Memory) -> bool {
    matches!(gone.selector, Selector::All)
        && options.iter().any(|option| {
            matches!(option.action, Action::Gone(Peer { role, selector: Selector::Any, .. }) if role.0 == gone.role.0)
                && selects(option.action, memory)
        })
}

impl Agreement {
    #[inline(always)]
    pub fn with(self, head: Head) -> Self {
        match (self, head) {
            (Self::NoPeers, Head::Message(label)) => Self::On(label),
            (Self::On(label), Head::Message(head)) if head.0 == label.0 => self,
            _ => Self::Lacking,
        }
    }

    /// The one rule that no single peer can settle: a label needs a sender, and `_` is not for a
    /// gather in which all agree.
    #[inline(always)]
    pub fn allows(self, action: Action) -> bool {
        !matches!(
            (action, self),
            (Action::Receive(..), Self::NoPeers) | (Action::Mixed(_), Self::On(_))
        )
    }
}

/// Whether one of `options` receives `label` from a member of `role` with this status.
pub fn offers(options: &[ModelBranch], role: RoleId, memory: Memory, label: Label) -> bool {
    options.iter().any(|option| {
        matches!(option.action, Action::Receive(from, it)
            if from.role.0 == role.0 && it.0 == label.0 && memory.has_a_status_of(from))
    })
}

/// Whether a role at a dead end is stuck because of the messages that it was sent, and not just
/// because its peers are gone. That means a label that it does not offer, or messages that differ
/// in label or sending role. `awaited` describes each peer that it [listens](listens) to.
pub fn is_surprised(options: &[ModelBranch], awaited: &[(RoleId, Memory, Head)]) -> bool {
    let mut first = None;
    awaited.iter().any(|&(role, memory, head)| {
        let Head::Message(label) = head else { return false };
        !offers(options, role, memory, label)
            || *first.get_or_insert((role, label)) != (role, label)
    })
}

/// Whether `action` depends on what its peers have sent.
#[inline(always)]
pub fn listens(action: Action) -> bool {
    matches!(action, Action::Receive(..) | Action::Mixed(_) | Action::Gone(_))
}

/// Whether taking `action` is progress for its role. Committing to a send is not, though delivering
/// the message is.
pub fn is_progress(action: Action) -> bool {
    listens(action) || matches!(action, Action::Try(..))
}
