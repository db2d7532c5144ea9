//! How a role leaves its session: by reaching its end, by reaching a state in which no option can
//! ever be taken, by failing, or by being dropped.

use std::task::{Poll, Waker, ready};

use super::{Failed, Machine};
use crate::buffered::ending::{Ending, RoleId};
use crate::buffered::inbox::{InboxState, Same, wake};
use crate::buffered::plan::{IncomingOption, Wants};
use crate::{Error, ErrorKind};

/// An error, with the role where the failure began. The origin is kept as a `RoleId`, because that is
/// how it is passed on to the peers.
pub(super) struct RoleFailure {
    error: Error,
    origin: RoleId,
    /// The slot of an unreliable peer whose next message is the cause, and that message.
    #[cfg_attr(not(feature = "net"), expect(dead_code))]
    culprit: Option<(usize, usize)>,
}

impl Machine {
    /// The error that made the role fail. It is boxed so that the caller's `Result` stays small.
    #[cold]
    pub(crate) fn error(&self, _: Failed) -> Box<Error> {
        self.failure.clone().expect("`Failed` is given only after a failure is recorded")
    }

    /// Records `error` and leaves the session at once, so that peers need not wait for the caller
    /// to drop the state. If the role has already failed, the first error is kept.
    #[cold]
    pub(super) fn fail(&mut self, error: Error, origin: RoleId) -> Failed {
        if self.failure.is_none() {
            #[cfg(feature = "tracing")]
            {
                let state = if matches!(self.activity, super::Activity::Send) {
                    self.sent_from
                } else {
                    self.state
                };
                crate::common::trace::failure(
                    self.session.identity(self.who()),
                    state as usize,
                    &error,
                );
            }
            let is_released = self.role.table.ignored && error.kind() == ErrorKind::Finished;
            self.failure = Some(Box::new(error));
            self.leave(&if is_released { Ending::Finished } else { Ending::Aborted { origin } });
        }
        Failed
    }

    /// Fails the role because its link to the peer in `slot` has closed.
    pub(super) fn fail_on_link(&mut self, slot: usize, ending: Ending) -> Failed {
        let RoleFailure { error, origin, .. } = self.failure_on_link(slot, ending);
        self.fail(error, origin)
    }

    /// Fails the role, and waits until its links to other processes have closed. Never returns
    /// `Ok`. If it is enough to drop an unreliable peer, it does that, and has the role poll again.
    #[cold]
    pub(super) fn poll_failure<T>(
        &mut self,
        failure: RoleFailure,
        waker: Option<&Waker>,
    ) -> Poll<Result<T, Failed>> {
        #[cfg(feature = "net")]
        if failure.culprit.is_some_and(|(slot, message)| self.expel(slot, message)) {
            waker.into_iter().for_each(Waker::wake_by_ref);
            return Poll::Pending;
        }
        let failed = self.fail(failure.error, failure.origin);
        self.poll_departure(waker).map(|_| Err(failed))
    }

    /// If the peer in `slot` is in another process, breaks its link and drops what it has sent, so
    /// that it is gone. Only a peer that does not keep to the protocol can lead to a dead end.
    #[cfg(feature = "net")]
    fn expel(&mut self, slot: usize, message: usize) -> bool {
        let Some(link) = self.peers.entries[slot].outlet.as_remote() else { return false };
        let (ending, mut unread) = (link.reject(message), Vec::new());
        let mut inbox = self.inbox.lock();
        let wakers = inbox.ending(slot).is_none().then(|| inbox.close(slot, ending));
        while inbox.next_message(slot).is_some() {
            let mut queued = None;
            let sender = inbox.take(slot, &mut queued);
            unread.push((queued, sender));
        }
        drop(inbox);
        wakers.into_iter().flatten().for_each(wake);
        true
    }

    /// Leaves the session, unless the role already has. Then waits until its messages to other
    /// processes have been delivered, and fails the role if one was lost where the protocol does
    /// not allow that.
    #[cold]
    pub(super) fn poll_departure(&mut self, waker: Option<&Waker>) -> Poll<Result<(), Failed>> {
        self.leave(&Ending::Finished);
        while let Some(peer) = self.peers.entries.last() {
            let closed = ready!(peer.outlet.poll_closed(waker));
            let slot = self.peers.entries.len() - 1;
            if let Err(ending) = closed
                && !self.may_lose_messages(slot, &ending)
            {
                self.fail_on_link(slot, ending);
            }
            self.peers.entries.pop();
        }
        self.peers.entries = Vec::new();
        Poll::Ready(if self.failure.is_some() { Err(Failed) } else { Ok(()) })
    }

    /// Tells all peers that the role has left, and drops what it has not read or sent.
    pub(super) fn leave(&mut self, ending: &Ending) {
        if std::mem::replace(&mut self.has_left, true) {
            return;
        }
        #[cfg(feature = "inspect")]
        self.observer.leave(self.failure.as_deref(), ending.is_finished());
        let (mut links, _waker) = {
            let mut inbox = self.inbox.lock();
            (inbox.abandon(ending.clone()), inbox.waker.take())
        };
        #[cfg(feature = "net")]
        for (peer, link) in self.peers.entries.iter().zip(&links) {
            peer.outlet.note_taken(link.taken);
        }
        self.peers.close_all(ending);
        links.iter_mut().for_each(|link| wake(link.blocked_sender.take()));
        // Payloads are dropped last, so that the peers are told even if a destructor panics.
        self.outbox.clear();
    }

