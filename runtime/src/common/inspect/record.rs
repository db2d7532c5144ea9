//! What each role publishes about itself, and the list of these records.
//!
//! A role publishes little, since it does so at every step: its state, and whether it waits. Whom it
//! waits for among a large family is worked out only when somebody looks.

use std::panic::RefUnwindSafe;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::snapshot::{RoleSnapshot, Snapshot, Wait};
use crate::Participant;
use crate::common::names::RoleIdentity;

/// The state that is published for a role that has left.
const LEFT: u32 = u32::MAX;

/// The newest record. The records are linked to each other, so that the list allocates nothing and
/// holds no memory once the sessions are over. Its lock guards all their `neighbours`.
static NEWEST: Mutex<Option<Arc<RoleRecord>>> = Mutex::new(None);

/// Lists the live roles of this process: each one's state, whom it waits for, and how full its
/// buffers are. Any thread can call it, at any time.
///
/// The roles run on while they are looked at, one after another. So the picture is exact only for
/// those that are stuck.
///
/// ```
/// partita::global! { mod hello; Hello = guest -> host: hi . host -> guest: welcome; }
///
/// let hello::Endpoints { guest, host: _host } = hello::connect();
/// let _guest = guest.send_hi().wait()?;
/// let text = partita::inspect().to_string();
/// assert!(text.contains("host at Hello is in its own code; unread: 1 of 64 from guest"), "{text}");
/// # Ok::<(), partita::Error>(())
/// ```
pub fn inspect() -> Snapshot {
    let records: Vec<_> = {
        let newest = lock(&NEWEST);
        std::iter::successors(newest.clone(), |it| lock(&it.neighbours).older.clone()).collect()
    };
    let mut roles: Vec<_> = records.iter().filter_map(|record| record.snapshot()).collect();
    roles.sort_unstable_by_key(|it| (it.session, it.protocol, it.role.name(), it.role.index()));
    Snapshot { roles }
}

/// Looks into a role's buffers, from any thread.
pub(crate) trait Probe: Send + Sync + RefUnwindSafe {
    /// Adds the buffers, the statuses and the peers that `wait` is for.
    fn fill_in(&self, who: &RoleIdentity, wait: Option<&CurrentWait>, snapshot: &mut RoleSnapshot);
}

/// What a role knew when it began to wait, and a [`Probe`] cannot find out.
#[derive(Clone, Default)]
pub(crate) struct CurrentWait {
    since: Option<Instant>,
    pub(crate) state: u32,
    /// Whether the state's receives would end the wait.
    pub(crate) listens: bool,
    /// For each of a buffered role's groups of peers, the slot that `[same]` means.
    pub(crate) same: Vec<u32>,
    pub(crate) for_room_at: Vec<Participant>,
}

/// What one role shows to other threads.
pub struct RoleRecord {
    /// Which role it is.
    pub identity: RoleIdentity,
    state: AtomicU32,
    /// Goes up by one when a wait begins and when it ends, so it is odd during a wait.
    wait_number: AtomicU32,
    wait: Mutex<CurrentWait>,
    probe: Arc<dyn Probe>,
    neighbours: Mutex<AdjacentRecords>,
}

#[derive(Default)]
struct AdjacentRecords {
    newer: Option<Arc<RoleRecord>>,
    older: Option<Arc<RoleRecord>>,
}

impl RoleRecord {
    /// What the role is doing, or `None` if it has left its session.
    pub fn snapshot(&self) -> Option<RoleSnapshot> {
        let wait = Some(lock(&self.wait)).filter(|_| self.wait_under_way().is_some());
        let wait = wait.map(|wait| wait.clone());
        let state = wait.as_ref().map_or(self.state.load(Relaxed), |wait| wait.state);
        let RoleIdentity { names, session, role, .. } = self.identity;
        let mut snapshot = (state != LEFT).then(|| RoleSnapshot {
            protocol: names.protocol,
            session,
            role: self.identity.participant(),
            state: names.state(role, state as usize),
            wait: wait.as_ref().and_then(|wait| {
                let for_room_at = wait.for_room_at.clone();
                Some(Wait { since: wait.since?, to_hear_from: Vec::new(), for_room_at })
            }),
            buffers: Vec::new(),
            statuses: Vec::new(),
        })?;
        self.probe.fill_in(&self.identity, wait.as_ref(), &mut snapshot);
        Some(snapshot)
    }

    #[inline]
    fn wait_under_way(&self) -> Option<u32> {
        Some(self.wait_number.load(Relaxed)).filter(|number| number % 2 == 1)
    }
}

/// A role's own hold on its record, which keeps that in the list.
pub(crate) struct Registration(pub(crate) Arc<RoleRecord>);

impl Registration {
    pub(crate) fn new(identity: RoleIdentity, probe: Arc<dyn Probe>) -> Self {
        let record = Arc::new(RoleRecord {
            identity,
            state: AtomicU32::new(0),
            wait_number: AtomicU32::new(0),
            wait: Mutex::default(),
            probe,
            neighbours: Mutex::default(),
        });
        let mut newest = lock(&NEWEST);
        if let Some(older) = newest.replace(record.clone()) {
            lock(&older.neighbours).newer = Some(record.clone());
            lock(&record.neighbours).older = Some(older);
        }
        Self(record)
    }

    /// Publishes that the role is in its own code, in `state` or else out of the session.
    #[inline]
    pub(crate) fn run(&self, state: Option<u32>) {
        self.0.state.store(state.unwrap_or(LEFT), Relaxed);
        if let Some(number) = self.0.wait_under_way() {
            self.0.wait_number.store(number.wrapping_add(1), Relaxed);
        }
    }

    /// Publishes that the role waits, or still waits. The caller fills in the rest.
    pub(crate) fn wait(&self, state: u32) -> MutexGuard<'_, CurrentWait> {
        let mut wait = lock(&self.0.wait);
        if self.0.wait_under_way().is_none() {
            self.0.wait_number.fetch_add(1, Relaxed);
            wait.since = Some(Instant::now());
        }
        wait.state = state;
        wait
    }

    pub(crate) fn has_left(&self) -> bool {
        self.0.state.load(Relaxed) == LEFT
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        self.run(None);
        let mut newest = lock(&NEWEST);
        let AdjacentRecords { newer, older } = std::mem::take(&mut *lock(&self.0.neighbours));
        if let Some(older) = &older {
            lock(&older.neighbours).newer = newer.clone();
        }
        match newer {
            Some(newer) => lock(&newer.neighbours).older = older,
            None => *newest = older,
        }
    }
}

/// Ends a role's wait when the future that borrowed the role is done with it or is dropped.
///
/// It borrows nothing itself. A destructor on the future would make the borrow of the state last
/// longer, and some programs would then compile only without this feature.
#[derive(Default)]
pub(crate) struct WaitGuard(Option<(Arc<RoleRecord>, u32)>);

impl WaitGuard {
    /// Call this after each poll.
    pub(crate) fn follow(&mut self, role: &Registration, is_pending: bool) {
        self.0 = role.0.wait_under_way().map(|number| (role.0.clone(), number));
        if !is_pending {
            self.end();
        }
    }

    /// Does nothing if the role has gone on to another wait.
    pub(crate) fn end(&mut self) {
        if let Some((record, number)) = self.0.take() {
            let _ = record.wait_number.compare_exchange(
                number,
                number.wrapping_add(1),
                Relaxed,
                Relaxed,
            );
        }
    }
}

impl Drop for WaitGuard {
    fn drop(&mut self) {
        self.end();
    }
}

/// No user code runs under these locks, so poisoning cannot happen.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
