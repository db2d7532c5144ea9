//! What the sender and the receiver do alike: wait for a slot, wake the other, and leave.
//!
//! Each side keeps a copy of the other's waker, so a wake takes no lock and no clone. A waker goes
//! through the mailbox only when it differs from the one before.

use std::sync::{Arc, PoisonError};
use std::task::{Poll, Waker};

use super::Ending;
use super::header::{Header, Status};
use super::slots::{Cursor, Slots};
use crate::sync::Mutex;

struct Shared {
    /// What each side has left for the other, indexed by [`Side::sends`].
    mailboxes: Mutex<[Mail; 2]>,
    _slots: Slots,
}

struct Mail {
    waker: Option<Waker>,
    /// To be read once its side has closed a slot.
    ending: Ending,
}

pub(super) struct Side {
    /// The slot of its next message.
    pub(super) cursor: Cursor,
    /// The last waker that it took from the mailbox.
    other_waker: Waker,
    /// The waker that the other side is sure to wake, if there is one.
    own_waker: Option<Waker>,
    shared: Arc<Shared>,
    sends: bool,
}

impl Side {
    /// The sender's and the receiver's.
    pub(super) fn pair((_slots, cursors): (Slots, [Cursor; 2])) -> [Self; 2] {
        let mail = || Mail { waker: None, ending: Ending::Aborted };
        let shared = Arc::new(Shared { mailboxes: Mutex::new([mail(), mail()]), _slots });
        let side = |cursor, shared, sends| Self {
            cursor,
            other_waker: Waker::noop().clone(),
            own_waker: None,
            shared,
            sends,
        };
        let [sender, receiver] = cursors;
        [side(sender, shared.clone(), true), side(receiver, shared, false)]
    }

    #[inline]
    pub(super) fn header(&self) -> &Header {
        // SAFETY: `shared` keeps the slots alive.
        unsafe { self.cursor.header() }
    }

    #[inline]
    pub(super) fn knows(&self, waker: &Waker) -> bool {
        self.own_waker.as_ref().is_some_and(|own| own.will_wake(waker))
    }

    /// Waits until the slot is this side's: empty for the sender, or full for the receiver. Without
    /// a waker it only looks.
    pub(super) fn poll_slot(&mut self, waker: Option<&Waker>) -> Poll<Result<Status, Ending>> {
        let mut status = self.header().load();
        while status.is_full() == self.sends {
            if status.is_closed() {
                return Poll::Ready(Err(self.other_ending()));
            }
            match waker.map(|waker| self.wait(status, waker)) {
                Some(Err(newer)) => status = newer,
                None | Some(Ok(())) => return Poll::Pending,
            }
        }
        Poll::Ready(Ok(status))
    }

    /// Has `waker` woken when the slot is handed over, unless its header no longer holds `seen`.
    fn wait(&mut self, seen: Status, waker: &Waker) -> Result<(), Status> {
        if self.knows(waker) {
            return self.header().wait(seen, false);
        }
        // The other side may pick up the new waker at any moment, so the old one is no longer sure.
        self.own_waker = None;
        let posted = waker.clone();
        drop(self.with_mail(self.sends, |mail| mail.waker.replace(posted)));
        self.header().wait(seen, true)?;
        self.own_waker = Some(waker.clone());
        Ok(())
    }

    #[inline]
    pub(super) fn wake(&self) {
        self.other_waker.wake_by_ref();
    }

    /// Wakes the other side if it was waiting for a slot that had this status.
    pub(super) fn answer(&mut self, status: Status) {
        // The mailbox is empty if the waker was picked up early, in answer to an older flag.
        if status.has_new_waker()
            && let Some(waker) = self.with_mail(!self.sends, |mail| mail.waker.take())
        {
            self.other_waker = waker;
        }
        if status.is_waited_for() {
            self.wake();
        }
    }

    /// Closes the slot, and returns whether it is full.
    pub(super) fn close_slot(&mut self) -> bool {
        let status = self.header().close();
        // On a slot that is not this side's, the flags are its own.
        if status.is_full() != self.sends && !status.is_closed() {
            self.answer(status);
        }
        status.is_full()
    }

    pub(super) fn set_ending(&self, ending: Ending) {
        self.with_mail(self.sends, |mail| mail.ending = ending);
    }

    fn other_ending(&self) -> Ending {
        self.with_mail(!self.sends, |mail| mail.ending)
    }

    fn with_mail<T>(&self, of_sender: bool, access: impl FnOnce(&mut Mail) -> T) -> T {
        let mut mailboxes = self.shared.mailboxes.lock().unwrap_or_else(PoisonError::into_inner);
        access(&mut mailboxes[usize::from(of_sender)])
    }

    pub(super) fn stall(&self) -> Stall {
        Stall { _shared: self.shared.clone(), slot: self.cursor.clone(), full: self.sends }
    }
}

/// A wait for a slot, which a third party can look at.
#[derive(Clone)]
pub(crate) struct Stall {
    _shared: Arc<Shared>,
    slot: Cursor,
    /// Whether it is the sender's wait, for a full slot to be freed.
    full: bool,
}

impl Stall {
    /// Whether the same side now waits for the same slot, and both are still there.
    pub(crate) fn holds(&self) -> bool {
        // SAFETY: `_shared` keeps the slots alive.
        let status = unsafe { self.slot.header() }.load();
        status.is_waited_for() && !status.is_closed() && status.is_full() == self.full
    }
}
