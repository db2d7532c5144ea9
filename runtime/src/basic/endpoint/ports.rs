//! A role's links in one direction, numbered from 0.

use std::mem;

/// A role's links in one direction. The link that was used last, the *current* one, is stored
/// inline. A role often uses one link many times in a row, and an operation then finds it without a
/// look-up.
pub(super) struct Ports<T> {
    /// The link that was used last. `None` if the role has no links in this direction, has left, or
    /// runs over a network.
    pub(super) current: Option<T>,
    /// The number of the role at the other end of the `current` link.
    peer: u32,
    /// The number of the `current` link among the role's links.
    port: usize,
    /// The links other than `current`. Link `n` is at position `n - 1`, except that while link `n`
    /// is current, link 0 is stored in that position.
    others: Vec<T>,
}

impl<T> Ports<T> {
    pub(super) const NONE: Self =
        Self { current: None, peer: u32::MAX, port: 0, others: Vec::new() };

    #[inline]
    pub(super) fn reserve(&mut self, ports: usize) {
        self.others.reserve_exact(ports.saturating_sub(1));
    }

    #[inline(always)]
    pub(super) fn push(&mut self, link: T, peer: usize) {
        match self.current {
            None => (self.current, self.peer) = (Some(link), peer as u32),
            Some(_) => self.others.push(link),
        }
    }

    #[inline]
    pub(super) fn leads_to(&self, peer: u32) -> bool {
        self.peer == peer
    }

    /// Makes link number `port`, which leads to `peer`, the current link.
    pub(super) fn select(&mut self, port: usize, peer: u32) {
        let Some(current) = self.current.as_mut().filter(|_| port != self.port) else { return };
        // Put the current link back, which brings out link 0, and then swap that for the new one.
        for place in [self.port, port].into_iter().filter_map(|port| port.checked_sub(1)) {
            mem::swap(current, &mut self.others[place]);
        }
        (self.port, self.peer) = (port, peer);
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.current.iter_mut().chain(&mut self.others)
    }

    pub(super) fn clear(&mut self) {
        self.current = None;
        self.others.clear();
    }
}
