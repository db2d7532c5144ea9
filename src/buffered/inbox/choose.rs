//! Decides which of a state's incoming options to take, from what is in the inbox.
//!
//! This is the meaning of receives, gathers and `gone`, and it must agree with the checker's. Each
//! option can be taken now, may become possible when a silent peer speaks or leaves, or can never be
//! taken whatever the others do. That takes a few comparisons, however large the group is.

use super::mail::{Mail, Standing};
use crate::buffered::plan::{Incoming, StatePlan, Wants};

/// Tells, for each group, the slot of the member that `[same]` means.
pub(in crate::buffered) trait Same {
    fn same(&self, group: usize) -> usize;
}

/// What a role that wants to receive should do.
#[derive(Clone, Copy)]
pub(in crate::buffered) enum Choice<'a> {
    /// Take this option. If it involves one member, that is in `slot`.
    Take { option: &'a Incoming, slot: usize },
    /// Fail: it waits for the peer in `slot`, which has failed and was not declared unreliable.
    Fail { slot: usize },
    /// Wait: an option may become possible.
    Wait,
    /// None of the incoming options can ever be taken.
    Never,
}

enum Prospect {
    /// With its turn, and its member's slot if it involves one member.
    Now(u64, usize),
    Later,
    Never,
}

impl Mail {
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
        // A failure waits its turn like a message, so what was sent before it is read first.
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
    pub(in crate::buffered) fn is_pending(&self, option: &Incoming, same: &impl Same) -> bool {
        matches!(self.prospect(option, same), Prospect::Later)
    }

    /// Of the peers that `state` waits for, the one that failed first without being unreliable.
    #[cold]
    pub(in crate::buffered) fn first_failure(
        &self,
        state: &StatePlan,
        same: &impl Same,
    ) -> Option<usize> {
        let failure = |option: &Incoming| {
            let lane = self.groups[option.group].failed_lane();
            if option.means_same() {
                Some(same.same(option.group))
                    .filter(|&it| self.standing(it) == Standing::InLane(lane))
            } else {
                self.lanes[lane as usize].first()
            }
        };
        state.incoming.iter().filter_map(failure).min_by_key(|&slot| self.links[slot].turn)
    }

    /// Whether at least `count` members of `group` have a message waiting, or no more can have.
    pub(in crate::buffered) fn has_answers(&self, group: usize, count: usize) -> bool {
        let group = &self.groups[group];
        let closed = self.count(group.gone_lane) + self.count(group.failed_lane());
        group.silent == 0 || (group.present - group.silent - closed) as usize >= count
    }

    /// Whether `option` could be taken in a state that the role has yet to reach, by sends and
    /// timeouts alone, given that all its peers have left. Those sends may change whom `[same]`
    /// means, so for that any member counts. A peer that has failed counts too, or the role would be
    /// released as if all had gone well, before it learns of that failure.
    pub(in crate::buffered) fn could_take(&self, option: &Incoming, same: &impl Same) -> bool {
        if !option.means_same() && self.count(self.groups[option.group].failed_lane()) > 0 {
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

    /// Whether `option` is the `_` of a gather from a family that has nobody left in it.
    pub(in crate::buffered) fn is_about_nobody(&self, option: &Incoming) -> bool {
        matches!(option.wants, Wants::Mixed(_)) && self.groups[option.group].present == 0
    }

    /// The option's turn and its member's slot, if it can be taken now. This runs for every option
    /// of every receive, so it rules out the usual cases before it asks [`Self::prospect`].
    #[inline(always)]
    fn turn_of(&self, option: &Incoming, same: &impl Same) -> Option<(u64, usize)> {
        if let Wants::Message(lane) = option.wants {
            return self.front_of(lane);
        }
        if option.needs_all() && self.groups[option.group].silent > 0 {
            return None;
        }
        match self.prospect(option, same) {
            Prospect::Now(turn, slot) => Some((turn, slot)),
            Prospect::Later | Prospect::Never => None,
        }
    }

    #[inline(always)]
    fn front_of(&self, lane: u32) -> Option<(u64, usize)> {
        self.lanes[lane as usize].first().map(|slot| (self.links[slot].turn, slot))
    }

    #[inline(always)]
    fn prospect(&self, option: &Incoming, same: &impl Same) -> Prospect {
        let group = &self.groups[option.group];
        let may_change = group.silent > 0 || group.admitting;
        let of_any = |lane: u32| match self.front_of(lane) {
            Some((turn, slot)) => Prospect::Now(turn, slot),
            None if may_change => Prospect::Later,
            None => Prospect::Never,
        };
        // An option that involves all members needs each to be among `fitting`, now or later.
        let of_all = |fitting: u32| match fitting + group.silent == group.present {
            true if may_change => Prospect::Later,
            true => Prospect::Now(group.turn, 0),
            false => Prospect::Never,
        };
        match &option.wants {
            Wants::Message(lane) => of_any(*lane),
            Wants::GoneAny => of_any(group.gone_lane),
            Wants::Gather(_) if group.present == 0 => Prospect::Never,
            Wants::Gather(lane) => of_all(self.count(*lane)),
            Wants::Mixed(lanes) => {
                let counts = lanes.iter().map(|&lane| self.count(lane));
                if group.present > 0 && counts.clone().any(|count| count == group.present) {
                    return Prospect::Never;
                }
                of_all(self.count(group.gone_lane) + counts.sum::<u32>())
            }
            Wants::GoneAll { after_reports: true } if group.present > 0 => Prospect::Never,
            Wants::GoneAll { .. } => of_all(self.count(group.gone_lane)),
            Wants::MessageFromSame(lane) => {
                let slot = same.same(option.group);
                match self.standing(slot) {
                    Standing::InLane(its) if its == *lane => {
                        Prospect::Now(self.links[slot].turn, slot)
                    }
                    Standing::Silent => Prospect::Later,
                    Standing::InLane(_) | Standing::Absent => Prospect::Never,
                }
            }
            Wants::GoneSame => {
                let slot = same.same(option.group);
                match self.standing(slot) {
                    Standing::Silent => Prospect::Later,
                    Standing::InLane(lane) if lane != group.gone_lane => Prospect::Never,
                    Standing::InLane(_) | Standing::Absent => {
                        Prospect::Now(self.links[slot].turn.max(group.gone_same_turn), slot)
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
