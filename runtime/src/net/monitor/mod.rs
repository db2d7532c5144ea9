//! Follows a peer through its own state machine, to refuse a message that it could not have sent.
//!
//! A link shows only a part of what its peer does. Whatever is not a message on this link, such as a
//! timeout or a message to a third role, is a *silent* step, which the peer may take at any time.
//! Nor does a link show how many of our messages the peer's role has read. So the monitor keeps every
//! *candidate*: a state that the peer may be in, with the number of messages read on the way there. A
//! message is refused only if no candidate can send it, which never happens to a correct peer.
//!
//! A peer may leave any number of messages unread, so past a limit the monitor forgets their order
//! and number, and assumes that the peer can read their labels as often as it likes. That only ever
//! allows more. It is exact again once the peer must have read them all.

#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::mem::{replace, swap, take};
use std::sync::Arc;

use crate::common::tables::{Action, Selector, Tables};

/// The most messages that are remembered in order.
const MAX_UNREAD: usize = 1 << 14;
/// The most values that the number of messages read may be in doubt between. Each costs time for
/// every message.
const MAX_DOUBT: usize = 16;

/// A peer's state machine as one link sees it: for each state, its steps and where they lead.
pub(super) struct LinkView(Vec<Vec<(LinkStep, usize)>>);

#[derive(Clone, Copy, PartialEq)]
enum LinkStep {
    Silent,
    /// The peer sends us the message with this number.
    Sends(usize),
    /// The peer reads this message of ours. `None` stands for any, as in the `_` of a gather.
    Reads(Option<usize>),
}

