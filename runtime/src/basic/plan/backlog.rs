//! Finds the links on which only a few messages can ever be unread, whatever the capacity.
//!
//! A client that waits for each answer never has two requests under way, so a buffer of 64 would
//! be wasted on it, and allocating such buffers is a large part of what a short session costs.
//!
//! For a pair of roles this explores every execution of their two state machines, counting the
//! unread messages in each direction. Steps with any third role are assumed to be always possible,
//! and a receiver may take any of its labels. That includes every real execution, so no real count
//! is higher than the highest found here. If a count keeps growing, or there are too many states to
//! explore, the links get their full capacity. So the result never makes a send wait that otherwise
//! would not.

use std::collections::BTreeSet;

use super::{BranchPlan, ChannelPlan};

/// A link on which at most this many messages can be unread gets this capacity in place of the
/// default. An even smaller ring would be no quicker to allocate, and slower to use, since each
/// wrap-around costs a function call.
pub(crate) const SHORT_BACKLOG: u8 = 15;
/// The most combinations of states and message counts that are explored for one protocol, so that
/// its first `connect` stays quick. Links that are undecided at this limit keep the full capacity.
const MAX_SITUATIONS: usize = 2048;

/// One point in the execution of a pair of roles. For each role it has the state (`None` at the
/// end), and how many of the role's messages the other has not read.
type Situation = [(Option<usize>, u8); 2];

impl ChannelPlan {
    /// Sets `has_short_backlog` on each link.
    pub(super) fn find_short_backlogs(&mut self) {
        let mut budget = MAX_SITUATIONS;
        for number in 0..self.links.len() {
            let pair = [self.links[number].sender, self.links[number].receiver];
            self.links[number].has_short_backlog = self.has_short_backlogs(pair, &mut budget);
        }
    }

    /// Whether neither role of `pair` can ever have more than `SHORT_BACKLOG` unread messages from
    /// the other. Also false if `budget`, the number of situations left to explore, runs out.
    fn has_short_backlogs(&self, pair: [usize; 2], budget: &mut usize) -> bool {
        let start = pair.map(|role| ((!self.roles[role].branches.is_empty()).then_some(0), 0));
        let (mut seen, mut to_visit) = (BTreeSet::from([start]), vec![start]);
        while let Some(situation) = to_visit.pop() {
            let Some(left) = budget.checked_sub(1) else { return false };
            *budget = left;
            for side in [0, 1] {
                let branches = &self.roles[pair[side]].branches;
                let Some(first) = situation[side].0 else { continue };
                for branch in &branches[branches[first].state.clone()] {
                    let Some(next) = self.after(situation, pair, side, branch) else { continue };
                    if next[side].1 > SHORT_BACKLOG {
                        return false;
                    }
                    if seen.insert(next) {
                        to_visit.push(next);
                    }
                }
            }
        }
        true
    }

    /// The states and unread counts after the role `pair[side]` takes `branch`. `None` if the
    /// branch receives from the other role and no message is waiting.
    fn after(
        &self,
        mut situation: Situation,
        pair: [usize; 2],
        side: usize,
        branch: &BranchPlan,
    ) -> Option<Situation> {
        let other = 1 - side;
        situation[side].0 = branch.next;
        if self.links[branch.route.link].peer_of(pair[side]) == pair[other] {
            if branch.sends {
                situation[side].1 += 1;
            } else {
                situation[other].1 = situation[other].1.checked_sub(1)?;
            }
        }
        Some(situation)
    }
}
