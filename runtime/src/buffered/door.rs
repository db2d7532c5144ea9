//! How a member of a `[..]` family gets a link to a role that is already running, its *host*.
//!
//! A member can join from any thread, but only the host may touch the host's `Roster` (its table of
//! peers). So the member is put in the host's [`Lobby`], and the host picks it up when it next
//! looks at its inbox. The host also uses the lobby to hand back the slots (table positions) of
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
pub(super) struct Lobby(Mutex<Pending>);

#[derive(Default)]
pub(super) struct Pending {
    pub(super) newcomers: Vec<Newcomer>,
    pub(super) vacant_slots: Vec<usize>,
    /// For each `[..]` family, indexed by group, the waker of the task that admits its members. It
    /// is woken when the host role leaves.
    watchers: Vec<Option<Waker>>,
}

pub(super) struct Newcomer {
    pub(super) slot: usize,
    pub(super) group: usize,
    pub(super) index: usize,
    pub(super) outlet: Outlet,
}

impl Lobby {
    pub(super) fn lock(&self) -> MutexGuard<'_, Pending> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Tells the members that are still joining, and the tasks that admit them, that the host role
    /// has left.
    pub(super) fn turn_away(&self, ending: &Ending) {
        let Pending { newcomers, watchers, .. } = mem::take(&mut *self.lock());
        newcomers.into_iter().for_each(|mut newcomer| newcomer.outlet.close(ending));
        watchers.into_iter().for_each(wake);
    }
}

/// Links new members of one `[..]` family to one running role, the host. Dropping it tells the host
/// that no more members will join.
pub(super) struct Entrance {
    pub(super) inbox: Arc<Inbox>,
    pub(super) lobby: Arc<Lobby>,
    /// The family's position among the host's peer roles (`RolePlan::groups`).
    pub(super) group: usize,
}

impl Entrance {
    /// Links the member `index` to the host. `connect` receives the `Inlet` by which the member
    /// sends to the host, and returns the `Outlet` by which the host sends to the member. If the
    /// host has left, both are closed.
    pub(super) fn admit(&self, index: usize, connect: impl FnOnce(Inlet) -> Outlet) {
        let (slot, generation) = {
            let mut mail = self.inbox.lock();
            match mail.left() {
                None => mail.reserve(self.group, self.lobby.lock().vacant_slots.pop()),
                Some(_) => (0, 0),
            }
        };
        let mut outlet = connect(Inlet::new(self.inbox.clone(), slot, generation));
        let mut mail = self.inbox.lock();
        if let Some(ending) = mail.left().cloned() {
            drop(mail);
            return outlet.close(&ending);
        }
        self.lobby.lock().newcomers.push(Newcomer { slot, group: self.group, index, outlet });
        let host = mail.reveal(slot);
        drop(mail);
        wake(host);
    }

    /// Waits until the host has left.
    #[cfg(feature = "net")]
    pub(super) fn poll_abandoned(&self, waker: &Waker) -> std::task::Poll<()> {
        let mail = self.inbox.lock();
        if mail.left().is_some() {
            return std::task::Poll::Ready(());
        }
        let mut pending = self.lobby.lock();
        if pending.watchers.len() <= self.group {
            pending.watchers.resize(self.group + 1, None);
        }
        let _displaced = pending.watchers[self.group].replace(waker.clone());
        drop((pending, mail));
        std::task::Poll::Pending
    }
}

impl Drop for Entrance {
    fn drop(&mut self) {
        let host = self.inbox.lock().stop_admitting(self.group);
        wake(host);
    }
}
