//! What each role sent, read and ended with, held against what the proof promises.
//!
//! Nothing here depends on when a message arrives, so it holds over a network too.

use std::collections::{BTreeMap, BTreeSet};

use partita::{Error, ErrorKind};

use crate::case::{Case, Who};

pub struct Ledger<'a> {
    case: &'a Case,
    /// By sender and receiver.
    links: BTreeMap<(Who, Who), Traffic>,
    /// The links that were given up on, each in both directions.
    broken: BTreeSet<(Who, Who)>,
    crashed: BTreeSet<Who>,
    /// Those that a stub has taken over. What they send and read from then on is not known.
    stubs: BTreeSet<Who>,
    ended: BTreeSet<Who>,
    /// Who has taken a `gone`, of which role, and of which member unless it was of all.
    goings: BTreeSet<(Who, usize, Option<usize>)>,
}

#[derive(Default)]
struct Traffic {
    /// The number in the protocol of each message that was sent.
    sent: Vec<usize>,
    read: usize,
}

/// What every message carries: its sender's index, its receiver's, and its position on its link.
pub type Stamp = (usize, usize, usize);

/// What a stub's messages carry.
pub const NO_STAMP: Stamp = (0, 0, usize::MAX);

impl<'a> Ledger<'a> {
    pub fn new(case: &'a Case) -> Self {
        let (links, broken, crashed, stubs, ended, goings) = Default::default();
        Self { case, links, broken, crashed, stubs, ended, goings }
    }

    pub fn send(&mut self, from: Who, to: Who, message: usize) -> Stamp {
        let sent = &mut self.links.entry((from, to)).or_default().sent;
        sent.push(message);
        (from.index, to.index, sent.len() - 1)
    }

    /// Takes back the latest `send`, which was a `try` that was not taken.
    pub fn unsend(&mut self, from: Who, to: Who) {
        let link = self.links.get_mut(&(from, to)).unwrap();
        link.sent.pop();
        assert!(link.read <= link.sent.len(), "{to:?} read what {from:?} was given back");
    }

    /// Even a link that breaks delivers a prefix of what was sent, so this holds for all links.
    pub fn receive(&mut self, from: Who, to: Who, message: usize, stamp: Stamp) {
        let link = self.links.entry((from, to)).or_default();
        if stamp == NO_STAMP && self.stubs.contains(&from) {
            return assert_eq!(link.read, link.sent.len(), "{to:?} missed a message of {from:?}");
        }
        assert_eq!(stamp, (from.index, to.index, link.read), "{to:?} read out of order");
        assert_eq!(link.sent.get(link.read), Some(&message), "{to:?} read the wrong label");
        link.read += 1;
    }

    pub fn take_gone(&mut self, me: Who, role: usize, index: Option<usize>) {
        self.goings.insert((me, role, index));
    }

    pub fn break_link(&mut self, me: Who, peer: Who) {
        assert!(self.case.roles[peer.role].unreliable, "{me:?} gave up on the reliable {peer:?}");
        self.broken.extend([(me, peer), (peer, me)]);
    }

    pub fn crash(&mut self, me: Who) {
        self.crashed.insert(me);
    }

    pub fn hand_to_stub(&mut self, me: Who) {
        self.stubs.insert(me);
    }

    /// Notes how a role has ended, and checks that it may end so.
    pub fn end(&mut self, me: Who, outcome: &Result<(), Error>) {
        self.ended.insert(me);
        let Err(error) = outcome else { return };
        assert_eq!(self.case.who(error.role(), error.role_index()), me, "{error}");
        let is_allowed = match error.kind() {
            ErrorKind::Finished => self.has_failed(me) || self.case.roles[me.role].ignored,
            ErrorKind::Disconnected => {
                let peer = self.case.who(error.peer(), error.peer_index());
                self.has_failed(me) && self.broken.contains(&(me, peer))
            }
            ErrorKind::Aborted | ErrorKind::UnexpectedLabel | ErrorKind::Transport => {
                self.has_failed(me)
            }
            _ => false,
        };
        assert!(is_allowed, "{me:?} should not get this error: {error}");
    }

    /// Checks that nothing was lost on a link that did not break. The session need not be over.
    pub fn audit(&self) {
        for (&(from, to), link) in &self.links {
            let is_sound = !self.broken.contains(&(from, to)) && !self.crashed.contains(&from);
            if link.read == link.sent.len() || !is_sound {
                continue;
            }
            let is_gone = |index| self.goings.contains(&(to, from.role, index));
            assert!(
                !is_gone(None) && !is_gone(Some(from.index)),
                "{to:?} took {from:?} for gone before its last message"
            );
            let is_owed =
                link.sent[link.read..].iter().any(|&it| !self.case.messages[it].droppable)
                    && !self.case.roles[from.role].ignored
                    && !self.has_failed(from)
                    && !self.has_failed(to);
            assert!(
                !is_owed || !self.ended.contains(&to) || self.stubs.contains(&to),
                "{to:?} ended without reading all that {from:?} sent"
            );
        }
    }

    /// Whether the proof has stopped promising anything to `me`. A link between two unreliable
    /// roles was proved with the blame on either, so its breaking excuses neither.
    fn has_failed(&self, me: Who) -> bool {
        let is_to_blame =
            |&(end, other): &(Who, Who)| end == me && !self.case.roles[other.role].unreliable;
        self.crashed.contains(&me) || self.broken.iter().any(is_to_blame)
    }
}
