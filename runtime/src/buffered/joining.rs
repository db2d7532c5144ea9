//! How a member of a `[..]` family gets a link to a role that is already running, its *host*.
//!
//! A member can join from any thread, but only the host may touch the host's `PeerTable` (its table of
//! peers). So the member is put in the host's [`PendingMembers`], and the host picks it up when it next
//! looks at its inbox. The host also uses that list to hand back the slots (table positions) of
//! members that it has finished with, for reuse. Code that needs both locks takes the inbox's
//! first.

use std::mem;
use std::sync::{Arc, PoisonError};
use std::task::Waker;

use super::ending::Ending;
use super::inbox::{Inbox, Inlet, wake};
use super::outlet::Outlet;
use crate::common::sync::{Mutex, MutexGuard};

/// The state that a running role shares with the code that adds `[..]` members to it: new members,
/// and free positions in its table of peers.
#[derive(Default)]
pub(super) struct PendingMembers(Mutex<JoinState>);

#[derive(Default)]
pub(super) struct JoinState {
    pub(super) new_members: Vec<NewMember>,
    pub(super) vacant_slots: Vec<usize>,
    /// For each `[..]` family, indexed by group, the waker of the task that admits its members. It
    /// is woken when the host role leaves.
    watchers: Vec<Option<Waker>>,
}

pub(super) struct NewMember {
    pub(super) slot: usize,
    pub(super) group: usize,
    pub(super) index: usize,
    pub(super) outlet: Outlet,
}

impl PendingMembers {
    pub(super) fn lock(&self) -> MutexGuard<'_, JoinState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Tells the members that are still joining, and the tasks that admit them, that the host role
    /// has left.
    pub(super) fn close(&self, ending: &Ending) {
        let JoinState { new_members, watchers, .. } = mem::take(&mut *self.lock());
        new_members.into_iter().for_each(|mut member| member.outlet.close(ending));
        watchers.into_iter().for_each(wake);
    }
}

/// Links new members of one `[..]` family to one running role, the host. Dropping it tells the host
/// that no more members will join.
pub(super) struct JoinHandle {
    pub(super) inbox: Arc<Inbox>,
    pub(super) pending: Arc<PendingMembers>,
    /// The family's position among the host's peer roles (`RolePlan::groups`).
    pub(super) group: usize,
    /// The host's class for the family's members with the status `new`.
    pub(super) class: u32,
}

impl JoinHandle {
    /// Links the member `index` to the host. `connect` receives the `Inlet` by which the member
    /// sends to the host, and returns the `Outlet` by which the host sends to the member. If the
    /// host has left, both are closed.
    pub(super) fn admit(&self, index: usize, connect: impl FnOnce(Inlet) -> Outlet) {
        let (slot, generation) = {
            let mut inbox = self.inbox.lock();
            match inbox.left() {
                None => inbox.reserve(self.class, index, self.pending.lock().vacant_slots.pop()),
                Some(_) => (0, 0),
            }
        };
        let mut outlet = connect(Inlet::new(self.inbox.clone(), slot, generation));
        let mut inbox = self.inbox.lock();
        if let Some(ending) = inbox.left().cloned() {
            drop(inbox);
            return outlet.close(&ending);
        }
        self.pending.lock().new_members.push(NewMember { slot, group: self.group, index, outlet });
        let host = inbox.reveal(slot);
        drop(inbox);
        wake(host);
    }

    /// Waits until the host has left.
    #[cfg(feature = "net")]
    pub(super) fn poll_abandoned(&self, waker: &Waker) -> std::task::Poll<()> {
        let inbox = self.inbox.lock();
        if inbox.left().is_some() {
            return std::task::Poll::Ready(());
        }
        let mut pending = self.pending.lock();
        if pending.watchers.len() <= self.group {
            pending.watchers.resize(self.group + 1, None);
        }
        let _displaced = pending.watchers[self.group].replace(waker.clone());
        drop((pending, inbox));
        std::task::Poll::Pending
    }
}

impl Drop for JoinHandle {
    fn drop(&mut self) {
        let host = self.inbox.lock().stop_admitting(self.class);
        wake(host);
    }
}
