//! Decides which task is woken when a link is ready, and delays the wake until no connection is
//! locked.
//!
//! A transport may call a waker from inside one of its own `poll` methods, which run under the
//! connection's lock: a pipe in memory wakes its other end as it is written to. If that waker were a
//! role's, and its executor polled the role on the spot, the role could need the same lock. So while
//! a thread holds any connection's lock, the wakes of roles are collected, and made afterwards.

use std::cell::{Cell, RefCell};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::task::{Wake, Waker};

use tokio::sync::Notify;

use crate::net::background::lock;

/// Whether a task is waiting to receive from a link or to send on it. In a buffered protocol one
/// task receives while another sends.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Waiter {
    Receiver,
    Sender,
    /// The sending task, as it waits for its messages to arrive. It may be waiting for room at the
    /// same time, with another waker that must not be displaced.
    Delivery,
}

/// The waker that a link is polled with. It wakes the role if the role is waiting on the link.
/// Otherwise it wakes the connection task.
#[derive(Default)]
pub(super) struct WakerSet {
    /// The wakers of the tasks that are waiting on the link, indexed by [`Waiter`].
    waiters: Mutex<[Option<Waker>; 3]>,
    /// The waker of a task that waits only for the link to end, and does not read it.
    watcher: Mutex<Option<Waker>>,
    pub(super) task: Notify,
    /// Whether the link has woken the role since the connection task last called `needs_follow_up`.
    woke_role: AtomicBool,
    /// Whether the connection task is already scheduled to run soon, and so need not be notified.
    task_is_due: AtomicBool,
}

impl WakerSet {
    /// Stores the waker of the receiving or the sending task.
    pub(super) fn register(&self, waiter: Waiter, waker: &Waker) {
        let slot = &mut lock(&self.waiters)[waiter as usize];
        if let Some(old) = slot.take_if(|old| !waker.will_wake(old)) {
            // Dropping a waker also runs its executor's code, so delay the drop until the
            // connection is unlocked.
            defer(Deferred::Drop(old));
        }
        slot.get_or_insert_with(|| waker.clone());
    }

    pub(super) fn watch(&self, waker: &Waker) {
        let old = lock(&self.watcher).replace(waker.clone());
        old.into_iter().for_each(|old| defer(Deferred::Drop(old)));
    }

    pub(super) fn wake_watcher(&self) {
        let waker = lock(&self.watcher).take();
        waker.into_iter().for_each(|waker| defer(Deferred::Wake(waker)));
    }

    /// Wakes the receiving or the sending task, if that task is waiting.
    pub(super) fn wake_waiter(&self, waiter: Waiter) {
        let waker = lock(&self.waiters)[waiter as usize].take();
        waker.into_iter().for_each(|waker| defer(Deferred::Wake(waker)));
    }

    /// Wakes the role's tasks that are waiting on the link, and returns whether there were any.
    pub(super) fn wake_role(&self) -> bool {
        let waiters = std::mem::take(&mut *lock(&self.waiters));
        let any = waiters.iter().any(Option::is_some);
        waiters.into_iter().flatten().for_each(|waker| defer(Deferred::Wake(waker)));
        any
    }

    /// Has the connection task check the link soon, in case the role does not.
    pub(super) fn request_follow_up(&self) {
        self.woke_role.store(true, SeqCst);
        // Skip the notification if the connection task will run soon anyway. Waking its thread for
        // every message would cost as much as the message itself.
        if !self.task_is_due.swap(true, SeqCst) {
            self.task.notify_one();
        }
    }

    /// Whether the connection task should check the link again soon, because the link has woken the
    /// role. The role may have stopped waiting on this link, and then only the connection task
    /// would read the data.
    pub(super) fn needs_follow_up(&self) -> bool {
        self.task_is_due.store(false, SeqCst);
        let woke_role = self.woke_role.swap(false, SeqCst);
        self.task_is_due.fetch_or(woke_role, SeqCst);
        woke_role
    }
}

impl Wake for WakerSet {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        if self.wake_role() { self.request_follow_up() } else { self.task.notify_one() }
    }
}

enum Deferred {
    Wake(Waker),
    Drop(Waker),
}

impl Deferred {
    fn run(self) {
        match self {
            Self::Wake(waker) => waker.wake(),
            Self::Drop(waker) => drop(waker),
        }
    }
}

thread_local! {
    /// How many connections this thread has locked.
    static LOCKS_HELD: Cell<u32> = const { Cell::new(0) };
    static ANY_DEFERRED: Cell<bool> = const { Cell::new(false) };
    static DEFERRED: RefCell<Vec<Deferred>> = const { RefCell::new(Vec::new()) };
}

/// Does `action` once this thread holds no connection's lock, which may be at once.
fn defer(action: Deferred) {
    let mut action = Some(action);
    if LOCKS_HELD.get() > 0 {
        // `try_with` fails only while the thread is exiting. The action then runs at once.
        let listed = DEFERRED.try_with(|deferred| deferred.borrow_mut().extend(action.take()));
        ANY_DEFERRED.set(listed.is_ok());
    }
    if let Some(action) = action {
        action.run();
    }
}

/// Runs `work` with `mutex` locked. Wakes of roles that are requested meanwhile are delayed until
/// this thread holds no connection's lock.
#[inline]
pub(super) fn with_lock<T, R>(mutex: &Mutex<T>, work: impl FnOnce(&mut T) -> R) -> R {
    struct LockCount;
    impl Drop for LockCount {
        #[inline]
        fn drop(&mut self) {
            LOCKS_HELD.set(LOCKS_HELD.get() - 1);
            if LOCKS_HELD.get() == 0 && ANY_DEFERRED.replace(false) {
                DEFERRED.take().into_iter().for_each(Deferred::run);
            }
        }
    }
    LOCKS_HELD.set(LOCKS_HELD.get() + 1);
    let _held = LockCount;
    // `guard` is declared after `_held`, so the mutex is unlocked before the delayed wakes run.
    let mut guard = lock(mutex);
    work(&mut guard)
}
