//! How a member of a `[..]` family gets a link to a role that is already running, its *host*.
//!
//! The member joins on any thread, but only the host may touch the host's roster. So the member is
//! put in the host's [`Lobby`], and the host fetches it from there when it next looks at its inbox.
//! The slots of members that the host has finished with go back the same way, to be used again.
//! Whoever needs both locks takes the inbox's first.

use std::mem;
use std::sync::{Arc, PoisonError};
use std::task::Waker;

use super::ending::Ending;
use super::inbox::{Inbox, Inlet, wake};
use super::outlet::Outlet;
use crate::sync::{Mutex, MutexGuard};

/// What passes between one host and those who admit members to it.
#[derive(Default)]
pub(super) struct Lobby(Mutex<Pending>);

#[derive(Default)]
pub(super) struct Pending {
    pub(super) newcomers: Vec<Newcomer>,
    pub(super) vacant_slots: Vec<usize>,
    /// For each door, by group, the waker of whoever waits for the host to leave.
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

    /// Tells all who are in the lobby that the host has left.
    pub(super) fn turn_away(&self, ending: &Ending) {
        let Pending { newcomers, watchers, .. } = mem::take(&mut *self.lock());
        newcomers.into_iter().for_each(|mut newcomer| newcomer.outlet.close(ending));
        watchers.into_iter().for_each(wake);
    }
}

/// Admits members of one family to one host. When it is dropped, the host learns that no more come.
pub(super) struct Entrance {
    pub(super) inbox: Arc<Inbox>,
    pub(super) lobby: Arc<Lobby>,
    /// The family's group at the host.
    pub(super) group: usize,
}

impl Entrance {
    /// Links the member `index` to the host. `connect` is given the way to the host, and makes the
    /// way back. If the host has left, both are closed.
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
