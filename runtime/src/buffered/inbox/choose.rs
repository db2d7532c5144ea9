//! Decides which of a state's incoming options to take, from what is in the inbox.
//!
//! This file defines what receives, gathers and `gone` mean at run time, and it must agree with the
//! compile-time checker. Each option is in one of three conditions: it can be taken now; it may
//! become possible when some peer sends or leaves; or it can never be taken. Of the options that
//! can be taken now, the one with the lowest *turn* (roughly, the earliest arrival) wins. The inbox
//! keeps counts, so this takes a few comparisons however large a family is.

use super::state::{InboxState, LinkHead};
use crate::buffered::plan::{IncomingOption, StatePlan, Wants};

/// Looks up the member that `[same]` refers to in a peer family, which is the one last picked, as
/// an index into the inbox's links.
pub(in crate::buffered) trait Same {
    fn same(&self, group: usize) -> usize;
}

/// What a role that wants to receive should do.
#[derive(Clone, Copy)]
pub(in crate::buffered) enum Choice<'a> {
    /// Take `option`. If it involves a single peer, `slot` is the index of that peer's link.
    Take { option: &'a IncomingOption, slot: usize },
    /// Fail, because the role is waiting for the peer in `slot`, which has failed and was not
    /// declared unreliable.
    Fail { slot: usize },
    /// Wait: an option may become possible.
    Wait,
    /// None of the incoming options can ever be taken.
    Never,
}

enum Availability {
    /// The option can be taken now. The fields are its turn (the lowest wins a race) and, if it
    /// involves a single peer, the index of that peer's link.
    Now(u64, usize),
    Later,
    Never,
}