    /// Builds the error for a state in which no option can ever be taken.
    #[cold]
    pub(super) fn dead_end(&self, inbox: &InboxState) -> Box<RoleFailure> {
        let (state, table, role) = (self.state_plan(), self.role.table, self.participant());
        let awaited = self.awaited();
        let unexpected = awaited.iter().find_map(|&slot| {
            let message = inbox.next_message(slot)?;
            let lane = self.session.plan.lanes[message];
            let group = self.peers.entries[slot].group as usize;
            let takes = |it: &IncomingOption| {
                it.from.group == group
                    && it.lane() == Some(lane)
                    && self.peers.is_selected(&it.from, slot)
            };
            (!state.incoming.iter().any(takes)).then_some((slot, message))
        });
        // An unreliable role gets stuck because it lost a link, perhaps to a peer from an earlier
        // state, so report that link. The exception is an ignored role that has merely run out of
        // peers, which gets `Error::Finished` below.
        let is_lost = |slot: &usize| inbox.ending(*slot).is_some_and(|it| !it.is_finished());
        if table.unreliable
            && (!table.ignored || unexpected.is_some())
            && let Some(slot) =
                awaited.iter().copied().chain(0..self.peers.entries.len()).find(is_lost)
        {
            return self.failure_in_inbox(inbox, slot);
        }
        let Some((slot, message)) = unexpected else { return self.out_of_peers(inbox) };
        let label = self.session.plan.tables.messages[message].label;
        let error = Error::unexpected_label(role, self.participant_in(slot), label);
        let is_unreliable = self.session.plan.tables.roles[self.who_is_in(slot).role].unreliable;
        Box::new(RoleFailure {
            error,
            origin: self.who(),
            culprit: is_unreliable.then_some((slot, message)),
        })
    }

    /// The `Error::Finished` for a role that has no peer left to deal with. For an ignored role
    /// this is the normal way to end.
    #[cold]
    pub(super) fn out_of_peers(&self, inbox: &InboxState) -> Box<RoleFailure> {
        let state = self.state_plan();
        let peer = match self.awaited().into_iter().find(|&slot| inbox.ending(slot).is_some()) {
            Some(slot) => self.participant_in(slot),
            None => {
                let sends = state.sends.iter().map(|send| send.to.group);
                let group =
                    state.incoming.iter().map(|option| option.from.group).chain(sends).next();
                group.map_or(self.role.table.name, |it| self.name_of(it)).into()
            }
        };
        let error = Error::new(ErrorKind::Finished, self.participant(), peer);
        Box::new(RoleFailure { error, origin: self.who(), culprit: None })
    }

    /// The peers that the current state can receive from or find `gone`, as indices into
    /// `peers.entries`.
    fn awaited(&self) -> Vec<usize> {
        self.state_plan().incoming.iter().flat_map(|option| self.awaited_by(option)).collect()
    }

    pub(super) fn awaited_by(&self, option: &IncomingOption) -> Vec<usize> {
        match option.wants {
            Wants::MessageFromSame(_) | Wants::GoneSame => vec![self.peers.same(option.from.group)],
            Wants::Nobody => Vec::new(),
            _ => self.peers.selected(&option.from),
        }
    }

    /// Whether the role is ignored and can only send to members that are `[waiting]` or have some
    /// status, while there are none. The compile-time check lets such a role finish here. But no receive will return
    /// `Error::Finished` to it, so the program will most likely just drop the state, and that must
    /// not count as an abort.
    #[inline]
    pub(super) fn has_nobody_to_answer(&self) -> bool {
        self.role.table.ignored
            && !self.has_left
            && self.state_plan().incoming.is_empty()
            && self.outbox.is_empty()
            && !self.is_at_end()
            && !self.has_other_options()
    }

    /// The failure of a role that needs the peer in `slot`, whose link has closed.
    #[cold]
    pub(super) fn failure_in_inbox(&self, inbox: &InboxState, slot: usize) -> Box<RoleFailure> {
        let ending = inbox.ending(slot).expect("the link has closed");
        Box::new(self.failure_on_link(slot, ending.clone()))
    }

    fn failure_on_link(&self, slot: usize, ending: Ending) -> RoleFailure {
        let (role, peer, who) =
            (self.participant(), self.participant_in(slot), self.who_is_in(slot));
        let (error, origin) = match ending {
            Ending::Finished => (Error::new(ErrorKind::Finished, role, peer), who),
            Ending::Aborted { origin } => (Error::new(ErrorKind::Aborted, role, peer), origin),
            Ending::GivenUp => (Error::new(ErrorKind::Disconnected, role, peer), who),
            #[cfg(feature = "net")]
            Ending::Failed(source) => (Error::transport(role, peer, source), who),
        };
        RoleFailure {
            error: error.with_origin(self.session.plan.participant(origin)),
            origin,
            culprit: None,
        }
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        let aborted = Ending::Aborted { origin: self.who() };
        self.leave(if self.has_nobody_to_answer() { &Ending::Finished } else { &aborted });
    }
}