impl LinkView {
    /// The role `peer` as the role `local`, or one member of it, sees it.
    pub(super) fn new(tables: &Tables, peer: usize, local: usize) -> Self {
        let role = &tables.roles[peer];
        let last = role.transitions.iter().fold(0, |last, it| it.from.max(it.next).max(last));
        let mut states = vec![Vec::new(); last + 1];
        for transition in role.transitions {
            let (step, selector) = match transition.action {
                action if tables.peer_in(action) != Some(local) => (LinkStep::Silent, None),
                Action::Send(message, to) | Action::Try(message, to) => {
                    (LinkStep::Sends(message), Some(to))
                }
                Action::Receive(message, from) => (LinkStep::Reads(Some(message)), Some(from)),
                Action::Mixed(_) => (LinkStep::Reads(None), Some(Selector::All)),
                Action::Gone(..) | Action::No(_) | Action::Timeout => (LinkStep::Silent, None),
            };
            let steps = &mut states[transition.from];
            steps.push((step, transition.next));
            let may_mean_other_members = match selector {
                None | Some(Selector::Only) => false,
                Some(Selector::All) => !transition.among.is_empty(),
                Some(Selector::Any | Selector::Same | Selector::Waiting) => true,
            };
            if may_mean_other_members {
                steps.push((LinkStep::Silent, transition.next));
            }
        }
        Self(states)
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Candidate {
    /// How many of [`Monitor::unread`] the peer has read.
    read: usize,
    state: usize,
}

pub(super) struct Monitor {
    view: Arc<LinkView>,
    /// The candidates that can send to us, or wait for a message that we have yet to send. They are
    /// sorted by `read`.
    candidates: Vec<Candidate>,
    /// Our messages that the peer may not have read, oldest first.
    unread: VecDeque<u32>,
    /// The labels of the messages before `unread` whose order and number have been forgotten.
    unordered: Vec<u32>,
    /// A bit for each of the first 64 messages that is known to change nothing at present, whether
    /// we send it or the peer does. So a stream costs one test for each message.
    idle_when_sent: u64,
    idle_when_received: u64,
    scratch: SearchBuffers,
}

/// Buffers that are kept so that a message allocates nothing.
#[derive(Default)]
struct SearchBuffers {
    seeds: Vec<Candidate>,
    found: Vec<Candidate>,
    states: Vec<usize>,
    next_states: Vec<usize>,
    is_seen: Vec<bool>,
}

impl Monitor {
    pub(super) fn new(view: Arc<LinkView>) -> Self {
        let (seeds, is_seen) = (vec![Candidate { read: 0, state: 0 }], vec![false; view.0.len()]);
        let mut monitor = Self {
            view,
            candidates: Vec::new(),
            unread: VecDeque::new(),
            unordered: Vec::new(),
            idle_when_sent: 0,
            idle_when_received: 0,
            scratch: SearchBuffers { seeds, is_seen, ..SearchBuffers::default() },
        };
        monitor.advance();
        monitor
    }

    /// Records that `message` is about to go to the peer.
    #[inline]
    pub(super) fn note_sent(&mut self, message: usize) {
        if self.idle_when_sent & bit(message) == 0 {
            self.follow_sent(message);
        }
    }

    /// Whether the peer could have sent `message` next. If so, the monitor moves past it.
    #[inline]
    pub(super) fn allows(&mut self, message: usize) -> bool {
        self.idle_when_received & bit(message) != 0 || self.follow_received(message)
    }

    fn follow_sent(&mut self, message: usize) {
        let was_empty = self.unread.is_empty();
        if was_empty && self.unordered.contains(&(message as u32)) {
            return self.idle_when_sent |= bit(message);
        }
        self.unread.push_back(message as u32);
        self.scratch.seeds.clone_from(&self.candidates);
        if self.advance() && was_empty && self.unread.is_empty() {
            self.idle_when_sent |= bit(message);
        } else {
            (self.idle_when_sent, self.idle_when_received) = (0, 0);
        }
    }

    fn follow_received(&mut self, message: usize) -> bool {
        self.scratch.seeds.clear();
        for &Candidate { read, state } in &self.candidates {
            for &(step, state) in &self.view.0[state] {
                if step == LinkStep::Sends(message) {
                    self.scratch.seeds.push(Candidate { read, state });
                }
            }
        }
        if self.scratch.seeds.is_empty() {
            return false;
        }
        let unread = self.unread.len();
        if self.advance() && self.unread.len() == unread {
            self.idle_when_received |= bit(message);
        } else {
            (self.idle_when_sent, self.idle_when_received) = (0, 0);
        }
        true
    }

    /// Makes the candidates those that the seeds lead to, and drops the messages that all of them
    /// have read. Returns whether the candidates and `unordered` are as they were.
    fn advance(&mut self) -> bool {
        let unordered = self.unordered.len();
        let (doubt, can_send) = self.search();
        let found = &mut self.scratch.found;
        let read_by_all = found.first().map_or(self.unread.len(), |first| first.read);
        if read_by_all > 0 || !can_send {
            self.unordered.clear();
            self.unread.drain(..read_by_all);
            found.iter_mut().for_each(|candidate| candidate.read -= read_by_all);
        }
        swap(&mut self.candidates, found);
        if doubt <= MAX_DOUBT && self.unread.len() < MAX_UNREAD {
            return self.candidates == *found && self.unordered.len() == unordered;
        }
        for message in take(&mut self.unread) {
            if !self.unordered.contains(&message) {
                self.unordered.push(message);
            }
        }
        self.candidates.iter_mut().for_each(|candidate| candidate.read = 0);
        self.scratch.seeds.clone_from(&self.candidates);
        self.advance();
        false
    }

    /// Finds the candidates that the seeds reach by silent steps and by reading. Returns how many
    /// values of `read` it tried from the first candidate on, and whether any candidate can send.
    fn search(&mut self) -> (usize, bool) {
        let SearchBuffers { seeds, found, states, next_states, is_seen } = &mut self.scratch;
        let (mut seeds, mut read, mut doubt, mut can_send) = (&seeds[..], 0, 0, false);
        found.clear();
        loop {
            if states.is_empty() {
                let Some(seed) = seeds.first() else { return (doubt, can_send) };
                read = seed.read;
            }
            while let [seed, rest @ ..] = seeds
                && seed.read == read
            {
                states.push(seed.state);
                seeds = rest;
            }
            let next_message = self.unread.get(read);
            let unordered = if read == 0 { &self.unordered[..] } else { &[] };
            let mut visited = 0;
            while let Some(&state) = states.get(visited) {
                visited += 1;
                if replace(&mut is_seen[state], true) {
                    continue;
                }
                let mut is_candidate = false;
                for &(step, next) in &self.view.0[state] {
                    match step {
                        LinkStep::Silent => states.push(next),
                        LinkStep::Sends(_) => (is_candidate, can_send) = (true, true),
                        LinkStep::Reads(wanted) => {
                            let fits = |&it: &u32| wanted.is_none_or(|own| own == it as usize);
                            if unordered.iter().any(fits) {
                                states.push(next);
                            }
                            if next_message.is_some_and(fits) {
                                next_states.push(next);
                            }
                            is_candidate |= next_message.is_none();
                        }
                    }
                }
                if is_candidate {
                    found.push(Candidate { read, state });
                }
            }
            states.drain(..).for_each(|state| is_seen[state] = false);
            swap(states, next_states);
            doubt += usize::from(!found.is_empty());
            read += 1;
        }
    }
}

#[inline]
fn bit(message: usize) -> u64 {
    if message < 64 { 1 << message } else { 0 }
}