impl InboxState {
    #[inline(always)]
    pub(in crate::buffered) fn choose<'a>(
        &self,
        state: &'a StatePlan,
        same: &impl Same,
    ) -> Choice<'a> {
        let (mut choice, mut earliest) = (None, u64::MAX);
        for option in &state.incoming {
            if let Some((turn, slot)) = self.turn_of(option, same)
                && turn < earliest
            {
                (choice, earliest) = (Some(Choice::Take { option, slot }), turn);
            }
        }
        // A peer's failure is ordered like a message, so messages that arrived before it are
        // received first.
        if self.has_failures
            && let Some(slot) = self.first_failure(state, same)
            && self.links[slot].turn < earliest
        {
            return Choice::Fail { slot };
        }
        match choice {
            Some(choice) => choice,
            None if state.incoming.iter().any(|it| self.is_pending(it, same)) => Choice::Wait,
            None => Choice::Never,
        }
    }

    /// Whether `option` cannot be taken yet, but may become possible.
    pub(in crate::buffered) fn is_pending(
        &self,
        option: &IncomingOption,
        same: &impl Same,
    ) -> bool {
        matches!(self.availability(option, same), Availability::Later)
    }

    /// The link index of the first peer to fail among those that `state` waits for. Unreliable
    /// peers do not count, as their failure is just `gone`.
    #[cold]
    pub(in crate::buffered) fn first_failure(
        &self,
        state: &StatePlan,
        same: &impl Same,
    ) -> Option<usize> {
        let failed = state.incoming.iter().filter_map(|option| self.failed_peer(option, same));
        failed.min_by_key(|&slot| self.links[slot].turn)
    }

    /// The link index of the first reliable peer to fail among those that `option` waits for.
    fn failed_peer(&self, option: &IncomingOption, same: &impl Same) -> Option<usize> {
        let lane = self.groups[option.group].failed_lane();
        let first = self.lanes[lane as usize].first()?;
        if !option.means_same() {
            return Some(first);
        }
        // For an option of a later state, no member may have been picked yet.
        let slot = same.same(option.group);
        (self.links.get(slot)?.head == LinkHead::InLane(lane)).then_some(slot)
    }

    /// Whether at least `count` members of `group` have an unread message, or no further member can
    /// send one.
    pub(in crate::buffered) fn has_answers(&self, group: usize, count: usize) -> bool {
        let group = &self.groups[group];
        let closed = self.count(group.gone_lane) + self.count(group.failed_lane());
        group.silent == 0 || (group.present - group.silent - closed) as usize >= count
    }

    /// Whether `option` could be taken in a later state that the role reaches by sends and timeouts
    /// alone, given that all its peers have left. Those sends may change which member `[same]`
    /// refers to, so a `[same]` option counts if any member fits. An option also counts if a peer
    /// that it waits for has failed, so that the role reports the failure instead of finishing
    /// normally.
    pub(in crate::buffered) fn could_take(
        &self,
        option: &IncomingOption,
        same: &impl Same,
    ) -> bool {
        if self.failed_peer(option, same).is_some() {
            return true;
        }
        match option.wants {
            Wants::MessageFromSame(lane) => self.count(lane) > 0,
            Wants::GoneSame => true,
            Wants::Message(_)
            | Wants::Gather(_)
            | Wants::Mixed(_)
            | Wants::GoneAny
            | Wants::GoneAll { .. } => self.turn_of(option, same).is_some(),
        }
    }

    /// Whether `option` is the `_` branch of a gather from a family that has no members left.
    pub(in crate::buffered) fn is_about_nobody(&self, option: &IncomingOption) -> bool {
        matches!(option.wants, Wants::Mixed(_)) && self.groups[option.group].present == 0
    }

    /// If `option` can be taken now, its turn (the lowest wins a race) and the index of its peer's
    /// link. This runs for every option of every receive, so it handles the common cases before
    /// calling [`Self::availability`].
    #[inline(always)]
    fn turn_of(&self, option: &IncomingOption, same: &impl Same) -> Option<(u64, usize)> {
        if let Wants::Message(lane) = option.wants {
            return self.front_of(lane);
        }
        if option.needs_all() && self.groups[option.group].silent > 0 {
            return None;
        }
        match self.availability(option, same) {
            Availability::Now(turn, slot) => Some((turn, slot)),
            Availability::Later | Availability::Never => None,
        }
    }

    #[inline(always)]
    fn front_of(&self, lane: u32) -> Option<(u64, usize)> {
        self.lanes[lane as usize].first().map(|slot| (self.links[slot].turn, slot))
    }

    #[inline(always)]
    fn availability(&self, option: &IncomingOption, same: &impl Same) -> Availability {
        let group = &self.groups[option.group];
        let may_change = group.silent > 0 || group.admitting;
        let of_any = |lane: u32| match self.front_of(lane) {
            Some((turn, slot)) => Availability::Now(turn, slot),
            None if may_change => Availability::Later,
            None => Availability::Never,
        };
        // For an option that needs every member. `fitting` members already satisfy it, and it stays
        // possible only if all the others have yet to send or leave.
        let of_all = |fitting: u32| match fitting + group.silent == group.present {
            true if may_change => Availability::Later,
            true => Availability::Now(group.turn, 0),
            false => Availability::Never,
        };
        match &option.wants {
            Wants::Message(lane) => of_any(*lane),
            Wants::GoneAny => of_any(group.gone_lane),
            Wants::Gather(_) if group.present == 0 => Availability::Never,
            Wants::Gather(lane) => of_all(self.count(*lane)),
            Wants::Mixed(lanes) => {
                let counts = lanes.iter().map(|&lane| self.count(lane));
                if group.present > 0 && counts.clone().any(|count| count == group.present) {
                    return Availability::Never;
                }
                of_all(self.count(group.gone_lane) + counts.sum::<u32>())
            }
            Wants::GoneAll { after_reports: true } if group.present > 0 => Availability::Never,
            Wants::GoneAll { .. } => of_all(self.count(group.gone_lane)),
            Wants::MessageFromSame(lane) => {
                let slot = same.same(option.group);
                match self.head(slot) {
                    LinkHead::InLane(its) if its == *lane => {
                        Availability::Now(self.links[slot].turn, slot)
                    }
                    LinkHead::Silent => Availability::Later,
                    LinkHead::InLane(_) | LinkHead::Absent => Availability::Never,
                }
            }
            Wants::GoneSame => {
                let slot = same.same(option.group);
                match self.head(slot) {
                    LinkHead::Silent => Availability::Later,
                    LinkHead::InLane(lane) if lane != group.gone_lane => Availability::Never,
                    LinkHead::InLane(_) | LinkHead::Absent => {
                        Availability::Now(self.links[slot].turn.max(group.gone_same_turn), slot)
                    }
                }
            }
        }
    }

    #[inline]
    fn count(&self, lane: u32) -> u32 {
        self.lanes[lane as usize].len()
    }
}
