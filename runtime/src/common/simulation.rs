//! The interface between the runtime and the crate `partita-sim`.
//!
//! A session is simulated if a simulator was current on the thread that connected it. All other
//! sessions run as they do without this feature.

use std::cell::{Cell, RefCell};
use std::panic::RefUnwindSafe;
use std::sync::Arc;
use std::task::{Poll, Waker};

use super::inspect::RoleRecord;
use super::names::{Names, RoleIdentity};
use crate::{Error, Participant};

/// Decides what happens when. The runtime holds none of its locks during these calls. Roles and
/// links are known by the numbers that `add_role` and `add_link` gave them.
pub trait Simulator: Send + Sync + RefUnwindSafe {
    /// The number of a new session.
    fn next_session(&self) -> u128;

    /// The capacity of a session's buffers, or `None` for the default.
    fn choose_capacity(&self, names: &'static Names, session: u128) -> Option<usize>;

    /// Takes note of a new role.
    fn add_role(&self, record: Arc<RoleRecord>) -> usize;

    /// Takes note of one direction of a link of a buffered protocol. Its roles may be added later.
    fn add_link(&self, from: RoleIdentity, to: RoleIdentity, link: Arc<dyn Transit>) -> usize;

    /// Something has been put on `link`, and one call of [`Transit::deliver`] is to follow.
    fn post(&self, link: usize);

    /// An operation of `role` is being polled, by a blocked thread if `is_blocking`.
    fn count_poll(&self, role: usize, is_blocking: bool);

    /// Whether `role` should let the other tasks run first.
    fn should_yield(&self, role: usize) -> bool;

    /// Waits until `message`, which `role` of a basic protocol has found, is to count as arrived.
    fn poll_arrival(&self, role: usize, message: usize, waker: Option<&Waker>) -> Poll<()>;

    /// Records what `role` has done.
    fn note(&self, role: usize, event: RoleEvent<'_>);
}

/// What is on its way from one role to another.
pub trait Transit: Send + Sync {
    /// Lets the oldest message arrive or, if there is none, the news that the link has closed.
    fn deliver(&self);

    /// How many messages are on their way, or `None` if the link's closing has already arrived.
    fn backlog(&self) -> Option<usize>;

    /// Breaks the link, and loses the latest `count` messages. Returns their numbers.
    fn sever(&self, count: usize) -> Vec<usize>;
}

/// Something that a role has done.
pub enum RoleEvent<'a> {
    /// It took the transition with this number.
    Took(usize),
    /// In a basic protocol, it received the message with this number.
    Received(usize),
    /// In a buffered protocol, it dealt with a peer, in a message with this label if there is one.
    /// The first field is the name of the trace event, such as "sent" or "gone".
    Step(&'static str, Participant, Option<&'static str>),
    /// It reached its end, or is an ignored role that was released.
    Ended,
    /// It got this error.
    Failed(&'a Error),
    /// Its state was dropped before its end.
    Dropped,
}

thread_local! {
    static CURRENT: RefCell<Option<Arc<dyn Simulator>>> = const { RefCell::new(None) };
    static IS_BLOCKING: Cell<bool> = const { Cell::new(false) };
}

/// Hands the sessions that this thread connects from now on to `simulator`. Returns the previous one.
pub fn set_current(simulator: Option<Arc<dyn Simulator>>) -> Option<Arc<dyn Simulator>> {
    CURRENT.replace(simulator)
}

pub(crate) fn current() -> Option<Arc<dyn Simulator>> {
    CURRENT.try_with(|current| current.borrow().clone()).ok().flatten()
}

/// Marks this thread as blocked on an operation, for as long as it lives.
pub(crate) struct Blocking {
    was_blocking: bool,
}

impl Blocking {
    pub(crate) fn begin() -> Self {
        Self { was_blocking: IS_BLOCKING.replace(true) }
    }

    pub(crate) fn is_under_way() -> bool {
        IS_BLOCKING.get()
    }
}

impl Drop for Blocking {
    fn drop(&mut self) {
        IS_BLOCKING.set(self.was_blocking);
    }
}
