//! Finds a member with room for a `try`, without asking every member each time.
//!
//! The role lists the *candidates*: the members that it does not know to be full. A candidate that
//! turns out to be full is taken off its list, and its link is given a waker that names its slot.
//! When that waker is woken, the slot is listed again. So each send costs a constant number of checks.
//!
//! A link holds one waker. Code that gives it another must call [`PeerTable::expect_room`].

use std::sync::{Arc, PoisonError};
use std::task::{Wake, Waker};

use super::PeerTable;
use crate::buffered::inbox::{leave_waker, wake};
use crate::buffered::list::Partition;
use crate::buffered::plan::{RolePlan, SendOption};
use crate::common::sync::{Mutex, MutexGuard};
use crate::common::tables::Selector;

/// Each class has a list of candidates for each of these, since a `try` may select any one alone.
#[derive(Clone, Copy)]
enum CandidateKind {
    Answered,
    Waiting,
    /// A member that has been reported gone. Only `[any]` without statuses selects it.
    Reported,
}

impl CandidateKind {
    const COUNT: usize = 3;

    fn list_in(self, class: u32) -> u32 {
        class * Self::COUNT as u32 + self as u32
    }
}

pub(super) struct RoomIndex {
    candidates: Partition<RoomCandidate>,
    last_turn: u64,
    signal: Arc<RoomSignal>,
    /// An empty vector to swap for the signal's, so that neither is allocated again.
    spare: Vec<u32>,
}

#[derive(Default)]
struct RoomCandidate {
    /// When it was listed. Among the fronts of several lists, the earliest is next.
    turn: u64,
    /// Made when the link is first found full.
    waker: Option<Waker>,
}

/// What a role shares with the wakers of its full links.
#[derive(Default)]
struct RoomSignal(Mutex<Regained>);

#[derive(Default)]
struct Regained {
    /// The links that have got room, or closed, since the role last looked.
    slots: Vec<u32>,
    role: Option<Waker>,
}

impl RoomSignal {
    fn lock(&self) -> MutexGuard<'_, Regained> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct RoomWaker {
    signal: Arc<RoomSignal>,
    slot: u32,
}

impl Wake for RoomWaker {
    fn wake(self: Arc<Self>) {
        let mut regained = self.signal.lock();
        regained.slots.push(self.slot);
        let role = regained.role.take();
        drop(regained);
        wake(role);
    }
}

impl RoomIndex {
    pub(super) fn new(role: &RolePlan) -> Box<Self> {
        let candidates = Partition::new(role.classes.len() * CandidateKind::COUNT);
        Box::new(Self { candidates, last_turn: 0, signal: Arc::default(), spare: Vec::new() })
    }

    /// The candidate of one of `kinds` that `send` selects and that has been listed longest.
    fn first(&self, send: &SendOption, kinds: &[CandidateKind]) -> Option<(u64, usize)> {
        let mut first = None;
        for &class in send.to.classes {
            for kind in kinds {
                let Some(slot) = self.candidates.list(kind.list_in(class)).first() else {
                    continue;
                };
                let turn = self.candidates.items[slot].value.turn;
                if first.is_none_or(|(earliest, _)| turn < earliest) {
                    first = Some((turn, slot));
                }
            }
        }
        first
    }

    /// The next candidate of any `try` among `sends`. A message to a member that is known to be gone
    /// is lost, so such a member comes last.
    fn next(&self, sends: &[SendOption], group: usize) -> Option<usize> {
        use CandidateKind::{Answered, Reported, Waiting};
        let tries =
            sends.iter().filter(|send| send.is_try && send.picks() && send.to.group == group);
        let is_any = |send: &SendOption| send.selector == Selector::Any;
        let present =
            |send| self.first(send, if is_any(send) { &[Answered, Waiting] } else { &[Waiting] });
        let mut unlimited = tries.clone().filter(|send| is_any(send) && !send.to.by_status);
        let next =
            tries.filter_map(present).min().or_else(|| self.first(unlimited.next()?, &[Reported]));
        next.map(|(_, slot)| slot)
    }
}

impl PeerTable {
    /// Makes the member in `slot` the last candidate of the list that now fits it.
    #[inline]
    pub(in crate::buffered) fn expect_room(&mut self, slot: usize) {
        if self.room.is_some() {
            self.list_candidate(slot);
        }
    }

    /// Starts the `send_timeout` of the peer in `slot`, if that has no room. A role that is about to
    /// wait for several peers in turn calls this for each first, so that their time runs together.
    #[inline]
    #[cfg_attr(not(feature = "net"), expect(unused_variables))]
    pub(in crate::buffered) fn start_send_timeout(&mut self, slot: usize) {
        #[cfg(feature = "net")]
        if let Some(link) = self.entries[slot].outlet.as_remote() {
            let _ = link.poll_room(None);
        }
    }

    fn list_candidate(&mut self, slot: usize) {
        let peer = &self.entries[slot];
        let group = &self.role.groups[peer.group as usize];
        let class = self.class_of(slot).unwrap_or(group.classes.start);
        let kind = match (peer.is_waiting, peer.is_absent) {
            _ if !group.tracks_room || self.is_itself(peer.group as usize, peer.index) => None,
            (true, _) => Some(CandidateKind::Waiting),
            (false, false) => Some(CandidateKind::Answered),
            (false, true) => (!group.joins).then_some(CandidateKind::Reported),
        };
        let Some(room) = &mut self.room else { return };
        room.last_turn += 1;
        room.candidates.assign(slot, kind.map(|kind| kind.list_in(class))).turn = room.last_turn;
    }

    /// The slot of a member of `group` that has room, and that a `try` among `sends` can pick. If
    /// there is none, `waker` is woken when there may be.
    pub(in crate::buffered) fn find_room(
        &mut self,
        sends: &[SendOption],
        group: usize,
        waker: Option<&Waker>,
    ) -> Option<usize> {
        // The waker is left before any link is asked, so that room which comes later is not missed.
        let room = self.room.as_mut()?;
        let mut regained = room.signal.lock();
        let mut slots = std::mem::replace(&mut regained.slots, std::mem::take(&mut room.spare));
        let _displaced = leave_waker(&mut regained.role, waker);
        drop(regained);
        slots.drain(..).for_each(|slot| self.list_candidate(slot as usize));

        let room = self.room.as_mut()?;
        room.spare = slots;
        while let Some(slot) = room.next(sends, group) {
            let outlet = &self.entries[slot].outlet;
            if outlet.poll_room(None).is_ready() {
                return Some(slot);
            }
            let new_waker =
                || Arc::new(RoomWaker { signal: room.signal.clone(), slot: slot as u32 }).into();
            let waker = room.candidates.items[slot].value.waker.get_or_insert_with(new_waker);
            if outlet.poll_room(Some(waker)).is_ready() {
                return Some(slot);
            }
            room.candidates.assign(slot, None);
        }
        None
    }
}
